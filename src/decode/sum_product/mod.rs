//! Belief propagation over (Z2)^m: `m` codewords of one binary matrix, decoded together.
//!
//! The update rules (`rule`) and one sweep over the checks (`engine`) serve two ways of filling the
//! vector lanes: with 16 checks of one frame ([`SumProduct`]), or with one check of 16 frames
//! ([`SumProductBatch`]). Both take the checks in the same order, so their results are identical.
//!
//! The simulator takes the second way for a matrix without circulants, unless that would take over
//! 64 MB a thread.
//!
//! The loop has no exp and no log. Two states are a ratio of probabilities. More states are 16-bit
//! logarithms in steps of 0.005, which a shift and a small correction turn into floats for the checks'
//! Walsh-Hadamard transforms. A channel LLR counts as at most 30, and a check's as at most 15 to 17.
//!
//! On AVX-512, the layered schedule keeps checks of degree 4 to 8 in registers, for two and four
//! states. AVX2 and NEON need several registers for 16 lanes, so a joint check's transform finishes
//! one register's lanes before it starts the next, and spills less.
//!
//! A frame has converged once every wanted word satisfies every check, with no bit at even odds.
//!
//! A frame's *metrics* are planes of one value for each column. With `m` = 1 there is one plane of
//! LLRs, positive for 0. Otherwise plane `s` holds the likelihood of state `s`, on any scale.

mod across_checks;
mod alphabet;
mod batch;
mod dispatch;
mod engine;
mod graph;
mod layout;
mod rule;
mod schedule;
mod single;
mod sweep;
#[cfg(test)]
mod tests;

pub(crate) use alphabet::Alphabet;
pub(crate) use batch::SumProductBatch;
pub(crate) use graph::Graph;
pub use schedule::Schedule;
pub(crate) use single::SumProduct;
