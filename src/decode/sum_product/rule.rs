//! The arithmetic of one edge, in the probability domain, so that it needs no exp and no log.
//!
//! A column's belief is its prior times all its checks' messages. A check divides its own last
//! message out, takes the Walsh-Hadamard spectrum, multiplies the other edges' spectra and
//! transforms back. Where a belief would leave the range of a float, the *message* is weakened, not
//! the belief clipped: dividing a full message out of a clipped belief would cause an error floor.

use crate::decode::simd::*;

/// One value for each of `N` planes.
pub(super) type Planes<S, const N: usize> = [Floats<S>; N];

const fn power_of_two(exponent: i32) -> f32 {
    f32::from_bits(((127 + exponent) as u32) << 23)
}

/// No prior is surer than this LLR, an error rate of 1e-13, so that checks can overrule it.
const PRIOR_LIMIT: f32 = 30.0;

/// Added to each product of spectra. It is far below their rounding error, and keeps a long
/// product of weak inputs from becoming subnormal, which is slow on many processors.
pub(super) const SUBNORMAL_GUARD: f32 = power_of_two(-40);

/// Beliefs of `N` floats, and their messages.
pub(super) trait Rule<const N: usize> {
    /// Vectors in a stored message.
    const WORDS: usize;
    /// The first plane of a spectrum that is not always one.
    const FIRST_VARYING: usize;
    /// The bits of a stored message that says nothing.
    const NEUTRAL: u32;

    /// A belief from metrics. Those that are not numbers become erasures.
    fn prior<S: Simd>(metrics: Planes<S, N>) -> Planes<S, N>;

    /// The message that is stored, or a neutral one in the `fresh` lanes.
    fn message<S: Simd>(simd: S, stored: &[Stored], fresh: Mask<S>) -> Planes<S, N>;

    /// Brings a belief to the scale that `spectrum` and `absorb` expect.
    fn normalised<S: Simd>(belief: Planes<S, N>) -> Planes<S, N>;

    fn spectrum<S: Simd>(belief: Planes<S, N>) -> Planes<S, N>;

    /// Stores the message whose spectrum is `product`, and returns `base` times that message.
    /// `base` is known to stay in range when multiplied by the stored message, or by a neutral one
    /// in the `fresh` lanes.
    fn absorb<S: Simd>(
        base: Planes<S, N>,
        product: Planes<S, N>,
        stored: &mut [Stored],
        fresh: Mask<S>,
    ) -> Planes<S, N>;

    /// The weights of 0 and of 1 for the XOR of the bits in `mask`.
    fn odds<S: Simd>(belief: &Planes<S, N>, mask: u8) -> (Floats<S>, Floats<S>);
}

#[inline(always)]
fn stored_or<S: Simd>(simd: S, stored: &Stored, fresh: Mask<S>, neutral: u32) -> Floats<S> {
    fresh.select(splat(simd, f32::from_bits(neutral)), load(simd, stored))
}

/// Two states, as the ratio P(0) / P(1).
pub(super) struct Ratio;

impl Ratio {
    /// A belief within this factor of one stays normal when a message is divided out.
    pub(super) const LIMIT: f32 = power_of_two(90);
}

impl Rule<1> for Ratio {
    const WORDS: usize = 1;
    const FIRST_VARYING: usize = 0;
    const NEUTRAL: u32 = 1f32.to_bits();

    #[inline(always)]
    fn prior<S: Simd>([llr]: Planes<S, 1>) -> Planes<S, 1> {
        let llr = llr.is_nan().select(splat(llr.simd, 0.0), llr);
        [exp(llr.max(-PRIOR_LIMIT).min(PRIOR_LIMIT))]
    }

    #[inline(always)]
    fn message<S: Simd>(simd: S, stored: &[Stored], fresh: Mask<S>) -> Planes<S, 1> {
        [stored_or(simd, &stored[0], fresh, Self::NEUTRAL)]
    }

    #[inline(always)]
    fn normalised<S: Simd>(belief: Planes<S, 1>) -> Planes<S, 1> {
        belief
    }

    #[inline(always)]
    fn spectrum<S: Simd>([ratio]: Planes<S, 1>) -> Planes<S, 1> {
        [(ratio - 1.0) / (ratio + 1.0)]
    }

    #[inline(always)]
    fn absorb<S: Simd>(
        [base]: Planes<S, 1>,
        [product]: Planes<S, 1>,
        stored: &mut [Stored],
        fresh: Mask<S>,
    ) -> Planes<S, 1> {
        // One step above one, which holds a message within 2^24 either way.
        let one = splat(base.simd, 1.0 + f32::EPSILON);
        let wanted = (one + product) / (one - product);
        let belief = base * wanted;
        let in_range = belief.simd_lt(Self::LIMIT) & belief.simd_gt(1.0 / Self::LIMIT);
        let [previous] = Self::message(base.simd, stored, fresh);
        let message = in_range.select(wanted, previous);
        message.store_array(&mut stored[0]);
        [base * message]
    }

    #[inline(always)]
    fn odds<S: Simd>([ratio]: &Planes<S, 1>, _mask: u8) -> (Floats<S>, Floats<S>) {
        (*ratio, splat(ratio.simd, 1.0))
    }
}

/// `N` states, each with its probability.
///
/// Memory traffic bounds the speed, so a stored message keeps only the top half of each float. That
/// moves an LLR by under 0.008, and does not add up, as the belief takes the same rounded message.
pub(super) struct Distribution;

