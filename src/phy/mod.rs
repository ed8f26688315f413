//! The physical layer above the modem: from packets to a burst's cells, and from cells to packets.
//!
//! `format/` says how packets lie in frames and frames in a burst, and encodes, maps and demaps
//! them. `decoding/` holds what the receivers share. `relay/`, `user/` and `destination/` are the
//! three receivers: each takes a `Demapped` burst, and gives the packets that pass their CRC.
//! `harq/` keeps the frames that fail, and decodes them when further parity has come.
//! `transceiver` joins the modem's stages and the relay's decoder into a public synchronous modem.
//!
//! It stands on `wire`, since a header says how its payload is coded. Of the link above it knows
//! only a `PhyConfig`.

mod decoding;
mod destination;
mod format;
mod harq;
mod relay;
pub mod transceiver;
mod user;

pub(crate) use decoding::Deadline;
pub(crate) use decoding::sic::SicSnrs;
pub(crate) use decoding::xor_aided::sinrs as sinrs_given_xor;
pub use decoding::{BurstNote, Effort};
pub use destination::Collected;
pub(crate) use destination::{CollisionDecoder, DownlinkState, SourcePacket};
pub(crate) use format::{
    CellSnrs, DecodedMessage, DecodingObserver, DownlinkRates, FarEnd, ForwardedPacket,
    FrameDemapper, FramePlan, Key, Mcs, McsTable, PacketFormat, PhyConfig, ShownFrame, demap,
    demap_with, encode, forwarding, map, packet_formats, xor_overlap,
};
pub use format::{Demapped, Messages, Modes};
pub(crate) use harq::{MissingPacket, ParityDeficit, SOFT_BUFFER_FRAMES, expected_parity};
pub use relay::Uplink;
pub(crate) use relay::{Arrival, Decoded, Report, UplinkDecoder};
pub use user::{Downlink, OwnPackets};
pub(crate) use user::{DownlinkDecoder, HarqReception, OwnPacket, Sent};
