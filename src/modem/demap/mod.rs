//! Likelihoods of labels, and of pairs of labels, from received symbols.
//!
//! Results come as *planes*, one after another, each with a value for every symbol. An LLR is
//! positive for a 0. A symbol that is missing or not finite is an erasure.

mod demapper;
mod kernel;
pub(crate) mod lattice;
pub(super) mod library;
mod rough;
mod separable;
#[cfg(test)]
mod tests;

pub(crate) use demapper::{Demapper, Labelling};
pub(crate) use rough::{PairCosts, RoughDemapper};
