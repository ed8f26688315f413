//! The OFDM modem: modulation, synchronisation, channel estimation and soft demapping.
//!
//! A transmitter modulates a [`Burst`] into a [`Waveform`]. A receiver has these stages:
//!
//! | Stage | Output | Folder in the source |
//! | --- | --- | --- |
//! | DC and tone cancellation | samples | `interference` |
//! | synchronisation | [`Capture`] | `sync` |
//! | FFT | [`Spectra`] | `ofdm` |
//! | channel estimation | [`Estimated`] | `estimation` |
//! | channel tracking | [`Tracked`], and from it an [`Observation`] of each frame | `tracker` |
//! | combining, with two antennas | one [`Observation`] for both | `antennas` |
//! | soft demapping | LLRs or likelihoods | `demap` |
//!
//! Each of those types has a constructor, so that you can replace a stage with your own. The source
//! has them in `custom`, the burst format in `format`, and shared primitives in `dsp`.
//!
//! # Terms
//!
//! - A *cell* is one subcarrier of one OFDM symbol: a resource element, in LTE's words.
//! - A *subcarrier index* counts the 104 used subcarriers from 0, lowest frequency first. The
//!   source calls it `carrier`.
//! - A burst's *training* is its preamble and its header, 15 symbols in all. Once the header is
//!   decoded, all their cells are known. The air interface and the methods named `heads` call this
//!   part the burst's *head*.
//! - In a *collision* both users' payloads arrive together, but each one's training arrives alone.
//! - *CFO* is the carrier frequency offset, and *SFO* the sampling frequency offset.

mod antennas;
mod capture;
mod custom;
pub(crate) mod demap;
mod dsp;
mod estimation;
mod format;
mod header;
mod interference;
pub(crate) mod numerology;
mod observation;
mod ofdm;
mod sync;
mod tracker;

pub(crate) use antennas::combiner::{Combining, combine, mmse, split_along_other};
pub(crate) use antennas::measurements::ArrayMeasurements;
pub(crate) use antennas::ports::on_each_port;
pub use capture::Capture;
pub use custom::{ChannelEstimate, Subcarriers, preamble};
pub use demap::constellation::{Constellation, Modulation};
pub use demap::library::{LatticeDemapper, PairDemapper, SingleDemapper};
pub(crate) use demap::soft_cell::{SoftCell, SoftDecisions};
pub(crate) use estimation::csi::Csi;
pub use estimation::estimator::Estimated;
pub(crate) use estimation::estimator::estimate;
pub use estimation::measurements::{BurstMeasurements, BurstMeasurements as Sender};
pub(crate) use estimation::measurements::{Interference, Quality};
pub(crate) use format::trailer::{TrailerDecoder, TrailerSize};
pub use header::{AIR_INTERFACE_VERSION, HEADER_CONTENT, Header};
pub(crate) use header::{MAX_CELLS, Version};
#[cfg(test)]
pub(crate) use interference::tones::Tone;
pub(crate) use interference::tones::{BandSurvey, ToneFilter};
pub(crate) use numerology::MAX_CARRIER_OFFSET;
pub use numerology::STAGGER;
pub use observation::{Gains, Observation};
pub(crate) use ofdm::delay_domain::TAPS;
pub(crate) use ofdm::demodulator::Demodulator;
pub use ofdm::demodulator::Spectra;
pub(crate) use ofdm::modulator::Modulator;
pub use ofdm::modulator::{Burst, Waveform};
pub(crate) use ofdm::precoder::Precoder;
pub(crate) use ofdm::response::Response;
pub use sync::Listening;
pub(crate) use sync::Synchroniser;
pub use tracker::Tracked;
pub(crate) use tracker::{RawCells, track};
