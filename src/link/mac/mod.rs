//! Medium access control (MAC): the state machines of the `relay/`, a `user/` and the
//! `destination/`.
//!
//! Each is a `node`: it takes what its receiver has decoded and the current time, and returns the
//! bursts to send. Access is by scheduled TDMA. The relay keeps the timeline, and grants each
//! uplink in a downlink's header. The other nodes take their time and carrier from those downlinks,
//! and apply `timing_advance` and CFO pre-compensation. Their `requester` asks for further parity of
//! the downlinks. Each node writes one record of each round for `stats`, and
//! `replayed` makes such records from a recording.

mod destination;
mod node;
mod relay;
mod replayed;
mod requester;
mod timing_advance;
mod user;

pub(crate) use destination::Destination;
pub(crate) use node::{GaveUp, Node, Step};
pub(crate) use relay::Relay;
pub(crate) use replayed::Replayed;
pub(crate) use user::Terminal;
