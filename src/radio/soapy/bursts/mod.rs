//! Four ways to transmit a burst at a given time. Each makes a `Radio` from a pair of streams.
//!
//! - `timed` hands the device a timestamp with each burst. `late_count` counts those it reports
//!   late.
//! - `timed_buffers` cuts bursts into whole buffers, and hands each over shortly before its time.
//! - `continuous` transmits without pause, and places bursts by sample count.
//! - `half_duplex` switches one device between receiving and transmitting. `switching` measures how
//!   long that takes.
//!
//! The last three take their bursts from a `queue`, on a thread of their own. `margins` holds the
//! guard times that a method needs of the link.

pub(super) mod continuous;
pub(super) mod half_duplex;
mod late_count;
pub(super) mod margins;
mod queue;
pub(super) mod switching;
pub(super) mod timed;
pub(super) mod timed_buffers;
