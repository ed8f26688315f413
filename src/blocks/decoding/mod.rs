//! From soft values to packets: one decoder for the `relay`, one for a `user`, and one for the
//! `destination`. Their output goes to a link block, or to a `note_sink` when a recording is replayed.

mod destination;
mod note_sink;
mod relay;
mod user;

pub use destination::DestinationDecoder;
pub(crate) use note_sink::{NoOwnPackets, NoteSink};
pub use relay::RelayDecoder;
pub use user::UserDecoder;
