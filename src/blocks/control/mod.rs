//! What a node's blocks share with each other and with the program that runs them.
//!
//! The `handle`, `Control`, carries a stop request and any replaced `stages` into the node. Failures
//! and the monitor's `snapshot` come out of it, each in a `watch`.

mod handle;
mod snapshot;
mod stages;
mod watch;

pub use handle::Control;
pub(crate) use snapshot::Snapshot;
pub(super) use stages::Replacement;
pub use stages::Stages;
pub use watch::Watch;
