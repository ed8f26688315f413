//! Random bits and Gaussian noise, fast enough not to show beside a vector decoder.

use std::f32::consts::{FRAC_1_SQRT_2, LN_2};

use fearless_simd::{i32x8, u32x8, u64x4};
use num_complex::Complex32;
use rand::{RngCore, SeedableRng};
use rand_xoshiro::SplitMix64;

use crate::simd::*;

/// A generator that costs nothing to start, so that each frame can have its own.
#[derive(Clone, Debug)]
pub(super) struct Random(SplitMix64);

impl Random {
    pub(super) fn new(seed: u64) -> Self {
        Self(SplitMix64::seed_from_u64(seed))
    }

    /// An unrelated generator for each `key`.
    pub(super) fn branch(&self, key: u64) -> Self {
        let mut mixer = Self::new(self.0.clone().next_u64() ^ key);
        Self::new(mixer.0.next_u64())
    }

    /// One bit in each byte.
    pub(super) fn fill_bits(&mut self, bits: &mut [u8]) {
        const LOW_BITS: u64 = u64::from_le_bytes([1; 8]);
        let mut draw = || -> [u8; 64] {
            let word = self.0.next_u64();
            bytemuck::cast(std::array::from_fn::<_, 8, _>(|bit| {
                (word >> bit & LOW_BITS).to_le_bytes()
            }))
        };
        let (whole, rest) = bits.as_chunks_mut();
        whole.fill_with(&mut draw);
        rest.copy_from_slice(&draw()[..rest.len()]);
    }

    /// Circular Gaussian values of the given total variance.
    pub(super) fn fill_gaussian(&mut self, values: &mut [Complex32], variance: f32) {
        self.fill_real_gaussian(bytemuck::cast_slice_mut(values), variance / 2.0);
    }

    /// Real Gaussian values, by the Box-Muller method: `√(-2 σ² ln u) e^(jθ)` has two of them. They are
    /// the same bits on every processor.
    pub(super) fn fill_real_gaussian(&mut self, values: &mut [f32], variance: f32) {
        /// Vectors of draws that are made at a time. In two short loops, more iterations overlap than in one.
        const BATCH: usize = 32;
        eight_lanes!(|simd| {
            let (mut generators, zero) = (Xoshiro::new(simd, self), u32x8::splat(simd, 0));
            let mut draws = [(Uniform::new(zero, zero), zero); BATCH];
            for values in values.chunks_mut(2 * EIGHT * BATCH) {
                let draws = &mut draws[..values.len().div_ceil(2 * EIGHT)];
                for draw in &mut *draws {
                    let (high, low) = (generators.next(), generators.next());
                    *draw = (Uniform::new(high, low), low);
                }
                for (values, &(uniform, low)) in values.chunks_mut(2 * EIGHT).zip(&*draws) {
                    let pairs =
                        phasors(low) * (uniform.minus_logarithm() * (2.0 * variance)).sqrt();
                    store_clipped(pairs.re.combine(pairs.im), values, 0);
                }
            }
        });
    }

    /// Values of size one and uniform phase.
    pub(super) fn fill_phasors(&mut self, values: &mut [Complex32]) {
        eight_lanes!(|simd| {
            let (mut generators, mut drawn) = (Xoshiro::new(simd, self), [Complex32::ZERO; EIGHT]);
            for values in values.chunks_mut(EIGHT) {
                phasors(generators.next()).store(&mut drawn, 0);
                values.copy_from_slice(&drawn[..values.len()]);
            }
        });
    }
}

/// Four of Blackman and Vigna's xoshiro256+ generators, one in each lane. Their lowest bits are weak, and
/// go where they matter least.
struct Xoshiro<S: Simd>([u64x4<S>; 4]);

impl<S: Simd> Xoshiro<S> {
    #[inline(always)]
    fn new(simd: S, seeds: &mut Random) -> Self {
        let mut state = [u64x4::splat(simd, 0); 4];
        for word in &mut state {
            *word = u64x4::load_array(simd, std::array::from_fn(|_| seeds.0.next_u64()));
        }
        Self(state)
    }

