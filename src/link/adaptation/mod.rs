//! Link adaptation: each round's MCSs, powers and burst lengths, and whether the users collide.
//!
//! The relay gives a `policy/` each round's `outcome`, and asks it for the next `choice`. The
//! adaptive policy works in five steps:
//!
//! 1. The measured SNRs of a burst's cells become one effective SNR (MIESM). In a `collision`,
//!    there is one for each decoder. `self_interference` converts them from one mode of
//!    `multiple_access` to another.
//! 2. The outer loop (`olla`) corrects the MCS thresholds by the frames that were really lost. An
//!    effective SNR less a corrected threshold is a frame's *margin*.
//! 3. The `forecast` turns margins into each MCS's probability of decoding, averaged over rounds.
//! 4. `candidates` shortlists uplinks, and `goodput_search` picks the round with the most goodput,
//!    at its best `burst_lengths`. `harq_rates` adds the rounds in which a failure costs only some further parity.
//! 5. A `track_record` discounts any mode that delivers less than predicted.
//!
//! With a destination, `collection_search` takes the place of step 4.
//!
//! A user reports its downlink's effective SNR in a `cqi`. `load_control` reduces the traffic when
//! the relay's decoder falls behind. The `round_timing` sets how fast all of them forget.

mod burst_lengths;
mod candidates;
mod choice;
mod collection_search;
mod collision;
mod cqi;
mod forecast;
mod goodput_search;
mod harq_rates;
mod load_control;
mod multiple_access;
mod olla;
mod outcome;
mod policy;
mod round_timing;
mod self_interference;
#[cfg(test)]
mod tests;
mod track_record;

pub(super) use choice::{
    AlignmentForecast, AlignmentProspect, ConservativeRates, HarqMode, RateChoice, Situation,
};
pub(super) use collision::backoffs;
pub(super) use cqi::Cqi;
pub(super) use load_control::LoadControl;
pub(super) use multiple_access::MultipleAccess;
pub(super) use outcome::{RoundOutcome, UserOutcome};
pub(super) use policy::RatePolicy;
pub(super) use round_timing::RoundTiming;
pub(super) use self_interference::NoiseLevels;
