//! Layered min-sum in 8 bits, for one binary word.
//!
//! The rule (`rule`) serves two ways of filling vectors of the processor's own width: with the
//! checks of one circulant ([`MinSum`]), or with one check of many frames ([`MinSumBatch`]). Both
//! take the checks in the matrix's order, and all is whole numbers, so their results are identical
//! on every back end.
//!
//! A frame has converged once it satisfies every check, with no bit at even odds.

mod batch;
mod circulant;
mod rule;
mod sweep;
#[cfg(test)]
mod tests;
mod transpose;

pub(crate) use batch::MinSumBatch;
pub(crate) use circulant::MinSum;
pub(crate) use rule::Rule;
