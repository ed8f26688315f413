//! The vector kernels of density evolution.

use crate::decode::walsh_hadamard::{Planes, hadamard, sum};
use crate::simd::*;

/// Below this the transform gives only rounding error.
const MESSAGE_FLOOR: f32 = 1e-7;
/// Keeps a long product of weak spectra from becoming subnormal, which is slow.
const SUBNORMAL_GUARD: f32 = 1e-12;
/// A running product is normalised after this many factors. Even at their floor, so few leave it a
/// normal number.
const FACTORS_PER_SCALING: usize = 3;
/// Lanes by which a running product is rotated between its factors. Without that, the 16 lanes
/// would be separate populations, each with four times the sampling noise.
const LANE_ROTATION: usize = 3;
/// No state is less likely than this, so that checks can overrule the channel.
pub(super) const MIN_PROBABILITY: f32 = 1e-12;

/// A side of the Tanner graph: the variable nodes or the check nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Side {
    Bits,
    Checks,
}

/// Where nodes draw their inputs from.
#[derive(Clone, Copy)]
pub(super) struct Inputs<'a> {
    pub(super) channel: &'a [Stored],
    pub(super) messages: &'a [Stored],
    /// A fixed shuffle. Each input of the nodes walks through it from a random shift, and so uses
    /// every message once, which is far less noisy than independent draws.
    pub(super) order: &'a [u32],
    pub(super) shifts: &'a [u32],
}

impl Inputs<'_> {
    /// Input 0 is the channel's, and the others are the edges'.
    #[inline(always)]
    fn get<S: Simd, const N: usize>(&self, simd: S, node: usize, input: usize) -> Planes<S, N> {
        let place = node.wrapping_add(self.shifts[input] as usize) & (self.order.len() - 1);
        let (pool, index) = match input {
            0 => (self.channel, place),
            _ => (self.messages, self.order[place] as usize),
        };
        load_all(simd, &pool.as_chunks::<N>().0[index])
    }
}

/// Makes the outgoing messages of some nodes. For variable nodes it also returns the sum of their
/// error probabilities, and their number.
pub(super) struct NodeUpdate<'a> {
    pub(super) states: usize,
    pub(super) side: Side,
    pub(super) inputs: Inputs<'a>,
    /// The index of the first vector of nodes.
    pub(super) first: usize,
    pub(super) degrees: &'a [u8],
    pub(super) out: &'a mut [Stored],
}

impl Kernel for NodeUpdate<'_> {
    type Output = [f32; 2];

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> [f32; 2] {
        match self.states {
            2 => self.run_with::<S, 2>(simd),
            _ => self.run_with::<S, 4>(simd),
        }
    }
}

impl NodeUpdate<'_> {
    #[inline(always)]
    fn run_with<S: Simd, const N: usize>(self, simd: S) -> [f32; 2] {
        let (mut errors, mut nodes) = (splat(simd, 0.0), 0.0);
        let outputs = self.out.as_chunks_mut::<N>().0.iter_mut().zip(self.degrees);
        for (node, (out, &degree)) in (self.first..).zip(outputs) {
            let degree = usize::from(degree);
            let message: Planes<S, N> = match self.side {
                Side::Checks => check_to_variable(simd, &self.inputs, node, degree),
                Side::Bits => variable_to_check(simd, &self.inputs, node, degree),
            };
            if self.side == Side::Bits {
                let (even, odd) = xor_probabilities(rotate_and_multiply(
                    message,
                    self.inputs.get(simd, node, degree),
                ));
                // The population samples edges, so a node of degree d is drawn d times too often.
                let weight = 1.0 / degree as f32;
                errors += even.min(odd) / (even + odd) * weight;
                nodes += weight * LANES as f32;
            }
            store_all(message, out);
        }
        [errors.to_array().iter().sum(), nodes]
    }
}

/// Check-node update: `c2v = H(prod_j H(v2c_j)) / N` over `degree - 1` random inputs, with `H` the
/// Walsh-Hadamard transform.
#[inline(always)]
fn check_to_variable<S: Simd, const N: usize>(
    simd: S,
    inputs: &Inputs<'_>,
    node: usize,
    degree: usize,
) -> Planes<S, N> {
    let mut spectrum = [splat(simd, 1.0 / N as f32); N];
    for input in 1..degree {
        spectrum = rotate_and_multiply(spectrum, hadamard(inputs.get(simd, node, input)));
        for plane in &mut spectrum {
            *plane += SUBNORMAL_GUARD;
        }
    }
    let mut message = hadamard(spectrum);
    for plane in &mut message {
        *plane = plane.max(MESSAGE_FLOOR);
    }
    message
}

/// Variable-node update: `v2c = channel * prod_j c2v_j` over `degree - 1` random inputs,
/// normalised.
#[inline(always)]
fn variable_to_check<S: Simd, const N: usize>(
    simd: S,
    inputs: &Inputs<'_>,
    node: usize,
    degree: usize,
) -> Planes<S, N> {
    let mut weights = inputs.get(simd, node, 0);
    for input in 1..degree {
        weights = rotate_and_multiply(weights, inputs.get(simd, node, input));
        if input % FACTORS_PER_SCALING == 0 || input == degree - 1 {
            let scale = splat(simd, 1.0) / sum(weights);
            for plane in &mut weights {
                *plane = (*plane * scale).max(MIN_PROBABILITY);
            }
        }
    }
    weights
}

/// Returns the sums of the entropies of the states, and of their XORs.
pub(super) struct Entropies<'a> {
    pub(super) states: usize,
    pub(super) messages: &'a [Stored],
}

impl Kernel for Entropies<'_> {
    type Output = [f32; 2];

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> [f32; 2] {
        match self.states {
            2 => self.run_with::<S, 2>(simd),
            _ => self.run_with::<S, 4>(simd),
        }
    }
}

impl Entropies<'_> {
    #[inline(always)]
    fn run_with<S: Simd, const N: usize>(self, simd: S) -> [f32; 2] {
        let (mut state, mut xor) = (splat(simd, 0.0), splat(simd, 0.0));
        for stored in self.messages.as_chunks::<N>().0 {
            let message = load_all::<S, N>(simd, stored);
            for probability in message {
                state -= probability * ln(probability);
            }
            let (even, odd) = xor_probabilities(message);
            xor -= even * ln(even) + odd * ln(odd);
        }
        [state.to_array().iter().sum(), xor.to_array().iter().sum()]
    }
}

#[inline(always)]
fn rotate_and_multiply<S: Simd, const N: usize>(
    mut product: Planes<S, N>,
    factor: Planes<S, N>,
) -> Planes<S, N> {
    for (plane, factor) in product.iter_mut().zip(factor) {
        *plane = plane.rotate_elements_left::<LANE_ROTATION>() * factor;
    }
    product
}

/// The weights of 0 and of 1 for the XOR of a state's bits.
#[inline(always)]
fn xor_probabilities<S: Simd, const N: usize>(weights: Planes<S, N>) -> (Floats<S>, Floats<S>) {
    match weights[..] {
        [none, a, b, both] => (none + both, a + b),
        _ => (weights[0], weights[1]),
    }
}
