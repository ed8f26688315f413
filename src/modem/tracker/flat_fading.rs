//! The complex gain that all subcarriers share: flat fading, and the oscillators' phase noise.
//!
//! It is smoothed by a Kalman smoother, as far as the likeliest of a few models allows.

use num_complex::{Complex32, Complex64};

use crate::modem::dsp::kalman::{Bank, Kalman, Wander};
use crate::modem::estimation::mmse::Probe;
use crate::simd::vectorised;

const fn wander(gain: f32, slope: f32) -> Wander {
    Wander { gain, slope }
}

/// In each symbol, as a share of the gain's power. At 1 MS/s they suit a still room, Doppler of
/// about 2, 8, 20 and 60 Hz, and linewidths of about 0.1, 1 and 10 Hz.
const MODELS: [Wander; 8] = [
    wander(3e-6, 0.0),
    wander(3e-6, 1e-9),
    wander(3e-6, 4e-8),
    wander(3e-6, 1e-6),
    wander(1e-5, 3e-5),
    wander(1e-4, 1e-9),
    wander(1e-3, 1e-7),
    wander(1e-2, 1e-6),
];

/// The common gain as one symbol's probes show it.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Reading {
    pub(super) gain: Complex32,
    /// The inverse of its variance.
    pub(super) weight: f32,
}

/// For each symbol, the gain on what is `expected` of them that fits its probes best.
pub(super) fn read(
    probes: &[Probe],
    expected: impl Fn(&Probe) -> Complex32,
    symbols: usize,
) -> Vec<Reading> {
    let mut readings = vec![Reading::default(); symbols];
    let (mut misfit, mut freedom) = (0.0, 0);
    for probes in probes.chunk_by(|a, b| a.symbol == b.symbol) {
        // The misfit is what the gain leaves of the energy, so it needs double precision.
        let (mut sum, mut weight, mut energy) = (Complex64::ZERO, 0.0, 0.0);
        for probe in probes {
            let [seen, expected] = [probe.gain, expected(probe)]
                .map(|gain| Complex64::new(gain.re.into(), gain.im.into()));
            sum += seen * expected.conj() * f64::from(probe.weight);
            weight += expected.norm_sqr() * f64::from(probe.weight);
            energy += seen.norm_sqr() * f64::from(probe.weight);
        }
        let gain = sum * weight.max(f32::MIN_POSITIVE.into()).recip();
        misfit += (energy - (gain * sum.conj()).re) as f32;
        let (gain, weight) = (
            Complex32::new(gain.re as f32, gain.im as f32),
            weight as f32,
        );
        freedom += probes.len() - 1;
        readings[usize::from(probes[0].symbol)] = Reading { gain, weight };
    }
    // Whatever one gain cannot explain is noise to it.
    let doubt = (misfit / freedom.max(1) as f32).max(1.0);
    readings
        .iter_mut()
        .for_each(|reading| reading.weight /= doubt);
    readings
}

/// The gain in each symbol.
pub(super) fn smooth(readings: &[Reading]) -> Vec<Complex32> {
    let weight: f32 = readings.iter().map(|reading| reading.weight).sum();
    let energy: f32 = readings
        .iter()
        .map(|reading| reading.weight * reading.gain.norm_sqr())
        .sum();
    let level = (energy / weight).sqrt();
    if !level.is_normal() {
        return vec![Complex32::ONE; readings.len()];
    }
    let scale = |reading: &Reading| Reading {
        gain: reading.gain / level,
        weight: reading.weight * level * level,
    };
    let readings: Vec<_> = readings.iter().map(scale).collect();
    let mut gains = smooth_under(likeliest(&readings), &readings);
    gains.iter_mut().for_each(|gain| *gain *= level);
    gains
}

/// A model that allows the slope no wander also expects hardly any.
fn start(model: Wander) -> Kalman {
    Kalman {
        gain_variance: 2.0,
        slope_variance: 1e-6 + 1e3 * model.slope,
        ..Kalman::default()
    }
}

fn likeliest(readings: &[Reading]) -> Wander {
    let (mut filters, mut costs) = (Bank::new(MODELS.map(start)), [0.0; MODELS.len()]);
    // A logarithm for each reading would take most of the time.
    for run in readings.chunks(16) {
        let mut determinants = [1.0; MODELS.len()];
        vectorised(
            #[inline(always)]
            || {
                for reading in run {
                    for model in 0..MODELS.len() {
                        let mut filter = filters.get(model);
                        let error = reading.gain - filter.gain;
                        let noise_share = filter.correct(error, reading.weight);
                        costs[model] += f64::from(error.norm_sqr() * reading.weight * noise_share);
                        determinants[model] *= f64::from(noise_share);
                        filter.predict(MODELS[model]);
                        filters.set(model, filter);
                    }
                }
            },
        );
        costs
            .iter_mut()
            .zip(determinants)
            .for_each(|(cost, determinant)| *cost -= determinant.ln());
    }
    let best = (0..MODELS.len()).min_by(|&a, &b| costs[a].total_cmp(&costs[b]));
    MODELS[best.unwrap_or(0)]
}

/// Filters forwards, and then corrects each prediction by what came after it. This form, Bryson and
/// Frazier's, inverts no covariance.
fn smooth_under(model: Wander, readings: &[Reading]) -> Vec<Complex32> {
    let (mut filter, mut steps) = (start(model), Vec::with_capacity(readings.len()));
    for reading in readings {
        let (predicted, error) = (filter, reading.gain - filter.gain);
        steps.push((
            predicted,
            error,
            reading.weight * filter.correct(error, reading.weight),
        ));
        filter.predict(model);
    }
    let (mut gain_pull, mut slope_pull) = (Complex32::ZERO, Complex32::ZERO);
    let mut gains = vec![Complex32::ZERO; readings.len()];
    for (gain, (predicted, error, trust)) in gains.iter_mut().zip(steps).rev() {
        slope_pull += gain_pull;
        gain_pull +=
            (error - gain_pull * predicted.gain_variance - slope_pull * predicted.covariance)
                * trust;
        *gain = predicted.gain
            + gain_pull * predicted.gain_variance
            + slope_pull * predicted.covariance;
    }
    gains
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{noise, rng};

    /// The error that is left, as a share of one reading's.
    fn error_share(truth: impl Fn(f32) -> Complex32) -> f32 {
        let mut rng = rng(1);
        let truth: Vec<_> = (0..300).map(|symbol| truth(symbol as f32)).collect();
        let reading = |gain: &Complex32| Reading {
            gain: gain + noise(&mut rng, 0.01),
            weight: 100.0,
        };
        let gains = smooth(&truth.iter().map(reading).collect::<Vec<_>>());
        gains
            .iter()
            .zip(&truth)
            .map(|(found, truth)| (found - truth).norm_sqr())
            .sum::<f32>()
            / 3.0
    }

    #[test]
    fn a_still_gain_is_averaged_over_the_burst_and_a_fading_one_is_followed_through_a_null() {
        assert!(error_share(|_| Complex32::new(0.6, -0.8)) < 0.02);
        // Two rays that are 30 Hz off either way.
        assert!(
            error_share(
                |symbol| Complex32::cis(0.027 * symbol) + Complex32::cis(1.0 - 0.027 * symbol)
            ) < 0.1
        );
    }
}
