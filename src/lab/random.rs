//! Random bits and Gaussian noise, fast enough not to show beside a vector decoder.

use std::f32::consts::{LN_2, PI};

use num_complex::Complex32;
use rand::{RngCore, SeedableRng};
use rand_xoshiro::SplitMix64;

use crate::simd::{Backend, Kernel, Simd};

/// A generator that costs nothing to start, so that each frame can have its own.
///
/// SplitMix64 is a hash of a counter, so loops over it vectorise.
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
        let mut eight_bits = || (self.0.next_u64() & LOW_BITS).to_le_bytes();
        let (whole, rest) = bits.as_chunks_mut();
        whole.fill_with(&mut eight_bits);
        rest.copy_from_slice(&eight_bits()[..rest.len()]);
    }

    /// Circular Gaussian values of the given total variance.
    pub(super) fn fill_gaussian(&mut self, values: &mut [Complex32], variance: f32) {
        let variance = Some(variance);
        Backend::best().run(Fill {
            random: self,
            values,
            variance,
        });
    }

    /// Values of size one and uniform phase.
    pub(super) fn fill_phasors(&mut self, values: &mut [Complex32]) {
        Backend::best().run(Fill {
            random: self,
            values,
            variance: None,
        });
    }
}

/// The Box-Muller method, in plain arithmetic that gives the same bits on every processor.
struct Fill<'a> {
    random: &'a mut Random,
    values: &'a mut [Complex32],
    /// `None` keeps the values on the unit circle.
    variance: Option<f32>,
}

impl Kernel for Fill<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, _: S) {
        // In a local copy the counter stays in a register.
        let mut counter = self.random.0.clone();
        // Hashing and the arithmetic on floats each fill the vectors only in a loop of their own.
        let [mut high, mut low] = [[0; 128]; 2];
        for values in self.values.chunks_mut(high.len()) {
            for (high, low) in high[..values.len()].iter_mut().zip(&mut low) {
                let word = counter.next_u64();
                (*high, *low) = ((word >> 32) as u32, word as u32);
            }
            for (value, (&high, &low)) in values.iter_mut().zip(high.iter().zip(&low)) {
                *value = match self.variance {
                    Some(variance) => phasor(low) * (variance * exponential(high, low)).sqrt(),
                    None => phasor(low),
                };
            }
        }
        self.random.0 = counter;
    }
}

/// Minus the logarithm of a uniform value made of the top 40 bits. Its tail ends at 7.5 standard
/// deviations of the noise, or a probability of 1e-12.
#[inline(always)]
fn exponential(high: u32, low: u32) -> f32 {
    const ROOT_HALF: u32 = std::f32::consts::FRAC_1_SQRT_2.to_bits();
    const MANTISSA_BITS: u32 = f32::MANTISSA_DIGITS - 1;
    let (coarse, fine) = ((high >> 1) as i32, ((high & 1) << 8 | low >> 24) as i32);
    let uniform = (coarse as f32 * 512.0 + (fine as f32 + 0.5)) / (1u64 << 40) as f32;
    // uniform = 2^exponent * mantissa, with the mantissa within a factor of root two of one.
    let offset = uniform.to_bits().wrapping_sub(ROOT_HALF);
    let exponent = offset as i32 >> MANTISSA_BITS;
    let mantissa = f32::from_bits(offset % (1 << MANTISSA_BITS) + ROOT_HALF);
    let ratio = (mantissa - 1.0) / (mantissa + 1.0);
    let artanh = ratio * polynomial(ratio * ratio, [1.0, 1.0 / 3.0, 1.0 / 5.0, 1.0 / 7.0]);
    -(exponent as f32 * LN_2 + 2.0 * artanh)
}

/// A point on the unit circle from the low 24 bits: an angle in the right half, and a mirror.
#[inline(always)]
fn phasor(word: u32) -> Complex32 {
    const SINE: [f32; 6] = [
        1.0,
        -1.0 / 6.0,
        1.0 / 120.0,
        -1.0 / 5040.0,
        1.0 / 362_880.0,
        -1.0 / 39_916_800.0,
    ];
    const COSINE: [f32; 6] = [
        1.0,
        -0.5,
        1.0 / 24.0,
        -1.0 / 720.0,
        1.0 / 40_320.0,
        -1.0 / 3_628_800.0,
    ];
    let angle = ((word as i32) << 8 | 1 << 8) as f32 * (PI / (1u64 << 32) as f32);
    let cosine = polynomial(angle * angle, COSINE);
    Complex32::new(
        f32::from_bits(cosine.to_bits() ^ word << 31),
        angle * polynomial(angle * angle, SINE),
    )
}

/// The constant term comes first.
#[inline(always)]
fn polynomial<const N: usize>(x: f32, coefficients: [f32; N]) -> f32 {
    let mut sum = coefficients[N - 1];
    for index in (0..N - 1).rev() {
        sum = sum * x + coefficients[index];
    }
    sum
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(2000))]

        #[test]
        fn the_series_match_the_standard_functions(word: u64, zeros in 0..40) {
            let word = word >> zeros;
            let uniform = ((word >> 24) as f64 + 0.5) / 2f64.powi(40);
            prop_assert!((f64::from(exponential((word >> 32) as u32, word as u32)) + uniform.ln()).abs() < 4e-6);
            prop_assert!((phasor(word as u32).norm() - 1.0).abs() < 2e-6);
        }
    }

    #[test]
    fn the_extreme_words_give_finite_noise() {
        assert_eq!(exponential(u32::MAX, u32::MAX).sqrt(), 0.0);
        assert!((exponential(0, 0) - 41.0 * LN_2).abs() < 1e-4);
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
