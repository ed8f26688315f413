//! The sum-product check-node update: `rule` is its interface, `binary` has it for two states, and
//! `joint` for 4, 8 and 16, with `logs` and `register`.
//!
//! # Check-node update
//!
//! A variable's *state* is its bit in each of the codewords that are decoded jointly. A check says
//! that the XOR of its variables' states is zero. With `WHT` the Walsh-Hadamard transform, and up to
//! a scale, for each edge `i` and state `s`:
//!
//! ```text
//! v2c_i(s)       = posterior_i(s) / c2v_i(s)          (variable-to-check, with the old c2v)
//! c2v_i          = WHT(prod_{j != i} WHT(v2c_j))      (check-to-variable)
//! posterior_i(s) = v2c_i(s) c2v_i(s)
//! ```
//!
//! `WHT(v2c)` is called the edge's *spectrum*. For two states this is the tanh rule. The flooding
//! schedule multiplies the new `c2v` into the next iteration's posterior instead.
//!
//! Where a posterior would leave its range, `joint` weakens the message, and `binary` keeps the old
//! message and posterior. Clipping the posterior, and later removing the whole message from it,
//! would cause an error floor.

mod binary;
mod joint;
mod logs;
mod register;
mod rule;

pub(super) use binary::Binary;
pub(super) use joint::Joint;
pub(super) use rule::{
    CheckNodeRule, Decisions, LaneSet, Message, MetricBlock, Packed, in_any_word,
};
