//! The decoders as other programs see them: with checked arguments, and results that own their data.

mod binary;
mod common;
mod joint;
mod modular;
#[cfg(test)]
mod tests;

pub use binary::BinaryDecoder;
pub use common::{Decoded, DecoderSettings};
pub use joint::JointDecoder;
pub use modular::ModularDecoder;
