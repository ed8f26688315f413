//! How a payload is built, which transmitter and receiver must agree on.
//!
//! `mcs_table` makes a link's `mcs` set from its settings, and `config` gathers that with each MCS's
//! `packet` format and the `far_end`. A header gives a `frame_plan`, by which `frames` encodes, maps
//! and demaps, the last with the scheme's `demapper` or a replacement. `forwarding` places the
//! users' packets in a downlink. An MCS's `harq_code` gives further parity bits, and the
//! `effective_snr` says how much information a channel carries in its modulation. An `observer`
//! tells a trace what was decoded.

mod config;
mod demapper;
mod effective_snr;
mod far_end;
pub(crate) mod forwarding;
mod frame_plan;
mod frames;
mod harq_code;
mod mcs;
mod mcs_table;
#[cfg(test)]
mod mcs_thresholds;
mod observer;
mod packet;

pub(crate) use config::{PhyConfig, packet_formats};
pub(crate) use demapper::FrameDemapper;
pub(crate) use effective_snr::{CellSnrs, equivocation_at};
pub(crate) use far_end::FarEnd;
pub(crate) use forwarding::{DownlinkRates, ForwardedPacket, xor_overlap};
pub(crate) use frame_plan::FramePlan;
pub(super) use frames::Frame;
pub use frames::{Demapped, Messages};
pub(crate) use frames::{ShownFrame, demap, demap_with, encode, map};
pub(crate) use harq_code::HarqCode;
pub(crate) use mcs::Mcs;
pub use mcs::Modes;
pub(crate) use mcs_table::McsTable;
pub(crate) use observer::{DecodedMessage, DecodingObserver};
pub(super) use packet::PacketBits;
pub(crate) use packet::{Key, PacketFormat};
