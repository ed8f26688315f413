//! The subcommands that run every node in one process, over the software channel.
//!
//! `exchange` and `collect` share their `flags` and the form of their `report`. `baselines` runs
//! the other protocols for `--compare`.

mod baselines;
pub(super) mod collect;
pub(super) mod exchange;
mod flags;
mod report;

pub(super) use flags::arrival_path;
