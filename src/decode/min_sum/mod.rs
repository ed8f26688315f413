//! Layered min-sum decoding of one binary codeword, in 8-bit fixed point.
//!
//! `check_node` has the check-node update and its equations. Two decoders run it on vectors of the
//! processor's own width: [`MinSum`] on the checks of one circulant (`circulant`, `iteration`), and
//! [`MinSumBatch`] on one check of many frames (`batch`, `transpose`). Both take the checks in the
//! matrix's order and use only integers, so their results are identical on every back end.
//!
//! A frame has converged once it satisfies every check and no posterior LLR is zero.

mod batch;
mod check_node;
mod circulant;
mod iteration;
#[cfg(test)]
mod tests;
mod transpose;

pub(crate) use batch::MinSumBatch;
pub(crate) use check_node::MinSumRule;
pub(crate) use circulant::MinSum;
