//! Sum-product decoding (belief propagation) over (Z2)^m: `m` codewords of one binary matrix,
//! decoded jointly. A *state* is the `m` bits that they have in one column.
//!
//! A frame's *metrics* are planes of one value for each column. With `m` = 1 there is one plane of
//! LLRs, positive for 0. Otherwise plane `s` holds the likelihood of state `s`, on any scale.
//!
//! - `graph` orders the checks, and `alphabet` says which XORs of the codewords are wanted.
//! - `engine` turns metrics into priors, runs `iteration`, and makes the hard decisions.
//! - `iteration` applies the check-node update, whose equations are in `check_node`, to every
//!   check.
//! - `layout` hides what the 16 lanes are: 16 checks of one frame ([`SumProduct`],
//!   `across_checks`), or one check of 16 frames ([`SumProductBatch`]). Both take the checks in the
//!   same order, so their results are identical.
//!
//! The loop has no exp and no log. Two states are stored as a likelihood ratio. More states are
//! 16-bit logarithms in steps of 0.005, which a shift and a small correction turn into floats. A
//! channel LLR saturates at 30, and a check's message at 15 to 17.
//!
//! On AVX-512, the layered schedule keeps checks of degree 4 to 8 in registers, for two and four
//! states. AVX2 and NEON need several registers for 16 lanes, so a joint check's transform finishes
//! one register's lanes before it starts the next, and spills less.
//!
//! A frame has converged once every wanted word satisfies every check, and no bit is a tie.

mod across_checks;
mod alphabet;
mod batch;
mod check_node;
mod dispatch;
mod engine;
mod graph;
mod iteration;
mod layout;
mod single;
#[cfg(test)]
mod tests;

pub(crate) use alphabet::Alphabet;
pub(crate) use batch::SumProductBatch;
pub(crate) use graph::Graph;
pub(crate) use single::SumProduct;
