//! Tracks the complex gain that all subcarriers share: flat fading and common phase error.
//!
//! Each symbol gives one LS measurement of that gain. A bank of Kalman filters picks the most
//! likely of eight process models, and a fixed-interval Kalman smoother then runs with that model.

use std::f32::consts::LN_2;

use fearless_simd::u32x8;
use num_complex::Complex32;

use super::estimates::{ListedResponse, LsEstimates};
use super::pattern::BLOCK;
use crate::modem::dsp::kalman::{KalmanBank, ProcessNoise};
use crate::simd::*;

const fn process_noise(gain: f32, slope: f32) -> ProcessNoise {
    ProcessNoise { gain, slope }
}

/// Process noise per symbol, relative to the gain's power. At 1 MS/s the models suit a static
/// channel, Doppler spreads of about 2, 8, 20 and 60 Hz, and oscillator linewidths of about 0.1, 1
/// and 10 Hz.
const MODELS: [ProcessNoise; EIGHT] = [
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
    estimates: &LsEstimates,
    expected: &ListedResponse,
) -> Vec<GainMeasurement> {
    let (pattern, mut measurements) = (
        &*estimates.pattern,
        Vec::with_capacity(estimates.symbols + BLOCK),
    );
    let (residual_energy, degrees_of_freedom) = eight_lanes!(|simd| {
        let (zero, one) = (ComplexLanes::zero(simd), RealLanes::splat(simd, 1.0));
        let (mut responses, mut energy, mut freedom) =
            (vec![zero; pattern.tracks()], zero.re, zero.re);
        for (block, runs) in estimates.blocks() {
            let (mut sum, mut total, mut count) = (zero, zero.re, zero.re);
            for (track, (run, response)) in runs.iter().zip(&mut responses).enumerate() {
                let (gains, weights) = run.load(simd);
                *response = expected.at(simd, block, pattern.position(track, block));
                sum += gains.times_conjugate(*response) * weights;
                total += response.norm_sqr() * weights;
                count += weights.simd_gt(0.0).select(one, zero.re);
            }
            let common = sum * (one / total.max(f32::MIN_POSITIVE));
            for (run, &response) in runs.iter().zip(&responses) {
                let (gains, weights) = run.load(simd);
                energy += (gains - common * response).norm_sqr() * weights;
            }
            freedom += (count - 1.0).max(0.0);
            let ([re, im], total) = (common.to_parts(), total.to_array());
            measurements.extend((0..BLOCK).map(|lane| GainMeasurement {
                gain: Complex32::new(re[lane], im[lane]),
                weight: total[lane],
            }));
        }
        (energy.reduce_sum(), freedom.reduce_sum())
    });
    measurements.truncate(estimates.symbols);
    // What a common gain cannot explain counts as extra measurement noise.
    let trust = (residual_energy / degrees_of_freedom.max(1.0))
        .max(1.0)
        .recip();
    measurements
        .iter_mut()
        .for_each(|measurement| measurement.weight *= trust);
    measurements
}

/// The smoothed gain in each symbol, and about how many parameters that amounts to. It is half of the sum of
/// the Kalman gains, since a smoother has twice as many measurements to go by as a filter.
pub(super) fn smooth(measurements: &[GainMeasurement]) -> (Vec<Complex32>, f32) {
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
        return (
            vec![Complex32::ONE; measurements.len()],
            measurements.len() as f32,
        );
    }
    let (predictions, costs) = run_filters(measurements, rms);
    let best = (0..MODELS.len()).min_by(|&a, &b| costs[a].total_cmp(&costs[b]));
    let best = best.unwrap_or(0);
    let kalman_gains =
        (predictions.iter()).map(|it| it.gain_variance[best] * it.inverse_variance[best]);
    (
        smooth_backwards(&predictions, best, measurements),
        kalman_gains.sum::<f32>() / 2.0,
    )
}

