//! Measures one point on all threads and processes, with the same result for any number of them.
//!
//! The `engine` hands frame numbers (`supply`) to a `worker` on every thread, which makes the frames
//! and decodes them. The `ledger` adds up their counts in the order of the frames.

pub(super) mod engine;
pub(super) mod ledger;
pub(super) mod supply;
pub(super) mod worker;