    /// Both halves of each generator's next word.
    #[inline(always)]
    fn next(&mut self) -> u32x8<S> {
        let [a, b, c, d] = self.0;
        let (mixed_c, mixed_d) = (c ^ a, d ^ b);
        self.0 = [
            a ^ mixed_d,
            b ^ mixed_c,
            mixed_c ^ b << 17,
            mixed_d << 45 | mixed_d >> 19,
        ];
        (a + d).bitcast()
    }
}

/// Uniform values between 0 and 1, each as `2^exponent (1 + ratio) / (1 - ratio)` with a small ratio.
#[derive(Clone, Copy)]
struct Uniform<S: Simd> {
    exponent: RealLanes<S>,
    ratio: RealLanes<S>,
}

impl<S: Simd> Uniform<S> {
    /// From 39 bits: the upper 31 of `high`, and the lowest 8 of `low`. The noise's tail then ends at 7.4
    /// standard deviations, or a probability of 2e-12.
    #[inline(always)]
    fn new(high: u32x8<S>, low: u32x8<S>) -> Self {
        const MANTISSA_BITS: u32 = f32::MANTISSA_DIGITS - 1;
        const BITS: i32 = 39;
        let coarse: RealLanes<S> = (high >> 1).bitcast::<i32x8<S>>().to_float();
        let fine: RealLanes<S> = (low & 0xff).bitcast::<i32x8<S>>().to_float();
        let bits: i32x8<S> = coarse.mul_add_precise(256.0, fine + 0.5).bitcast();
        // The mantissa is within a factor of √2 of one.
        let exponent = (bits - FRAC_1_SQRT_2.to_bits() as i32) >> MANTISSA_BITS;
        let mantissa: RealLanes<S> = (bits - (exponent << MANTISSA_BITS)).bitcast();
        Self {
            exponent: (exponent - BITS).to_float(),
            ratio: (mantissa - 1.0) / (mantissa + 1.0),
        }
    }

    /// `-(exponent ln 2 + 2 atanh(ratio))`, by a minimax polynomial.
    #[inline(always)]
    fn minus_logarithm(self) -> RealLanes<S> {
        let series = polynomial(
            self.ratio * self.ratio,
            [-2.000_001, -0.666_440_8, -0.415_177_9],
        );
        self.ratio.mul_add_precise(series, self.exponent * -LN_2)
    }
}

/// Points on the unit circle. The upper 23 bits give an angle in its right half, and the next mirrors that.
#[inline(always)]
fn phasors<S: Simd>(words: u32x8<S>) -> ComplexLanes<S> {
    /// Minimax polynomials in quarter turns, which err by under 1e-6.
    const SINE: [f32; 4] = [1.570_791, -0.645_892_86, 0.079_434_33, -0.004_333_082_6];
    const COSINE: [f32; 5] = [
        0.999_999_94,
        -1.233_698_2,
        0.253_650_75,
        -0.020_810_625,
        0.000_858_188_8,
    ];
    let steps: RealLanes<S> = (words.bitcast::<i32x8<S>>() >> 8 | 1).to_float();
    let angle = steps * ((1 << 23) as f32).recip();
    let cosine = polynomial(angle * angle, COSINE);
    ComplexLanes {
        re: RealLanes::from_bits(cosine.to_bits() ^ words >> 8 << 31),
        im: angle * polynomial(angle * angle, SINE),
    }
}

