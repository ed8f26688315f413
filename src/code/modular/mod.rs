//! LDPC codes that are linear over the integers modulo 2, 4 or 8.

mod designs;
mod linear;
mod modulus;

pub(crate) use designs::MODULAR_RATES;
pub(crate) use linear::{CIRCULANT, ModularCode, Term};
pub(crate) use modulus::Modulus;
