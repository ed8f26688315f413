//! The channel estimation stage: each sender's channel, CFO, timing and noise, from its training.

use num_complex::Complex32;

use super::csi::{Csi, Demodulation};
use super::measurements::BurstMeasurements;
use super::training_fit::TrainingFit;
use crate::modem::capture::Training;
use crate::modem::numerology::{CARRIERS, DATA, TRAINING_SYMBOLS, TrainingSymbols};
use crate::modem::ofdm::delay_domain::delay_centre;
use crate::modem::ofdm::demodulator::{Grid, Spectra};
use crate::modem::ofdm::transform::{BACKOFF, Ofdm, delay_response};
use crate::units::{CyclesPerSample, SampleTime, Snr};

/// The output of channel estimation: a payload's symbols, and each sender's channel as it was
/// during its preamble and header.
#[derive(Clone, Debug, PartialEq)]
pub struct Estimated {
    pub(in crate::modem) senders: Vec<BurstMeasurements>,
    pub(in crate::modem) noise: f32,
    pub(in crate::modem) payload: Grid,
    pub(in crate::modem) second: Option<Box<Self>>,
}

impl Estimated {
    /// One sender, or the two users of a collision.
    pub fn senders(&self) -> &[BurstMeasurements] {
        &self.senders
    }

    /// From one fit for each sender, on the first port.
    pub(in crate::modem) fn of_fits(
        Spectra {
            trainings,
            payload,
            second,
        }: Spectra,
        fits: &[TrainingFit],
    ) -> Self {
        let (mut ofdm, trainings) = (Ofdm::default(), trainings.iter().zip(fits));
        Self {
            senders: trainings
                .map(|(training, fit)| measure(&mut ofdm, training, fit, payload.start))
                .collect(),
            noise: fits.iter().map(|fit| fit.noise).sum::<f32>() / fits.len() as f32,
            payload,
            second: second.map(|second| Box::new(estimate(*second))),
        }
    }
}

/// The decoded header is encoded again and used as training, which gives five times as many known
/// cells as the preamble alone.
pub(crate) fn estimate(spectra: Spectra) -> Estimated {
    let fits = spectra
        .trainings
        .iter()
        .map(|training| TrainingFit::new(&training.signal, &training.header.symbols()));
    let fits: Vec<_> = fits.collect();
    Estimated::of_fits(spectra, &fits)
}

fn measure(
    ofdm: &mut Ofdm,
    training: &Training<Box<TrainingSymbols>>,
    fit: &TrainingFit,
    payload_start: SampleTime,
) -> BurstMeasurements {
    let power = DATA
        .iter()
        .map(|&carrier| fit.response[carrier].norm_sqr())
        .sum::<f32>()
        / DATA.len() as f32;
    let timing_shift = delay_response((training.payload_start() - payload_start) as f32);
    let demodulation = Demodulation {
        start: training.start,
        position: training.header.lead(),
        offset: training.offset,
    };
    let middle = TRAINING_SYMBOLS / 2;
    let phasor = Complex32::cis(fit.rotation.0 * middle as f32);
    BurstMeasurements {
        header: training.header,
        arrival: training.burst_start()
            + (delay_centre(ofdm, &fit.raw) - BACKOFF as f32).round() as i64,
        offset: CyclesPerSample(training.offset.0 + fit.rotation.cfo().0),
        clock: None,
        response_error: fit.error,
        cell_snrs: Box::new(fit.response.map(|gain| gain.norm_sqr() / fit.noise)),
        cell_noise: Box::new([fit.noise; CARRIERS]),
        csi: vec![Csi::new(
            demodulation,
            middle,
            fit.response.map(|gain| gain * phasor),
            fit.error,
        )],
        quality: None,
        array: None,
        snr: Snr::from_linear(f64::from(power / fit.noise).max(1e-6)),
        response: Box::new(std::array::from_fn(|carrier| {
            fit.response[carrier] * timing_shift[carrier]
        })),
    }
}
