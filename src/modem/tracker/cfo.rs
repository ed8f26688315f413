//! The residual CFO that the training's estimate left, from the common gain over the whole payload.

use num_complex::Complex32;

use super::flat_fading::GainMeasurement;
use crate::modem::dsp::periodogram::Rotation;
use crate::modem::dsp::phasor::cis;

/// Symbols whose gains are summed into one. The residual CFO rotates them by far less than a
/// radian.
const BLOCK: usize = 8;

/// The training measures the CFO as well as this many payload symbols of pilots do.
const TRAINING_EQUIVALENT: f32 = 32.0;

/// An autocorrelation estimator, `arg(Σ z[m + L] z*[m]) / (L BLOCK)` over the blocks' sums `z`: at
/// a lag `L` of 1 for range, then at 4 for precision. Unlike a line through the unwrapped phases,
/// it survives a fade.
///
/// The variance of a frequency estimate from `N` symbols falls as `1 / N³`, so the result is
/// weighted against the training's estimate by `1 / (1 + (TRAINING_EQUIVALENT / N)³)`.
pub(super) fn residual_rotation(measurements: &[GainMeasurement]) -> Rotation {
    let sum = |block: &[GainMeasurement]| {
        block
            .iter()
            .map(|measurement| measurement.gain * measurement.weight)
            .sum::<Complex32>()
    };
    let blocks: Vec<_> = measurements.chunks(BLOCK).map(sum).collect();
    let scale = blocks
        .iter()
        .map(|block| block.l1_norm())
        .fold(f32::MIN_POSITIVE, f32::max);
    let mut rotation = 0.0;
    for lag in [1, 4].into_iter().filter(|&lag| lag < blocks.len()) {
        let products = blocks
            .iter()
            .zip(&blocks[lag..])
            .map(|(early, late)| (late / scale) * (early / scale).conj());
        let span = (lag * BLOCK) as f32;
        rotation += (products.sum::<Complex32>() * cis(-rotation * span)).arg() / span;
    }
    Rotation(rotation / (1.0 + (TRAINING_EQUIVALENT / measurements.len() as f32).powi(3)))
}
