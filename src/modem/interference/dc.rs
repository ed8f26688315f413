//! DC offset removal, and blanking of invalid samples (NaN, infinite or huge).
//!
//! The DC estimate is an exponential average of block means: after each block,
//! `dc += mean(output) / MEMORY`. Until there have been that many blocks, it is their plain mean.

use num_complex::Complex32;

use crate::modem::dsp::dot::parts_swapped;
use crate::simd::*;

/// Samples between two updates of the estimate.
const BLOCK: usize = 1024;

/// The average's time constant, in blocks. Chosen by hand: a shorter one widens the notch, and so
/// harms the subcarrier that a CFO happens to put at DC.
const MEMORY: usize = 64;

/// A sample with more power is set to zero, as NaN is. Unscaled 16-bit samples are well within
/// this.
const MAX_POWER: f32 = 1e10;

#[derive(Default)]
pub(crate) struct DcBlocker {
    dc: Complex32,
    /// Partial sums of this block's output. Sample `n` always goes to sum `n % VECTOR`, so that the
    /// rounding does not depend on how the stream is split between calls.
    sums: [Complex32; VECTOR],
    filled: usize,
    blocks: usize,
}

/// Samples in a vector.
const VECTOR: usize = LANES / 2;

impl DcBlocker {
    pub(crate) fn clean(&mut self, mut samples: &mut [Complex32]) {
        while !samples.is_empty() {
            let (piece, rest) = samples.split_at_mut(samples.len().min(BLOCK - self.filled));
            let (leading, piece) =
                piece.split_at_mut(piece.len().min(self.filled.wrapping_neg() % VECTOR));
            let (vectors, tail) = piece.as_chunks_mut();
            self.one_by_one(leading);
            self.filled += VECTOR * vectors.len();
            Backend::best().run(Clean {
                blocker: self,
                vectors,
            });
            self.one_by_one(tail);
            if self.filled == BLOCK {
                self.blocks = MEMORY.min(self.blocks + 1);
                self.dc += self.sums.iter().sum::<Complex32>() / (self.blocks * BLOCK) as f32;
                (self.sums, self.filled) = Default::default();
            }
            samples = rest;
        }
    }

    fn one_by_one(&mut self, samples: &mut [Complex32]) {
        for sample in samples {
            let is_valid = sample.norm_sqr() <= MAX_POWER;
            *sample = if is_valid {
                *sample - self.dc
            } else {
                Complex32::ZERO
            };
            self.sums[self.filled % VECTOR] += *sample;
            self.filled += 1;
        }
    }
}

struct Clean<'a> {
    blocker: &'a mut DcBlocker,
    vectors: &'a mut [[Complex32; VECTOR]],
}

impl Kernel for Clean<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let dc = load(simd, &bytemuck::cast([self.blocker.dc; VECTOR]));
        let mut sums = load(simd, bytemuck::cast_ref(&self.blocker.sums));
        for run in self.vectors {
            prefetch::<1>(std::slice::from_ref(run), 16);
            let samples = load(simd, bytemuck::cast_ref(run));
            let squares = samples * samples;
            let is_valid = (squares + parts_swapped(squares)).simd_le(MAX_POWER);
            let cleaned = is_valid.select(samples - dc, splat(simd, 0.0));
            cleaned.store_array(bytemuck::cast_mut(run));
            sums += cleaned;
        }
        sums.store_array(bytemuck::cast_mut(&mut self.blocker.sums));
    }
}

/// Whether samples do not vary at all, as while a receiver is switched off.
pub(crate) fn is_constant(samples: &[Complex32]) -> bool {
    let bytes: &[u8] = bytemuck::cast_slice(samples);
    let later = bytes.get(size_of::<Complex32>()..).unwrap_or_default();
    // A few changes are allowed, since the DC estimate may be updated among these samples.
    let mut steps = samples.windows(2).filter(|pair| pair[0] != pair[1]);
    bytes.starts_with(later) || steps.nth(4).is_none()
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
