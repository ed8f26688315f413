//! The relay's choice among multi-user decoders.

use serde::{Deserialize, Serialize};

/// How the relay gets from a collision to the XOR of the two messages.
///
/// `scheme::RelayDecoder` is another name for it.
#[doc(alias = "RelayDecoder")]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum RelayStrategy {
    /// Both users together. With 16-QAM and 64-QAM, a detector that iterates with binary decoders.
    Joint,
    /// Only the XOR, bit plane by bit plane.
    Xor,
    /// Each user alone, with the other as interference.
    Separate,
    /// The cheap XOR decoder first, and the joint one if that fails.
    Auto,
}
