//! Constellations, demapping, OFDM, synchronisation and channel estimation.
//!
//! A [`Burst`] becomes a [`Waveform`]. At a receiver it is a [`Capture`], then [`Spectra`], then
//! [`Estimated`], then [`Tracked`], which yields an [`Observation`] for each frame. Each has a
//! constructor, so that a stage of your own can make it.

mod annex;
mod constellation;
mod csi;
mod dc;
pub(crate) mod demap;
mod demodulator;
mod dot;
mod echoes;
mod estimator;
mod fit;
mod header;
mod header_decoder;
mod interleaver;
mod kalman;
mod layout;
mod measurements;
mod modulator;
mod noise;
pub(crate) mod numerology;
mod observation;
mod ofdm;
mod periodogram;
mod precoder;
mod regression;
mod replace;
mod response;
mod sequences;
mod soft;
mod sync;
mod tones;
mod tracker;

pub(crate) use annex::{AnnexDecoder, AnnexSize};
pub use constellation::{Constellation, Modulation};
pub(crate) use csi::Csi;
pub use demap::library::{LatticeDemapper, PairDemapper, SingleDemapper};
pub(crate) use demodulator::Demodulator;
pub use demodulator::Spectra;
pub(crate) use echoes::TAPS;
pub use estimator::Estimated;
pub(crate) use estimator::estimate;
pub use header::{AIR_INTERFACE_VERSION, HEADER_CONTENT, Header};
pub(crate) use header::{MAX_CELLS, Version};
pub use measurements::{BurstMeasurements, BurstMeasurements as Sender};
pub(crate) use measurements::{Jamming, Quality};
pub(crate) use modulator::Modulator;
pub use modulator::{Burst, Waveform};
pub(crate) use numerology::MAX_CARRIER_OFFSET;
pub use numerology::STAGGER;
pub use observation::{Gains, Observation};
pub(crate) use precoder::Precoder;
pub use replace::{ChannelEstimate, Subcarriers, preamble};
pub(crate) use response::Response;
pub(crate) use soft::{Belief, SoftCell};
pub(crate) use sync::Synchroniser;
pub use sync::{Capture, Listening};
#[cfg(test)]
pub(crate) use tones::Tone;
pub(crate) use tones::{Band, ToneFilter};
pub use tracker::Tracked;
pub(crate) use tracker::track;
