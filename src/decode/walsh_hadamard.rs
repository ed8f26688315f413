//! The Walsh-Hadamard transform (WHT), which is the Fourier transform over (Z2)^m.
//!
//! `P(k) = sum over s of (-1)^popcount(k & s) p(s)`. The distribution of the XOR of independent
//! variables is the convolution of theirs, and so has the product of their transforms.

use crate::simd::*;

/// A vector for each of `N` states, which holds 16 distributions.
pub(super) type Planes<S, const N: usize> = [Floats<S>; N];

/// Adds in pairs, for a short chain of dependent operations.
#[inline(always)]
pub(super) fn sum<S: Simd, const N: usize>(mut terms: Planes<S, N>) -> Floats<S> {
    for bit in (0..N.ilog2()).rev() {
        for low in 0..1 << bit {
            terms[low] += terms[low + (1 << bit)];
        }
    }
    terms[0]
}

/// The fast transform, for `N` up to 16. It is its own inverse, but for a factor of `N`.
#[inline(always)]
pub(super) fn hadamard<S: Simd, V: SimdFloat<S>, const N: usize>(values: [V; N]) -> [V; N] {
    // A loop over the stages would not be unrolled, and the values would leave the registers.
    let values = butterflies::<S, V, N, 2>(butterflies::<S, V, N, 1>(values));
    butterflies::<S, V, N, 8>(butterflies::<S, V, N, 4>(values))
}

#[inline(always)]
fn butterflies<S: Simd, V: SimdFloat<S>, const N: usize, const SPAN: usize>(
    mut values: [V; N],
) -> [V; N] {
    for pair in 0..if SPAN < N { N / 2 } else { 0 } {
        let low = pair / SPAN * 2 * SPAN + pair % SPAN;
        let (a, b) = (values[low], values[low + SPAN]);
        (values[low], values[low + SPAN]) = (a + b, a - b);
    }
    values
}
