//! Joint estimation of the channel, the residual CFO and the noise from a burst's training.
//!
//! The model is `y[n, k] = H[k] e^(jωn) x[n, k] + noise`, with `x` known. A periodogram of the LS
//! estimates `y x*` gives `ω`. Their weighted mean over the derotated symbols gives `H`, which is
//! then smoothed across frequency by MMSE.

use num_complex::Complex32;

use super::mmse::{Term, solve};
use crate::modem::dsp::dot::dot;
use crate::modem::dsp::periodogram::{Rotation, periodogram_peak};
use crate::modem::interference::noise_map::{NoiseMap, PerCarrier, Residual, robust_mean};
use crate::modem::numerology::{CARRIERS, Symbol, TRAINING_SYMBOLS, TrainingSymbols};
use crate::modem::ofdm::delay_domain::{TAPS, project_on_prefix};

/// The least noise, relative to the signal. It caps the SNR at 60 dB, so that a noiseless input
/// gives finite likelihoods.
pub(crate) const NOISE_FLOOR: f32 = 1e-6;

/// The fit is iteratively reweighted: each further pass gives less weight to the cells in which the
/// one before found interference. The limit was chosen by hand, to bound the time.
const MAX_PASSES: usize = 3;

/// The parameters of that model.
pub(crate) struct TrainingFit {
    /// The MMSE estimate of `H`.
    pub(crate) response: Symbol,
    /// The LS estimate of `H`, before smoothing.
    pub(crate) raw: Symbol,
    /// The variance of the estimation error on each of the response's orthonormal taps.
    pub(crate) error: f32,
    /// The residual CFO, `ω`.
    pub(crate) rotation: Rotation,
    /// The noise variance on cells without interference.
    pub(crate) noise: f32,
}

impl TrainingFit {
    /// Every cell of `sent` must have a magnitude of one.
    pub(crate) fn new(received: &TrainingSymbols, sent: &TrainingSymbols) -> Self {
        let gains: TrainingSymbols = std::array::from_fn(|n| {
            std::array::from_fn(|carrier| received[n][carrier] * sent[n][carrier].conj())
        });
        let (mut fit, mut residuals) = Self::weighted(gains, &[[1.0; CARRIERS]; TRAINING_SYMBOLS]);
        for _ in 1..MAX_PASSES {
            let noise = NoiseMap::estimate(fit.noise, &residuals);
            if noise.is_flat() {
                break;
            }
            (fit, residuals) = Self::weighted(gains, &noise.precisions(&residuals));
        }
        fit
    }

    fn weighted(mut gains: TrainingSymbols, precisions: &[PerCarrier]) -> (Self, Vec<Residual>) {
        let apply_weights = |gains: &TrainingSymbols| -> TrainingSymbols {
            std::array::from_fn(|n| {
                std::array::from_fn(|carrier| gains[n][carrier] * precisions[n][carrier])
            })
        };
        let weighted_gains = apply_weights(&gains);
        let coarse = project_on_prefix(&sum(&weighted_gains));
        let (rotation, _) =
            periodogram_peak(&weighted_gains.each_ref().map(|symbol| dot(symbol, &coarse)));
        for (n, symbol) in gains.iter_mut().enumerate() {
            let derotator = Complex32::cis(-rotation.0 * n as f32);
            symbol.iter_mut().for_each(|gain| *gain *= derotator);
        }

        let (total, counts) = (sum(&apply_weights(&gains)), sum(precisions));
        let raw: Symbol =
            std::array::from_fn(|carrier| total[carrier] / counts[carrier].max(f32::MIN_POSITIVE));
        let power = dot(&raw, &raw).re / CARRIERS as f32;
        let noise = noise(&gains).max(NOISE_FLOOR * power).max(1e-30);
        let response = smooth_in_frequency(&raw, &counts.map(|count| count / noise), power);
        let residual = |symbol: &Symbol| Residual {
            energy: std::array::from_fn(|carrier| (symbol[carrier] - response[carrier]).norm_sqr()),
            signal_variance: [0.0; CARRIERS],
        };
        let error = noise * CARRIERS as f32 / counts.iter().sum::<f32>();
        (
            Self {
                response,
                raw,
                error,
                rotation,
                noise,
            },
            gains.iter().map(residual).collect(),
        )
    }
}

fn sum<T: Copy + Default + std::ops::AddAssign>(symbols: &[[T; CARRIERS]]) -> [T; CARRIERS] {
    let mut total = [T::default(); CARRIERS];
    for symbol in symbols {
        total
            .iter_mut()
            .zip(symbol)
            .for_each(|(total, &cell)| *total += cell);
    }
    total
}

/// The noise variance, as half the mean of `|g[n+1, k] - g[n, k]|²`. Neither SFO nor fading changes
/// the gain `g` much from one symbol to the next.
fn noise(gains: &TrainingSymbols) -> f32 {
    let cells = gains.as_flattened();
    let steps = cells
        .iter()
        .zip(&cells[CARRIERS..])
        .map(|(before, after)| (after - before).norm_sqr());
    robust_mean(&steps.collect::<Vec<_>>()) / 2.0
}

/// MMSE smoothing. It keeps the part of `raw` that fits in the cyclic prefix, and scales the rest
/// by the Wiener gain `e w / (1 + e w)`. Here `1 / w` is a subcarrier's noise variance, and `e` the
/// power by which the rest exceeds the noise. So a channel longer than the prefix is not cut off at
/// high SNR.
fn smooth_in_frequency(raw: &Symbol, weights: &PerCarrier, power: f32) -> Symbol {
    let in_prefix = solve(&[Term {
        correlation: std::array::from_fn(|carrier| raw[carrier] * weights[carrier]),
        gram: vec![*weights],
        variance: (power * CARRIERS as f32).max(1e-30),
    }])[0];
    let residual_energy: f32 = (0..CARRIERS)
        .map(|carrier| (raw[carrier] - in_prefix[carrier]).norm_sqr() * weights[carrier])
        .sum();
    let excess = (residual_energy / (CARRIERS - TAPS) as f32 - 1.0).max(0.0) * CARRIERS as f32
        / weights.iter().sum::<f32>();
    std::array::from_fn(|carrier| {
        raw[carrier] + (in_prefix[carrier] - raw[carrier]) / (1.0 + excess * weights[carrier])
    })
}
