//! The Jacobian logarithm (min*) on 8-bit costs. A cost is minus the logarithm of a probability.

use fearless_simd::prelude::*;

/// Quantisation steps of an 8-bit LLR or cost in one nat. Chosen by hand: finer steps round less,
/// and leave a byte less range.
pub(crate) const STEPS_PER_NAT: f32 = 6.0;

/// The correction term `ln(1 + e^-x)` is approximated, in steps, by the line
/// `max(MIN_STAR_RANGE - x, 0) / 4`. At zero that is 4 steps, and the true value 4.16.
pub(crate) const MIN_STAR_RANGE: u8 = 16;

/// The cost of either of two exclusive events:
/// `min*(a, b) = -ln(e^-a + e^-b) = min(a, b) - ln(1 + e^-|a - b|)`, and at least zero.
#[inline(always)]
pub(crate) fn min_star<S: Simd, V: SimdInt<S, Element = u8>>(simd: S, a: V, b: V) -> V {
    let min = a.min(b);
    min.saturating_sub(V::splat(simd, MIN_STAR_RANGE).saturating_sub(a.max(b) - min) >> 2)
}
