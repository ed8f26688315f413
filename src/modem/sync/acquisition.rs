//! Acquisition: integer CFO, fine timing and a first channel estimate, by cross-correlation with
//! the known preamble `X`.
//!
//! For each trial shift `s`, the inverse FFT of `Y[k + s] X*[k]` is an impulse response. The shift
//! with the strongest peak is the integer CFO, and the centre of its delay profile gives the
//! timing.

use num_complex::Complex32;

use super::detector::CoarseDetection;
use super::limiter::limiter_weights;
use crate::modem::dsp::dot::dot;
use crate::modem::format::sequences::preamble_period;
use crate::modem::numerology::{
    CARRIERS, FFT_SIZE, LEAD_SYMBOLS, MAX_CARRIER_SHIFT, PREAMBLE_SYMBOLS, SYMBOL, Symbol, bin,
    subcarrier,
};
use crate::modem::ofdm::delay_domain::{delay_centre, project_on_prefix};
use crate::modem::ofdm::transform::{BACKOFF, Mixer, Ofdm, Window, delay_response};
use crate::simd::vectorised;
use crate::units::{CyclesPerSample, SampleTime};

/// Periods of the preamble that are averaged.
const PERIODS: usize = 3;

/// Samples around a detection's middle that are examined.
pub(super) const VIEW: usize = PERIODS * FFT_SIZE;

/// How far before a detection's middle its preamble may start, and how far after it.
pub(super) const EARLIEST: usize = PREAMBLE_SYMBOLS * SYMBOL;
const LATEST: usize = LEAD_SYMBOLS * SYMBOL;

/// The fraction of the energy that three adjacent delays must hold. On noise the best trial holds
/// about 0.1, and on a preamble at -3 dB SNR with indoor multipath about 0.4.
const THRESHOLD: f32 = 0.15;

/// A preamble's timing and CFO. Since it is periodic, its start is known only up to whole periods.
#[derive(Clone, Debug)]
pub(super) struct Lock {
    /// The earliest start that has not been ruled out.
    pub(super) start: SampleTime,
    latest: SampleTime,
    pub(super) cfo: CyclesPerSample,
    /// Each port's channel estimate for the header's symbols, up to a common gain.
    pub(super) responses: Vec<Symbol>,
}

impl Lock {
    /// The next start to try.
    pub(super) fn later(self) -> Option<Self> {
        let start = self.start + FFT_SIZE as i64;
        (start <= self.latest).then_some(Self { start, ..self })
    }
}

/// The LS channel estimate, supposing an integer CFO of `shift` subcarriers.
fn response(spectrum: &Window, shift: i32) -> Symbol {
    let known = preamble_period();
    std::array::from_fn(|carrier| {
        spectrum[bin(subcarrier(carrier) + shift)] * known[carrier].conj()
    })
}

/// The greatest power in three adjacent taps of the impulse response.
fn peak_power(ofdm: &mut Ofdm, response: &Symbol) -> f32 {
    let (taps, mut power) = (ofdm.period(response), [0.0; FFT_SIZE + 2]);
    vectorised(
        #[inline(always)]
        || {
            for (power, tap) in power.iter_mut().zip(&taps) {
                *power = tap.norm_sqr();
            }
            power.copy_within(..2, FFT_SIZE);
            // Positive floats are ordered as their bits are, and an integer maximum vectorises.
            let near =
                |delay: usize| (power[delay] + power[delay + 1] + power[delay + 2]).to_bits();
            f32::from_bits((0..FFT_SIZE).map(near).fold(0, u32::max))
        },
    )
}

/// The spectrum of the periods' weighted sum, in which a period with interference counts less.
fn spectrum(ofdm: &mut Ofdm, cfo: CyclesPerSample, view: &[Complex32]) -> Window {
    let mixer = Mixer::down(cfo);
    let periods: [Window; PERIODS] =
        std::array::from_fn(|period| mixer.window(view, period * FFT_SIZE));
    let energies = periods.each_ref().map(|period| dot(period, period).re);
    // The middle one lies where the repetition was found, so it is neither silent nor jammed.
    let reference = energies[PERIODS / 2].max(f32::MIN_POSITIVE);
    let mut sum = [Complex32::ZERO; FFT_SIZE];
    for (period, energy) in periods.iter().zip(energies) {
        // A period is attenuated from 1.5 times the reference's energy, a margin chosen by hand.
        let weight = (1.5 * reference / energy).min(1.0).powi(2);
        sum.iter_mut()
            .zip(period)
            .for_each(|(sum, sample)| *sum += sample * weight);
    }
    ofdm.forward(&mut sum);
    sum
}

/// The same bins, with those that hold interference turned down.
fn limited<const N: usize>(bins: &[Complex32; N]) -> [Complex32; N] {
    let weights = limiter_weights(&bins.map(|value| value.norm_sqr()));
    let unlimited = weights.iter().copied().fold(0.0, f32::max);
    std::array::from_fn(|bin| bins[bin] * weights[bin] / unlimited.sqrt())
}

/// Each port's view holds the [`VIEW`] samples around the detection's middle. The port with the
/// clearest peak sets the CFO and the timing.
pub(super) fn acquire<'a>(
    ofdm: &mut Ofdm,
    detection: CoarseDetection,
    views: impl Iterator<Item = &'a [Complex32]>,
) -> Option<Lock> {
    let received: Vec<_> = views
        .map(|view| spectrum(ofdm, detection.cfo(), view))
        .collect();
    let (mut best, mut greatest) = (None, THRESHOLD);
    for (port, received) in received.iter().enumerate() {
        let spectrum = limited(received);
        let energy = CARRIERS as f32 * dot(&spectrum, &spectrum).re;
        for shift in -MAX_CARRIER_SHIFT..=MAX_CARRIER_SHIFT {
            let fraction = peak_power(ofdm, &response(&spectrum, shift)) / energy;
            if fraction > greatest {
                (best, greatest) = (Some((port, shift)), fraction);
            }
        }
    }
    let (port, shift) = best?;
    // At a high SNR the empty bins pull the limit below the signal, which would flatten the echoes'
    // ripple and hide them. So for the timing, only the used subcarriers set the limit.
    let responses: Vec<_> = received
        .iter()
        .map(|it| limited(&response(it, shift)))
        .collect();
    let delay = delay_centre(ofdm, &responses[port]).round();
    let realign = delay_response(BACKOFF as f32 - delay);
    let earliest = detection.middle - EARLIEST as i64;
    let period_start = detection.middle - (VIEW / 2) as i64 + delay as i64;
    Some(Lock {
        start: earliest + (period_start - earliest).rem_euclid(FFT_SIZE as i64),
        latest: detection.middle + LATEST as i64,
        cfo: CyclesPerSample(detection.cfo().0 + f64::from(shift) / FFT_SIZE as f64),
        responses: (responses.iter())
            .map(|it| {
                project_on_prefix(&std::array::from_fn(|carrier| {
                    it[carrier] * realign[carrier]
                }))
            })
            .collect(),
    })
}
