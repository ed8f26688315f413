//! What happens to samples between two radios: oscillators, paths, interference, noise and
//! converters.

mod amplifier;
mod echo;
mod fading;
mod front_end;
mod interference;
mod interpolator;
mod iq_imbalance;
mod mixer;
mod multipath;
mod notation;
mod oscillator;
mod path;
mod phase_jump;
mod phase_noise;
mod resampler;
mod seed;
mod settling;
mod synthesiser;
mod tone;
mod traffic;
mod transmit_chain;

pub(crate) use amplifier::Amplifier;
pub use echo::Echo;
pub(crate) use fading::Fading;
pub(crate) use front_end::FrontEnd;
pub(crate) use interference::Interference;
pub use iq_imbalance::IqImbalance;
pub(crate) use mixer::IqMixer;
pub use multipath::Multipath;
pub use oscillator::FrequencyReference;
pub(crate) use oscillator::{Oscillator, TrueTime};
pub(crate) use path::{Path, Propagation};
pub use phase_jump::PhaseJump;
pub(crate) use phase_jump::PhaseStep;
pub(crate) use phase_noise::PhaseNoise;
pub(crate) use resampler::Resampler;
pub(crate) use seed::{Generator, Seed};
pub use settling::Settling;
pub(crate) use settling::TransmitSwitch;
pub(crate) use synthesiser::Synthesiser;
pub use tone::Tone;
pub(crate) use tone::ToneSource;
pub use traffic::Traffic;
pub(crate) use traffic::{PacketKind, PacketSource};
pub(crate) use transmit_chain::TransmitChain;
