//! Error rates of a scheme on the symbol-level channel.
//!
//! A `run` goes through the points of a `sweep`. For each, `parallel/` sends frames through the
//! `model/`, and their counts go into the `results/`.

pub mod library;
mod model;
mod parallel;
mod results;
mod run;
mod sweep;
#[cfg(test)]
mod tests;

pub(crate) use model::experiment::{Experiment, SecondAntenna};
pub use model::fading::Fading;
pub(crate) use parallel::engine::Engine;
pub(crate) use parallel::ledger::StopRule;
pub(crate) use results::report::{PointResult, Report};
pub(crate) use results::tally::{Tally, wilson};
pub(crate) use run::{Run, Watcher};
pub use sweep::Phase;
pub(crate) use sweep::{Conditions, Levels, Sweep, Values};
