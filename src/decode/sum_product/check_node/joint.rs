//! The check-node update for 4, 8 or 16 states: logarithms at the variable nodes, and
//! Walsh-Hadamard transforms of probabilities at the checks.
//!
//! Posteriors and messages are [`Logs`], which halves their memory and makes adding and removing a
//! message exact. Each message carries the bias [`ONE`], which is not taken off: a stored posterior
//! wraps modulo 2^16, and is valid only once a message, or the neutral one, has been subtracted
//! from it.

use super::logs::{
    Logs, OCTAVE, ONE, RegisterLogs, corrected_logs, to_linear_logs, to_probabilities,
};
use super::register::RegisterLanes;
use super::rule::{
    CheckNodeRule, HardDecisions, Message, MetricBlock, PRIOR_LIMIT, Packed, power_of_two,
};
use crate::decode::walsh_hadamard::{hadamard, sum};
use crate::simd::*;

/// The floor of a variable-to-check message, which keeps differences of probabilities from being
/// subnormal.
const MIN_INPUT: i16 = ONE - 60 * OCTAVE;
/// How far a message's probabilities may lie below their sum. Smaller values are rounding error.
const MESSAGE_DEPTH: i16 = 22 * OCTAVE;
const PRIOR_DEPTH: i16 = (PRIOR_LIMIT * std::f32::consts::LOG2_E) as i16 * OCTAVE;
/// The floor of a posterior in a code that might otherwise overflow.
const MIN_POSTERIOR: i16 = -200 * OCTAVE;
/// Added to each product of spectra. It is far below their rounding error, and keeps a long
/// product of weak inputs from becoming subnormal, which many processors are slow on.
const MIN_PRODUCT: f32 = power_of_two(-40);
/// A word of the neutral message, in which all states are equally likely.
const NEUTRAL: f32 = f32::from_bits(ONE as u32 * 0x1_0001);
/// States whose running products a long check keeps in registers together.
const STATES_PER_PASS: usize = 4;

/// `N` states, in `N / 2` words.
pub(in super::super) struct Joint<const N: usize>;

/// Offsets into the scratch. Each edge has its variable-to-check message, and then its spectrum.
///
/// Edges go in pairs, which saves stores. The first of a pair also holds the product of all other
/// pairs' spectra. In a long check, the second uses that room for the pair's scale and for some
/// states of the pair's own product.
impl<const N: usize> Joint<N> {
    const SPECTRUM: usize = N / 2;
    const OTHER_PAIRS: usize = Self::SPECTRUM + N;
    const STRIDE: usize = Self::OTHER_PAIRS + N + 1;
    const PAIR: usize = 2 * Self::STRIDE;
    const SCALE: usize = Self::STRIDE + Self::OTHER_PAIRS;
    const PAIR_PRODUCT: usize = Self::SCALE + 1;

    /// Computes the spectrum of the normalised logarithms at the start of `edge_scratch`.
    #[inline(always)]
    fn transform<S: Simd>(simd: S, edge_scratch: &mut [Stored]) {
        let (v2c, spectrum) = edge_scratch[..Self::OTHER_PAIRS].split_at_mut(Self::SPECTRUM);
        RegisterLanes::each(
            simd,
            #[inline(always)]
            |lanes| {
                let mut states = [lanes.load(&v2c[0]); N];
                for word in 0..N / 2 {
                    let logs: RegisterLogs<S> = lanes.load(&v2c[word]).bitcast();
                    (states[2 * word], states[2 * word + 1]) =
                        to_probabilities::<S>(logs.max(MIN_INPUT));
                }
                let entries = hadamard(states);
                for state in 0..N {
                    lanes.store(entries[state], &mut spectrum[state]);
                }
            },
        );
    }

    /// Multiplies two spectra, and stores the inverse transform as logarithms.
    #[inline(always)]
    fn transform_back<S: Simd>(simd: S, spectra: [&[Stored]; 2], message: &mut [Stored]) {
        let (first, second) = (&spectra[0][..N], &spectra[1][..N]);
        RegisterLanes::each(
            simd,
            #[inline(always)]
            |lanes| {
                let mut product = [lanes.load(&first[0]); N];
                for state in 0..N {
                    product[state] = lanes
                        .load(&first[state])
                        .mul_add(lanes.load(&second[state]), MIN_PRODUCT);
                }
                // The probabilities add up to N times the first entry of their spectrum.
                let floor = to_linear_logs::<S>(product[0], product[0])
                    - (MESSAGE_DEPTH - N.ilog2() as i16 * OCTAVE);
                let probabilities = hadamard(product);
                for word in 0..N / 2 {
                    let linear =
                        to_linear_logs::<S>(probabilities[2 * word], probabilities[2 * word + 1]);
                    lanes.store(
                        corrected_logs::<S>(linear.max(floor)).bitcast(),
                        &mut message[word],
                    );
                }
            },
        );
    }

