//! A user: answers each downlink's grant with a burst, and moves its two files along.

mod arq;
mod burst;
mod decoder;
mod diagnosis;
mod harq;
mod sent;
mod terminal;

pub use self::decoder::Downlink;
pub(crate) use self::decoder::DownlinkDecoder;
pub use self::sent::OwnPackets;
pub(crate) use self::terminal::Terminal;
