//! Who gets a user's packets in the end.

use std::sync::Arc;

use crate::scheme::marc::Marc;
use crate::scheme::{BuiltScheme, Scheme};

#[derive(Clone)]
pub(crate) enum FarEnd {
    /// In a two-way exchange.
    OtherUser,
    /// In the multiple-access relay channel, with adaptive rates.
    AdaptiveDestination,
    /// In the multiple-access relay channel, with a fixed design.
    Destination {
        marc: Arc<Marc>,
        /// The same scheme behind its trait, which the destination's reports are decoded with.
        scheme: Arc<dyn Scheme>,
    },
}

impl FarEnd {
    /// A destination if the scheme has one, and otherwise the other user.
    pub(crate) fn of(built: &BuiltScheme) -> Self {
        match built.marc() {
            Some(marc) => Self::Destination {
                marc: marc.clone(),
                scheme: built.scheme(),
            },
            None => Self::OtherUser,
        }
    }

    /// Whether it is a destination. A destination hears the uplink itself, so a packet that the relay
    /// lost may still arrive. It sends its acknowledgements in bursts of its own.
    pub(crate) fn is_a_node_of_its_own(&self) -> bool {
        !matches!(self, Self::OtherUser)
    }

    /// Whether it is a destination that tells the relay what it lacks. Every round is then one of HARQ.
    pub(crate) fn reports_needs(&self) -> bool {
        matches!(self, Self::AdaptiveDestination)
    }

    /// Whether the relay's downlinks carry what it has decoded.
    pub(crate) fn needs_forwarding(&self) -> bool {
        match self {
            Self::OtherUser | Self::AdaptiveDestination => true,
            Self::Destination { marc, .. } => marc.is_relayed(),
        }
    }
}