/// What the forward pass keeps of one symbol, for each model.
struct Prediction {
    gain: Parts,
    gain_variance: [f32; EIGHT],
    covariance: [f32; EIGHT],
    /// `1 / S`.
    inverse_variance: [f32; EIGHT],
}

/// Runs a filter for each model, on a gain of this `rms` value. Also gives each model's negative
/// log-likelihood `Σ (|e|² / S + ln S)`, over its innovations `e` and their variances `S`.
///
/// Variances are in units of the gain's power. The less process noise a model has on the slope, the
/// smaller the slope that it expects at the start.
fn run_filters(measurements: &[GainMeasurement], rms: f32) -> (Vec<Prediction>, [f32; EIGHT]) {
    const MANTISSA_BITS: u32 = f32::MANTISSA_DIGITS - 1;
    let mut predictions = Vec::with_capacity(measurements.len());
    let (squares, mantissas, exponents) = eight_lanes!(|simd| {
        let of_gain = RealLanes::load_array(simd, MODELS.map(|model| model.gain));
        let of_slope = RealLanes::load_array(simd, MODELS.map(|model| model.slope));
        let mut filters = KalmanBank::new(RealLanes::splat(simd, 2.0), of_slope * 1e3 + 1e-6);
        // A logarithm for each symbol would take most of the time. So the `R / S` are multiplied, and the
        // product's exponent is kept apart.
        let (mut squares, mut mantissas) =
            (RealLanes::splat(simd, 0.0), RealLanes::splat(simd, 1.0));
        let mut exponents = u32x8::splat(simd, 0);
        for measurement in measurements {
            let (predicted, weight) = (filters, measurement.weight * rms * rms);
            let innovation = ComplexLanes::splat(simd, measurement.gain) - filters.gain;
            let noise_share = filters.update(innovation, weight);
            filters.predict([of_gain, of_slope]);
            predictions.push(Prediction {
                gain: predicted.gain.to_parts(),
                gain_variance: predicted.gain_variance.to_array(),
                covariance: predicted.covariance.to_array(),
                inverse_variance: (noise_share * weight).to_array(),
            });
            squares += innovation.norm_sqr() * noise_share * measurement.weight;
            let product = (mantissas * noise_share).to_bits();
            exponents += product >> MANTISSA_BITS;
            mantissas = RealLanes::from_bits(product & ((1 << MANTISSA_BITS) - 1) | 1f32.to_bits());
        }
        (
            squares.to_array(),
            mantissas.to_array(),
            exponents.to_array(),
        )
    });
    // Only the differences between the models count.
    let octaves = |model: usize| exponents[model].wrapping_sub(exponents[0]).cast_signed() as f32;
    let cost = |model: usize| squares[model] - mantissas[model].ln() - LN_2 * octaves(model);
    (predictions, std::array::from_fn(cost))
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
fn smooth_backwards(
    predictions: &[Prediction],
    model: usize,
    measurements: &[GainMeasurement],
) -> Vec<Complex32> {
    let (mut gain_adjoint, mut slope_adjoint) = (Complex32::ZERO, Complex32::ZERO);
    let mut gains = vec![Complex32::ZERO; measurements.len()];
    for ((gain, prediction), measurement) in
        gains.iter_mut().zip(predictions).zip(measurements).rev()
    {
        let predicted = Complex32::new(prediction.gain[0][model], prediction.gain[1][model]);
        let (variance, covariance) = (
            prediction.gain_variance[model],
            prediction.covariance[model],
        );
        slope_adjoint += gain_adjoint;
        gain_adjoint +=
            (measurement.gain - predicted - gain_adjoint * variance - slope_adjoint * covariance)
                * prediction.inverse_variance[model];
        *gain = predicted + gain_adjoint * variance + slope_adjoint * covariance;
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
        let (gains, _) = smooth(&truth.iter().map(measurement).collect::<Vec<_>>());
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
