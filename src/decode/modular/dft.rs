//! The DFT of a distribution over Z_q, which turns the sum of two digits into a product.
//!
//! A distribution is real, so `Q` numbers hold its spectrum: the bins 0 and `Q / 2`, and then the
//! real and imaginary parts of bin `Q / 4`, and of the bins 1 and 3 if `Q` is 8.

use std::f32::consts::FRAC_1_SQRT_2;

use crate::simd::*;

pub(super) type Vectors<S, const Q: usize> = [Floats<S>; Q];

/// The spectrum of a digit that is certainly zero: one in every bin.
#[inline(always)]
pub(super) fn certain_zero<S: Simd, const Q: usize>(simd: S) -> Vectors<S, Q> {
    let mut bins = [splat(simd, 1.0); Q];
    for imaginary in 1..Q / 2 {
        bins[2 * imaginary + 1] = splat(simd, 0.0);
    }
    bins
}

/// One radix-2 stage on the first `size` values: sums in the lower half, differences in the upper.
#[inline(always)]
fn butterflies<S: Simd, const Q: usize>(probabilities: &mut Vectors<S, Q>, size: usize) {
    for low in 0..size / 2 {
        let (a, b) = (probabilities[low], probabilities[low + size / 2]);
        (probabilities[low], probabilities[low + size / 2]) = (a + b, a - b);
    }
}

#[inline(always)]
pub(super) fn forward<S: Simd, const Q: usize>(mut x: Vectors<S, Q>) -> Vectors<S, Q> {
    if Q == 8 {
        butterflies(&mut x, 8);
        let (re, im) = ((x[5] - x[7]) * FRAC_1_SQRT_2, (x[5] + x[7]) * FRAC_1_SQRT_2);
        (x[4], x[5], x[6], x[7]) = (x[4] + re, im + x[6], x[4] - re, im - x[6]);
    }
    if Q >= 4 {
        butterflies(&mut x, 4);
    }
    butterflies(&mut x, 2);
    x
}

/// The inverse DFT, times `Q`.
#[inline(always)]
pub(super) fn inverse<S: Simd, const Q: usize>(mut x: Vectors<S, Q>) -> Vectors<S, Q> {
    butterflies(&mut x, 2);
    if Q >= 4 {
        (x[2], x[3]) = (x[2] * 2.0, x[3] * 2.0);
        butterflies(&mut x, 4);
    }
    if Q == 8 {
        let (re, im) = (x[4] - x[6], x[5] + x[7]);
        (x[4], x[6]) = ((x[4] + x[6]) * 2.0, (x[5] - x[7]) * 2.0);
        (x[5], x[7]) = (
            (im + re) * (2.0 * FRAC_1_SQRT_2),
            (im - re) * (2.0 * FRAC_1_SQRT_2),
        );
        butterflies(&mut x, 8);
    }
    x
}

/// The spectrum of the sum of two digits. Bin 0 of both must be one.
#[inline(always)]
pub(super) fn product<S: Simd, const Q: usize>(
    a: Vectors<S, Q>,
    b: Vectors<S, Q>,
) -> Vectors<S, Q> {
    let mut bins = a;
    bins[1] = a[1] * b[1];
    for bin in 1..Q / 2 {
        let (re, im) = (2 * bin, 2 * bin + 1);
        bins[re] = a[re].mul_sub(b[re], a[im] * b[im]);
        bins[im] = a[re].mul_add(b[im], a[im] * b[re]);
    }
    bins
}
