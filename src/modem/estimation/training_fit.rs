//! The channel, the CFO and the noise that best explain a head whose cells are all known.

use num_complex::Complex32;

use super::mmse::{Probe, Term, solve};
use crate::modem::dsp::dot::dot;
use crate::modem::dsp::periodogram::{Rotation, strongest_rotation};
use crate::modem::interference::noise_map::{Levels, NoiseMap, Residual, robust_mean};
use crate::modem::numerology::{CARRIERS, HEAD_SYMBOLS, HeadSymbols, Symbol};
use crate::modem::ofdm::delay_domain::{TAPS, short_part};

/// No estimate claims more than 60 dB, so that a noiseless input gives finite likelihoods.
pub(crate) const NOISE_FLOOR: f32 = 1e-6;

/// Each further pass gives less weight to the cells that the one before found jammed.
const MOST_PASSES: usize = 3;

/// Received cells are `response * cis(rotation * symbol) * sent + noise`.
pub(crate) struct Fit {
    pub(crate) response: Symbol,
    /// Each subcarrier's mean gain, with none of its neighbours' help.
    pub(crate) raw: Symbol,
    /// The variance of the response's error in each of its dimensions.
    pub(crate) error: f32,
    pub(crate) rotation: Rotation,
    /// On the cells that nothing has jammed.
    pub(crate) noise: f32,
}

impl Fit {
    /// `sent` holds unit phasors.
    pub(crate) fn new(received: &HeadSymbols, sent: &HeadSymbols) -> Self {
        let gains: HeadSymbols = std::array::from_fn(|at| {
            std::array::from_fn(|place| received[at][place] * sent[at][place].conj())
        });
        let (mut fit, mut residuals) = Self::weighted(gains, &[[1.0; CARRIERS]; HEAD_SYMBOLS]);
        for _ in 1..MOST_PASSES {
            let noise = NoiseMap::estimate(fit.noise, &residuals);
            if noise.is_flat() {
                break;
            }
            (fit, residuals) = Self::weighted(gains, &noise.precisions(&residuals));
        }
        fit
    }

    fn weighted(mut gains: HeadSymbols, precisions: &[Levels]) -> (Self, Vec<Residual>) {
        let weigh = |gains: &HeadSymbols| -> HeadSymbols {
            std::array::from_fn(|at| {
                std::array::from_fn(|place| gains[at][place] * precisions[at][place])
            })
        };
        let weighed = weigh(&gains);
        let rough = short_part(&sum(&weighed));
        let (rotation, _) =
            strongest_rotation(&weighed.each_ref().map(|symbol| dot(symbol, &rough)));
        for (at, symbol) in gains.iter_mut().enumerate() {
            let back = Complex32::cis(-rotation.0 * at as f32);
            symbol.iter_mut().for_each(|gain| *gain *= back);
        }

        let (total, counts) = (sum(&weigh(&gains)), sum(precisions));
        let raw: Symbol =
            std::array::from_fn(|place| total[place] / counts[place].max(f32::MIN_POSITIVE));
        let power = dot(&raw, &raw).re / CARRIERS as f32;
        let noise = noise(&gains).max(NOISE_FLOOR * power).max(1e-30);
        let response = smooth(&raw, &counts.map(|count| count / noise), power);
        let residual = |symbol: &Symbol| Residual {
            energy: std::array::from_fn(|place| (symbol[place] - response[place]).norm_sqr()),
            doubt: [0.0; CARRIERS],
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

/// From the differences of successive cells, which neither SFO nor fading moves much.
fn noise(gains: &HeadSymbols) -> f32 {
    let cells = gains.as_flattened();
    let steps = cells
        .iter()
        .zip(&cells[CARRIERS..])
        .map(|(before, after)| (after - before).norm_sqr());
    robust_mean(&steps.collect::<Vec<_>>()) / 2.0
}

/// Keeps the part that short echoes explain, and as much of the rest as stands above the noise.
fn smooth(raw: &Symbol, weights: &Levels, power: f32) -> Symbol {
    let probe = |place: usize| Probe {
        symbol: 0,
        place: place as u8,
        gain: raw[place],
        weight: weights[place],
    };
    let term = Term {
        course: &[Complex32::ONE],
        variance: (power * CARRIERS as f32).max(1e-30),
    };
    let short = solve(&std::array::from_fn::<_, CARRIERS, _>(probe), &[term])[0];
    let misfit: f32 = (0..CARRIERS)
        .map(|place| (raw[place] - short[place]).norm_sqr() * weights[place])
        .sum();
    let excess = (misfit / (CARRIERS - TAPS) as f32 - 1.0).max(0.0) * CARRIERS as f32
        / weights.iter().sum::<f32>();
    std::array::from_fn(|place| {
        raw[place] + (short[place] - raw[place]) / (1.0 + excess * weights[place])
    })
}
