//! One layered iteration of the fixed-point joint decoder, and its syndrome weight.
//!
//! # Check-node update
//!
//! For each edge `i` of a check, with `H` the Walsh-Hadamard transform over the 16 states:
//!
//! ```text
//! v2c_i       = posterior_i - c2v_i                    (logarithms, with the old c2v)
//! V_i         = H(2^v2c_i), scaled so that V_i(0) = 1  (Q15)
//! c2v_i       = log2 H(prod_{j != i} V_j)
//! posterior_i = v2c_i + c2v_i
//! ```

use crate::decode::layout::QcLayout;
use crate::simd::*;

pub(super) const STATES: usize = 16;

/// Steps of a logarithm in a factor of two.
pub(super) const STEPS_PER_OCTAVE: i16 = 128;

/// The linear weight of the likeliest state. Sixteen of them add up within 15 bits.
const MAX_WEIGHT: f32 = 2040.0;

/// The least weight that a check gives a state, out of a sum of 16 [`MAX_WEIGHT`]. Smaller values
/// are rounding error.
const MIN_WEIGHT: i16 = 16;

/// Subtracted from a message's logarithms to centre them on zero: 720 is about the geometric mean
/// of the least and the greatest weight.
const MESSAGE_BIAS: i16 = (720f32.to_bits() >> 16) as i16;

/// The XOR of the two labels of the state `a + 4 b`.
#[inline(always)]
pub(super) const fn xor_of(state: usize) -> usize {
    (state ^ state >> 2) & 3
}

type Four<S> = [<S as Simd>::i16s; 4];

/// The lifting size of the built-in codes. It is a whole number of vectors on every back end.
pub(super) const COMMON_SIZE: usize = 96;

/// One iteration, and then a decision on every column.
///
/// With `IS_COMMON`, the lifting size is [`COMMON_SIZE`]. The compiler then knows how far apart the states
/// lie, and checks the bounds of all 16 at once, which saves a fifth of the time.
pub(super) struct Iteration<'a, const IS_COMMON: bool> {
    pub(super) layout: &'a QcLayout,
    /// By block column, and then by state.
    pub(super) posteriors: &'a mut [i16],
    /// For each row, by vector of checks, then by block, then by state.
    pub(super) messages: &'a mut [i16],
    pub(super) scratch: &'a mut [i16],
    pub(super) decisions: &'a mut [i16],
}

impl<const IS_COMMON: bool> Kernel for Iteration<'_, IS_COMMON> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let Self {
            layout,
            posteriors,
            mut messages,
            scratch,
            decisions,
        } = self;
        let (width, edge) = (S::i16s::LEN, STATES * S::i16s::LEN);
        let (z, stride) = if IS_COMMON {
            (COMMON_SIZE, 2 * COMMON_SIZE)
        } else {
            (layout.size, layout.stride)
        };
        // From a vector of the first state to the end of that vector of the last.
        let span = (STATES - 1) * stride + width;
        for row in &layout.rows {
            let layer = messages.split_off_mut(..STATES * layout.padded * row.len());
            let (layer, size) = (layer.expect("messages for every row"), edge * row.len());
            // Variable-to-check update, stored over the old c2v. All of a layer's reads come before
            // any write, since writing a block column changes its rotation.
            for vector in 0..layout.padded / width {
                let messages = &mut layer[vector * size..][..size];
                for (block, states) in row.iter().zip(messages.chunks_exact_mut(edge)) {
                    let (column, rotation) = (
                        STATES * block.write as usize,
                        (block.read - block.write) as usize,
                    );
                    let posteriors = &posteriors[column + rotation + vector * width..][..span];
                    for state in 0..STATES {
                        let v2c = load_vector(simd, posteriors, state * stride)
                            - load_vector(simd, states, state * width);
                        store_vector::<S>(v2c, states, state * width);
                    }
                }
            }
            let (spectra, others) = scratch[..2 * size].split_at_mut(size);
            for vector in 0..layout.padded / width {
                let v2c = &mut layer[vector * size..][..size];
                for index in 0..row.len() {
                    to_spectrum(
                        simd,
                        &v2c[index * edge..][..edge],
                        &mut spectra[index * edge..][..edge],
                    );
                }
                multiply_spectra(simd, spectra, others);
                for (index, block) in row.iter().enumerate() {
                    let posteriors = &mut posteriors
                        [STATES * block.write as usize + vector * width..][..span + z];
                    check_to_variable(
                        simd,
                        [z, stride],
                        &mut others[index * edge..][..edge],
                        &mut v2c[index * edge..][..edge],
                        posteriors,
                    );
                }
            }
        }
        // Hard decisions. Each state's XOR replaces the two lowest bits of its posterior, so that
        // the maximum carries the XOR of the likeliest state.
        let columns = posteriors.chunks_exact(STATES * stride);
        for (posteriors, decisions) in columns.zip(decisions.chunks_exact_mut(stride)) {
            for lane in (0..layout.padded).step_by(width) {
                let (posteriors, mut best) =
                    (&posteriors[lane..][..span], S::i16s::splat(simd, i16::MIN));
                for state in 0..STATES {
                    let posterior = load_vector(simd, posteriors, state * stride);
                    best = best.max(posterior & !3 | xor_of(state) as i16);
                }
                store_vector::<S>(best & 3, decisions, lane);
                store_vector::<S>(best & 3, decisions, lane + z);
            }
        }
    }
}

