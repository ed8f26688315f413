//! From an [`Algorithm`](super::Algorithm) to the decoders that carry it out, for each kind of
//! code.
//!
//! `SumProduct` and `MinSum` are one decoder each. `Auto` runs a fixed-point decoder first, and
//! floating-point sum-product only if that fails, both with early termination. A cascade returns
//! the word and the posteriors of whichever ran last. The schemes and the public decoders share
//! them. The `xor_finisher` shortens joint decoding where only the words are needed.

mod binary;
mod joint;
mod modular;
#[cfg(test)]
mod tests;
mod xor_finisher;

pub(crate) use binary::BinaryCascade;
pub(crate) use joint::JointCascade;
pub(crate) use modular::ModularCascade;
