//! All nodes of a link in one process, on any radios.
//!
//! `wiring` builds each node's flowgraph on the radio that it is given, `threads` runs them and
//! picks the error to report, and `status` reads their counters meanwhile. `stop` makes waits
//! interruptible. The loopback, the collection and a testbed differ only in their radios and in how
//! they wait.

mod status;
mod stop;
mod threads;
mod wiring;

pub use status::Figures;
pub(crate) use status::NetworkStatus;
pub(crate) use stop::{POLL, check_stop};
pub(crate) use threads::{NodeThreads, attribute_to};
pub(crate) use wiring::{Transfers, wire};
