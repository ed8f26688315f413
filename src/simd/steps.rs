//! Logarithms of probabilities as bytes.

use fearless_simd::prelude::*;

/// Steps in a byte's LLR or cost, for a factor of e.
pub(crate) const STEPS_PER_NAT: f32 = 6.0;

/// `ln(1 + e^-x)` is close to a quarter of what `x` lacks of this many steps.
pub(crate) const REACH: u8 = 16;

/// The cost of either of two events, where a cost is minus the logarithm of a probability.
#[inline(always)]
pub(crate) fn either<S: Simd, V: SimdInt<S, Element = u8>>(simd: S, a: V, b: V) -> V {
    let least = a.min(b);
    least.saturating_sub(V::splat(simd, REACH).saturating_sub(a.max(b) - least) >> 2)
}
