//! Monte Carlo density evolution (population dynamics): sum-product decoding on a graph without
//! cycles.
//!
//! A population of messages stands for the density in each direction. Each iteration draws a new
//! check-to-variable population from random members of the variable-to-check one, and then the
//! reverse; `kernel` has both updates. The channel must be symmetric, with state 0 sent.

mod kernel;

use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_xoshiro::SplitMix64;
use rayon::prelude::*;

pub(crate) use self::kernel::Side;
use self::kernel::{Entropies, Inputs, MIN_PROBABILITY, NodeUpdate};
use crate::code::{DegreeDistribution, Profile};
use crate::simd::{Aligned, Backend, LANES, Stored};

/// Vectors in one thread's chunk of work. Sums run over the chunks in order, so that the result
/// does not depend on the number of threads.
const CHUNK: usize = 256;
/// A [probe](Density::probe) has this many times fewer messages than a population. Chosen by hand:
/// larger probes are slower and less noisy.
const PROBE_DIVISOR: usize = 32;

/// The mean entropy of some messages, in nats.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Entropy {
    pub(crate) state: f64,
    /// The entropy of the XOR of a state's bits.
    pub(crate) xor: f64,
}

/// The populations of messages, over 2 or 4 states. Sixteen messages take one vector for each
/// state.
pub(crate) struct Density {
    states: usize,
    backend: Backend,
    channel: Aligned,
    /// For each [`Side`], the messages that leave it.
    messages: [Aligned; 2],
    /// For each [`Side`], the degree of the nodes that send each vector of messages.
    degrees: [Vec<u8>; 2],
    order: Vec<u32>,
    random: SplitMix64,
}

impl Density {
    /// Starts from the likelihoods of `N` states for each use of the channel. There must be a
    /// power of two of those, and enough for a probe.
    pub(crate) fn new<const N: usize>(
        profile: &Profile,
        likelihoods: impl ExactSizeIterator<Item = [f32; N]>,
        seed: u64,
    ) -> Self {
        let vectors = likelihoods.len() / LANES;
        assert!(matches!(N, 2 | 4) && vectors.is_power_of_two() && vectors >= PROBE_DIVISOR);
        let [mut channel, mut v2c, c2v] =
            [(); 3].map(|()| Aligned::new(vectors * N, 1.0 / N as f32));
        for (index, likelihoods) in likelihoods.enumerate() {
            let total: f32 = likelihoods.iter().sum();
            for (plane, likelihood) in channel[index / LANES * N..].iter_mut().zip(likelihoods) {
                plane[index % LANES] = (likelihood / total).max(MIN_PROBABILITY);
            }
        }
        v2c.copy_from_slice(&channel);
        let mut random = SplitMix64::seed_from_u64(seed);
        let mut order: Vec<_> = (0..vectors as u32).collect();
        order.shuffle(&mut random);
        Self {
            states: N,
            backend: Backend::best(),
            channel,
            messages: [v2c, c2v],
            degrees: [&profile.lambda, &profile.rho].map(|shares| edge_degrees(shares, vectors)),
            order,
            random,
        }
    }

    /// Runs one iteration, and returns the error rate of the XOR of a state's bits.
    pub(crate) fn iterate(&mut self) -> f64 {
        self.update_population(Side::Checks);
        self.update_population(Side::Bits)
    }

    fn update_population(&mut self, side: Side) -> f64 {
        let mut messages =
            std::mem::replace(&mut self.messages[side as usize], Aligned::new(0, 0.0));
        let seed = self.random.random();
        let errors = self.update(side, &self.degrees[side as usize], seed, &mut messages);
        self.messages[side as usize] = messages;
        errors
    }

    /// The entropy of the messages that leave `side`.
    pub(crate) fn entropy(&self, side: Side) -> Entropy {
        self.entropy_of(&self.messages[side as usize])
    }

    /// The entropy of the messages that nodes of one degree would send next. Probes with one seed
    /// share their inputs, so the differences between degrees have little noise.
    pub(crate) fn probe(&self, side: Side, degree: usize, seed: u64) -> Entropy {
        let degrees = vec![degree as u8; self.order.len() / PROBE_DIVISOR];
        let mut messages = vec![[0.0; LANES]; degrees.len() * self.states];
        self.update(side, &degrees, seed, &mut messages);
        self.entropy_of(&messages)
    }

    fn update(&self, side: Side, degrees: &[u8], seed: u64, messages: &mut [Stored]) -> f64 {
        let mut random = SplitMix64::seed_from_u64(seed);
        let shifts: [u32; DegreeDistribution::MAX_DEGREE + 1] = random.random();
        let inputs = Inputs {
            channel: &self.channel,
            messages: &self.messages[1 - side as usize],
            order: &self.order,
            shifts: &shifts,
        };
        let chunks = messages.par_chunks_mut(CHUNK * self.states).enumerate();
        let sums = chunks.map(|(chunk, out)| {
            let first = chunk * CHUNK;
            let degrees = &degrees[first..];
            self.backend.run(NodeUpdate {
                states: self.states,
                side,
                inputs,
                first,
                degrees,
                out,
            })
        });
        let [errors, nodes] = sum_chunks(sums.collect());
        errors / nodes
    }

    fn entropy_of(&self, messages: &[Stored]) -> Entropy {
        let states = self.states;
        let chunks = messages.par_chunks(CHUNK * states);
        let sums = chunks.map(|messages| self.backend.run(Entropies { states, messages }));
        let count = (messages.len() / states * LANES) as f64;
        let [state, xor] = sum_chunks(sums.collect()).map(|sum| sum / count);
        Entropy { state, xor }
    }
}

fn sum_chunks(chunks: Vec<[f32; 2]>) -> [f64; 2] {
    [0, 1].map(|index| chunks.iter().map(|sums| f64::from(sums[index])).sum())
}

/// The degrees of the nodes at `count` edges, ascending.
fn edge_degrees(shares: &DegreeDistribution, count: usize) -> Vec<u8> {
    let (mut degrees, mut total) = (Vec::with_capacity(count), 0.0);
    for &(degree, share) in shares.terms() {
        total += share;
        degrees.resize((total * count as f64).round() as usize, degree as u8);
    }
    degrees
}

#[cfg(test)]
mod tests {
    use std::f64::consts::LN_2;

    use super::*;

    /// On an erasure channel the recursion is x -> e (1 - (1 - x)^5)^2.
    #[test]
    fn a_regular_ensemble_follows_the_erasure_channels_recursion_on_every_back_end() {
        let profile = Profile::new("3:1".parse().unwrap(), "6:1".parse().unwrap()).unwrap();
        for backend in Backend::available() {
            let mut erased: Vec<_> = (0..1 << 16).map(|index| index % 5 < 2).collect();
            erased.shuffle(&mut crate::testing::rng(1));
            // Both bits of a state are erased together.
            let uses = erased
                .iter()
                .map(|&erased| f32::from(erased))
                .map(|x| [1.0, x, x, x]);
            let mut density = Density {
                backend,
                ..Density::new(&profile, uses, 1)
            };
            let mut expected: f64 = 0.4;
            for _ in 0..5 {
                let c2v = 1.0 - (1.0 - expected).powi(5);
                expected = 0.4 * c2v.powi(2);
                let errors = density.iterate();
                let Entropy { state, xor } = density.entropy(Side::Bits);
                for found in [state / 2.0 / LN_2, xor / LN_2, 2.0 * errors / c2v] {
                    assert!((found - expected).abs() < 0.006, "{found}, not {expected}");
                }
            }
        }
    }
}
