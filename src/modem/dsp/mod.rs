//! Signal-processing primitives that several stages share. None depends on another.
//!
//! `dot` is the complex inner product, `phasor` a fast `e^(jθ)`, `periodogram` a frequency
//! estimator, and `kalman` the Kalman filter that tracks both channel gains and interfering tones.

pub(super) mod dot;
pub(super) mod kalman;
pub(super) mod periodogram;
pub(super) mod phasor;
