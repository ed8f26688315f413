//! Constellations, and soft demapping: from an `Observation` to likelihoods or LLRs for a decoder.
//!
//! | File | Job |
//! | --- | --- |
//! | `constellation` | BPSK and Gray-coded QAM |
//! | `demapper` | the exact (log-MAP) demapper of one sender or a collision, in floating point |
//! | `kernel`, `separable` | its vector kernels: the general one, and one for a lone QAM sender |
//! | `fixed_point` | a faster 8-bit demapper for collisions, and for a lone QAM sender |
//! | `lattice` | likelihoods of the users' sum modulo q, for compute-and-forward |
//! | `lattice_costs` | the same in 8 bits, by the max-log approximation |
//! | `library` | the public demappers, which check their arguments |
//! | `soft_cell` | the way back: from a decoder's LLRs to soft symbols |
//!
//! In this folder a *symbol* is one constellation symbol, that is, one data cell. Results come as
//! *planes*, one after another: a plane holds one bit's LLR, or one label's likelihood, for every
//! symbol. An LLR is `ln(P(0) / P(1))`. A symbol that is missing or not finite is an erasure.

pub(super) mod constellation;
mod demapper;
mod fixed_point;
mod kernel;
pub(crate) mod lattice;
mod lattice_costs;
pub(super) mod library;
mod linear;
mod separable;
pub(super) mod soft_cell;
#[cfg(test)]
mod tests;

pub(crate) use demapper::{Demapper, Labelling};
pub(crate) use fixed_point::{FixedPointDemapper, PairCosts};
pub(crate) use lattice_costs::lattice_costs;
