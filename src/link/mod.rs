//! Packets, the slot schedule and retransmission: state machines with no I/O and no clock.
//!
//! The relay runs numbered *rounds*. The downlink of round `n` grants the uplink of round `n`,
//! which comes a little later, and forwards what was decoded from an earlier round. The relay
//! keeps nothing for retransmission; the users acknowledge each other end to end.

mod adaptation;
mod collect;
mod control;
mod frames;
mod modes;
mod node;
mod note;
mod packet;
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
pub(crate) use modes::Coding;
pub use modes::Modes;
pub(crate) use node::{GaveUp, Node, Step};
pub use note::BurstNote;
pub(crate) use ratios::{Loss, goodput};
pub use relay::Uplink;
pub(crate) use relay::{Relay, UplinkDecoder};
pub use settings::{Link, LinkSettings, Protocol};
pub use status::{DestinationStatus, Effort, RelayStatus, SourceStatus, UplinkStatus, UserStatus};
pub(crate) use timing::TICK;
pub use timing::Timing;
pub use transfer::Transfer;
pub use user::{Downlink, OwnPackets};
pub(crate) use user::{DownlinkDecoder, Terminal};
