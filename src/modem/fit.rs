//! The channel, the carrier's drift and the noise that best explain a head's known cells.

use std::sync::LazyLock;

use num_complex::Complex32;

use super::dot::dot;
use super::numerology::HeadSymbols;
use super::numerology::{
    CARRIERS, DATA, FFT_SIZE, HEAD_SYMBOLS, PREAMBLE_SYMBOLS, PREFIX, SYMBOL, Symbol,
};
use super::ofdm::delay_response;
use crate::units::CyclesPerSample;

/// The drifts tried, in radians per symbol. Three deviations of the preamble's error at -3 dB.
const DRIFT_STEP: f32 = 0.02;
const DRIFT_STEPS: i32 = 28;

/// No estimate claims more than 60 dB, so that a noiseless input gives finite likelihoods.
const NOISE_FLOOR: f32 = 1e-6;

/// An orthonormal basis of the responses whose echoes fit in the prefix.
static SHORT_RESPONSES: LazyLock<Vec<Symbol>> = LazyLock::new(|| {
    let mut basis: Vec<Symbol> = Vec::new();
    for delay in 0..=PREFIX {
        let response = delay_response(delay as f32);
        let known = project(&basis, &response);
        let new: Symbol = std::array::from_fn(|place| response[place] - known[place]);
        let length = dot(&new, &new).re.sqrt();
        basis.push(new.map(|value| value / length));
    }
    basis
});

fn project(basis: &[Symbol], response: &Symbol) -> Symbol {
    let mut projection = [Complex32::ZERO; CARRIERS];
    for direction in basis {
        let weight = dot(response, direction);
        for (sum, value) in projection.iter_mut().zip(direction) {
            *sum += weight * value;
        }
    }
    projection
}

/// Received cells are `response * cis(drift * symbol) * sent + noise`.
pub(super) struct Fit {
    pub(super) response: Symbol,
    /// Radians per symbol.
    pub(super) drift: f32,
    pub(super) noise: f32,
}

impl Fit {
    /// `sent` holds unit phasors where the cell is known, and zeros elsewhere.
    pub(super) fn new(received: &HeadSymbols, sent: &HeadSymbols) -> Self {
        let mut gains: HeadSymbols = std::array::from_fn(|at| {
            std::array::from_fn(|place| received[at][place] * sent[at][place].conj())
        });
        let rough = project(&SHORT_RESPONSES, &sum(&gains[..PREAMBLE_SYMBOLS]));
        let drift = strongest_drift(&gains.each_ref().map(|symbol| dot(symbol, &rough)));
        for (at, symbol) in gains.iter_mut().enumerate() {
            let back = Complex32::cis(-drift * at as f32);
            symbol.iter_mut().for_each(|gain| *gain *= back);
        }

        // A carrier's known cells come first, so their count says which they are.
        let counts: [usize; CARRIERS] = std::array::from_fn(|place| {
            if sent[HEAD_SYMBOLS - 1][place] == Complex32::ZERO {
                PREAMBLE_SYMBOLS
            } else {
                HEAD_SYMBOLS
            }
        });
        let total = sum(&gains);
        let mean: Symbol = std::array::from_fn(|place| total[place] / counts[place] as f32);
        let power = dot(&mean, &mean).re / CARRIERS as f32;
        let noise = noise(&gains, &counts)
            .max(NOISE_FLOOR * power)
            .max(f32::MIN_POSITIVE);
        Self {
            response: smooth(&mean, noise / counts[DATA[0]] as f32),
            drift,
            noise,
        }
    }

    /// The carrier offset that causes the drift.
    pub(super) fn offset(&self) -> CyclesPerSample {
        CyclesPerSample(f64::from(self.drift) / std::f64::consts::TAU / SYMBOL as f64)
    }

    /// The centre of the echoes, in samples after the window's start.
    pub(super) fn delay(&self) -> f32 {
        let (low, high) = self.response.split_at(CARRIERS / 2);
        let step = [low, high].map(|side| dot(&side[..side.len() - 1], &side[1..]));
        (step[0] + step[1]).arg() * FFT_SIZE as f32 / std::f32::consts::TAU
    }
}

fn sum(symbols: &[Symbol]) -> Symbol {
    let mut total = [Complex32::ZERO; CARRIERS];
    for symbol in symbols {
        total
            .iter_mut()
            .zip(symbol)
            .for_each(|(total, cell)| *total += cell);
    }
    total
}

/// The peak of the periodogram, refined by a parabola.
fn strongest_drift(phasors: &[Complex32; HEAD_SYMBOLS]) -> f32 {
    let strength = |step: i32| {
        let back = Complex32::cis(-DRIFT_STEP * step as f32);
        let sum = phasors
            .iter()
            .rfold(Complex32::ZERO, |sum, phasor| sum * back + phasor);
        f64::from(sum.re).powi(2) + f64::from(sum.im).powi(2)
    };
    let trials = (-DRIFT_STEPS..=DRIFT_STEPS).map(|step| (step, strength(step)));
    let (best, peak) = trials
        .max_by(|a, b| a.1.total_cmp(&b.1))
        .unwrap_or_default();
    let (before, after) = (strength(best - 1), strength(best + 1));
    let curvature = 2.0 * peak - before - after;
    let shift = if curvature > 0.0 {
        (0.5 * (after - before) / curvature).clamp(-1.0, 1.0)
    } else {
        0.0
    };
    DRIFT_STEP * (best as f32 + shift as f32)
}

/// From the differences of successive cells, which a drifting sample clock barely touches.
fn noise(gains: &HeadSymbols, counts: &[usize; CARRIERS]) -> f32 {
    let mut energy = [0.0; CARRIERS];
    for (at, pair) in gains.windows(2).enumerate() {
        for place in 0..CARRIERS {
            let step = (pair[1][place] - pair[0][place]).norm_sqr();
            energy[place] += if at + 1 < counts[place] { step } else { 0.0 };
        }
    }
    energy.iter().sum::<f32>() / (2 * (counts.iter().sum::<usize>() - CARRIERS)) as f32
}

/// Keeps the part that short echoes explain, and as much of the rest as stands above the noise.
fn smooth(mean: &Symbol, noise: f32) -> Symbol {
    let short = project(&SHORT_RESPONSES, mean);
    let rest: Symbol = std::array::from_fn(|place| mean[place] - short[place]);
    let rest_power = dot(&rest, &rest).re / (CARRIERS - SHORT_RESPONSES.len()) as f32;
    let keep = (1.0 - noise / rest_power).max(0.0);
    std::array::from_fn(|place| short[place] + rest[place] * keep)
}
