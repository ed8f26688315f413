//! Channel estimation from each burst's training (its preamble and decoded header): from `Spectra`
//! to `Estimated`.
//!
//! The `estimator` runs `training_fit` for each sender, which takes least-squares (LS) estimates of
//! the channel and smooths them across frequency by `mmse`. The results are the sender's
//! `measurements`, which include its `csi` for precoding. The tracker starts from those, and uses
//! `mmse` too.

pub(super) mod csi;
pub(super) mod estimator;
pub(super) mod measurements;
pub(super) mod mmse;
pub(super) mod training_fit;
