//! `pnc rates`.

use std::path::PathBuf;

use anyhow::Result;
use rayon::prelude::*;

use super::{Place, SNR_DB, check_plot};
use crate::cli::output;
use crate::error::{bad_input, within};
use crate::lab::ber::Values;
use crate::lab::marc::{Rates, rates_chart, regions_chart};
use crate::units::Snr;

/// The most panels that fit side by side.
const MOST_REGIONS: usize = 3;

#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  pnc rates --snr -10:1:10 --plot rates.svg")]
pub(in crate::cli) struct Arguments {
    /// 1/σ² in dB, for sources that send ±1 on a real channel: a value, a list, or from:step:to
    #[arg(
        long,
        value_name = "SWEEP",
        allow_hyphen_values = true,
        default_value = "-10:1:10"
    )]
    snr: Values<f64>,

    #[command(flatten)]
    place: Place,

    /// Draws the rates and time shares, as .svg or .png
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,

    /// Makes --plot draw the rate regions instead, for up to three SNRs
    #[arg(long, requires = "plot")]
    regions: bool,

    /// Prints the results as one JSON object
    #[arg(long)]
    json: bool,
}

impl Arguments {
    pub(in crate::cli::lab) fn run(self) -> Result<()> {
        check_plot(self.plot.as_ref(), None)?;
        let (Values(levels), geometry) = (self.snr, self.place.geometry.unwrap_or_default());
        for &level in &levels {
            within("--snr", level, SNR_DB)?;
        }
        if self.regions && levels.len() > MOST_REGIONS {
            return Err(bad_input!(
                "--regions draws at most {MOST_REGIONS} SNRs, but --snr gives {}",
                levels.len()
            ));
        }
        let at = |&level: &f64| Rates::at(&geometry, Snr(level));
        let points: Vec<_> = levels.par_iter().map(at).collect();
        if let Some(path) = &self.plot {
            let chart = if self.regions {
                regions_chart
            } else {
                rates_chart
            };
            chart(&points).write(path)?;
        }
        if self.json {
            let report = serde_json::json!({ "geometry": geometry, "points": points });
            return output::print_json(&report);
        }
        let names = Rates::STRATEGIES.map(|name| format!("{name:>20}"));
        output::print("sum rate in bits per symbol (at the sources' share of the time)")?;
        output::print(format_args!("SNR, dB{}", names.concat()))?;
        points.iter().try_for_each(|rates| {
            let cells = rates
                .strategies()
                .map(|best| format!("{:>12.3} ({:.3})", best.sum_rate, best.time_share));
            output::print(format_args!("{:>7.2}{}", rates.snr_db, cells.concat()))
        })
    }
}
