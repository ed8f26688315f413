//! LDPC codes that are linear over the integers modulo 2, 4 or 8.

mod designs;
mod linear;
mod modulus;

pub(crate) use designs::MODULAR_RATES;
pub use linear::ModularCode;
pub(crate) use linear::{CIRCULANT, Term};
pub use modulus::Modulus;
