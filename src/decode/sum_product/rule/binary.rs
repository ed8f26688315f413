//! Two states, as the ratio P(0) / P(1), which needs no exp and no log.

use super::edge::{Decided, Message, MetricBlock, PRIOR_LIMIT, Packed, Rule, power_of_two};
use crate::simd::*;

/// Keeps a spectrum from zero, so that it can be divided out of the product. No other spectrum is
/// smaller than 2^-25.
const LEAST_SPECTRUM: f32 = power_of_two(-40);
/// Keeps a long product of weak inputs from becoming subnormal, which many processors are slow on.
const LEAST_PRODUCT: f32 = power_of_two(-80);

pub(in super::super) struct Binary;

impl Binary {
    /// A belief within this factor of one leaves a float room for one more message.
    pub(in super::super) const LIMIT: f32 = power_of_two(90);
}

impl Rule<1> for Binary {
    const KEPT: usize = 2;
    const SAFE_DEGREE: usize = 1;

    type Product<S: Simd> = Floats<S>;

    #[inline(always)]
    fn prior<S: Simd>(simd: S, metrics: MetricBlock) -> Packed<S, 1> {
        let llr = metrics.plane(simd, 0);
        let llr = llr.is_nan().select(splat(simd, 0.0), llr);
        [exp(llr.max(-PRIOR_LIMIT).min(PRIOR_LIMIT))]
    }

    #[inline(always)]
    fn before_listening<S: Simd>(simd: S) -> Floats<S> {
        splat(simd, 1.0)
    }

    #[inline(always)]
    fn listen<S: Simd>(
        [belief]: Packed<S, 1>,
        old: Message,
        product: &mut Floats<S>,
        kept: &mut [Stored],
    ) {
        let [message] = old.load(belief.simd, 1.0);
        // The spectrum is tanh(LLR / 2).
        let spectrum = (belief - message) / (belief + message) + LEAST_SPECTRUM;
        spectrum.store_array(&mut kept[0]);
        belief.store_array(&mut kept[1]);
        *product = product.mul_add(spectrum, LEAST_PRODUCT);
    }

    #[inline(always)]
    fn answer<S: Simd>(
        simd: S,
        onto: Option<Packed<S, 1>>,
        old: Message,
        _crowded: bool,
        product: Floats<S>,
        pair: &[Stored],
        side: usize,
    ) -> Packed<S, 1> {
        let kept = &pair[side * Self::KEPT..];
        let ([belief], [message]) = match onto {
            Some(belief) => (belief, [splat(simd, 1.0)]),
            None => (load_all(simd, &kept[1..]), old.load(simd, 1.0)),
        };
        // The new message is (1 + y) / (1 - y), where y is the product without this edge. Using the
        // next float after 1 holds it within 2^24 either way. One division also removes the old.
        let (own, one) = (load(simd, &kept[0]), 1.0 + f32::EPSILON);
        let change = own.mul_add(one, product) / (own.mul_sub(one, product) * message);
        let changed = belief * change;
        let in_range = changed.simd_lt(Self::LIMIT) & changed.simd_gt(1.0 / Self::LIMIT);
        store_all([in_range.select(message * change, message)], old.stored);
        [in_range.select(changed, belief)]
    }

    #[inline(always)]
    fn decide<S: Simd>([ratio]: Packed<S, 1>, _wanted: &[u8]) -> Decided {
        Decided::default().preceded_by(ratio, splat(ratio.simd, 1.0))
    }
}
