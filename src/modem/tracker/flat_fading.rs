//! Tracks the complex gain that all subcarriers share: flat fading and common phase error.
//!
//! Each symbol gives one LS measurement of that gain. A bank of Kalman filters picks the most
//! likely of eight process models, and a fixed-interval Kalman smoother then runs with that model.

use num_complex::{Complex32, Complex64};

use crate::modem::dsp::kalman::{Kalman, KalmanBank, ProcessNoise};
use crate::modem::estimation::mmse::LsEstimate;
use crate::simd::vectorised;

const fn process_noise(gain: f32, slope: f32) -> ProcessNoise {
    ProcessNoise { gain, slope }
}

/// Process noise per symbol, relative to the gain's power. At 1 MS/s the models suit a static
/// channel, Doppler spreads of about 2, 8, 20 and 60 Hz, and oscillator linewidths of about 0.1, 1
/// and 10 Hz.
const MODELS: [ProcessNoise; 8] = [
    process_noise(3e-6, 0.0),
    process_noise(3e-6, 1e-9),
    process_noise(3e-6, 4e-8),
    process_noise(3e-6, 1e-6),
    process_noise(1e-5, 3e-5),
    process_noise(1e-4, 1e-9),
    process_noise(1e-3, 1e-7),
    process_noise(1e-2, 1e-6),
];

/// A measurement of the common gain in one symbol.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct GainMeasurement {
    pub(super) gain: Complex32,
    /// The inverse of its variance.
    pub(super) weight: f32,
}

/// Each symbol's common gain by weighted LS: `Σ w g h* / Σ w |h|²`, where `g` are its cells'
/// estimates and `h` is the channel `expected` there.
pub(super) fn estimate_gains(
    estimates: &[LsEstimate],
    expected: impl Fn(&LsEstimate) -> Complex32,
    symbols: usize,
) -> Vec<GainMeasurement> {
    let mut measurements = vec![GainMeasurement::default(); symbols];
    let (mut residual_energy, mut degrees_of_freedom) = (0.0, 0);
    for estimates in estimates.chunk_by(|a, b| a.symbol == b.symbol) {
        // The residual is a small difference of large energies, so it needs double precision.
        let (mut sum, mut weight, mut energy) = (Complex64::ZERO, 0.0, 0.0);
        for estimate in estimates {
            let [measured, expected] = [estimate.gain, expected(estimate)]
                .map(|gain| Complex64::new(gain.re.into(), gain.im.into()));
            sum += measured * expected.conj() * f64::from(estimate.weight);
            weight += expected.norm_sqr() * f64::from(estimate.weight);
            energy += measured.norm_sqr() * f64::from(estimate.weight);
        }
        let gain = sum * weight.max(f32::MIN_POSITIVE.into()).recip();
        residual_energy += (energy - (gain * sum.conj()).re) as f32;
        let (gain, weight) = (
            Complex32::new(gain.re as f32, gain.im as f32),
            weight as f32,
        );
        degrees_of_freedom += estimates.len() - 1;
        measurements[usize::from(estimates[0].symbol)] = GainMeasurement { gain, weight };
    }
    // What a common gain cannot explain counts as extra measurement noise.
    let noise_scale = (residual_energy / degrees_of_freedom.max(1) as f32).max(1.0);
    measurements
        .iter_mut()
        .for_each(|measurement| measurement.weight /= noise_scale);
    measurements
}

/// The smoothed gain in each symbol.
pub(super) fn smooth(measurements: &[GainMeasurement]) -> Vec<Complex32> {
    let weight: f32 = measurements
        .iter()
        .map(|measurement| measurement.weight)
        .sum();
    let energy: f32 = measurements
        .iter()
        .map(|measurement| measurement.weight * measurement.gain.norm_sqr())
        .sum();
    let rms = (energy / weight).sqrt();
    if !rms.is_normal() {
        return vec![Complex32::ONE; measurements.len()];
    }
    let scale = |measurement: &GainMeasurement| GainMeasurement {
        gain: measurement.gain / rms,
        weight: measurement.weight * rms * rms,
    };
    let measurements: Vec<_> = measurements.iter().map(scale).collect();
    let mut gains = smooth_with(likeliest_model(&measurements), &measurements);
    gains.iter_mut().for_each(|gain| *gain *= rms);
    gains
}

/// The prior. The less process noise a model has on the slope, the smaller the slope that it
/// expects.
fn initial_state(model: ProcessNoise) -> Kalman {
    Kalman {
        gain_variance: 2.0,
        slope_variance: 1e-6 + 1e3 * model.slope,
        ..Kalman::default()
    }
}

/// The maximum-likelihood model: the one with the least `Σ (|e|² / S + ln S)`, over its filter's
/// innovations `e` and their variances `S`.
fn likeliest_model(measurements: &[GainMeasurement]) -> ProcessNoise {
    let (mut filters, mut costs) = (
        KalmanBank::new(MODELS.map(initial_state)),
        [0.0; MODELS.len()],
    );
    // One logarithm serves 16 measurements, since one for each would take most of the time.
    for run in measurements.chunks(16) {
        let mut determinants = [1.0; MODELS.len()];
        vectorised(
            #[inline(always)]
            || {
                for measurement in run {
                    for model in 0..MODELS.len() {
                        let mut filter = filters.get(model);
                        let innovation = measurement.gain - filter.gain;
                        let noise_share = filter.update(innovation, measurement.weight);
                        costs[model] +=
                            f64::from(innovation.norm_sqr() * measurement.weight * noise_share);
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

/// The modified Bryson-Frazier smoother, which gives the same result as the Rauch-Tung-Striebel
/// (RTS) smoother but inverts no covariance.
///
/// The forward pass stores each prediction `x`, `P`, and its innovation `e` of variance `S`. With
/// `H = (1, 0)`, the backward pass is:
///
/// ```text
/// λ = Fᵀ λ
/// λ = λ + Hᵀ (e - H P λ) / S
/// smoothed gain = H (x + P λ)
/// ```
fn smooth_with(model: ProcessNoise, measurements: &[GainMeasurement]) -> Vec<Complex32> {
    let (mut filter, mut steps) = (initial_state(model), Vec::with_capacity(measurements.len()));
    for measurement in measurements {
        let (predicted, innovation) = (filter, measurement.gain - filter.gain);
        steps.push((
            predicted,
            innovation,
            measurement.weight * filter.update(innovation, measurement.weight),
        ));
        filter.predict(model);
    }
    let (mut gain_adjoint, mut slope_adjoint) = (Complex32::ZERO, Complex32::ZERO);
    let mut gains = vec![Complex32::ZERO; measurements.len()];
    for (gain, (predicted, innovation, inverse_variance)) in gains.iter_mut().zip(steps).rev() {
        slope_adjoint += gain_adjoint;
        gain_adjoint += (innovation
            - gain_adjoint * predicted.gain_variance
            - slope_adjoint * predicted.covariance)
            * inverse_variance;
        *gain = predicted.gain
            + gain_adjoint * predicted.gain_variance
            + slope_adjoint * predicted.covariance;
    }
    gains
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{noise, rng};

    /// The smoother's mean squared error, relative to that of one measurement.
    fn error_share(truth: impl Fn(f32) -> Complex32) -> f32 {
        let mut rng = rng(1);
        let truth: Vec<_> = (0..300).map(|symbol| truth(symbol as f32)).collect();
        let measurement = |gain: &Complex32| GainMeasurement {
            gain: gain + noise(&mut rng, 0.01),
            weight: 100.0,
        };
        let gains = smooth(&truth.iter().map(measurement).collect::<Vec<_>>());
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
