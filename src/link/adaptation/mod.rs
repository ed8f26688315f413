//! Link adaptation: each round's MCSs, powers and burst lengths, and whether the users collide.
//!
//! The relay gives a `policy/` each round's `outcome`, and asks it for the next `choice`. Measured
//! SNRs become an `effective_snr` (MIESM), also for each way of decoding a `collision`, and the
//! outer loop (`olla`) corrects the MCSs' thresholds. From those the `forecast` gives each MCS's
//! chance, and `goodput_search` picks the best of the `candidates`. A user reports its downlink in
//! a `cqi`. `load_control` asks for less when the relay's decoder falls behind.

mod candidates;
mod choice;
mod collision;
mod cqi;
mod effective_snr;
mod forecast;
mod goodput_search;
mod load_control;
mod olla;
mod outcome;
mod policy;

pub(super) use choice::{AlignmentProspect, RateChoice, Situation};
pub(super) use collision::backoffs;
pub(super) use cqi::Cqi;
pub(super) use effective_snr::CellSnrs;
pub(super) use load_control::LoadControl;
pub(super) use outcome::{RoundOutcome, UserOutcome};
pub(super) use policy::RatePolicy;
