//! Packets, the slot schedule and retransmission: state machines with no I/O and no clock.
//!
//! The relay runs numbered *rounds*. The downlink of round `n` grants the uplink of round `n`,
//! which comes a little later, and forwards what was decoded from an earlier round. The relay
//! keeps nothing for retransmission; the users acknowledge each other end to end.

mod codec;
mod collect;
mod control;
mod cqi;
mod crew;
mod deadline;
mod far_end;
mod feedback;
mod forwarding;
mod frame_decoders;
mod frame_plan;
mod frames;
mod information;
mod margin;
mod mcs;
mod mcs_table;
mod node;
mod note;
mod packet;
mod precoding;
mod precompensation;
mod protocol;
mod ratios;
mod reception;
mod relay;
mod retry;
mod settings;
mod sic;
mod status;
#[cfg(test)]
pub(crate) mod tests;
mod timing;
mod transfer;
mod user;

pub use collect::Collected;
pub(crate) use collect::{CollisionDecoder, Destination};
pub(crate) use deadline::Deadline;
pub use frames::{Demapped, Messages};
pub(crate) use frames::{ShownFrame, demap, encode, map};
pub use mcs::Modes;
pub(crate) use node::{GaveUp, Node, Step};
pub use note::BurstNote;
pub use precoding::Precoding;
pub use protocol::Protocol;
pub(crate) use ratios::{Loss, goodput};
pub use reception::{Interferer, InterfererKind, Reception, Reference};
pub use relay::Uplink;
pub(crate) use relay::{Relay, UplinkDecoder};
pub use settings::{Link, LinkSettings};
pub use status::{
    AlignmentStatus, DestinationStatus, Effort, Leg, RateUse, RelayStatus, SourceStatus,
    UplinkStatus, UserStatus,
};
pub use timing::Timing;
pub(crate) use timing::{MIN_LATENCY, TICK};
pub use transfer::Transfer;
pub use user::{Downlink, OwnPackets};
pub(crate) use user::{DownlinkDecoder, Terminal};
