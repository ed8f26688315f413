//! Medium access: the state machines of the `relay/`, a `user/` and the `destination`.
//!
//! Each is a `node`: it takes what its receiver has decoded and the time, and gives the bursts to
//! send. The relay keeps the timeline. The others follow its downlinks, with `timing_advance` and
//! CFO pre-compensation.

mod destination;
mod node;
mod relay;
mod timing_advance;
mod user;

pub(crate) use destination::Destination;
pub(crate) use node::{GaveUp, Node, Step};
pub(crate) use relay::Relay;
pub(crate) use user::Terminal;
