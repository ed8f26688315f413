//! Layered or flooding.

use serde::{Deserialize, Serialize};

/// The order in which a sum-product decoder passes its messages.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Schedule {
    /// Each check sees what the checks before it found, which about halves the iterations.
    Layered,
    /// Every check sees only the previous iteration.
    Flooding,
}
