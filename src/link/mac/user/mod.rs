//! A user: answers each downlink's grant with a burst, and moves its two files along.
//!
//! The `terminal` hands what it receives to the `arq`. For a grant it takes `harq` increments and
//! then new packets, and builds a `burst` of them. If nothing moves, `diagnosis` says why.

mod arq;
mod burst;
mod diagnosis;
mod harq;
mod terminal;

pub(crate) use terminal::Terminal;
