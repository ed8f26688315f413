//! The sum-product check-node update: `rule` is its interface, `binary` has it for two states, and
//! `joint` for 4, 8 and 16, with `logs` and `register`.
//!
//! # Check-node update
//!
//! A check says that the XOR of its variables' states is zero. With `H` the Walsh-Hadamard
//! transform, for each edge `i` and state `s`:
//!
//! ```text
//! v2c_i(s)       = posterior_i(s) / c2v_i(s)          (variable-to-check, with the old c2v)
//! c2v_i          = H(prod_{j != i} H(v2c_j))          (check-to-variable)
//! posterior_i(s) = v2c_i(s) c2v_i(s)
//! ```
//!
//! `H(v2c)` is called the edge's *spectrum*. For two states this is the tanh rule. The flooding
//! schedule multiplies the new `c2v` into the next iteration's posterior instead.
//!
//! Where a posterior would leave its range, the message is weakened. Clipping the posterior, and
//! later removing the whole message from it, would cause an error floor.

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
