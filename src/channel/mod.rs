//! What happens to samples between two radios: oscillators, paths, noise and converters.

mod front_end;
mod interpolator;
mod multipath;
mod oscillator;
mod path;
mod resampler;

pub(crate) use front_end::FrontEnd;
pub use multipath::Multipath;
pub(crate) use oscillator::{Oscillator, TrueTime};
pub(crate) use path::{Path, Propagation};
pub(crate) use resampler::Resampler;

/// The generator behind every random draw of the channel.
pub(crate) type Generator = rand_xoshiro::Xoshiro256PlusPlus;
