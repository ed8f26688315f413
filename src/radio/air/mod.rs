//! The software channel between two users and a relay, in one process or as a process of its own.
//!
//! The `settings` come from flags or from a config's `keys`, on top of a `preset`. From them and a
//! seed, the `scene` draws the oscillators, the paths and their `impairments`. A radio sends its
//! bursts through a `port` to the `medium`, which keeps the time and hands them to every `antenna`.
//! An antenna turns them into the samples that its node receives. `socket/` serves all that to other
//! processes, and `arrays` applies it to samples in memory. `gains` gives a node a radio's gains.

mod antenna;
mod arrays;
mod destination;
mod gains;
mod impairments;
mod keys;
mod medium;
mod port;
mod preset;
mod scene;
mod settings;
mod socket;
#[cfg(test)]
mod tests;

pub(crate) use antenna::{NoiselessBlock, NoiselessTap};
pub use arrays::SoftwareChannel;
pub use destination::DestinationChannel;
pub(crate) use gains::AirGains;
pub(crate) use keys::MultipathSource;
pub(crate) use medium::{Air, Pace};
pub use preset::Preset;
pub use settings::{ChannelSettings, Fade};
pub(crate) use socket::{AirServer, attach};
