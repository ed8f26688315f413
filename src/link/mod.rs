//! Packets, the slot schedule and retransmission: state machines with no I/O and no clock.
//!
//! The relay runs numbered *rounds*. The downlink of round `n` grants the uplink of round `n`,
//! which comes a little later, and forwards what was decoded from an earlier round. The relay
//! keeps nothing for retransmission; the users acknowledge each other end to end.

mod collect;
mod control;
mod cqi;
mod far_end;
mod frames;
mod link_quality;
mod mcs;
mod mcs_table;
mod node;
mod note;
mod packet;
mod precompensation;
mod protocol;
mod ratios;
mod relay;
mod settings;
mod status;
#[cfg(test)]
pub(crate) mod tests;
mod timing;
mod transfer;
mod user;

pub use collect::Collected;
pub(crate) use collect::{CollisionDecoder, Destination};
pub use frames::{Demapped, Messages};
pub(crate) use frames::{demap, encode};
pub(crate) use mcs::Coding;
pub use mcs::Modes;
pub(crate) use node::{GaveUp, Node, Step};
pub use note::BurstNote;
pub use protocol::Protocol;
pub(crate) use ratios::{Loss, goodput};
pub use relay::Uplink;
pub(crate) use relay::{Relay, UplinkDecoder};
pub use settings::{Link, LinkSettings};
pub use status::{DestinationStatus, Effort, RelayStatus, SourceStatus, UplinkStatus, UserStatus};
pub(crate) use timing::TICK;
pub use timing::Timing;
pub use transfer::Transfer;
pub use user::{Downlink, OwnPackets};
pub(crate) use user::{DownlinkDecoder, Terminal};
