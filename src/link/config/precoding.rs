//! Whether colliding users are brought into phase.

use std::str::FromStr;

use serde::Serialize;

use crate::scheme::{Switch, deserialize_as_typed};

/// Whether the relay has the users pre-equalise their channels, so that they arrive in phase.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Precoding {
    /// In every collision
    On,
    /// Never
    Off,
    /// While the phases hold, and with --rate auto only if that gains
    Auto,
}

impl FromStr for Precoding {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.parse() {
            Ok(Switch::On) => Ok(Self::On),
            Ok(Switch::Off) => Ok(Self::Off),
            Err(_) if text.eq_ignore_ascii_case("auto") => Ok(Self::Auto),
            Err(_) => Err(format!("{text:?} is none of on, off and auto")),
        }
    }
}

deserialize_as_typed!(Precoding);
