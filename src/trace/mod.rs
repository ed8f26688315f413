//! `--trace`: the data behind every round, streamed to a folder. docs/traces.md has the format.
//!
//! A `session` owns the files, and gives each node a `tap`. What the taps collect goes through a
//! `queue` to one of two threads, so that no node waits for the disk:
//!
//! - `rounds/` turns the nodes' records into the rows of `rounds.csv`.
//! - `bursts/` writes one receiver's channel estimates and cells.
//!
//! Both write a `table`, and share the `numbering` of rounds. The `manifest` describes the run.

mod bursts;
mod manifest;
mod numbering;
mod queue;
mod rounds;
mod session;
mod table;
mod tap;

pub(crate) use session::{Origin, Trace, TraceSettings};
pub(crate) use tap::TraceTap;
