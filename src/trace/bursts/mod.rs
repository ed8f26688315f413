//! The files on one receiver's bursts.
//!
//! The node's tap makes an `event` of each capture, and the `writer` takes it from there. It always
//! writes the channel estimates. With `--trace-cells` it writes the `cells` too, with the `labels`
//! that were decoded, into `arrays`. In loopback, the `truth` adds what was really sent, and over
//! which channel.

mod arrays;
mod cells;
mod event;
mod labels;
mod truth;
mod writer;

pub(super) use event::{BurstEvent, Detail, ReceivedBurst, ReceivedCells};
pub(super) use writer::{BurstWriter, file_names};
