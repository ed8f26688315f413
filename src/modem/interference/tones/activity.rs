//! How much of the time a band is far louder than its noise.

use std::collections::VecDeque;

use num_complex::Complex32;

use crate::modem::dsp::dot::dot;
use crate::modem::interference::dc::is_constant;

/// One block in this many is looked at, and this many looks are kept.
const INTERVAL: usize = 16;
const LOOKS: usize = 512;

/// Times the noise from which a block is loud. Noise alone never is.
const LOUD: f32 = 3.0;

/// The quietest tenth of blocks of 64 samples of noise have at most this share of its power.
const LOWEST_DECILE: f32 = 0.844;

#[derive(Default)]
pub(super) struct Activity {
    blocks: usize,
    powers: VecDeque<f32>,
}

impl Activity {
    pub(super) fn take(&mut self, block: &[Complex32]) {
        self.blocks = (self.blocks + 1) % (INTERVAL * LOOKS);
        if self.blocks.is_multiple_of(INTERVAL) && !is_constant(block) {
            self.powers.drain(..usize::from(self.powers.len() == LOOKS));
            self.powers
                .push_back(dot(block, block).re / block.len() as f32);
        }
    }

    /// Whether the latest block ended a whole set of looks.
    pub(super) fn is_renewed(&self) -> bool {
        self.blocks == 0
    }

    /// The power of the noise, the share of loud blocks, and what they add on average.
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
        let (floor, share, added) = activity.read();
        assert!(
            (floor - 1.0).abs() < 0.06 && (share - 0.22).abs() < 0.02 && (added - 20.0).abs() < 1.0
        );
    }
}
