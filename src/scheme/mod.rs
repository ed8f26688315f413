//! PNC schemes: how a user encodes, what the relay decodes, and how the far end recovers.
//!
//! The simulator and the radio run the same scheme code. Messages hold one bit in each byte.

mod adapter;
mod catalog;
mod ldpc;
mod seam;
mod settings;
mod uncoded;
mod values;

pub use ldpc::RelayDecoder;
pub(crate) use ldpc::{Ldpc, LdpcParameters};
pub use seam::{FrameDecoder, FrameQueue, Scheme, Verdict};
pub use settings::{BuiltScheme, Purpose, SchemeSettings};
pub(crate) use values::name_of;
pub use values::{Modulations, Rate, Switch};
