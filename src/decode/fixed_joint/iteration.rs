//! One layered iteration of the fixed-point joint decoder, and its syndrome weight.
//!
//! # Check-node update
//!
//! For each edge `i` of a check, with `H` the Walsh-Hadamard transform over the 16 states:
//!
//! ```text
//! v2c_i       = posterior_i - c2v_i, less its minimum   (8-bit costs, with the old c2v)
//! V_i         = H(e^-v2c_i), scaled so that V_i(0) = 1  (Q15)
//! c2v_i       = -ln H(prod_{j != i} V_j)
//! posterior_i = v2c_i + c2v_i
//! ```
//!
//! `H` is two stages of four-point transforms. A vector of 8-bit values becomes two of 16 bits, one
//! for its even lanes and one for its odd lanes.

use super::tables::Tables;
use crate::decode::layout::QcLayout;
use crate::simd::*;

pub(super) const STATES: usize = 16;

/// The products are scaled by this. The inverse transform multiplies by 16, which leaves
/// `254 · probability` in the upper byte.
const PRODUCT_SCALE: i16 = 4064;

/// Rounds that byte to the nearest, and keeps rounding errors from taking a probability below zero.
const ROUNDING: i16 = 128;

/// The lifting size of the built-in codes.
pub(super) const COMMON_SIZE: usize = 96;

/// The 16-bit vectors that each edge of a check needs. For its even lanes and for its odd ones, it has
/// one for each state, and one for its scale. Four more hold prefix products.
pub(super) const SCRATCH_VECTORS: usize = 2 * (STATES + 1) + 4;

/// Where they lie.
const SCALES: usize = 2 * STATES;
const PREFIXES: usize = SCALES + 2;

/// The XOR of the two labels of the state `a + 4 b`.
#[inline(always)]
const fn xor_of(state: usize) -> usize {
    (state ^ state >> 2) & 3
}

type Four<S> = [<S as Simd>::i16s; 4];

/// One iteration, and then the LLRs of every column's XOR.
///
/// With `IS_COMMON`, the lifting size is [`COMMON_SIZE`]. The compiler then knows how far apart the states
/// lie, and checks the bounds of all 16 at once, which saves a fifth of the time.
pub(super) struct Iteration<'a, const IS_COMMON: bool> {
    pub(super) layout: &'a QcLayout,
    pub(super) tables: Tables,
    /// By block column, and then by state.
    pub(super) posteriors: &'a mut [i8],
    /// For each row, by vector of checks, then by block, then by state.
    pub(super) messages: &'a mut [i8],
    pub(super) scratch: &'a mut [i16],
    pub(super) xor_llrs: &'a mut [Vec<i8>; 2],
}

impl<const IS_COMMON: bool> Kernel for Iteration<'_, IS_COMMON> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let Self {
            layout,
            tables,
            posteriors,
            mut messages,
            scratch,
            xor_llrs,
        } = self;
        let tables = &tables;
        let (width, edge) = (S::i8s::LEN, STATES * S::i8s::LEN);
        let (z, stride) = match IS_COMMON {
            true => (
                COMMON_SIZE,
                (COMMON_SIZE + COMMON_SIZE.next_multiple_of(width)).next_multiple_of(width),
            ),
            false => (layout.size, layout.stride),
        };
        // From a vector of the first state to the end of that vector of the last.
        let (span, per_edge) = (
            (STATES - 1) * stride + width,
            SCRATCH_VECTORS * S::i16s::LEN,
        );
        for row in &layout.rows {
            let layer = messages.split_off_mut(..STATES * layout.padded * row.len());
            let (layer, size) = (layer.expect("messages for every row"), edge * row.len());
            // All of a layer's reads come before any write, since writing a block column changes its
            // rotation.
            for vector in 0..layout.padded / width {
                let messages = &mut layer[vector * size..][..size];
                for (block, states) in row.iter().zip(messages.chunks_exact_mut(edge)) {
                    let start = STATES * block.write as usize + (block.read - block.write) as usize;
                    variable_to_check(
                        simd,
                        &posteriors[start + vector * width..][..span],
                        stride,
                        states,
                    );
                }
            }
            let scratch = &mut scratch[..per_edge * row.len()];
            for vector in 0..layout.padded / width {
                let v2c = &mut layer[vector * size..][..size];
                for (v2c, scratch) in v2c
                    .chunks_exact(edge)
                    .zip(scratch.chunks_exact_mut(per_edge))
                {
                    first_stage(simd, tables, v2c, scratch);
                }
                multiply_spectra(simd, scratch);
                let edges = v2c
                    .chunks_exact_mut(edge)
                    .zip(scratch.chunks_exact(per_edge));
                for (block, (message, products)) in row.iter().zip(edges) {
                    let start = STATES * block.write as usize + vector * width;
                    let posteriors = &mut posteriors[start..][..span + z];
                    let (message, products) = (&mut message[..edge], &products[..per_edge]);
                    // Written out, since the compiler would keep a loop this long.
                    check_to_variable::<S, 0>(
                        simd,
                        tables,
                        [z, stride],
                        products,
                        message,
                        posteriors,
                    );
                    check_to_variable::<S, 4>(
                        simd,
                        tables,
                        [z, stride],
                        products,
                        message,
                        posteriors,
                    );
                    check_to_variable::<S, 8>(
                        simd,
                        tables,
                        [z, stride],
                        products,
                        message,
                        posteriors,
                    );
                    check_to_variable::<S, 12>(
                        simd,
                        tables,
                        [z, stride],
                        products,
                        message,
                        posteriors,
                    );
                }
            }
        }
        for (column, posteriors) in posteriors.chunks_exact(STATES * stride).enumerate() {
            for lane in (0..layout.padded).step_by(width) {
                let llrs = max_log_xor(simd, &posteriors[lane..][..span], stride);
                for (plane, llr) in xor_llrs.iter_mut().zip(llrs) {
                    store_vector(llr, plane, column * stride + lane);
                    store_vector(llr, plane, column * stride + lane + z);
                }
            }
        }
    }
}

