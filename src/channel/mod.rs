//! What happens to samples between two radios.
//!
//! A burst passes the transmitter's `hardware` and `oscillator`s, and then the
//! `propagation` of its path. At the receiver, `interference` is added before the same
//! kinds of flaws apply again, with noise and a converter. `radio::air` joins the parts into a
//! medium that several nodes share.

mod hardware;
mod interference;
mod interpolator;
mod notation;
mod oscillator;
mod propagation;
mod resampler;
mod seed;

pub(crate) use hardware::{Amplifier, FrontEnd, IqMixer, TransmitChain, TransmitSwitch, quantise};
pub use hardware::{IqImbalance, Settling};
pub(crate) use interference::{Interference, PacketKind, PacketSource, ToneSource};
pub use interference::{Tone, Traffic};
pub(crate) use oscillator::{ClockNoise, Oscillator, PhaseNoise, PhaseStep, Synthesiser, TrueTime};
pub use oscillator::{FrequencyReference, PhaseJump, Wander};
pub(crate) use propagation::{DelayProfile, Fading, MeasuredEchoes, Path, Propagation};
pub use propagation::{Echo, Multipath};
pub(crate) use resampler::Resampler;
pub(crate) use seed::{Generator, Seed};
