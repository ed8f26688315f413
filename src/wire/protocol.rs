//! How many slots an exchange takes.

use std::fmt;

use serde::{Deserialize, Serialize};

/// How packets cross the relay.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Protocol {
    /// Two slots: both users at once, then the relay
    #[default]
    Pnc,
    /// Three slots: each user alone, then the XOR of their packets
    XorRelay,
    /// Four slots: each user alone, then each packet on its own
    Routing,
}

impl fmt::Display for Protocol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Pnc => "PNC, 2 slots",
            Self::XorRelay => "XOR relay, 3 slots",
            Self::Routing => "routing, 4 slots",
        })
    }
}