/// Variable-to-check update, stored over the old `c2v` in `message`.
#[inline(always)]
fn variable_to_check<S: Simd>(simd: S, posteriors: &[i8], stride: usize, message: &mut [i8]) {
    let (width, mut least) = (S::i8s::LEN, S::i8s::splat(simd, i8::MAX));
    let mut costs = [least; STATES];
    for (state, cost) in costs.iter_mut().enumerate() {
        let posterior: S::i8s = load_vector(simd, posteriors, state * stride);
        *cost = posterior.saturating_sub(load_vector::<S, S::i8s>(simd, message, state * width));
        least = least.min(*cost);
    }
    for (state, cost) in costs.iter().enumerate() {
        store_vector(cost.saturating_sub(least), message, state * width);
    }
}

/// From a variable-to-check message to the first stage of its transform, and the scale that brings the
/// whole transform to Q15.
#[inline(always)]
fn first_stage<S: Simd>(simd: S, tables: &Tables, v2c: &[i8], scratch: &mut [i16]) {
    let mut totals = [S::i16s::splat(simd, 0); 2];
    for first in (0..STATES).step_by(4) {
        let [mut evens, mut odds] = [[totals[0]; 4]; 2];
        for (state, (even, odd)) in (first..).zip(evens.iter_mut().zip(&mut odds)) {
            let cost: S::i8s = load_vector(simd, v2c, state * S::i8s::LEN);
            let weights: S::u16s = tables.weight::<S>(cost.bitcast()).bitcast();
            (*even, *odd) = ((weights & 0xff).bitcast(), (weights >> 8).bitcast());
        }
        let halves = [evens, odds];
        for (half, total) in totals.iter_mut().enumerate() {
            let bins = hadamard::<S>(halves[half]);
            *total += bins[0];
            store_four::<S>(bins, scratch, half * STATES + first, 1);
        }
    }
    for (half, total) in totals.into_iter().enumerate() {
        let (pairs, one) = (
            total.bitcast::<S::i32s>(),
            S::f32s::splat(simd, i16::MAX.into()),
        );
        let even: S::i32s = (one / (pairs & 0xffff).to_float::<S::f32s>()).to_int();
        let odd: S::i32s = (one / (pairs >> 16).to_float::<S::f32s>()).to_int();
        store_vector(
            (even | odd << 16).bitcast::<S::i16s>(),
            scratch,
            (SCALES + half) * S::i16s::LEN,
        );
    }
}

/// Ends each edge's transform, replaces it with the product of the other edges', and begins to transform
/// that back. A forward pass makes the prefix products, and a backward pass multiplies them by the suffix
/// products. Four bins at a time stay in registers through all three steps.
#[inline(always)]
fn multiply_spectra<S: Simd>(simd: S, scratch: &mut [i16]) {
    let per_edge = SCRATCH_VECTORS * S::i16s::LEN;
    let Some(before_last) = scratch.len().checked_sub(per_edge) else {
        return;
    };
    let (edges, last) = scratch.split_at_mut(before_last);
    for group in 0..8 {
        let (half, first) = (group / 4, group / 4 * STATES + group % 4);
        let mut prefix = [S::i16s::splat(simd, i16::MAX); 4];
        for edge in edges.chunks_exact_mut(per_edge) {
            let spectrum = second_stage(simd, edge, half, first);
            store_four::<S>(spectrum, edge, first, 4);
            store_four::<S>(prefix, edge, PREFIXES, 1);
            prefix = times::<S>(prefix, spectrum);
        }
        let mut suffix = [S::i16s::splat(simd, PRODUCT_SCALE); 4];
        let spectrum = second_stage(simd, last, half, first);
        store_four::<S>(hadamard::<S>(times::<S>(prefix, suffix)), last, first, 4);
        suffix = times::<S>(suffix, spectrum);
        for edge in edges.chunks_exact_mut(per_edge).rev() {
            let others = times::<S>(load_four(simd, edge, PREFIXES, 1), suffix);
            suffix = times::<S>(suffix, load_four(simd, edge, first, 4));
            store_four::<S>(hadamard::<S>(others), edge, first, 4);
        }
    }
}