    /// The product of a pair's two spectra in one state.
    #[inline(always)]
    fn pair_product<S: Simd>(simd: S, pair: &[Stored], state: usize) -> Floats<S> {
        let second = load(simd, &pair[Self::STRIDE + Self::SPECTRUM + state]);
        load(simd, &pair[Self::SPECTRUM + state]).mul_add(second, MIN_PRODUCT)
    }

    /// Products by a forward and a backward pass, for 3 to 8 edges, which fit the registers one
    /// state at a time. They need no scaling: a spectrum peaks between 1 and 16, so a message's sum
    /// is between 1 and 2^32.
    #[inline(always)]
    fn multiply_short<S: Simd, const PAIRS: usize>(simd: S, edge_scratch: &mut [Stored]) {
        let edge_scratch = &mut edge_scratch[..PAIRS * Self::PAIR];
        for state in 0..N {
            let offset = Self::OTHER_PAIRS + state;
            let mut pair_products = [splat(simd, 0.0); PAIRS];
            for (pair, pair_product) in pair_products.iter_mut().enumerate() {
                *pair_product = Self::pair_product(simd, &edge_scratch[pair * Self::PAIR..], state);
            }
            let mut prefixes = pair_products;
            for pair in 1..PAIRS - 1 {
                prefixes[pair] = prefixes[pair - 1].mul_add(pair_products[pair], MIN_PRODUCT);
            }
            prefixes[PAIRS - 2].store_array(&mut edge_scratch[(PAIRS - 1) * Self::PAIR + offset]);
            let mut suffix = pair_products[PAIRS - 1];
            for pair in (1..PAIRS - 1).rev() {
                let other_pairs = prefixes[pair - 1].mul_add(suffix, MIN_PRODUCT);
                other_pairs.store_array(&mut edge_scratch[pair * Self::PAIR + offset]);
                suffix = suffix.mul_add(pair_products[pair], MIN_PRODUCT);
            }
            suffix.store_array(&mut edge_scratch[offset]);
        }
    }

    /// The same for any degree, with each pair's product scaled so that its bin 0 is one.
    #[inline(always)]
    fn multiply_long<S: Simd>(simd: S, edge_scratch: &mut [Stored]) {
        let one = splat(simd, 1.0);
        for pair in edge_scratch.chunks_exact_mut(Self::PAIR) {
            (one / Self::pair_product(simd, pair, 0)).store_array(&mut pair[Self::SCALE]);
        }
        for first in (0..N / STATES_PER_PASS).map(|pass| pass * STATES_PER_PASS) {
            let mut prefix = [one; STATES_PER_PASS];
            for pair in edge_scratch.chunks_exact_mut(Self::PAIR) {
                let scale = load(simd, &pair[Self::SCALE]);
                for (step, prefix) in prefix.iter_mut().enumerate() {
                    let pair_product = Self::pair_product(simd, pair, first + step) * scale;
                    pair_product.store_array(&mut pair[Self::PAIR_PRODUCT + step]);
                    prefix.store_array(&mut pair[Self::OTHER_PAIRS + first + step]);
                    *prefix = prefix.mul_add(pair_product, MIN_PRODUCT);
                }
            }
            let mut suffix = [one; STATES_PER_PASS];
            for pair in edge_scratch.rchunks_exact_mut(Self::PAIR) {
                for (step, suffix) in suffix.iter_mut().enumerate() {
                    let other_pairs = &mut pair[Self::OTHER_PAIRS + first + step];
                    suffix
                        .mul_add(load(simd, other_pairs), MIN_PRODUCT)
                        .store_array(other_pairs);
                    *suffix =
                        suffix.mul_add(load(simd, &pair[Self::PAIR_PRODUCT + step]), MIN_PRODUCT);
                }
            }
        }
    }
}

impl<const W: usize, const N: usize> CheckNodeRule<W> for Joint<N> {
    const EDGE_SCRATCH: usize = Self::STRIDE;
    /// From one down to the least 16-bit value are 383 octaves. The messages' scales take 32.
    const SAFE_DEGREE: usize =
        (((383 - 32) * OCTAVE as i32 - PRIOR_DEPTH as i32) / MESSAGE_DEPTH as i32) as usize - 1;

    type Product<S: Simd> = ();

    #[inline(always)]
    fn prior<S: Simd>(simd: S, metrics: MetricBlock) -> Packed<S, W> {
        let mut probabilities = [splat(simd, 0.0); N];
        for (state, probability) in probabilities.iter_mut().enumerate() {
            *probability = metrics.plane(simd, state);
        }
        let total = sum(probabilities);
        let usable = total.simd_gt(f32::MIN_POSITIVE) & total.simd_lt(f32::MAX);
        let scale = splat(simd, 1.0) / total;
        for probability in &mut probabilities {
            *probability = usable.select((*probability * scale).min(1.0), splat(simd, 1.0));
        }
        let mut prior = [[0.0; LANES]; W];
        RegisterLanes::each(
            simd,
            #[inline(always)]
            |lanes| {
                for (word, prior) in prior.iter_mut().enumerate() {
                    let (even, odd) = (
                        probabilities[2 * word].as_array(),
                        probabilities[2 * word + 1].as_array(),
                    );
                    let linear = to_linear_logs::<S>(lanes.load(even), lanes.load(odd));
                    lanes.store(
                        (corrected_logs::<S>(linear.max(ONE - PRIOR_DEPTH)) + ONE).bitcast(),
                        prior,
                    );
                }
            },
        );
        load_all(simd, &prior)
    }

