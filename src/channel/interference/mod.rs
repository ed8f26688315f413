//! Signals from outside the testbed: steady tones, and other networks' packets.
//!
//! Each is a function of true time, so all receivers hear the same. [`Interference`] adds them up
//! for one receiver.

mod sum;
mod tone;
mod traffic;

pub(crate) use sum::Interference;
pub use tone::Tone;
pub(crate) use tone::ToneSource;
pub use traffic::Traffic;
pub(crate) use traffic::{PacketKind, PacketSource};