/// Four bins of an edge's spectrum, in Q15.
#[inline(always)]
fn second_stage<S: Simd>(simd: S, edge: &[i16], half: usize, first: usize) -> Four<S> {
    let scale: S::i16s = load_vector(simd, edge, (SCALES + half) * S::i16s::LEN);
    let [a, b, c, d] = hadamard::<S>(load_four(simd, edge, first, 4));
    [a * scale, b * scale, c * scale, d * scale]
}

/// Check-to-variable update of the four states from `FIRST` on. It ends the inverse transform, stores the
/// new `c2v` over the `v2c` in `message`, and stores `posterior = v2c + c2v`.
#[inline(always)]
fn check_to_variable<S: Simd, const FIRST: usize>(
    simd: S,
    tables: &Tables,
    [z, stride]: [usize; 2],
    products: &[i16],
    message: &mut [i8],
    posteriors: &mut [i8],
) {
    let mut halves = [
        load_four(simd, products, FIRST, 1),
        load_four(simd, products, STATES + FIRST, 1),
    ];
    for half in &mut halves {
        half[0] += ROUNDING;
        *half = hadamard::<S>(*half);
    }
    for (state, (even, odd)) in (FIRST..).zip(halves[0].iter().zip(&halves[1])) {
        let (even, odd): (S::u16s, S::u16s) = (even.bitcast(), odd.bitcast());
        let c2v: S::i8s = tables
            .cost::<S>((even >> 8 | odd & 0xff00).bitcast())
            .bitcast();
        let v2c: S::i8s = load_vector(simd, message, state * S::i8s::LEN);
        let posterior = v2c.saturating_add(c2v);
        // As in binary min-sum, c2v is stored as the part that a saturating posterior took.
        store_vector(posterior - v2c, message, state * S::i8s::LEN);
        store_vector(posterior, posteriors, state * stride);
        store_vector(posterior, posteriors, state * stride + z);
    }
}

/// The max-log LLRs of both bits of the XOR, in steps.
#[inline(always)]
fn max_log_xor<S: Simd>(simd: S, posteriors: &[i8], stride: usize) -> [S::i8s; 2] {
    let mut least = [S::i8s::splat(simd, i8::MAX); 4];
    for state in 0..STATES {
        let cost: S::i8s = load_vector(simd, posteriors, state * stride);
        least[xor_of(state)] = least[xor_of(state)].min(cost);
    }
    let [x0, x1, x2, x3] = least;
    [
        x1.min(x3).saturating_sub(x0.min(x2)),
        x2.min(x3).saturating_sub(x0.min(x1)),
    ]
}

/// The Walsh-Hadamard transform of 4 values.
#[inline(always)]
fn hadamard<S: Simd>([a, b, c, d]: Four<S>) -> Four<S> {
    let [a, b, c, d] = [a + b, a - b, c + d, c - d];
    [a + c, b + d, a - c, b - d]
}

/// Four products in Q15.
#[inline(always)]
fn times<S: Simd>(mut factors: Four<S>, others: Four<S>) -> Four<S> {
    for (factor, other) in factors.iter_mut().zip(others) {
        *factor = mul_q15::<S>(*factor, other);
    }
    factors
}

/// The vectors number `first`, `first + apart`, and so on.
#[inline(always)]
fn load_four<S: Simd>(simd: S, values: &[i16], first: usize, apart: usize) -> Four<S> {
    let mut four = [S::i16s::splat(simd, 0); 4];
    for (index, vector) in four.iter_mut().enumerate() {
        *vector = load_vector(simd, values, (first + index * apart) * S::i16s::LEN);
    }
    four
}

#[inline(always)]
fn store_four<S: Simd>(four: Four<S>, values: &mut [i16], first: usize, apart: usize) {
    for (index, &vector) in four.iter().enumerate() {
        store_vector(vector, values, (first + index * apart) * S::i16s::LEN);
    }
}

/// Counts the checks that are unsatisfied in either word of the XOR, up to `enough`.
pub(super) struct SyndromeWeight<'a> {
    pub(super) layout: &'a QcLayout,
    pub(super) xor_llrs: &'a [Vec<i8>; 2],
    pub(super) enough: u32,
}

impl Kernel for SyndromeWeight<'_> {
    type Output = u32;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> u32 {
        self.layout.syndrome_weight(
            S::i8s::LEN,
            self.enough,
            #[inline(always)]
            |row, lane| {
                let mut parities = [S::i8s::splat(simd, 0); 2];
                for block in row {
                    for (parity, llrs) in parities.iter_mut().zip(self.xor_llrs) {
                        // An LLR of zero stands for a one, so that a frame of erasures is not the zero word.
                        *parity ^=
                            load_vector::<S, S::i8s>(simd, llrs, lane + block.resting as usize) - 1;
                    }
                }
                (parities[0] | parities[1]).simd_lt(0).to_bitmask()
            },
        )
    }
}