    #[inline(always)]
    fn empty_product<S: Simd>(_simd: S) {}

    #[inline(always)]
    fn variable_to_check<S: Simd>(
        posterior: Packed<S, W>,
        message: Message,
        _: &mut (),
        edge_scratch: &mut [Stored],
    ) {
        let simd = posterior[0].simd;
        store_all(
            subtract_and_normalise(posterior, message.load(simd, NEUTRAL)),
            edge_scratch,
        );
        Self::transform(simd, edge_scratch);
    }

    #[inline(always)]
    fn multiply_spectra<S: Simd>(simd: S, degree: usize, edge_scratch: &mut [Stored]) {
        if degree % 2 == 1 {
            // The odd edge's partner is certain of state 0, which changes no sum.
            let partner = &mut edge_scratch[degree * Self::STRIDE + Self::SPECTRUM..];
            store_all([splat(simd, 1.0); N], partner);
        }
        match degree.div_ceil(2) {
            2 => Self::multiply_short::<S, 2>(simd, edge_scratch),
            3 => Self::multiply_short::<S, 3>(simd, edge_scratch),
            4 => Self::multiply_short::<S, 4>(simd, edge_scratch),
            _ => Self::multiply_long(simd, edge_scratch),
        }
    }

    #[inline(always)]
    fn check_to_variable<S: Simd>(
        simd: S,
        next_posterior: Option<Packed<S, W>>,
        Message { stored, .. }: Message,
        may_overflow: bool,
        _: (),
        pair: &[Stored],
        side: usize,
    ) -> Packed<S, W> {
        let (first, second) = pair.split_at(Self::STRIDE);
        let (edge_scratch, partner) = if side == 0 {
            (first, second)
        } else {
            (second, first)
        };
        let spectra = [&first[Self::OTHER_PAIRS..], &partner[Self::SPECTRUM..]];
        Self::transform_back(simd, spectra, stored);
        let mut posterior = match next_posterior {
            Some(posterior) => subtract_and_normalise(posterior, [splat(simd, NEUTRAL); W]),
            None => load_all(simd, edge_scratch),
        };
        if may_overflow {
            for word in 0..W {
                let shortfall =
                    Logs::splat(simd, MIN_POSTERIOR).saturating_sub(logs(posterior[word]));
                let message = logs(load(simd, &stored[word])).max(shortfall.saturating_add(ONE));
                message
                    .bitcast::<Floats<S>>()
                    .store_array(&mut stored[word]);
            }
        }
        for word in 0..W {
            posterior[word] = (logs(posterior[word]) + logs(load(simd, &stored[word]))).bitcast();
        }
        posterior
    }

    #[inline(always)]
    fn decide<S: Simd>(posterior: Packed<S, W>, wanted: &[u8]) -> HardDecisions {
        let simd = posterior[0].simd;
        let mut edge_scratch = [[[0.0; LANES]; W]; 3];
        let edge_scratch = edge_scratch.as_flattened_mut();
        store_all(
            subtract_and_normalise(posterior, [splat(simd, NEUTRAL); W]),
            edge_scratch,
        );
        Self::transform(simd, edge_scratch);
        let mut hard = HardDecisions::default();
        for &mask in wanted.iter().rev() {
            // Entry `mask` of the spectrum is P(0) - P(1) for the XOR of the bits in that mask.
            let difference = load(simd, &edge_scratch[Self::SPECTRUM + usize::from(mask) % N]);
            hard = hard.prepend(difference, splat(simd, 0.0));
        }
        hard
    }
}

#[inline(always)]
fn logs<S: Simd>(word: Floats<S>) -> Logs<S> {
    word.bitcast()
}

/// `posterior - message`, shifted so that the likeliest state is [`ONE`].
#[inline(always)]
fn subtract_and_normalise<S: Simd, const W: usize>(
    mut posterior: Packed<S, W>,
    message: Packed<S, W>,
) -> Packed<S, W> {
    for word in 0..W {
        posterior[word] = (logs(posterior[word]) - logs(message[word])).bitcast();
    }
    let mut greatest = logs(posterior[0]);
    for &word in &posterior[1..] {
        greatest = greatest.max(logs(word));
    }
    let halves: Words<S> = greatest.bitcast();
    let greatest = greatest.max((halves << 16 | halves >> 16).bitcast::<Logs<S>>());
    let shift = Logs::splat(greatest.simd, ONE) - greatest;
    for word in &mut posterior {
        *word = logs(*word).saturating_add(shift).bitcast();
    }
    posterior
}
