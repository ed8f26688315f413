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
    /// In `collect`: the sources send straight to the destination, and the relay carries no data
    Direct,
    /// In `collect`: the relay forwards every packet, and the destination decodes nothing of the
    /// sources' own bursts
    TwoHop,
}

impl Protocol {
    /// Whether the users may send at the same time.
    pub(crate) fn allows_collisions(self) -> bool {
        !matches!(self, Self::XorRelay | Self::Routing)
    }

    /// The protocols that PNC is compared with, on a link with a destination or without.
    pub(crate) fn baselines(has_destination: bool) -> [Self; 2] {
        match has_destination {
            true => [Self::Direct, Self::TwoHop],
            false => [Self::XorRelay, Self::Routing],
        }
    }

    /// Whether it is a baseline of the multiple-access relay channel.
    pub(crate) fn needs_destination(self) -> bool {
        matches!(self, Self::Direct | Self::TwoHop)
    }
}

impl fmt::Display for Protocol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Pnc => "PNC, 2 slots",
            Self::XorRelay => "XOR relay, 3 slots",
            Self::Routing => "routing, 4 slots",
            Self::Direct => "direct, with no data through the relay",
            Self::TwoHop => "two hops, with all data through the relay",
        })
    }
}
