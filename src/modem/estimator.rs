//! Each sender's channel and the noise, from the whole of its head.

use num_complex::Complex32;

use super::demodulator::{Grid, Spectra};
use super::fit::Fit;
use super::header::Header;
use super::numerology::{DATA, HeadSymbols, Symbol};
use super::ofdm::{BACKOFF, delay_response};
use super::sync::Head;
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
    pub(super) response: Box<Symbol>,
}

impl BurstMeasurements {
    /// The channel on each used subcarrier, lowest frequency first, up to a delay and a phase.
    pub fn response(&self) -> &[Complex32] {
        &self.response[..]
    }

    /// The Es/N0 on each of those subcarriers, linear.
    pub(crate) fn subcarrier_snrs(&self) -> impl Iterator<Item = f32> {
        let powers = self.response.iter().map(Complex32::norm_sqr);
        let mean = powers.clone().sum::<f32>() / powers.len() as f32;
        let scale = 1.0 / (mean * self.snr.noise_variance() as f32);
        powers.map(move |power| power * scale)
    }
}

/// A payload's subcarriers, with each sender's channel as it was during its head.
#[derive(Clone, Debug, PartialEq)]
pub struct Estimated {
    pub(super) senders: Vec<BurstMeasurements>,
    pub(super) noise: f32,
    pub(super) payload: Grid,
}

impl Estimated {
    /// One sender, or the two users of a collision.
    pub fn senders(&self) -> &[BurstMeasurements] {
        &self.senders
    }
}

/// Once decoded, a header is training too, which makes five times as much as the preamble.
pub(crate) fn estimate(Spectra { heads, payload }: Spectra) -> Estimated {
    let (senders, noises): (Vec<_>, Vec<_>) = heads
        .iter()
        .map(|head| measure(head, payload.start))
        .unzip();
    let noise = noises.iter().sum::<f32>() / noises.len() as f32;
    Estimated {
        senders,
        noise,
        payload,
    }
}

fn measure(head: &Head<Box<HeadSymbols>>, payload_start: SampleTime) -> (BurstMeasurements, f32) {
    let fit = Fit::new(&head.signal, &head.header.symbols());
    let power = DATA
        .iter()
        .map(|&place| fit.response[place].norm_sqr())
        .sum::<f32>()
        / DATA.len() as f32;
    let lag = delay_response((head.payload_start() - payload_start) as f32);
    let sender = BurstMeasurements {
        header: head.header,
        arrival: head.start + (fit.delay() - BACKOFF as f32).round() as i64,
        offset: CyclesPerSample(head.offset.0 + fit.offset().0),
        clock: None,
        snr: Snr::from_linear(f64::from(power / fit.noise)),
        response: Box::new(std::array::from_fn(|place| {
            fit.response[place] * lag[place]
        })),
    };
    (sender, fit.noise)
}
