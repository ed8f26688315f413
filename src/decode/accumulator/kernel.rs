//! The arithmetic of the accumulator's decoder, in the probability domain.

use super::state::{Accumulator, Decisions};
use crate::decode::walsh_hadamard::{Planes, hadamard, sum};
use crate::simd::*;

/// The least probability that is kept, 2^-40: a product of three is still a normal float.
const FLOOR: f32 = 9.094_947e-13;
/// The least probability out of a transform, 2^-22: below it lies only rounding error.
const TRANSFORM_FLOOR: f32 = 2.384_185_8e-7;
/// An LLR past this would fall under the floor anyway.
const LLR_LIMIT: f32 = 30.0;
/// A bit whose probabilities differ by less is still at even odds.
const EVEN_ODDS: f32 = 1e-5;

/// Turns the metrics into probabilities, and forgets the last frame.
pub(super) struct Start<'a>(pub(super) &'a mut Accumulator);

pub(super) struct Iteration<'a>(pub(super) &'a mut Accumulator);

/// How sure the decoder is of the wanted message bits.
pub(super) struct Certainty {
    /// The mean square of the difference between a bit's two probabilities.
    pub(super) mean: f32,
    /// Whether no bit is at even odds.
    pub(super) is_decided: bool,
}

impl Kernel for Start<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        match self.0.states {
            2 => start::<S, 2>(simd, self.0),
            4 => start::<S, 4>(simd, self.0),
            _ => start::<S, 16>(simd, self.0),
        }
    }
}

impl Kernel for Iteration<'_> {
    type Output = Certainty;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Certainty {
        match self.0.states {
            2 => iterate::<S, 2>(simd, self.0),
            4 => iterate::<S, 4>(simd, self.0),
            _ => iterate::<S, 16>(simd, self.0),
        }
    }
}

#[inline(always)]
fn start<S: Simd, const N: usize>(simd: S, decoder: &mut Accumulator) {
    for row in decoder.channel.as_chunks_mut::<N>().0 {
        let mut likelihoods = load_all::<S, N>(simd, row);
        if N == 2 {
            likelihoods[0] = exp(likelihoods[0].max(-LLR_LIMIT).min(LLR_LIMIT));
            likelihoods[1] = splat(simd, 1.0);
        }
        store_all(normalised(likelihoods), row);
    }
    let uniform = [1.0 / N as f32; LANES];
    decoder.edges.fill(uniform);
    decoder.borders.fill(uniform);
    // The accumulator starts from zero.
    for (state, left) in decoder.borders[..N].iter_mut().enumerate() {
        left[0] = if state == 0 { 1.0 } else { 0.0 };
    }
    let own = decoder.channel.as_chunks::<N>().0[decoder.steps..].iter();
    for (own, copies) in own.zip(decoder.copies.chunks_exact(decoder.repeat)) {
        for places in copies {
            scatter(own, places, &mut decoder.edges);
        }
    }
}

#[inline(always)]
fn iterate<S: Simd, const N: usize>(simd: S, decoder: &mut Accumulator) -> Certainty {
    let words = Wanted::<N>::new(&decoder.wanted);
    pass_along_chain(simd, decoder, &words);
    update_copies(simd, decoder, &words)
}

