//! End-to-end selective-repeat ARQ over a byte stream, with selective acknowledgements (SACK).
//!
//! A `transfer` reads a file into its `sender`, which cuts it into segments and keeps them until
//! they are acknowledged. Its `receiver` puts the far end's segments in order, and acknowledges
//! them.
//!
//! There are no retransmission timers. A segment is lost if the relay reports its packet as failed,
//! or if an acknowledgement written after its round was forwarded does not include it. HARQ, which
//! works between a user and the relay, is in `mac/user/harq.rs`.

mod memory;
mod receiver;
mod sender;
mod transfer;

pub use memory::Inbox;
pub(super) use sender::PacketId;
pub use transfer::Transfer;
#[cfg(test)]
pub(crate) use transfer::tests::{Delivered, in_memory, random_file};
