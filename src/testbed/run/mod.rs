//! Runs nodes on a testbed's radios.
//!
//! A `session` belongs to one node, and measures its airtime. The `logs` are a run's recording, with
//! the metadata in `annotations`, and its trace. `network` starts all nodes in one process, with a
//! session for each.

mod annotations;
mod logs;
mod network;
mod session;

pub(crate) use annotations::{BurstDetails, RecordedNode};
pub(crate) use logs::RunLogs;
pub(crate) use network::TestbedNetwork;
pub(crate) use session::NodeSession;
