//! A user's receiver: from a demapped downlink to the other user's packets.
//!
//! The `decoder` decodes the frames that it needs, and removes the user's `own_packets` from them.

mod decoder;
mod own_packets;

pub use decoder::Downlink;
pub(crate) use decoder::DownlinkDecoder;
pub use own_packets::OwnPackets;
pub(crate) use own_packets::{OwnPacket, Sent};
