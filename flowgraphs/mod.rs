//! The nodes, wired from [`blocks`](crate::blocks). A node is the same on every radio.

mod chains;
pub mod collection;
pub mod destination;
mod error_log;
pub mod loopback;
pub(crate) mod network;
pub mod relay;
pub(crate) mod replay;
mod runtime;
pub(crate) mod survey;
pub mod user;

pub use runtime::{Node, ignore_local_config, new_flowgraph, run};
