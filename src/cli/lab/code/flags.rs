//! The flags that the design tools share.

use std::ops::RangeInclusive;
use std::path::Path;

use anyhow::Result;

use crate::cli::lab::threads::start_threads;
use crate::code::{DegreeDistribution, Profile};
use crate::error::{bad_input, within};
use crate::lab::ber::{Phase, Values};
use crate::lab::design::{Channel, Decoder, Evolution, read_profile};
use crate::units::PowerRatio;

const DEFAULT_PROFILE: &str = "d1";
/// The largest population takes a gigabyte.
const SAMPLES: RangeInclusive<f64> = 4096.0..=16_777_216.0;

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Degree profile")]
pub(super) struct ProfileFlags {
    /// d1, d2, d3, d4, unequal, regular, best, or the JSON of `pnc code optimize` (default: d1)
    #[arg(long, visible_alias = "from", value_name = "NAME|FILE", conflicts_with_all = ["lambda", "rho"])]
    profile: Option<String>,

    /// The share of the edges at bits of each degree, as in 2:0.38,3:0.2,10:0.42
    #[arg(long, value_name = "DEGREE:SHARE,..", requires = "rho")]
    lambda: Option<DegreeDistribution>,

    /// The share of the edges at checks of each degree, as in 5:1
    #[arg(long, value_name = "DEGREE:SHARE,..", requires = "lambda")]
    rho: Option<DegreeDistribution>,
}

impl ProfileFlags {
    pub(super) fn file(&self) -> Option<&Path> {
        let name = self.profile.as_deref()?;
        Profile::built_in(name).is_none().then(|| Path::new(name))
    }

    pub(super) fn read(&self) -> Result<Profile> {
        if let (Some(lambda), Some(rho)) = (&self.lambda, &self.rho) {
            return Profile::new(lambda.clone(), rho.clone());
        }
        let name = self.profile.as_deref().unwrap_or(DEFAULT_PROFILE);
        match Profile::built_in(name) {
            Some(profile) => Ok(profile),
            None if Path::new(name).exists() => read_profile(Path::new(name)),
            None => Err(bad_input!(
                "{name}: no such file, and no built-in profile of that name (there are {})",
                Profile::names().collect::<Vec<_>>().join(", ")
            )),
        }
    }
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Density evolution", allow_negative_numbers = true)]
pub(super) struct EvolutionFlags {
    /// What is decoded
    #[arg(long, value_enum, default_value_t, ignore_case = true)]
    decoder: Decoder,

    /// A's power over B's, linear, with their mean unchanged
    #[arg(long, value_name = "RATIO", default_value_t = PowerRatio(1.0))]
    power_ratio: PowerRatio,

    /// B's phase against A's: degrees, or dither (new for each symbol)
    #[arg(long, value_name = "DEG|dither", default_value = "0")]
    phase: Values<Phase>,

    /// Messages in the population, rounded up to a power of two (default: 262144; 65536 in a search)
    #[arg(long, value_name = "N")]
    samples: Option<f64>,

    /// The most iterations that decoding may take, with the flooding schedule
    #[arg(long, value_name = "N", default_value_t = Evolution::default().iterations)]
    iterations: u32,

    /// The bit error rate that counts as decoded
    #[arg(long, value_name = "BER", default_value_t = Evolution::default().target_ber)]
    target_ber: f64,

    /// Picks the noise and every other random choice
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,

    /// The result does not depend on it (default: one for each core)
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
}

impl EvolutionFlags {
    /// Also starts the threads.
    pub(super) fn prepare(&self, default_samples: usize) -> Result<Evolution> {
        let samples = self.samples.unwrap_or(default_samples as f64);
        within("--samples", samples, SAMPLES)?;
        within("--iterations", self.iterations.into(), 1.0..=10_000.0)?;
        within("--target-ber", self.target_ber, 1e-7..=0.01)?;
        within("--power-ratio", self.power_ratio.0, 1e-3..=1e3)?;
        let channel = Channel {
            decoder: self.decoder,
            power_ratio: self.power_ratio,
            phase: self.phase()?,
        };
        let alone = Channel {
            decoder: Decoder::Single,
            ..Channel::default()
        };
        if self.decoder == Decoder::Single && channel != alone {
            return Err(bad_input!(
                "--phase and --power-ratio compare two users, but this decoder has one"
            ));
        }
        start_threads(self.threads)?;
        Ok(Evolution {
            channel,
            samples: (samples as usize).next_power_of_two(),
            iterations: self.iterations,
            target_ber: self.target_ber,
            seed: self.seed,
        })
    }

    fn phase(&self) -> Result<Phase> {
        match self.phase.0[..] {
            [phase] if phase != Phase::Random => phase.check().map(|()| phase),
            _ => Err(bad_input!(
                "a threshold needs one --phase: an angle in degrees, or dither"
            )),
        }
    }
}