/// The BCJR recursions on the accumulator x[t] = x[t-1] ⊕ u[t]. With ∗ for convolution under XOR,
/// L for the channel's likelihoods and m for the message from the copy u[t]:
///
/// ```text
/// α[t] = (α[t-1] ∗ m[t]) L[t]      β[t-1] = (β[t] L[t]) ∗ m[t]      extrinsic[t] = α[t-1] ∗ (β[t] L[t])
/// ```
///
/// Each convolution is a product of Walsh-Hadamard transforms.
#[inline(always)]
fn pass_along_chain<S: Simd, const N: usize>(
    simd: S,
    decoder: &mut Accumulator,
    words: &Wanted<N>,
) {
    let steps = decoder.steps;
    let channel = &decoder.channel.as_chunks::<N>().0[..steps];
    let edges = &mut decoder.edges.as_chunks_mut::<N>().0[..steps];
    let forward = &mut decoder.forward.as_chunks_mut::<N>().0[..steps];
    let [left, right] = decoder.borders.as_chunks_mut::<N>().0 else {
        unreachable!("a window has two ends");
    };

    let mut alpha = load_all::<S, N>(simd, left);
    for step in 0..steps {
        let (before, input) = (
            hadamard(alpha),
            hadamard(load_all::<S, N>(simd, &edges[step])),
        );
        store_all(before, &mut forward[step]);
        store_all(input, &mut edges[step]);
        alpha = normalised(times(
            of_xor(before, input),
            load_all::<S, N>(simd, &channel[step]),
        ));
    }

    let mut beta = load_all::<S, N>(simd, right);
    for step in (0..steps).rev() {
        let (before, input) = (
            load_all::<S, N>(simd, &forward[step]),
            load_all::<S, N>(simd, &edges[step]),
        );
        let output = normalised(times(beta, load_all::<S, N>(simd, &channel[step])));
        decoder.decisions[step] =
            words.decide(words.soft_bits(times(output, of_xor(before, input))));
        let output = hadamard(output);
        store_all(of_xor(output, before), &mut edges[step]);
        beta = of_xor(output, input);
    }

    for state in 0..N {
        left[state][1..].copy_from_slice(&alpha[state].to_array()[..LANES - 1]);
        right[state][..LANES - 1].copy_from_slice(&beta[state].to_array()[1..]);
    }
}

/// Variable-node update: each copy of a message bit gets the product of the bit's own likelihoods
/// and the messages from its other copies.
#[inline(always)]
fn update_copies<S: Simd, const N: usize>(
    simd: S,
    decoder: &mut Accumulator,
    words: &Wanted<N>,
) -> Certainty {
    let (mut squares, mut decided) = (splat(simd, 0.0), 0);
    let mut stored = [[0.0; LANES]; N];
    // For each copy: its message, and the product of the channel's and those of the copies before it.
    let mut incoming = [[[splat(simd, 0.0); N]; 2]; Accumulator::MAX_REPEAT];
    let own = &decoder.channel.as_chunks::<N>().0[decoder.steps..];
    for (group, copies) in decoder.copies.chunks_exact(decoder.repeat).enumerate() {
        let mut belief = load_all::<S, N>(simd, &own[group]);
        for (places, incoming) in copies.iter().zip(&mut incoming) {
            gather(&decoder.edges, places, &mut stored);
            *incoming = [load_all::<S, N>(simd, &stored), belief];
            belief = normalised(times(belief, incoming[0]));
        }
        let mut later = [splat(simd, 1.0); N];
        for (places, &[message, earlier]) in copies.iter().zip(&incoming).rev() {
            let mut others = times(earlier, later);
            if decoder.sums_only {
                others = merged_by_sum(others);
            }
            store_all(normalised(others), &mut stored);
            scatter(&stored, places, &mut decoder.edges);
            later = normalised(times(later, message));
        }
        let soft_bits = words.soft_bits(belief);
        decoder.decisions[decoder.steps + group] = words.decide(soft_bits);
        for &soft_bit in &soft_bits[..words.count] {
            squares = soft_bit.mul_add(soft_bit, squares);
            decided += soft_bit.abs().simd_gt(EVEN_ODDS).to_bitmask().count_ones() as usize;
        }
    }
    let bits = words.count * decoder.message_bits;
    Certainty {
        mean: squares.to_array().iter().sum::<f32>() / bits as f32,
        is_decided: decided == bits,
    }
}

/// The wanted words: in each, +1 for a state that makes its bit 0, and otherwise -1.
struct Wanted<const N: usize> {
    signs: [[f32; N]; 2],
    count: usize,
}

