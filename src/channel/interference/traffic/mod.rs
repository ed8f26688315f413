//! Other people's packets.

mod load;
mod packet;
mod source;

pub use load::Traffic;
pub(crate) use packet::PacketKind;
pub(crate) use source::PacketSource;
