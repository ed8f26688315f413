//! The relay: grants uplinks, corrects the users, and forwards what it has decoded.

mod alignment;
mod candidates;
mod collision;
mod decoder;
mod forecast;
mod harq;
mod layout;
mod link_adaptation;
mod load;
mod machine;
mod packets;
mod peer;
mod planner;
mod round;
mod scheduler;
mod usage;

pub use self::decoder::Uplink;
pub(crate) use self::decoder::UplinkDecoder;
pub(crate) use self::machine::Relay;
