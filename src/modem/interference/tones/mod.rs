//! Adaptive cancellation of steady tones in a sample stream, with no delay.
//!
//! `filter` subtracts the predicted tones from each block of 64 samples. The residual updates each
//! `tone`'s Kalman filter, and goes on to `search`, which finds new tones in its spectrum, and to
//! `activity`, which measures the noise floor and the band's occupancy.

mod activity;
mod filter;
mod search;
mod tone;

#[cfg(test)]
pub(crate) use filter::Tone;
pub(crate) use filter::{BandSurvey, ToneFilter};