impl Distribution {
    /// The least probability in a belief. Normalising can take another 2^-22 off it.
    const BELIEF_FLOOR: f32 = power_of_two(-100);
    /// The least probability in a message: below it the transform gives only rounding error.
    const MESSAGE_FLOOR: f32 = power_of_two(-22);
    const TOP_HALF: u32 = 0xffff_0000;

    #[inline(always)]
    fn unpack<S: Simd>(word: Words<S>) -> (Floats<S>, Floats<S>) {
        ((word & Self::TOP_HALF).bitcast(), (word << 16).bitcast())
    }

    /// Raises a message's probability until its product with `base` reaches the belief's floor.
    #[inline(always)]
    fn floored<S: Simd>(probability: Floats<S>, base: Floats<S>) -> Words<S> {
        // Subtracting the bits of floats divides them to within an eighth, and positive floats
        // are ordered as their bits are.
        let dividend = (Self::BELIEF_FLOOR.to_bits() + 1f32.to_bits()) as i32;
        let needed = Ints::splat(base.simd, dividend) - base.bitcast::<Ints<S>>();
        let floor = needed.max(Self::MESSAGE_FLOOR.to_bits() as i32);
        floor.max(probability.bitcast::<Ints<S>>()).bitcast()
    }
}

impl<const N: usize> Rule<N> for Distribution {
    const WORDS: usize = N / 2;
    const FIRST_VARYING: usize = 1;
    const NEUTRAL: u32 = 1f32.to_bits() | 1f32.to_bits() >> 16;

    #[inline(always)]
    fn prior<S: Simd>(mut metrics: Planes<S, N>) -> Planes<S, N> {
        let total = sum(metrics);
        let usable = total.simd_gt(f32::MIN_POSITIVE) & total.simd_lt(f32::MAX);
        let least = total * (-PRIOR_LIMIT).exp();
        for metric in &mut metrics {
            let share = metric.max(least).min(total) / total;
            *metric = usable.select(share, splat(total.simd, 1.0 / N as f32));
        }
        metrics
    }

    #[inline(always)]
    fn message<S: Simd>(simd: S, stored: &[Stored], fresh: Mask<S>) -> Planes<S, N> {
        let mut message = [splat(simd, 0.0); N];
        for pair in 0..N / 2 {
            let word = stored_or(simd, &stored[pair], fresh, <Self as Rule<N>>::NEUTRAL);
            (message[2 * pair], message[2 * pair + 1]) = Self::unpack(word.to_bits());
        }
        message
    }

    #[inline(always)]
    fn normalised<S: Simd>(mut belief: Planes<S, N>) -> Planes<S, N> {
        let scale = splat(belief[0].simd, 1.0) / sum(belief);
        for probability in &mut belief {
            *probability = (*probability * scale).max(Self::BELIEF_FLOOR);
        }
        belief
    }

    #[inline(always)]
    fn spectrum<S: Simd>(belief: Planes<S, N>) -> Planes<S, N> {
        hadamard(belief)
    }

    #[inline(always)]
    fn absorb<S: Simd>(
        mut base: Planes<S, N>,
        mut product: Planes<S, N>,
        stored: &mut [Stored],
        _fresh: Mask<S>,
    ) -> Planes<S, N> {
        product[0] = splat(base[0].simd, 1.0 / N as f32);
        let message = hadamard(product);
        for (pair, stored) in stored[..N / 2].iter_mut().enumerate() {
            let (even, odd) = (2 * pair, 2 * pair + 1);
            let word = Self::floored(message[even], base[even]) & Self::TOP_HALF
                | Self::floored(message[odd], base[odd]) >> 16;
            Floats::from_bits(word).store_array(stored);
            let rounded = Self::unpack(word);
            base[even] *= rounded.0;
            base[odd] *= rounded.1;
        }
        base
    }

    #[inline(always)]
    fn odds<S: Simd>(belief: &Planes<S, N>, mask: u8) -> (Floats<S>, Floats<S>) {
        // Sums out one bit of the state at a time, from the top.
        let (mut even, mut odd) = (*belief, *belief);
        odd.fill(splat(belief[0].simd, 0.0));
        for bit in (0..N.ilog2()).rev() {
            let half = 1 << bit;
            for low in 0..half {
                let (to_even, to_odd) = match mask >> bit & 1 {
                    0 => (even[low + half], odd[low + half]),
                    _ => (odd[low + half], even[low + half]),
                };
                even[low] += to_even;
                odd[low] += to_odd;
            }
        }
        (even[0], odd[0])
    }
}

/// Adds in pairs, for a short chain of dependent operations.
#[inline(always)]
fn sum<S: Simd, const N: usize>(mut terms: Planes<S, N>) -> Floats<S> {
    for bit in (0..N.ilog2()).rev() {
        for low in 0..1 << bit {
            terms[low] += terms[low + (1 << bit)];
        }
    }
    terms[0]
}

/// The Walsh-Hadamard transform, which is its own inverse but for a factor of `N`.
#[inline(always)]
fn hadamard<S: Simd, const N: usize>(values: Planes<S, N>) -> Planes<S, N> {
    // A loop over the stages would not be unrolled, and the values would leave the registers.
    let values = butterflies::<S, N, 2>(butterflies::<S, N, 1>(values));
    butterflies::<S, N, 8>(butterflies::<S, N, 4>(values))
}

#[inline(always)]
fn butterflies<S: Simd, const N: usize, const SPAN: usize>(
    mut values: Planes<S, N>,
) -> Planes<S, N> {
    for pair in 0..if SPAN < N { N / 2 } else { 0 } {
        let low = pair / SPAN * 2 * SPAN + pair % SPAN;
        let (a, b) = (values[low], values[low + SPAN]);
        (values[low], values[low + SPAN]) = (a + b, a - b);
    }
    values
}