/// From a variable-to-check message to the Walsh-Hadamard transform of its distribution, in Q15.
#[inline(always)]
fn to_spectrum<S: Simd>(simd: S, v2c: &[i16], spectrum: &mut [i16]) {
    let (width, max_log) = (
        S::i16s::LEN,
        S::u16s::splat(simd, (MAX_WEIGHT.to_bits() >> 16) as u16),
    );
    let mut best = load_vector(simd, v2c, 0);
    for state in 1..STATES {
        best = best.max(load_vector(simd, v2c, state * width));
    }
    let mut total = S::i16s::splat(simd, 0);
    for first in (0..STATES).step_by(4) {
        let mut weights = [best; 4];
        for (state, weight) in (first..).zip(&mut weights) {
            let logarithms: S::u32s = max_log
                .saturating_sub((best - load_vector(simd, v2c, state * width)).cast_unsigned())
                .bitcast();
            *weight = to_integers::<S>(
                (logarithms << 16).bitcast(),
                (logarithms & 0xffff_0000).bitcast(),
            );
        }
        let bins = hadamard::<S>(weights);
        total += bins[0];
        store_four::<S>(bins, spectrum, first, 1);
    }
    let ([low, high], full_scale) = (
        to_floats::<S>(total),
        S::f32s::splat(simd, (MAX_WEIGHT - 1.0) * 32768.0),
    );
    let scale = to_integers::<S>(full_scale / low, full_scale / high);
    for first in 0..4 {
        let mut bins = hadamard::<S>(load_four(simd, spectrum, first, 4));
        for bin in &mut bins {
            *bin = mul_q15::<S>(*bin, scale) << 4;
        }
        store_four::<S>(bins, spectrum, first, 4);
    }
    // Bin 0 is the total probability, which rounding must not take below one.
    store_vector::<S>(S::i16s::splat(simd, i16::MAX), spectrum, 0);
}

/// For each edge, the product of the other edges' spectra, times [`MAX_WEIGHT`]. A forward pass
/// makes the prefix products, and a backward pass multiplies them by the suffix products.
#[inline(always)]
fn multiply_spectra<S: Simd>(simd: S, spectra: &[i16], others: &mut [i16]) {
    /// Bins whose running products stay in registers together.
    const BINS_PER_PASS: usize = 8;
    let (width, run, edges) = (
        S::i16s::LEN,
        BINS_PER_PASS * S::i16s::LEN,
        spectra.len() / (STATES * S::i16s::LEN),
    );
    for first in [0, run] {
        let mut prefix = [S::i16s::splat(simd, i16::MAX); BINS_PER_PASS];
        for start in (0..edges).map(|edge| first + edge * STATES * width) {
            let (spectrum, others) = (&spectra[start..][..run], &mut others[start..][..run]);
            for (bin, prefix) in prefix.iter_mut().enumerate() {
                store_vector::<S>(*prefix, others, bin * width);
                *prefix = mul_q15::<S>(*prefix, load_vector(simd, spectrum, bin * width));
            }
        }
        let mut suffix = [S::i16s::splat(simd, MAX_WEIGHT as i16); BINS_PER_PASS];
        for start in (0..edges).rev().map(|edge| first + edge * STATES * width) {
            let (spectrum, others) = (&spectra[start..][..run], &mut others[start..][..run]);
            for (bin, suffix) in suffix.iter_mut().enumerate() {
                store_vector::<S>(
                    mul_q15::<S>(*suffix, load_vector(simd, others, bin * width)),
                    others,
                    bin * width,
                );
                *suffix = mul_q15::<S>(*suffix, load_vector(simd, spectrum, bin * width));
            }
        }
    }
}

