//! Where a radio's carrier and sample clock come from.
//!
//! One crystal ([`Oscillator`]) drives both. It has a fixed error in ppm and, unless it is locked
//! to a shared reference, a frequency that wanders ([`ClockNoise`]). The transmitter and the
//! receiver each multiply it up in a [`Synthesiser`], which adds bounded phase noise of its own.
//! [`PhaseNoise`] and [`PhaseJump`] are further faults that a user can ask for.

mod crystal;
mod phase_jump;
mod phase_noise;
mod synthesiser;
mod wander;

pub use crystal::FrequencyReference;
pub(crate) use crystal::{Oscillator, TrueTime};
pub use phase_jump::PhaseJump;
pub(crate) use phase_jump::PhaseStep;
pub(crate) use phase_noise::PhaseNoise;
pub(crate) use synthesiser::Synthesiser;
pub(crate) use wander::ClockNoise;
pub use wander::Wander;
