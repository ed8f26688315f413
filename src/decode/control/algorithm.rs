//! The choice of check-node update and arithmetic.

use serde::{Deserialize, Serialize};

use super::EarlyTermination;
use crate::code::ParityMatrix;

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
    /// Whether a binary matrix goes to the fixed-point decoders before sum-product.
    pub(crate) fn tries_fixed_point_first(self, matrix: &ParityMatrix) -> bool {
        /// Smaller circulants would leave most of those decoders' lanes empty.
        const MIN_LIFTING_SIZE: usize = 16;
        let circulants = matrix.circulants();
        self == Self::Auto && circulants.is_some_and(|blocks| blocks.size >= MIN_LIFTING_SIZE)
    }

    /// `if_auto` for `Auto`. The others never terminate early, so that their error rates are the
    /// textbook's.
    pub(crate) fn early_termination(self, if_auto: EarlyTermination) -> EarlyTermination {
        match self {
            Self::Auto => if_auto,
            Self::SumProduct | Self::MinSum => EarlyTermination::NEVER,
        }
    }
}