/// By Horner's rule. The constant term comes first.
#[inline(always)]
fn polynomial<S: Simd, const N: usize>(x: RealLanes<S>, coefficients: [f32; N]) -> RealLanes<S> {
    let mut sum = RealLanes::splat(x.simd, coefficients[N - 1]);
    for index in (0..N - 1).rev() {
        sum = sum.mul_add_precise(x, coefficients[index]);
    }
    sum
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use rand::RngCore;
    use rand_xoshiro::Xoshiro256Plus;

    use super::*;

    /// The exponential value and the phasor's size, with bits 8 to 39 of a word as `high`, and 0 to 31 as `low`.
    fn drawn(word: u64) -> (f32, f32) {
        eight_lanes!(|simd| {
            let (high, low) = (
                u32x8::splat(simd, (word >> 8) as u32),
                u32x8::splat(simd, word as u32),
            );
            (
                Uniform::new(high, low).minus_logarithm()[0],
                phasors(low).norm_sqr()[0].sqrt(),
            )
        })
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(2000))]

        #[test]
        fn the_series_match_the_standard_functions(word: u64, zeros in 24..64) {
            let word = word >> zeros;
            let uniform = ((word >> 9 << 8 | word & 0xff) as f64 + 0.5) / 2f64.powi(39);
            let (exponential, size) = drawn(word);
            prop_assert!((f64::from(exponential) + uniform.ln()).abs() < 4e-6);
            prop_assert!((size - 1.0).abs() < 2e-6);
        }
    }

    #[test]
    fn the_extreme_words_give_finite_noise() {
        assert_eq!(drawn(u64::MAX).0.sqrt(), 0.0);
        assert!((drawn(0).0 - 40.0 * LN_2).abs() < 1e-4);
    }

    #[test]
    fn each_lane_draws_what_xoshiro256_plus_does() {
        eight_lanes!(|simd| {
            let mut ours = Xoshiro::new(simd, &mut Random::new(3));
            let mut theirs = Xoshiro256Plus::from_seed(bytemuck::cast::<_, [u8; 32]>(
                ours.0.map(|word| word[2].to_le_bytes()),
            ));
            for _ in 0..100 {
                assert_eq!(ours.next().bitcast::<u64x4<_>>()[2], theirs.next_u64());
            }
        });
    }

    #[test]
    fn noise_has_gaussian_tails_in_every_direction() {
        let mut noise = vec![Complex32::default(); 2_000_000];
        Random::new(1).fill_gaussian(&mut noise, 2.0);
        for angle in [0.0, 0.8, 1.6, 3.2, 4.7] {
            let turn = Complex32::cis(angle);
            for (threshold, tail) in [(0.0, 0.5), (1.0, 0.158_655), (3.5, 2.326_3e-4)] {
                let count = noise
                    .iter()
                    .filter(|&value| (value * turn).re > threshold)
                    .count();
                let expected: f64 = tail * noise.len() as f64;
                assert!(
                    (count as f64 - expected).abs() < 4.0 * expected.sqrt(),
                    "{count}, {expected}"
                );
            }
        }
    }

    #[test]
    fn the_tails_are_gaussian_out_to_five_standard_deviations() {
        // 2 Q(x), from Abramowitz and Stegun's table 26.2.
        const TAILS: [(f32, f64); 3] = [(4.0, 6.334e-5), (4.5, 6.795e-6), (5.0, 5.733e-7)];
        let (mut noise, mut far) = (vec![Complex32::ZERO; 4000], Vec::new());
        // As in a simulation, each frame has its own generator. About 230 values pass 5.
        let frames = 50_000;
        for frame in 0..frames {
            Random::new(2).branch(frame).fill_gaussian(&mut noise, 2.0);
            let parts: &[f32] = bytemuck::cast_slice(&noise);
            far.extend(
                parts
                    .iter()
                    .map(|part| part.abs())
                    .filter(|&size| size > 4.0),
            );
        }
        for (threshold, tail) in TAILS {
            let count = far.iter().filter(|&&size| size > threshold).count() as f64;
            let expected = tail * (2 * noise.len()) as f64 * frames as f64;
            assert!(
                (count - expected).abs() < 3.5 * expected.sqrt(),
                "{threshold}: {count}, {expected}"
            );
        }
    }

    #[test]
    fn neighbouring_branches_give_unrelated_bits() {
        let [a, b] = [0, 1].map(|key| {
            let mut bits = vec![0; 10_003];
            Random::new(1).branch(key).fill_bits(&mut bits);
            bits
        });
        let agreements = a.iter().zip(&b).filter(|(a, b)| a == b).count();
        assert!((4800..5200).contains(&agreements), "{agreements}");
    }
}
