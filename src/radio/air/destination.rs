//! Where the software channel puts a fourth node.

use anyhow::Result;
use serde::{Deserialize, Serialize};

use crate::error::within;
use crate::units::{Decibels, Ppm};

/// A destination that hears both users, and the relay. With it, the channel's `snr` and
/// `power_ratio` are those at the destination.
#[derive(Clone, Copy, Debug, PartialEq, clap::Args, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[command(about = None, long_about = None, next_help_heading = "Destination")]
#[non_exhaustive]
pub struct DestinationChannel {
    /// How much stronger the relay's three paths are than the mean of the two direct ones, in dB
    #[arg(long, value_name = "DB", default_value_t = Self::default().relay_gain, allow_hyphen_values = true)]
    pub relay_gain: Decibels,
    /// The destination's oscillator error against the relay
    #[arg(long = "destination-ppm", id = "destination-ppm", value_name = "PPM", default_value_t = Self::default().ppm, allow_hyphen_values = true)]
    pub ppm: Ppm,
    /// Samples by which B comes after A at the destination, once they meet at the relay
    #[arg(long, value_name = "SAMPLES", default_value_t = Self::default().skew, allow_hyphen_values = true)]
    pub skew: f64,
}

impl Default for DestinationChannel {
    fn default() -> Self {
        Self {
            // Halfway, with a path-loss exponent of 3.3 as in an office.
            relay_gain: Decibels(10.0),
            ppm: Ppm(0.9),
            skew: 2.6,
        }
    }
}

impl DestinationChannel {
    /// Payloads further apart are not taken for one collision.
    pub(super) const MAX_SKEW: f64 = 16.0;

    pub(super) fn check(&self) -> Result<()> {
        within("relay-gain", self.relay_gain.0, -40.0..=40.0)?;
        within("skew", self.skew, -Self::MAX_SKEW..=Self::MAX_SKEW)
    }
}
