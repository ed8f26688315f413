//! What a receiver measures of a burst.

use num_complex::Complex32;

use super::csi::Csi;
use crate::modem::header::Header;
use crate::modem::interference::noise_map::Levels;
use crate::modem::numerology::{CARRIERS, Symbol};
use crate::units::{CyclesPerSample, Ppm, SampleTime, Snr};

/// What a receiver has measured of one sender's burst.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct BurstMeasurements {
    /// The burst's header.
    pub header: Header,
    /// When its first sample arrived, by the centre of its echoes.
    pub arrival: SampleTime,
    /// Its carrier against the receiver's.
    #[doc(alias = "CFO")]
    pub offset: CyclesPerSample,
    /// Its sample clock against the receiver's, once a payload has been tracked.
    #[doc(alias = "SFO")]
    pub clock: Option<Ppm>,
    /// Its Es/N0.
    pub snr: Snr,
    /// As the payload's window sees it, with any common phase.
    pub(in crate::modem) response: Box<Symbol>,
    /// The variance of that response's error in each of its dimensions.
    pub(in crate::modem) response_error: f32,
    /// The linear SINR of a fair sample of its cells. In a collision they are the other user's too.
    pub(crate) cell_snrs: Box<Levels>,
    /// The noise on those cells.
    pub(crate) cell_noise: Box<Levels>,
    /// At times that are spread evenly over the payload, or in the head if there is none.
    pub(crate) csi: Vec<Csi>,
    /// Once a payload has been tracked.
    pub(crate) quality: Option<Quality>,
}

impl BurstMeasurements {
    /// The channel on each used subcarrier, lowest frequency first, up to a delay and a phase.
    pub fn response(&self) -> &[Complex32] {
        &self.response[..]
    }

    /// The mean power of its head's cells.
    pub(crate) fn cell_power(&self) -> f32 {
        self.response.iter().map(Complex32::norm_sqr).sum::<f32>() / CARRIERS as f32
    }

    /// The Es/N0 on each of those subcarriers, linear.
    pub(crate) fn subcarrier_snrs(&self) -> impl Iterator<Item = f32> {
        let scale = 1.0 / (self.cell_power() * self.snr.noise_variance() as f32);
        self.response
            .iter()
            .map(move |gain| gain.norm_sqr() * scale)
    }
}

/// What a payload shows of the room. Powers are those of one cell.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Quality {
    pub(crate) symbols: usize,
    /// The sender's.
    pub(crate) power: f32,
    /// That of the error on the pilots.
    pub(crate) error: f32,
    /// The mean square of the change in a gain's magnitude from one sample to the next, if the
    /// payload is long enough to tell.
    pub(crate) motion: Option<f32>,
    pub(crate) wideband: Jamming,
    pub(crate) narrowband: Jamming,
}

/// Other people's packets of one kind.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Jamming {
    /// The sum over the symbols of their power, as if it lay on all subcarriers alike.
    pub(crate) energy: f32,
    /// That of its square.
    squares: f32,
    /// Roughly where the last one lay, if they are narrow.
    pub(crate) frequency: Option<CyclesPerSample>,
}

impl Jamming {
    pub(in crate::modem) fn add(&mut self, power: f32) {
        self.energy += power;
        self.squares += power * power;
    }

    /// The symbols that they hit. One at a packet's edge, with little of its power, counts little.
    pub(crate) fn symbols(&self) -> f32 {
        self.energy * self.energy / self.squares.max(f32::MIN_POSITIVE)
    }
}
