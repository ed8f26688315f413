//! The complex inner product, and helpers for vectors of interleaved complex numbers.

use fearless_simd::{f32x8, u64x4, u64x8};
use num_complex::Complex32;

use crate::simd::*;

/// `Σ a[n] b*[n]`, for slices of equal length. Every vector back end gives the same bits.
pub(crate) fn dot(a: &[Complex32], b: &[Complex32]) -> Complex32 {
    Backend::best().run(Dot(a, b))
}

struct Dot<'a>(&'a [Complex32], &'a [Complex32]);

impl Kernel for Dot<'_> {
    type Output = Complex32;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Complex32 {
        let ((a, a_rest), (b, b_rest)) = (self.0.as_chunks::<4>(), self.1.as_chunks::<4>());
        // `straight` sums re·re and im·im, and `crossed` sums re·im and im·re.
        let [mut straight, mut crossed] = [f32x8::splat(simd, 0.0); 2];
        for (a, b) in a.iter().zip(b) {
            let a = f32x8::from_slice(simd, bytemuck::cast_slice(a));
            let b = f32x8::from_slice(simd, bytemuck::cast_slice(b));
            let pairs: u64x4<S> = b.bitcast();
            straight += a * b;
            crossed += a * (pairs << 32 | pairs >> 32).bitcast::<f32x8<S>>();
        }
        let (straight, crossed) = (sum_of_pairs(straight), sum_of_pairs(crossed));
        let sum = Complex32::new(straight[0] + straight[1], crossed[1] - crossed[0]);
        let rest = a_rest.iter().zip(b_rest).map(|(a, b)| a * b.conj());
        rest.fold(sum, |sum, product| sum + product)
    }
}

/// Eight complex numbers, each with its real and imaginary parts exchanged.
#[inline(always)]
pub(crate) fn parts_swapped<S: Simd>(numbers: Floats<S>) -> Floats<S> {
    let pairs: u64x8<S> = numbers.bitcast();
    (pairs << 32 | pairs >> 32).bitcast()
}

/// The sum of eight complex numbers.
#[inline(always)]
pub(crate) fn total<S: Simd>(numbers: Floats<S>) -> Complex32 {
    let (low, high) = numbers.split();
    bytemuck::cast(sum_of_pairs(low + high))
}

#[inline(always)]
fn sum_of_pairs<S: Simd>(pairs: f32x8<S>) -> [f32; 2] {
    let (low, high) = pairs.split();
    let halves = low + high;
    [halves[0] + halves[2], halves[1] + halves[3]]
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;
    use rand::Rng;

    use super::*;
    use crate::testing::rng;

    #[test]
    fn every_back_end_matches_a_double_precision_sum_at_every_length() {
        let mut rng = rng(1);
        let wide = |value: &Complex32| Complex64::new(value.re.into(), value.im.into());
        for length in 0..40 {
            let mut value = || Complex32::new(rng.random(), rng.random_range(-1.0..1.0));
            let (a, b): (Vec<_>, Vec<_>) = (0..length).map(|_| (value(), value())).unzip();
            let products = a.iter().zip(&b).map(|(a, b)| wide(a) * wide(b).conj());
            let (expected, found) = (products.sum::<Complex64>(), dot(&a, &b));
            assert!((wide(&found) - expected).norm() < 1e-5, "{length}: {found}");
            for backend in Backend::available() {
                assert_eq!(backend.run(Dot(&a, &b)), found, "{backend:?}");
            }
        }
    }
}