impl<const N: usize> Wanted<N> {
    #[inline(always)]
    fn new(wanted: &[u8]) -> Self {
        let mut signs = [[0.0; N]; 2];
        for (signs, &mask) in signs.iter_mut().zip(wanted) {
            for (state, sign) in signs.iter_mut().enumerate() {
                *sign = [1.0, -1.0][(state as u8 & mask).count_ones() as usize % 2];
            }
        }
        Self {
            signs,
            count: wanted.len(),
        }
    }

    /// For each word, the soft bit P(0) - P(1).
    #[inline(always)]
    fn soft_bits<S: Simd>(&self, belief: Planes<S, N>) -> [Floats<S>; 2] {
        let mut soft_bits = [splat(belief[0].simd, 0.0); 2];
        for (soft_bit, signs) in soft_bits.iter_mut().zip(&self.signs) {
            for (weight, &sign) in belief.iter().zip(signs) {
                *soft_bit = weight.mul_add(sign, *soft_bit);
            }
        }
        soft_bits
    }

    #[inline(always)]
    fn decide<S: Simd>(&self, [low, high]: [Floats<S>; 2]) -> Decisions {
        [
            low.simd_lt(0.0).to_bitmask() as u16,
            high.simd_lt(0.0).to_bitmask() as u16,
        ]
    }
}

/// Gives the same weight to states that differ only in which user sent a plane's one.
#[inline(always)]
fn merged_by_sum<S: Simd, const N: usize>(mut weights: Planes<S, N>) -> Planes<S, N> {
    let planes = N.ilog2() / 2;
    for plane in 0..planes {
        let (a, b) = (1 << plane, 1 << (planes + plane));
        for state in 0..N {
            if state & (a | b) == a {
                weights[state] = (weights[state] + weights[state ^ a ^ b]) * 0.5;
                weights[state ^ a ^ b] = weights[state];
            }
        }
    }
    weights
}

/// The probabilities of the XOR of two states, from their Walsh-Hadamard transforms.
#[inline(always)]
fn of_xor<S: Simd, const N: usize>(a: Planes<S, N>, b: Planes<S, N>) -> Planes<S, N> {
    let mut product = times(a, b);
    product[0] = splat(a[0].simd, 1.0);
    let mut probabilities = hadamard(product);
    for probability in &mut probabilities {
        *probability = (*probability * (1.0 / N as f32)).max(TRANSFORM_FLOOR);
    }
    probabilities
}

#[inline(always)]
fn times<S: Simd, const N: usize>(mut a: Planes<S, N>, b: Planes<S, N>) -> Planes<S, N> {
    for state in 0..N {
        a[state] *= b[state];
    }
    a
}

#[inline(always)]
fn normalised<S: Simd, const N: usize>(mut weights: Planes<S, N>) -> Planes<S, N> {
    let scale = splat(weights[0].simd, 1.0) / sum(weights);
    for weight in &mut weights {
        *weight = weight.mul_add(scale, FLOOR);
    }
    weights
}

/// The interleaver, one way. It moves single floats, so all back ends share one copy of it.
#[inline(never)]
fn gather<const N: usize>(edges: &[Stored], places: &[u32; LANES], into: &mut [Stored; N]) {
    for (lane, &first) in places.iter().enumerate() {
        let edge = &edges[first as usize / LANES..][..N];
        for state in 0..N {
            into[state][lane] = edge[state][first as usize % LANES];
        }
    }
}

#[inline(never)]
fn scatter<const N: usize>(from: &[Stored; N], places: &[u32; LANES], edges: &mut [Stored]) {
    for (lane, &first) in places.iter().enumerate() {
        let edge = &mut edges[first as usize / LANES..][..N];
        for state in 0..N {
            edge[state][first as usize % LANES] = from[state][lane];
        }
    }
}
