//! PNC schemes: how a user encodes, what the relay decodes, and how the far end recovers.
//!
//! The simulator and the radio run the same scheme code. Messages hold one bit in each byte.

mod adapter;
mod catalog;
mod ldpc;
pub(crate) mod marc;
mod ra;
mod ring;
mod seam;
mod settings;
mod simulation;
#[cfg(test)]
mod testing;
mod uncoded;
mod values;

pub use crate::decode::{Schedule, Verdict};
pub use ldpc::RelayDecoder;
pub(crate) use ldpc::{Ldpc, LdpcParameters};
pub use marc::{DestinationDecoder, Geometry};
pub use ra::{Interleaver, PunctureAt};
pub use ring::Coefficients;
pub use seam::{FrameDecoder, Scheme};
pub use settings::{BuiltScheme, Purpose, SchemeSettings};
pub(crate) use simulation::{Errors, FrameQueue};
pub(crate) use values::name_of;
pub use values::{Modulations, Rate, Switch};
