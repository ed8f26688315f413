//! Ring-TCM codes of rate 1/2 over Z_q, in the notation of Sun, Chen and Yuan.
//!
//! For `(g0)(g1)(g2)/(f1,f2)`, a message symbol `u` is sent with the parity symbol
//! `p[t] = g0 u[t] + g1 u[t-1] + g2 u[t-2] + f1 p[t-1] + f2 p[t-2]`, modulo q.

mod field;
mod search;
mod taps;
#[cfg(test)]
mod tests;
mod trellis;

pub(crate) use field::Field;
pub(crate) use taps::RingCode;
pub(crate) use trellis::{Branch, Distances, Trellis};