/// Check-to-variable update: transforms `others` back, stores the new `c2v` over the `v2c` in
/// `edge_message`, and stores `posterior = v2c + c2v`.
#[inline(always)]
fn check_to_variable<S: Simd>(
    simd: S,
    [z, stride]: [usize; 2],
    others: &mut [i16],
    edge_message: &mut [i16],
    posteriors: &mut [i16],
) {
    for first in 0..4 {
        store_four::<S>(
            hadamard::<S>(load_four(simd, others, first, 4)),
            others,
            first,
            4,
        );
    }
    // Written out, since the compiler would keep a loop this long.
    update_four_states::<S, 0>(simd, [z, stride], others, edge_message, posteriors);
    update_four_states::<S, 4>(simd, [z, stride], others, edge_message, posteriors);
    update_four_states::<S, 8>(simd, [z, stride], others, edge_message, posteriors);
    update_four_states::<S, 12>(simd, [z, stride], others, edge_message, posteriors);
}

/// The rest of the check-to-variable update, for the states from `FIRST` on.
#[inline(always)]
fn update_four_states<S: Simd, const FIRST: usize>(
    simd: S,
    [z, stride]: [usize; 2],
    others: &[i16],
    edge_message: &mut [i16],
    posteriors: &mut [i16],
) {
    let (mut messages, mut sums) = (
        hadamard::<S>(load_four(simd, others, FIRST, 1)),
        load_four(simd, edge_message, FIRST, 1),
    );
    for (message, sum) in messages.iter_mut().zip(&mut sums) {
        let [low, high] = to_floats::<S>((*message).max(MIN_WEIGHT));
        let logarithms: S::u32s =
            low.bitcast::<S::u32s>() >> 16 | high.bitcast::<S::u32s>() & 0xffff_0000;
        *message = logarithms.bitcast::<S::i16s>() - MESSAGE_BIAS;
        *sum += *message;
    }
    store_four::<S>(messages, edge_message, FIRST, 1);
    for (state, &sum) in (FIRST..).zip(&sums) {
        store_vector::<S>(sum, posteriors, state * stride);
        store_vector::<S>(sum, posteriors, state * stride + z);
    }
}

/// The Walsh-Hadamard transform of 4 values. That of 16 is two stages of it.
#[inline(always)]
fn hadamard<S: Simd>([a, b, c, d]: Four<S>) -> Four<S> {
    let [a, b, c, d] = [a + b, a - b, c + d, c - d];
    [a + c, b + d, a - c, b - d]
}

/// The vectors of states `first`, `first + apart`, and so on.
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
        store_vector::<S>(vector, values, (first + index * apart) * S::i16s::LEN);
    }
}

/// Converts the even lanes and the odd lanes, which must not be negative.
#[inline(always)]
fn to_floats<S: Simd>(numbers: S::i16s) -> [S::f32s; 2] {
    let pairs: S::i32s = numbers.bitcast();
    [(pairs & 0xffff).to_float(), (pairs >> 16).to_float()]
}

/// The inverse of [`to_floats`], rounded down.
#[inline(always)]
fn to_integers<S: Simd>(even: S::f32s, odd: S::f32s) -> S::i16s {
    (even.to_int::<S::i32s>() | odd.to_int::<S::i32s>() << 16).bitcast()
}

#[inline(always)]
fn load_vector<S: Simd>(simd: S, values: &[i16], start: usize) -> S::i16s {
    S::i16s::from_slice(simd, &values[start..start + S::i16s::LEN])
}

#[inline(always)]
fn store_vector<S: Simd>(vector: S::i16s, values: &mut [i16], start: usize) {
    vector.store_slice(&mut values[start..start + S::i16s::LEN]);
}

/// Counts the checks that are unsatisfied in either word of the XOR, up to `enough`.
pub(super) struct SyndromeWeight<'a> {
    pub(super) layout: &'a QcLayout,
    pub(super) decisions: &'a [i16],
    pub(super) enough: u32,
}

impl Kernel for SyndromeWeight<'_> {
    type Output = u32;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> u32 {
        self.layout.syndrome_weight(
            S::i16s::LEN,
            self.enough,
            #[inline(always)]
            |row, lane| {
                let mut parity = S::i16s::splat(simd, 0);
                for block in row {
                    parity ^= load_vector(simd, self.decisions, lane + block.resting as usize);
                }
                parity.simd_gt(0).to_bitmask()
            },
        )
    }
}
