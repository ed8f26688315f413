//! Constellations, demapping, OFDM, synchronisation and channel estimation.
//!
//! A [`Burst`] becomes a [`Waveform`]. At a receiver it is a [`Capture`], then [`Spectra`], then
//! [`Estimated`], then [`Tracked`], which yields an [`Observation`] for each frame.

mod cfo_sfo;
mod constellation;
pub(crate) mod demap;
mod demodulator;
mod dot;
mod estimator;
mod fit;
mod header;
mod header_decoder;
mod modulator;
pub(crate) mod numerology;
mod observation;
mod ofdm;
mod sequences;
mod sync;
mod tracker;

pub use constellation::{Constellation, Modulation};
pub(crate) use demodulator::Demodulator;
pub use demodulator::Spectra;
pub(crate) use estimator::estimate;
pub use estimator::{BurstMeasurements, BurstMeasurements as Sender, Estimated};
pub(crate) use header::MAX_CELLS;
pub use header::{AIR_INTERFACE_VERSION, HEADER_CONTENT, Header};
pub(crate) use modulator::Modulator;
pub use modulator::{Burst, Waveform};
pub(crate) use numerology::MAX_CARRIER_OFFSET;
pub use numerology::STAGGER;
pub use observation::{Gains, Observation};
pub(crate) use sync::Synchroniser;
pub use sync::{Capture, Listening};
pub use tracker::Tracked;
pub(crate) use tracker::track;
