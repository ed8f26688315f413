//! How items get from block to block.
//!
//! Our blocks pass whole bursts through a `queue`, from an `Outlet` to an `Inlet`. `from_stream` and
//! `to_stream` convert between those and FutureSDR's sample streams.

mod from_stream;
mod queue;
mod to_stream;

pub use from_stream::FromStream;
pub use queue::{Flow, Inlet, Outlet};
pub use to_stream::ToStream;
