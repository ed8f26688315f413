//! The public decoders. Each checks its arguments, runs a cascade, and returns a [`Decoded`] that
//! owns its data.

mod batch;
mod binary;
mod decoded;
mod joint;
mod modular;
#[cfg(test)]
mod tests;

pub use batch::BatchDecoder;
pub use binary::BinaryDecoder;
pub use decoded::Decoded;
pub use joint::JointDecoder;
pub use modular::ModularDecoder;
