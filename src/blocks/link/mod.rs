//! The link layer of the `relay`, a `user` and the `destination`: decoded bursts and the time go in,
//! and bursts to send come out. `node` is the loop that drives each one's state machine.

mod destination;
mod node;
mod relay;
mod user;

pub use destination::DestinationLink;
pub use relay::RelayLink;
pub use user::UserLink;
