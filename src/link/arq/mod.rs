//! Selective-repeat ARQ from end to end, over a stream of bytes.
//!
//! A `transfer` reads a file into its `sender`, which cuts segments for packets and keeps them until
//! they are acknowledged. Its `receiver` puts the far end's segments in order, and acknowledges them.

mod memory;
mod receiver;
mod sender;
mod transfer;

pub use memory::Inbox;
pub(super) use sender::Ticket;
pub use transfer::Transfer;
#[cfg(test)]
pub(crate) use transfer::tests::{Delivered, in_memory, random_file};
