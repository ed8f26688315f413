//! Repeat-accumulate codes: the two-edge-type LDPC codes of You, Xie, Chen and Lin.
//!
//! Each message bit is repeated, the copies are interleaved, and a running XOR is taken. A
//! codeword's *columns* are that XOR's outputs, called the *chain*, and then the message bits.

mod chain;
mod puncture;

pub(crate) use chain::RepeatAccumulate;
pub use puncture::Puncture;
