//! Four, eight or sixteen states: logarithms at the columns, probabilities at the checks.
//!
//! Beliefs and messages are [`Logs`], which halves their memory and makes adding and removing a
//! message exact. A belief wraps round, and has meaning only less one message, if only a neutral
//! one. That saves taking the bias off each message.

use super::logs::{Logs, OCTAVE, ONE, refined, to_probabilities, to_rough_logs};
use super::{Answer, Decided, MetricBlock, PRIOR_LIMIT, Packed, Previous, Rule, power_of_two};
use crate::decode::planes::{Planes, hadamard, sum};
use crate::decode::simd::*;

/// Less likely states enter a check as this, so that their differences are not subnormal.
const LEAST_INPUT: i16 = ONE - 60 * OCTAVE;
/// How far a message's probabilities reach below their sum. Under that lies only rounding error.
const MESSAGE_DEPTH: i16 = 22 * OCTAVE;
const PRIOR_DEPTH: i16 = (PRIOR_LIMIT * std::f32::consts::LOG2_E) as i16 * OCTAVE;
/// Where messages stop lowering the belief of a crowded column.
const LEAST_BELIEF: i16 = -200 * OCTAVE;
/// Added to each product of spectra. It is far below their rounding error, and keeps a long
/// product of weak inputs from becoming subnormal, which many processors are slow on.
const LEAST_PRODUCT: f32 = power_of_two(-40);
/// Each word of a message that says nothing.
const NEUTRAL: f32 = f32::from_bits(ONE as u32 * 0x1_0001);
/// The states whose products a long check forms side by side.
const ABREAST: usize = 4;

/// `N` states, in `N / 2` words.
pub(in super::super) struct Joint<const N: usize>;

/// An edge keeps its belief and its spectrum. Edges go in pairs, which saves stores: the first of
/// a pair also keeps the product of the spectra outside the pair, and the second lends that room to
/// a long check, for the pair's scale and for part of the pair's own product.
impl<const N: usize> Joint<N> {
    const SPECTRUM: usize = N / 2;
    const OUTSIDE: usize = Self::SPECTRUM + N;
    const STRIDE: usize = Self::OUTSIDE + N + 1;
    const PAIR: usize = 2 * Self::STRIDE;
    const SCALE: usize = Self::STRIDE + Self::OUTSIDE;
    const INSIDE: usize = Self::SCALE + 1;

    #[inline(always)]
    fn spectrum<S: Simd, const W: usize>(normalised: Packed<S, W>) -> Planes<S, N> {
        let mut states = [normalised[0]; N];
        for word in 0..W {
            let logs = logs(normalised[word]).max(LEAST_INPUT);
            (states[2 * word], states[2 * word + 1]) = to_probabilities(logs);
        }
        hadamard(states)
    }

    /// The product of a pair's two spectra in one state.
    #[inline(always)]
    fn inside<S: Simd>(simd: S, pair: &[Stored], state: usize) -> Floats<S> {
        let second = load(simd, &pair[Self::STRIDE + Self::SPECTRUM + state]);
        load(simd, &pair[Self::SPECTRUM + state]).mul_add(second, LEAST_PRODUCT)
    }

    /// A short check fits the registers, one state at a time. Nor does it need scaling: a spectrum
    /// peaks between 1 and 16, so a message's sum is between 1 and 2^32.
    #[inline(always)]
    fn combine_short<S: Simd, const PAIRS: usize>(simd: S, kept: &mut [Stored]) {
        let kept = &mut kept[..PAIRS * Self::PAIR];
        for state in 0..N {
            let place = Self::OUTSIDE + state;
            let mut insides = [splat(simd, 0.0); PAIRS];
            for (pair, inside) in insides.iter_mut().enumerate() {
                *inside = Self::inside(simd, &kept[pair * Self::PAIR..], state);
            }
            let mut up_to = insides;
            for pair in 1..PAIRS - 1 {
                up_to[pair] = up_to[pair - 1].mul_add(insides[pair], LEAST_PRODUCT);
            }
            up_to[PAIRS - 2].store_array(&mut kept[(PAIRS - 1) * Self::PAIR + place]);
            let mut later = insides[PAIRS - 1];
            for pair in (1..PAIRS - 1).rev() {
                let outside = up_to[pair - 1].mul_add(later, LEAST_PRODUCT);
                outside.store_array(&mut kept[pair * Self::PAIR + place]);
                later = later.mul_add(insides[pair], LEAST_PRODUCT);
            }
            later.store_array(&mut kept[place]);
        }
    }

