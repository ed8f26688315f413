//! The check-node update for two states: the tanh rule, on likelihood ratios `r = P(0) / P(1)`,
//! which need no exp and no log.
//!
//! ```text
//! t_i   = tanh(LLR_i / 2) = (posterior_i - c2v_i) / (posterior_i + c2v_i)
//! y_i   = prod_{j != i} t_j, computed as (prod_j t_j) / t_i
//! c2v_i = (1 + y_i) / (1 - y_i)
//! ```

use super::rule::{
    CheckNodeRule, HardDecisions, Message, MetricBlock, PRIOR_LIMIT, Packed, power_of_two,
};
use crate::simd::*;

/// Keeps a tanh from zero, so that it can be divided out of the product. Any other value of it is
/// at least 2^-25 in magnitude.
const MIN_TANH: f32 = power_of_two(-40);
/// Keeps a long product of weak inputs from becoming subnormal, which many processors are slow on.
const MIN_PRODUCT: f32 = power_of_two(-80);

pub(in super::super) struct Binary;

impl Binary {
    /// Posteriors stay within this factor of one, which leaves a float room for one more message.
    pub(in super::super) const LIMIT: f32 = power_of_two(90);
}

impl CheckNodeRule<1> for Binary {
    const EDGE_SCRATCH: usize = 2;
    const SAFE_DEGREE: usize = 1;

    type Product<S: Simd> = Floats<S>;

    #[inline(always)]
    fn prior<S: Simd>(simd: S, metrics: MetricBlock) -> Packed<S, 1> {
        let llr = metrics.plane(simd, 0);
        let llr = llr.is_nan().select(splat(simd, 0.0), llr);
        [exp(llr.max(-PRIOR_LIMIT).min(PRIOR_LIMIT))]
    }

    #[inline(always)]
    fn empty_product<S: Simd>(simd: S) -> Floats<S> {
        splat(simd, 1.0)
    }

    #[inline(always)]
    fn variable_to_check<S: Simd>(
        [posterior]: Packed<S, 1>,
        old: Message,
        product: &mut Floats<S>,
        edge_scratch: &mut [Stored],
    ) {
        let [message] = old.load(posterior.simd, 1.0);
        let tanh = (posterior - message) / (posterior + message) + MIN_TANH;
        tanh.store_array(&mut edge_scratch[0]);
        posterior.store_array(&mut edge_scratch[1]);
        *product = product.mul_add(tanh, MIN_PRODUCT);
    }

    #[inline(always)]
    fn check_to_variable<S: Simd>(
        simd: S,
        next_posterior: Option<Packed<S, 1>>,
        old: Message,
        _may_overflow: bool,
        product: Floats<S>,
        pair: &[Stored],
        side: usize,
    ) -> Packed<S, 1> {
        let edge_scratch = &pair[side * Self::EDGE_SCRATCH..];
        let ([posterior], [message]) = match next_posterior {
            Some(posterior) => (posterior, [splat(simd, 1.0)]),
            None => (load_all(simd, &edge_scratch[1..]), old.load(simd, 1.0)),
        };
        // The new c2v is (t + product) / (t - product). Scaling t by the next float after 1 keeps
        // that within 2^24 either way. The same division removes the old c2v.
        let (tanh, one) = (load(simd, &edge_scratch[0]), 1.0 + f32::EPSILON);
        let change = tanh.mul_add(one, product) / (tanh.mul_sub(one, product) * message);
        let changed = posterior * change;
        let in_range = changed.simd_lt(Self::LIMIT) & changed.simd_gt(1.0 / Self::LIMIT);
        store_all([in_range.select(message * change, message)], old.stored);
        [in_range.select(changed, posterior)]
    }

    #[inline(always)]
    fn decide<S: Simd>([ratio]: Packed<S, 1>, _wanted: &[u8]) -> HardDecisions {
        HardDecisions::default().prepend(ratio, splat(ratio.simd, 1.0))
    }
}
