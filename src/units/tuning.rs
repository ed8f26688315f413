//! Where a testbed is tuned.

use super::{CyclesPerSample, Hertz, Ppm};
use crate::error::within;

/// The carrier frequency and sample rate that all nodes share.
#[derive(Clone, Copy, Debug, PartialEq, clap::Args, serde::Serialize)]
#[command(about = None, long_about = None, next_help_heading = "Radio")]
#[non_exhaustive]
pub struct Tuning {
    /// Carrier frequency, as 915e6 or "915 MHz"
    #[arg(long, value_name = "HZ", default_value_t = Self::default().frequency, allow_hyphen_values = true)]
    pub frequency: Hertz,
    /// Samples per second
    #[arg(long, value_name = "HZ", default_value_t = Self::default().sample_rate, allow_hyphen_values = true)]
    pub sample_rate: Hertz,
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            frequency: Hertz(915e6),
            sample_rate: Hertz(1e6),
        }
    }
}

impl Tuning {
    pub(crate) fn check(self) -> anyhow::Result<()> {
        within("frequency", self.frequency.0, 1e6..=1e11)?;
        within("sample-rate", self.sample_rate.0, 1e4..=1e8)
    }

    /// The whole samples in a span of time.
    pub(crate) fn samples(self, span: std::time::Duration) -> i64 {
        (span.as_secs_f64() * self.sample_rate.0).round() as i64
    }

    /// The time that so many samples take, or none if they are fewer than none.
    pub(crate) fn duration(self, samples: i64) -> std::time::Duration {
        std::time::Duration::from_secs_f64(samples.max(0) as f64 / self.sample_rate.0)
    }

    /// The oscillator error that causes this carrier frequency offset: CFO / carrier frequency.
    pub(crate) fn crystal_error(self, offset: CyclesPerSample) -> Ppm {
        Ppm(offset.to_hertz(self.sample_rate).0 / self.frequency.0 * 1e6)
    }
}
