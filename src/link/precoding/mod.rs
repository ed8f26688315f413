//! Precoding, which brings the users into phase: the relay tracks both channels, and predicts them
//! for each grant.
//!
//! The `aligner` gives each burst to that user's `channel_tracker`. Its phase predictor and its
//! delay predictor are banks of `kalman` filters, one filter for each of the `process_models`.
//! Their predictions make a `precoding_plan`. The `gain_mismatch` that each plan leaves goes into
//! an `error_history`, which tells link adaptation what to expect of the next.
//!
//! Every burst is measured, precoded or not. So the relay knows what precoding would achieve
//! without spending airtime on a trial.

mod aligner;
mod channel_tracker;
mod error_history;
mod gain_mismatch;
mod kalman;
mod precoding_plan;
mod process_models;
#[cfg(test)]
mod tests;

pub(super) use aligner::{Aligner, ArrivalGains};
pub(super) use gain_mismatch::GainMismatch;
pub(super) use precoding_plan::PrecodingPlan;
