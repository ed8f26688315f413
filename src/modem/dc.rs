//! Cleans a sample stream of DC, and of values that are not samples.

use num_complex::Complex32;

use super::dot::dot;
use crate::simd::vectorised;

/// The estimate moves once in this many samples.
const BLOCK: usize = 1024;

/// It averages over this many blocks. A shorter average would eat into the subcarrier that a
/// CFO happens to put at DC.
const MEMORY: usize = 64;

/// Larger values count as zero, like NaN. Unscaled 16-bit samples are still well within this.
const MAX_POWER: f32 = 1e10;

#[derive(Default)]
pub(super) struct DcBlocker {
    dc: Complex32,
    /// What has come out since the estimate last moved.
    block: Vec<Complex32>,
    blocks: usize,
}

impl DcBlocker {
    pub(super) fn clean(&mut self, mut samples: &mut [Complex32]) {
        while !samples.is_empty() {
            let (piece, rest) = samples.split_at_mut(samples.len().min(BLOCK - self.block.len()));
            let dc = self.dc;
            vectorised(
                #[inline(always)]
                || {
                    for sample in piece.iter_mut() {
                        let is_sample = sample.norm_sqr() <= MAX_POWER;
                        *sample = if is_sample {
                            *sample - dc
                        } else {
                            Complex32::ZERO
                        };
                    }
                },
            );
            self.block.extend_from_slice(piece);
            if self.block.len() == BLOCK {
                self.blocks = MEMORY.min(self.blocks + 1);
                self.dc +=
                    dot(&self.block, &[Complex32::ONE; BLOCK]) / (self.blocks * BLOCK) as f32;
                self.block.clear();
            }
            samples = rest;
        }
    }
}

/// Whether samples do not vary at all, as while a receiver is switched off.
pub(super) fn is_constant(samples: &[Complex32]) -> bool {
    // The estimate of the DC may take one step among them.
    let mut steps = samples.windows(2).filter(|pair| pair[0] != pair[1]);
    steps.nth(4).is_none()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_offset_goes_and_a_tone_stays() {
        let tone = |n: usize| Complex32::cis(std::f32::consts::TAU * (n % 16) as f32 / 16.0);
        let mut samples: Vec<_> = (0..4096).map(|n| tone(n) + 0.3).collect();
        samples[4000] = Complex32::new(f32::NAN, 0.0);
        DcBlocker::default().clean(&mut samples);
        assert!((1024..4000).all(|n| (samples[n] - tone(n)).norm() < 1e-4));
        assert_eq!(samples[4000], Complex32::ZERO);
    }
}
