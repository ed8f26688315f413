//! The nodes' flowgraphs, wired from [`blocks`](crate::blocks). A node is the same on every radio.
//!
//! [`user`], [`relay`] and [`destination`] each build one [`Node`]: samples from its radio pass
//! through the receive chain, its decoder and its link layer, and then through the transmit chain
//! back to the radio. [`loopback`] and [`collection`] run all nodes together over the software
//! channel.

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
