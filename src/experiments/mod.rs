//! Measurements that run whole nodes, for `cli` to call. Nothing here parses flags or prints.
//!
//! - `exchange` runs one exchange to its end, and keeps a link failure as a result.
//! - `sweep` repeats that over protocols, SNRs and seeds, in loopback or on a testbed.
//! - `bench` times the decoders and the nodes.
//! - `replay` runs a receiver over a recording, and searches for the cause if nothing decodes.
//!
//! They show their progress through the caller's [`Reporter`].

pub(crate) mod bench;
pub(crate) mod exchange;
pub(crate) mod replay;
mod reporter;
pub(crate) mod sweep;

pub(crate) use reporter::Reporter;
