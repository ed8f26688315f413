//! The subcommands that run every node in one process, over the software channel.
//!
//! `exchange` and `collect` share their `settings` and the form of their `report`. Their data is in
//! `files`, or for another program in `memory`. `baselines` runs the other protocols for `--compare`.

mod baselines;
pub(super) mod collect;
pub(super) mod exchange;
mod files;
mod memory;
mod report;
mod settings;

pub(super) use files::{arrival_path, receiving_transfers};
pub use memory::Outcome;
