//! Error rates of a scheme on the symbol-level channel.
//!
//! A `run` goes through the points of a `sweep`. For each, the `engine` hands frame numbers (`supply`)
//! to a `worker` on every thread, which makes the frames (`channel`) and decodes them. The `ledger`
//! adds up their counts (`tally`) in order, and the `report` and the `checkpoint` hold the results.

mod channel;
mod checkpoint;
mod engine;
mod experiment;
mod fading;
mod ledger;
pub mod library;
mod marc;
mod report;
mod run;
mod supply;
mod sweep;
mod tally;
#[cfg(test)]
mod tests;
mod worker;

pub(crate) use engine::Engine;
pub(crate) use experiment::Experiment;
pub use fading::Fading;
pub(crate) use ledger::StopRule;
pub(crate) use report::{PointResult, Report};
pub(crate) use run::{Run, Watcher};
pub use sweep::Phase;
pub(crate) use sweep::{Conditions, Levels, Sweep, Values};
pub(crate) use tally::{Tally, wilson};
