//! The kinds of fading on the symbol-level channel.

use serde::{Deserialize, Serialize};

/// Rayleigh fading of unit mean power, independent for the two users.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Fading {
    /// Constant gains
    #[default]
    None,
    /// Rayleigh gains, drawn for each frame
    Block,
    /// Rayleigh gains, drawn for each symbol
    Fast,
}
