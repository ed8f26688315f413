//! Four, eight or sixteen states: logarithms at the columns, probabilities at the checks.
//!
//! Beliefs and messages are [`Logs`], which halves their memory and makes adding and removing a
//! message exact. A belief wraps round, and has meaning only less one message, if only a neutral
//! one. That saves taking the bias off each message.

use super::edge::{Decided, Message, MetricBlock, PRIOR_LIMIT, Packed, Rule, power_of_two};
use super::logs::{Logs, OCTAVE, ONE, RegisterLogs, refined, to_probabilities, to_rough_logs};
use crate::decode::part::Part;
use crate::decode::planes::{hadamard, sum};
use crate::simd::*;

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

    /// Fills in the spectrum of the normalised belief that `kept` begins with.
    #[inline(always)]
    fn transform<S: Simd>(simd: S, kept: &mut [Stored]) {
        let (belief, spectrum) = kept[..Self::OUTSIDE].split_at_mut(Self::SPECTRUM);
        Part::each(
            simd,
            #[inline(always)]
            |part| {
                let mut states = [part.load(&belief[0]); N];
                for word in 0..N / 2 {
                    let logs: RegisterLogs<S> = part.load(&belief[word]).bitcast();
                    (states[2 * word], states[2 * word + 1]) =
                        to_probabilities::<S>(logs.max(LEAST_INPUT));
                }
                let entries = hadamard(states);
                for state in 0..N {
                    part.store(entries[state], &mut spectrum[state]);
                }
            },
        );
    }

    /// The message whose spectrum is the product of two.
    #[inline(always)]
    fn transform_back<S: Simd>(simd: S, spectra: [&[Stored]; 2], message: &mut [Stored]) {
        let (first, second) = (&spectra[0][..N], &spectra[1][..N]);
        Part::each(
            simd,
            #[inline(always)]
            |part| {
                let mut product = [part.load(&first[0]); N];
                for state in 0..N {
                    product[state] = part
                        .load(&first[state])
                        .mul_add(part.load(&second[state]), LEAST_PRODUCT);
                }
                // The probabilities add up to N times the first entry of their spectrum.
                let least = to_rough_logs::<S>(product[0], product[0])
                    - (MESSAGE_DEPTH - N.ilog2() as i16 * OCTAVE);
                let probabilities = hadamard(product);
                for word in 0..N / 2 {
                    let rough =
                        to_rough_logs::<S>(probabilities[2 * word], probabilities[2 * word + 1]);
                    part.store(refined::<S>(rough.max(least)).bitcast(), &mut message[word]);
                }
            },
        );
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
        let mut prior = [[0.0; LANES]; W];
        Part::each(
            simd,
            #[inline(always)]
            |part| {
                for (word, prior) in prior.iter_mut().enumerate() {
                    let (even, odd) =
                        (shares[2 * word].as_array(), shares[2 * word + 1].as_array());
                    let rough = to_rough_logs::<S>(part.load(even), part.load(odd));
                    part.store(
                        (refined::<S>(rough.max(ONE - PRIOR_DEPTH)) + ONE).bitcast(),
                        prior,
                    );
                }
            },
        );
        load_all(simd, &prior)
    }

    #[inline(always)]
    fn before_listening<S: Simd>(_simd: S) {}

    #[inline(always)]
    fn listen<S: Simd>(belief: Packed<S, W>, message: Message, _: &mut (), kept: &mut [Stored]) {
        let simd = belief[0].simd;
        store_all(without(belief, message.load(simd, NEUTRAL)), kept);
        Self::transform(simd, kept);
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
        Message { stored, .. }: Message,
        crowded: bool,
        _: (),
        pair: &[Stored],
        side: usize,
    ) -> Packed<S, W> {
        let (first, second) = pair.split_at(Self::STRIDE);
        let (kept, partner) = if side == 0 {
            (first, second)
        } else {
            (second, first)
        };
        let spectra = [&first[Self::OUTSIDE..], &partner[Self::SPECTRUM..]];
        Self::transform_back(simd, spectra, stored);
        let mut belief = match onto {
            Some(belief) => without(belief, [splat(simd, NEUTRAL); W]),
            None => load_all(simd, kept),
        };
        if crowded {
            for word in 0..W {
                let shortfall = Logs::splat(simd, LEAST_BELIEF).saturating_sub(logs(belief[word]));
                let message = logs(load(simd, &stored[word])).max(shortfall.saturating_add(ONE));
                message
                    .bitcast::<Floats<S>>()
                    .store_array(&mut stored[word]);
            }
        }
        for word in 0..W {
            belief[word] = (logs(belief[word]) + logs(load(simd, &stored[word]))).bitcast();
        }
        belief
    }

    #[inline(always)]
    fn decide<S: Simd>(belief: Packed<S, W>, wanted: &[u8]) -> Decided {
        let simd = belief[0].simd;
        let mut kept = [[[0.0; LANES]; W]; 3];
        let kept = kept.as_flattened_mut();
        store_all(without(belief, [splat(simd, NEUTRAL); W]), kept);
        Self::transform(simd, kept);
        let mut decided = Decided::default();
        for &mask in wanted.iter().rev() {
            // Entry `mask` of the spectrum is P(0) - P(1) for the XOR of the bits in that mask.
            let leaning = load(simd, &kept[Self::SPECTRUM + usize::from(mask) % N]);
            decided = decided.preceded_by(leaning, splat(simd, 0.0));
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
