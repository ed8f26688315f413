//! Precoding, which brings the users into phase: the relay tracks both channels, and predicts them
//! for each grant.
//!
//! The `aligner` gives each burst to that user's `channel_tracker`. Its phase predictor and its
//! delay predictor are banks of `kalman` filters, one filter for each of the `process_models`. Each
//! user also tracks its `downlink_phase`, which shows the crystals' wander sooner than the relay can.
//!
//! The predictions and a `target_response` make a `precoding_plan`. The `gain_mismatch` that each
//! plan leaves goes into an `error_history`. That gives the best `burst_length`, and tells link
//! adaptation what to expect of the next plan.
//!
//! Every burst is measured, precoded or not. So the relay knows what precoding would achieve
//! without spending airtime on a trial. From the wander that it measures, `outlook` estimates the
//! gain at other sample rates and latencies. `collision` measures the phase error of any collision, for
//! the round's record.

mod aligner;
mod burst_length;
mod channel_tracker;
mod collision;
mod downlink_phase;
mod error_history;
mod gain_mismatch;
mod kalman;
mod outlook;
mod precoding_plan;
mod process_models;
mod target_response;
#[cfg(test)]
mod tests;

pub(super) use aligner::{Aligner, ArrivalGains, UplinkWindow};
pub(super) use collision::measure_collision;
pub(super) use downlink_phase::DownlinkPhase;
pub(super) use gain_mismatch::GainMismatch;
pub(crate) use outlook::aligned_gain;
pub(super) use precoding_plan::PrecodingPlan;
