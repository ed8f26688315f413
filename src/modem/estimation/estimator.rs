//! Each sender's channel and the noise, from the whole of its head.

use num_complex::Complex32;

use super::csi::{Csi, Run};
use super::measurements::BurstMeasurements;
use super::training_fit::Fit;
use crate::modem::capture::Head;
use crate::modem::numerology::{CARRIERS, DATA, HEAD_SYMBOLS, HeadSymbols};
use crate::modem::ofdm::delay_domain::centre;
use crate::modem::ofdm::demodulator::{Grid, Spectra};
use crate::modem::ofdm::transform::{BACKOFF, Ofdm, delay_response};
use crate::units::{CyclesPerSample, SampleTime, Snr};

/// A payload's subcarriers, with each sender's channel as it was during its head.
#[derive(Clone, Debug, PartialEq)]
pub struct Estimated {
    pub(in crate::modem) senders: Vec<BurstMeasurements>,
    pub(in crate::modem) noise: f32,
    pub(in crate::modem) payload: Grid,
}

impl Estimated {
    /// One sender, or the two users of a collision.
    pub fn senders(&self) -> &[BurstMeasurements] {
        &self.senders
    }

    /// With a fit to each head.
    pub(in crate::modem) fn of_fits(Spectra { heads, payload }: Spectra, fits: &[Fit]) -> Self {
        let (mut ofdm, heads) = (Ofdm::default(), heads.iter().zip(fits));
        Self {
            senders: heads
                .map(|(head, fit)| measure(&mut ofdm, head, fit, payload.start))
                .collect(),
            noise: fits.iter().map(|fit| fit.noise).sum::<f32>() / fits.len() as f32,
            payload,
        }
    }
}

/// Once decoded, a header is training too, which makes five times as much as the preamble.
pub(crate) fn estimate(spectra: Spectra) -> Estimated {
    let fits = spectra
        .heads
        .iter()
        .map(|head| Fit::new(&head.signal, &head.header.symbols()));
    let fits: Vec<_> = fits.collect();
    Estimated::of_fits(spectra, &fits)
}

fn measure(
    ofdm: &mut Ofdm,
    head: &Head<Box<HeadSymbols>>,
    fit: &Fit,
    payload_start: SampleTime,
) -> BurstMeasurements {
    let power = DATA
        .iter()
        .map(|&place| fit.response[place].norm_sqr())
        .sum::<f32>()
        / DATA.len() as f32;
    let lag = delay_response((head.payload_start() - payload_start) as f32);
    let run = Run {
        start: head.start,
        position: head.header.lead(),
        offset: head.offset,
    };
    let middle = HEAD_SYMBOLS / 2;
    let turn = Complex32::cis(fit.rotation.0 * middle as f32);
    BurstMeasurements {
        header: head.header,
        arrival: head.burst_start() + (centre(ofdm, &fit.raw) - BACKOFF as f32).round() as i64,
        offset: CyclesPerSample(head.offset.0 + fit.rotation.cfo().0),
        clock: None,
        response_error: fit.error,
        cell_snrs: Box::new(fit.response.map(|gain| gain.norm_sqr() / fit.noise)),
        cell_noise: Box::new([fit.noise; CARRIERS]),
        csi: vec![Csi::new(
            run,
            middle,
            fit.response.map(|gain| gain * turn),
            fit.error,
        )],
        quality: None,
        snr: Snr::from_linear(f64::from(power / fit.noise).max(1e-6)),
        response: Box::new(std::array::from_fn(|place| {
            fit.response[place] * lag[place]
        })),
    }
}