    #[inline(always)]
    fn combine_long<S: Simd>(simd: S, kept: &mut [Stored]) {
        let one = splat(simd, 1.0);
        for pair in kept.chunks_exact_mut(Self::PAIR) {
            (one / Self::inside(simd, pair, 0)).store_array(&mut pair[Self::SCALE]);
        }
        for first in (0..N / ABREAST).map(|part| part * ABREAST) {
            let mut earlier = [one; ABREAST];
            for pair in kept.chunks_exact_mut(Self::PAIR) {
                let scale = load(simd, &pair[Self::SCALE]);
                for (step, earlier) in earlier.iter_mut().enumerate() {
                    let inside = Self::inside(simd, pair, first + step) * scale;
                    inside.store_array(&mut pair[Self::INSIDE + step]);
                    earlier.store_array(&mut pair[Self::OUTSIDE + first + step]);
                    *earlier = earlier.mul_add(inside, LEAST_PRODUCT);
                }
            }
            let mut later = [one; ABREAST];
            for pair in kept.rchunks_exact_mut(Self::PAIR) {
                for (step, later) in later.iter_mut().enumerate() {
                    let outside = &mut pair[Self::OUTSIDE + first + step];
                    later
                        .mul_add(load(simd, outside), LEAST_PRODUCT)
                        .store_array(outside);
                    *later = later.mul_add(load(simd, &pair[Self::INSIDE + step]), LEAST_PRODUCT);
                }
            }
        }
    }
}

impl<const W: usize, const N: usize> Rule<W> for Joint<N> {
    const KEPT: usize = Self::STRIDE;
    /// From one down to the least 16-bit value are 383 octaves. The messages' scales take 32.
    const SAFE_DEGREE: usize =
        (((383 - 32) * OCTAVE as i32 - PRIOR_DEPTH as i32) / MESSAGE_DEPTH as i32) as usize - 1;

    type Product<S: Simd> = ();

    #[inline(always)]
    fn prior<S: Simd>(simd: S, metrics: MetricBlock) -> Packed<S, W> {
        let mut shares = [splat(simd, 0.0); N];
        for (state, share) in shares.iter_mut().enumerate() {
            *share = metrics.plane(simd, state);
        }
        let total = sum(shares);
        let usable = total.simd_gt(f32::MIN_POSITIVE) & total.simd_lt(f32::MAX);
        let scale = splat(simd, 1.0) / total;
        for share in &mut shares {
            *share = usable.select((*share * scale).min(1.0), splat(simd, 1.0));
        }
        let mut prior = [total; W];
        for (word, prior) in prior.iter_mut().enumerate() {
            let rough = to_rough_logs(shares[2 * word], shares[2 * word + 1]);
            *prior = (refined(rough.max(ONE - PRIOR_DEPTH)) + ONE).bitcast();
        }
        prior
    }

    #[inline(always)]
    fn before_listening<S: Simd>(_simd: S) {}

    #[inline(always)]
    fn listen<S: Simd>(belief: Packed<S, W>, previous: Previous, _: &mut (), kept: &mut [Stored]) {
        let extrinsic = without(belief, previous.load(belief[0].simd, NEUTRAL));
        store_all(extrinsic, kept);
        store_all(Self::spectrum(extrinsic), &mut kept[Self::SPECTRUM..]);
    }

