//! Subcommands for the multiple-access relay channel of Li et al.

pub(super) mod exit;
pub(super) mod optimize;
pub(super) mod rates;

use std::path::PathBuf;

use anyhow::Result;

use crate::code::marc::{BUILT_IN, MarcProfile};
use crate::error::within;
use crate::files::check_outputs;
use crate::lab::marc::Conditions;
use crate::lab::plot::check_ending;
use crate::scheme::{DestinationStrategy, Geometry};
use crate::units::Snr;

/// Beyond these, every rate is zero or at its ceiling for any geometry.
const SNR_DB: std::ops::RangeInclusive<f64> = -100.0..=100.0;

#[derive(Debug, clap::Args)]
struct Place {
    /// The distances between sources A and B, relay R and destination D, and the path-loss
    /// exponent (default: the paper's, 0.5,0.5,0.707,1,0.5,2)
    #[arg(long, value_name = "AR,BR,AD,BD,RD[,EXP]", allow_hyphen_values = true)]
    geometry: Option<Geometry>,
}

/// What an EXIT analysis is of.
#[derive(Debug, clap::Args)]
struct Subject {
    /// marc-xor, marc-subcode, marc-full, or a design file
    #[arg(long, value_name = "NAME|FILE", default_value = BUILT_IN[0].0)]
    code: String,

    #[command(flatten)]
    place: Place,

    /// How the destination uses the relay's checks on the XOR (default: xor)
    #[arg(long, value_enum, ignore_case = true)]
    destination: Option<DestinationStrategy>,

    /// The most flooding iterations that decoding may take
    #[arg(long, value_name = "N", default_value_t = 200)]
    iterations: u32,

    /// Assumes endless frames, instead of allowing for a bad one of the design's length
    #[arg(long)]
    asymptotic: bool,
}

impl Subject {
    fn open(&self) -> Result<(MarcProfile, Conditions)> {
        within("--iterations", self.iterations.into(), 1.0..=10_000.0)?;
        let profile = MarcProfile::named(&self.code)?;
        DestinationStrategy::check(self.destination, profile.relay, &self.code)?;
        let conditions = Conditions {
            geometry: self.place.geometry.unwrap_or_default(),
            decoder: self.destination.unwrap_or_default(),
            iterations: self.iterations,
            length: (!self.asymptotic).then(|| profile.length()),
        };
        Ok((profile, conditions))
    }
}

fn check_plot(plot: Option<&PathBuf>, input: Option<&String>) -> Result<()> {
    plot.map(|path| check_ending(path)).transpose()?;
    check_outputs(plot, input)
}

fn level(snr: Option<Snr>) -> String {
    snr.map_or("none".to_owned(), |snr| format!("{snr:.2} dB"))
}
