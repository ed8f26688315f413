//! CFO (carrier frequency offset): what the head has left of it, from the whole payload.

use num_complex::Complex32;

use super::flat_fading::Reading;
use crate::modem::dsp::periodogram::Rotation;
use crate::modem::dsp::phasor::cis;

/// Symbols whose readings are summed. The head's error turns them by far less than a radian.
const BLOCK: usize = 8;

/// The head has already measured the rotation as well as this many symbols of pilots would.
const HEAD_WORTH: f32 = 32.0;

/// From the turn between near blocks and then between farther ones, which fading does not break
/// as it would a line through the phases.
pub(super) fn residual_rotation(readings: &[Reading]) -> Rotation {
    let sum = |block: &[Reading]| {
        block
            .iter()
            .map(|reading| reading.gain * reading.weight)
            .sum::<Complex32>()
    };
    let blocks: Vec<_> = readings.chunks(BLOCK).map(sum).collect();
    let scale = blocks
        .iter()
        .map(|block| block.l1_norm())
        .fold(f32::MIN_POSITIVE, f32::max);
    let mut rotation = 0.0;
    for lag in [1, 4].into_iter().filter(|&lag| lag < blocks.len()) {
        let turns = blocks
            .iter()
            .zip(&blocks[lag..])
            .map(|(early, late)| (late / scale) * (early / scale).conj());
        let span = (lag * BLOCK) as f32;
        rotation += (turns.sum::<Complex32>() * cis(-rotation * span)).arg() / span;
    }
    Rotation(rotation / (1.0 + (HEAD_WORTH / readings.len() as f32).powi(3)))
}
