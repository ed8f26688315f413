//! LDPC codes that are linear over the integers modulo 2, 4 or 8.
//!
//! `modulus` is the ring, `linear` draws and encodes a code over it, and `designs` has the built-in
//! ones.

mod designs;
mod linear;
mod modulus;

pub(crate) use designs::MODULAR_RATES;
pub use linear::ModularCode;
pub(crate) use linear::{CIRCULANT, Term};
pub use modulus::Modulus;
