//! The receive chain that all nodes share, from samples to soft values.
//!
//! In order: `tone_canceller`, `frame_sync`, `ofdm_demodulator`, `channel_estimator`, `tracker` and
//! `demapper`. The `probe` at its end copies frames for the monitor.

mod channel_estimator;
mod demapper;
mod frame_sync;
mod ofdm_demodulator;
mod probe;
mod tone_canceller;
mod tracker;

pub use channel_estimator::ChannelEstimator;
pub use demapper::Demapper;
pub use frame_sync::FrameSync;
pub use ofdm_demodulator::OfdmDemodulator;
pub(crate) use probe::Probe;
pub use tone_canceller::ToneCanceller;
pub use tracker::Tracker;
