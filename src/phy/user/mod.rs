//! A user's receiver: from a demapped downlink to the other user's packets.
//!
//! The `decoder` reads the header, and decodes the frames of the payload that it needs, with
//! code-aided channel estimation. It then removes the user's `own_packets` from the combinations.

mod decoder;
mod harq;
mod own_packets;

pub use decoder::Downlink;
pub(crate) use decoder::DownlinkDecoder;
pub(crate) use harq::HarqReception;
pub use own_packets::OwnPackets;
pub(crate) use own_packets::{OwnPacket, Sent};
