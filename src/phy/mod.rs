//! The physical layer above the modem: from packets to a burst's cells, and from cells to packets.
//!
//! `format/` says how packets lie in frames and frames in a burst, and encodes, maps and demaps
//! them. `decoding/` holds what the receivers share. `relay/`, `user/` and `destination` are the
//! three receivers: each takes a `Demapped` burst, and gives the packets that pass their CRC.
//!
//! It stands on `wire`, since a header says how its payload is coded. Of the link above it knows
//! only a `PhyConfig`.

mod decoding;
mod destination;
mod format;
mod relay;
mod user;

pub(crate) use decoding::Deadline;
pub use decoding::{BurstNote, Effort};
pub use destination::Collected;
pub(crate) use destination::{CollisionDecoder, SourcePacket};
pub use format::{Demapped, Messages, Modes};
pub(crate) use format::{
    DownlinkRates, FarEnd, FramePlan, Key, Mcs, McsTable, PacketFormat, PhyConfig, Placed,
    ShownFrame, demap, encode, forwarding, map, packet_formats, xor_overlap,
};
pub use relay::Uplink;
pub(crate) use relay::{Arrival, Decoded, UplinkDecoder};
pub use user::{Downlink, OwnPackets};
pub(crate) use user::{DownlinkDecoder, OwnPacket, Sent};