    #[inline(always)]
    fn combine<S: Simd>(simd: S, degree: usize, kept: &mut [Stored]) {
        if degree % 2 == 1 {
            // The odd edge's partner is certain of state 0, which changes no sum.
            let partner = &mut kept[degree * Self::STRIDE + Self::SPECTRUM..];
            store_all([splat(simd, 1.0); N], partner);
        }
        match degree.div_ceil(2) {
            2 => Self::combine_short::<S, 2>(simd, kept),
            3 => Self::combine_short::<S, 3>(simd, kept),
            4 => Self::combine_short::<S, 4>(simd, kept),
            _ => Self::combine_long(simd, kept),
        }
    }

    #[inline(always)]
    fn answer<S: Simd>(
        simd: S,
        onto: Option<Packed<S, W>>,
        _: Previous,
        crowded: bool,
        _: (),
        pair: &[Stored],
        side: usize,
    ) -> Answer<S, W> {
        let (first, second) = pair.split_at(Self::STRIDE);
        let (kept, partner) = if side == 0 {
            (first, second)
        } else {
            (second, first)
        };
        let mut others: Planes<S, N> = load_all(simd, &first[Self::OUTSIDE..]);
        for (others, spectrum) in others
            .iter_mut()
            .zip(&partner[Self::SPECTRUM..Self::OUTSIDE])
        {
            *others = others.mul_add(load(simd, spectrum), LEAST_PRODUCT);
        }
        // The probabilities add up to N times the first entry of their spectrum.
        let least =
            to_rough_logs(others[0], others[0]) - (MESSAGE_DEPTH - N.ilog2() as i16 * OCTAVE);
        let probabilities = hadamard(others);
        let base = match onto {
            Some(belief) => without(belief, [splat(simd, NEUTRAL); W]),
            None => load_all(simd, kept),
        };
        let mut message = base;
        for (word, message) in message.iter_mut().enumerate() {
            let rough = to_rough_logs(probabilities[2 * word], probabilities[2 * word + 1]);
            *message = refined(rough.max(least)).bitcast();
        }
        if crowded {
            for word in 0..W {
                let shortfall = Logs::splat(simd, LEAST_BELIEF).saturating_sub(logs(base[word]));
                message[word] = logs(message[word])
                    .max(shortfall.saturating_add(ONE))
                    .bitcast();
            }
        }
        let mut belief = base;
        for word in 0..W {
            belief[word] = (logs(base[word]) + logs(message[word])).bitcast();
        }
        Answer { message, belief }
    }

    #[inline(always)]
    fn decide<S: Simd>(belief: Packed<S, W>, wanted: &[u8]) -> Decided {
        let simd = belief[0].simd;
        let neutral = [splat(simd, NEUTRAL); W];
        // Entry `mask` of the spectrum is P(0) - P(1) for the XOR of the bits in that mask.
        let spectrum = Self::spectrum(without(belief, neutral));
        let mut decided = Decided::default();
        for &mask in wanted.iter().rev() {
            decided = decided.preceded_by(spectrum[usize::from(mask) % N], splat(simd, 0.0));
        }
        decided
    }
}

#[inline(always)]
fn logs<S: Simd>(word: Floats<S>) -> Logs<S> {
    word.bitcast()
}

/// The belief less the message, shifted so that its likeliest state is [`ONE`].
#[inline(always)]
fn without<S: Simd, const W: usize>(
    mut belief: Packed<S, W>,
    message: Packed<S, W>,
) -> Packed<S, W> {
    for word in 0..W {
        belief[word] = (logs(belief[word]) - logs(message[word])).bitcast();
    }
    let mut greatest = logs(belief[0]);
    for &word in &belief[1..] {
        greatest = greatest.max(logs(word));
    }
    let halves: Words<S> = greatest.bitcast();
    let greatest = greatest.max((halves << 16 | halves >> 16).bitcast::<Logs<S>>());
    let shift = Logs::splat(greatest.simd, ONE) - greatest;
    for word in &mut belief {
        *word = logs(*word).saturating_add(shift).bitcast();
    }
    belief
}
