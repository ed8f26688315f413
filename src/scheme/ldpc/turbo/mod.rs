//! Iterative detection and decoding (turbo multi-user detection) of a collision.
//!
//! Each plane of each user has a binary decoder. The detector (demapper) takes the decoders'
//! extrinsic LLRs as priors `La`, and gives each label bit `i` a new channel LLR:
//!
//! ```text
//! w_i(x) = p(y | x) prod_{j != i} exp(-x_j La_j)      for each pair of labels x
//! Le_i   = ln sum_{x_i = 0} w_i(x) - ln sum_{x_i = 1} w_i(x)
//! ```
//!
//! The decoders keep their messages and continue from there.
//! [`Iterate::iterate_in_rounds`](crate::decode::Iterate::iterate_in_rounds) is the loop of both
//! versions: `fixed_point` has the max-log detector and min-sum, and `floating_point` the exact
//! detector and sum-product.

mod fixed_point;
mod floating_point;

pub(super) use fixed_point::FixedPointTurbo;
pub(super) use floating_point::FloatingPointTurbo;
