//! The choice among the rules of an LDPC decoder.

use serde::{Deserialize, Serialize};

use super::Patience;

/// What an LDPC decoder's checks compute.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Algorithm {
    /// Exact belief propagation, in floating point.
    SumProduct,
    /// Layered min-sum in 8 bits: several times as fast, for up to 0.2 dB, or 0.5 over Z4 and Z8.
    MinSum,
    /// The fixed-point decoders first, and sum-product if they fail. A frame that stalls is given up.
    Auto,
}

impl Algorithm {
    /// Only `Auto` gives up early, so that the others' curves are the textbook's.
    pub(crate) fn patience(self, if_auto: Patience) -> Patience {
        match self {
            Self::Auto => if_auto,
            Self::SumProduct | Self::MinSum => Patience::ENDLESS,
        }
    }
}
