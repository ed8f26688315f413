//! The arithmetic of one edge.
//!
//! A column's belief is its prior times all its checks' messages. A check takes its own last
//! message out, finds the Walsh-Hadamard spectrum, multiplies the other edges' spectra and
//! transforms back. Where a belief would leave its range, the *message* is weakened, not the belief
//! clipped: taking a full message out of a clipped belief would cause an error floor.

mod binary;
mod edge;
mod joint;
mod logs;

pub(super) use binary::Binary;
pub(super) use edge::{Decisions, LaneSet, Message, MetricBlock, Packed, Rule, in_any_word};
pub(super) use joint::Joint;
