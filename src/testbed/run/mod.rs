//! Runs nodes on a testbed's radios.
//!
//! A `session` belongs to one node: it measures the airtime and makes the recording, with the
//! metadata in `annotations`. `network` starts all nodes in one process, with a session for each.

mod annotations;
mod network;
mod session;

pub(crate) use annotations::{BurstDetails, RecordedNode};
pub(crate) use network::TestbedNetwork;
pub(crate) use session::NodeSession;
