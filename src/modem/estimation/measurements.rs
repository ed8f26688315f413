//! What a receiver measures of a burst.

use num_complex::Complex32;

use super::csi::Csi;
use crate::modem::antennas::measurements::ArrayMeasurements;
use crate::modem::header::Header;
use crate::modem::interference::noise_map::PerCarrier;
use crate::modem::numerology::{CARRIERS, Symbol};
use crate::units::{CyclesPerSample, Ppm, SampleTime, Snr};

/// What a receiver has measured of one sender's burst.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[doc(alias = "CSI")]
pub struct BurstMeasurements {
    /// The burst's header.
    pub header: Header,
    /// When its first sample arrived, measured at the centre of the channel's power delay profile.
    #[doc(alias = "timing")]
    pub arrival: SampleTime,
    /// Its carrier frequency offset (CFO) from the receiver.
    #[doc(alias = "CFO")]
    pub offset: CyclesPerSample,
    /// Its sampling frequency offset (SFO) from the receiver, once a payload has been tracked.
    #[doc(alias = "SFO")]
    pub clock: Option<Ppm>,
    /// Its Es/N0. With two antennas, that is the mean of the two.
    pub snr: Snr,
    /// The frequency response for the payload's FFT timing, up to a common phase.
    pub(in crate::modem) response: Box<Symbol>,
    /// The variance of the estimation error on each of that response's orthonormal taps.
    pub(in crate::modem) response_error: f32,
    /// The linear SINR of one cell on each subcarrier, at times spread evenly over the payload. In
    /// a collision both users are sampled at the same cells.
    pub(crate) cell_snrs: Box<PerCarrier>,
    /// The variance of noise plus interference on those cells.
    pub(crate) cell_noise: Box<PerCarrier>,
    /// The channel at a few times spread evenly over the payload, or during the training if there
    /// is no payload.
    pub(crate) csi: Vec<Csi>,
    /// Once a payload has been tracked.
    pub(crate) quality: Option<Quality>,
    /// With two antennas, once the burst has been tracked. The responses and the cells above are
    /// then those of one antenna, and the other values are of both.
    pub(crate) array: Option<ArrayMeasurements>,
}

impl BurstMeasurements {
    /// The estimated frequency response on each used subcarrier, lowest frequency first, up to a
    /// delay and a common phase.
    pub fn response(&self) -> &[Complex32] {
        &self.response[..]
    }

    /// The mean received power of a cell of its training.
    pub(crate) fn cell_power(&self) -> f32 {
        self.response.iter().map(Complex32::norm_sqr).sum::<f32>() / CARRIERS as f32
    }

    /// The same, summed over the antennas and referred to the noise of one.
    pub(crate) fn combined_power(&self) -> f32 {
        let gain = self
            .array
            .as_ref()
            .map_or(1.0, |array| array.combining_gain);
        self.cell_power() * gain
    }

    /// The linear Es/N0 on each used subcarrier.
    pub(crate) fn subcarrier_snrs(&self) -> impl Iterator<Item = f32> {
        let scale = 1.0 / (self.cell_power() * self.snr.noise_variance() as f32);
        self.response
            .iter()
            .map(move |gain| gain.norm_sqr() * scale)
    }
}

/// The error, fading and interference that were measured on a payload. Powers are per cell.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Quality {
    pub(crate) symbols: usize,
    /// The sender's received power.
    pub(crate) power: f32,
    /// The mean error power on the pilots, from which the EVM follows.
    pub(crate) error: f32,
    /// The mean square of `d|h|/dt`, with `t` in samples, from which the Doppler spread follows.
    /// `None` if the payload is too short to tell.
    pub(crate) fading_rate: Option<f32>,
    pub(crate) wideband: Interference,
    pub(crate) narrowband: Interference,
}

/// The wideband or the narrowband interference in a payload.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Interference {
    /// `Σ P[n]`, where `P[n]` is its power in symbol `n`, averaged over all subcarriers.
    pub(crate) energy: f32,
    /// `Σ P[n]²`.
    squares: f32,
    /// The approximate frequency of the latest narrowband interference.
    pub(crate) frequency: Option<CyclesPerSample>,
}

impl Interference {
    pub(in crate::modem) fn add(&mut self, power: f32) {
        self.energy += power;
        self.squares += power * power;
    }

    /// The effective number of symbols hit, `(Σ P)² / Σ P²`. A symbol that a packet only grazes
    /// counts little.
    pub(crate) fn symbols(&self) -> f32 {
        self.energy * self.energy / self.squares.max(f32::MIN_POSITIVE)
    }
}
