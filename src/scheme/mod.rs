//! PNC schemes: how a user encodes, what the relay decodes, and how the far end recovers.
//!
//! The simulator and the radio run the same scheme code. Messages hold one bit in each byte.

mod ldpc;
mod seam;

pub use ldpc::RelayDecoder;
pub(crate) use ldpc::{Ldpc, LdpcParameters};
pub use seam::{FrameDecoder, FrameQueue, Scheme, Verdict};
