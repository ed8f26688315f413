//! Energy detection: a band's noise floor, and the fraction of the time for which it is occupied.

use std::collections::VecDeque;

use num_complex::Complex32;

use crate::modem::dsp::dot::dot;
use crate::modem::interference::dc::is_constant;

/// The power of one block in this many is measured, and this many measurements are kept.
const INTERVAL: usize = 16;
const MEASUREMENTS: usize = 512;

/// A block counts as occupied above this many times the noise power. Noise alone practically never
/// is.
const LOUD: f32 = 3.0;

/// The tenth percentile of the power of 64 samples of Gaussian noise, relative to its mean.
const LOWEST_DECILE: f32 = 0.844;

#[derive(Default)]
pub(super) struct Activity {
    blocks: usize,
    powers: VecDeque<f32>,
}

impl Activity {
    pub(super) fn take(&mut self, block: &[Complex32]) {
        self.blocks = (self.blocks + 1) % (INTERVAL * MEASUREMENTS);
        if self.blocks.is_multiple_of(INTERVAL) && !is_constant(block) {
            self.powers
                .drain(..usize::from(self.powers.len() == MEASUREMENTS));
            self.powers
                .push_back(dot(block, block).re / block.len() as f32);
        }
    }

    /// Whether the latest block completed a whole new set of measurements.
    pub(super) fn ends_window(&self) -> bool {
        self.blocks == 0
    }

    /// The noise power, the fraction of blocks that are occupied, and their mean power above the
    /// noise.
    pub(super) fn read(&self) -> (f32, f32, f32) {
        let mut powers = Vec::from(self.powers.clone());
        if powers.is_empty() {
            return Default::default();
        }
        let (count, tenth) = (powers.len() as f32, powers.len() / 10);
        let noise = *powers.select_nth_unstable_by(tenth, f32::total_cmp).1 / LOWEST_DECILE;
        powers.retain(|&power| power > LOUD * noise);
        let added = powers.iter().map(|power| power - noise).sum::<f32>();
        (
            noise,
            powers.len() as f32 / count,
            added / powers.len().max(1) as f32,
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{noise, rng};

    #[test]
    fn packets_are_told_from_the_noise_under_them() {
        let (mut activity, mut rng) = (Activity::default(), rng(1));
        for block in 0..8192 {
            let power = if block % 1000 < 200 { 21.0 } else { 1.0 };
            activity.take(&[(); 64].map(|()| noise(&mut rng, power)));
        }
        let (floor, occupancy, added) = activity.read();
        assert!(
            (floor - 1.0).abs() < 0.06
                && (occupancy - 0.22).abs() < 0.02
                && (added - 20.0).abs() < 1.0
        );
    }
}
