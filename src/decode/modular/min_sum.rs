//! Layered offset min-sum over Z_q, in 8 bits.
//!
//! A value's *cost* is `-4 log2` of its likelihood. A vector holds value `v` of 16 digits in its
//! lower half and value `v + q/2` in its upper half, so that adding a constant to the value only
//! picks another vector, or swaps the halves.
//!
//! # Check-node update
//!
//! For each edge `i` of a check, and each value `t` of its term:
//!
//! ```text
//! v2c_i(t)       = posterior_i(t) - c2v_i(t), less its minimum over t   (with the old c2v)
//! m_i(t)         = min of sum_{j != i} v2c_j(t_j), over all t_j with t + sum t_j = 0 (mod q)
//! c2v_i(t)       = m_i(t) - min(m_i(t) / 2, max_offset)
//! posterior_i(t) = v2c_i(t) + c2v_i(t)
//! ```
//!
//! `m_i` is found by min-plus convolutions, in a forward and a backward pass.

use std::sync::Arc;

use fearless_simd::{i8x16, i8x32, u8x16};

use super::layout::{COPIES, Edge, Layout};
use crate::code::{ModularCode, Modulus};
use crate::decode::{Iterate, Verdict};
use crate::simd::*;

/// Bits of a float's representation that are finer than a step.
const DROPPED_BITS: u32 = f32::MANTISSA_DIGITS - 3;

/// Steps of a cost in a factor of two.
const STEPS_PER_OCTAVE: f64 = (1 << (f32::MANTISSA_DIGITS - 1 - DROPPED_BITS)) as f64;

/// Where a check's inputs and outputs saturate. Two such costs add up within a byte.
pub(super) const MAX_COST: i8 = 63;

/// The costs of one value for a block of 16 digits.
type HalfVector = [i8; LANES];
type Vector = [HalfVector; 2];

/// The costs of all `q = 2 H` values for a block of digits.
type Costs<S, const H: usize> = [i8x32<S>; H];

/// Any offset of one byte leaves room for a vector in so many bytes, so no bounds need checking.
const REACH: usize = 256 + size_of::<Vector>();

/// Where an edge finds each value of its term, as offsets in bytes.
struct Offsets {
    /// The start of its block column in the posteriors.
    column: usize,
    /// From there to where each value is read, and to where it is written.
    reads: [u8; 8],
    writes: [u8; 8],
}

impl Offsets {
    fn of(edge: &Edge, q: usize) -> Self {
        let writes =
            std::array::from_fn(|term| (term * edge.factor % q * size_of::<Vector>()) as u8);
        Self {
            column: edge.column * q * size_of::<Vector>(),
            reads: writes.map(|start| start + edge.rotation as u8),
            writes,
        }
    }
}

/// Decodes one word at a time. It allocates nothing after it is made.
pub(crate) struct ModularMinSum {
    code: Arc<ModularCode>,
    pub(super) backend: Backend,
    layout: Layout,
    rows: Vec<Vec<Offsets>>,
    posteriors: AlignedBytes,
    messages: AlignedBytes,
    scratch: AlignedBytes,
    word: Vec<u8>,
}

impl ModularMinSum {
    pub(crate) fn new(code: Arc<ModularCode>) -> Self {
        let (q, layout) = (code.modulus().size(), Layout::of_code(&code));
        Self {
            backend: Backend::best(),
            posteriors: AlignedBytes::new(COPIES * q * code.length() + REACH),
            rows: layout
                .rows
                .iter()
                .map(|row| row.iter().map(|edge| Offsets::of(edge, q)).collect())
                .collect(),
            messages: AlignedBytes::new(q * layout.qc.message_lanes()),
            scratch: AlignedBytes::new(SCRATCH * q * LANES * layout.qc.max_check_degree()),
            word: vec![0; code.length()],
            layout,
            code,
        }
    }

    /// `likelihoods` has a plane for each value, with a positive number for each digit.
    pub(crate) fn start(&mut self, likelihoods: &[f32]) {
        let q = self.code.modulus().size();
        assert_eq!(
            likelihoods.len(),
            q * self.code.length(),
            "likelihoods of a word"
        );
        self.backend.run(Quantise {
            q,
            likelihoods: likelihoods.as_chunks().0,
            resting_shifts: &self.layout.qc.resting_shifts,
            posteriors: bytemuck::cast_slice_mut(&mut self.posteriors),
        });
        self.messages.fill(0);
    }

    /// The steps of a cost in one nat.
    pub(crate) const STEPS_PER_NAT: f32 = STEPS_PER_OCTAVE as f32 * std::f32::consts::LOG2_E;

    /// As [`start`](Self::start), from planes of costs in which each digit's least is zero.
    pub(crate) fn start_from_costs(&mut self, costs: &[i8]) {
        let (q, shifts) = (self.code.modulus().size(), &self.layout.qc.resting_shifts);
        assert_eq!(costs.len(), q * self.code.length(), "costs of a word");
        let posteriors: &mut [Vector] = bytemuck::cast_slice_mut(&mut self.posteriors);
        eight_lanes!(|simd| for (column, (posteriors, &shift)) in
            posteriors.chunks_exact_mut(q).zip(shifts).enumerate()
        {
            let rotation = (u8x16::from_fn(simd, |lane| lane as u8) + shift as u8) & 15;
            for (value, posterior) in posteriors.iter_mut().enumerate() {
                let costs: i8x16<_> =
                    load_vector(simd, costs, (value * shifts.len() + column) * LANES);
                *posterior = [costs.swizzle_dyn_within_blocks(rotation).to_array(); COPIES];
            }
        });
        self.messages.fill(0);
    }

    /// The likeliest value of each digit.
    pub(crate) fn word(&self) -> &[u8] {
        &self.word
    }

    /// The posterior of each value of one digit, on any scale.
    pub(crate) fn posterior(&self, digit: usize) -> Vec<f64> {
        let positions = self.layout.qc.positions(digit, self.code.modulus().size());
        let weight = |at: usize| (-f64::from(self.posteriors[at]) / STEPS_PER_OCTAVE).exp2();
        positions.map(weight).collect()
    }

    fn step(&mut self) {
        match self.code.modulus() {
            Modulus::Two => self.iteration::<1>(),
            Modulus::Four => self.iteration::<2>(),
            Modulus::Eight => self.iteration::<4>(),
        }
        self.layout.unrotate(&mut self.word);
    }

    fn iteration<const H: usize>(&mut self) {
        self.backend.run(Iteration::<H> {
            rows: &self.rows,
            posteriors: bytemuck::cast_slice_mut(&mut self.posteriors),
            messages: bytemuck::cast_slice_mut(&mut self.messages)
                .as_chunks_mut()
                .0,
            scratch: bytemuck::cast_slice_mut(&mut self.scratch)
                .as_chunks_mut()
                .0
                .as_chunks_mut()
                .0,
            decisions: bytemuck::cast_slice_mut(&mut self.word),
        });
    }
}

impl Iterate for ModularMinSum {
    fn iterate(&mut self, limit: u32) -> Verdict {
        Verdict::until_converged(limit, || {
            self.step();
            self.code.is_codeword(&self.word)
        })
    }

    fn syndrome_weight(&self) -> u32 {
        self.code.syndrome_weight(&self.word)
    }
}

/// Turns likelihoods into costs. A float's bits, read as an integer, are its logarithm to within a
/// third of a step.
struct Quantise<'a> {
    q: usize,
    likelihoods: &'a [Stored],
    resting_shifts: &'a [usize],
    posteriors: &'a mut [Vector],
}

impl Kernel for Quantise<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let columns = self.resting_shifts.len();
        for (column, (posteriors, &shift)) in (self.posteriors.chunks_exact_mut(self.q))
            .zip(self.resting_shifts)
            .enumerate()
        {
            let mut best = Ints::splat(simd, 0);
            for value in 0..self.q {
                best = best.max(
                    load(simd, &self.likelihoods[value * columns + column]).bitcast::<Ints<S>>(),
                );
            }
            for (value, posterior) in posteriors.iter_mut().enumerate() {
                let bits: Ints<S> =
                    load(simd, &self.likelihoods[value * columns + column]).bitcast();
                let (low, high) =
                    ((best - bits + (1 << (DROPPED_BITS - 1))) >> DROPPED_BITS).split();
                let (low, high) = low.saturating_narrow(high).split();
                let twice = [low.saturating_narrow(high).to_array(); COPIES];
                *posterior = [*twice.as_flattened()[shift..]
                    .first_chunk()
                    .expect("a shift is below 16"); COPIES];
            }
        }
    }
}

/// Scratch entries for each edge of a layer: its `v2c`, that clipped to [`MAX_COST`], and the
/// convolution of the earlier edges.
const SCRATCH: usize = 3;

/// One iteration.
struct Iteration<'a, const H: usize> {
    rows: &'a [Vec<Offsets>],
    posteriors: &'a mut [Vector],
    messages: &'a mut [[Vector; H]],
    scratch: &'a mut [[[Vector; H]; SCRATCH]],
    decisions: &'a mut [HalfVector],
}

impl<const H: usize> Kernel for Iteration<'_, H> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(mut self, simd: S) {
        let mut first = 0;
        for row in self.rows {
            self.variable_to_check(simd, row, first);
            self.check_to_variable(simd, row, first);
            first += row.len();
        }
        for (column, digits) in (self.posteriors.chunks_exact(2 * H)).zip(self.decisions) {
            let (mut least, mut likeliest) = (i8x16::splat(simd, i8::MAX), i8x16::splat(simd, 0));
            for (value, posterior) in column.iter().enumerate() {
                let cost = i8x16::load_array_ref(simd, &posterior[0]);
                likeliest = cost
                    .simd_lt(least)
                    .select(i8x16::splat(simd, value as i8), likeliest);
                least = least.min(cost);
            }
            likeliest.store_array(digits);
        }
    }
}

impl<const H: usize> Iteration<'_, H> {
    /// Variable-to-check update of one layer, and the forward pass of the convolutions.
    #[inline(always)]
    fn variable_to_check<S: Simd>(&mut self, simd: S, row: &[Offsets], first: usize) {
        let mut prefix = certain_zero::<S, H>(simd);
        let edges = (row.iter().zip(&self.messages[first..])).zip(&mut *self.scratch);
        for (index, ((edge, messages), [v2c, clipped, stored_prefix])) in edges.enumerate() {
            let column = &self.posteriors.as_flattened().as_flattened()[edge.column..][..REACH];
            let (mut costs, mut least) = (prefix, i8x32::splat(simd, i8::MAX));
            for (term, cost) in costs.iter_mut().enumerate() {
                let low: i8x16<S> = load_vector(simd, column, edge.reads[term].into());
                let high: i8x16<S> = load_vector(simd, column, edge.reads[term + H].into());
                *cost = low
                    .combine(high)
                    .saturating_sub(load_halves(simd, &messages[term]));
                least = least.min(*cost);
            }
            least = least.min(swap_halves(least));
            for (term, cost) in costs.iter_mut().enumerate() {
                *cost = cost.saturating_sub(least);
                cost.store_slice(v2c[term].as_flattened_mut());
                *cost = cost.min(MAX_COST);
                cost.store_slice(clipped[term].as_flattened_mut());
                prefix[term].store_slice(stored_prefix[term].as_flattened_mut());
            }
            if index == 0 {
                prefix = costs;
            } else if index + 1 < row.len() {
                // Loaded from memory, each half is broadcast for free. From a register it is not.
                prefix = min_convolve(std::hint::black_box(clipped), prefix);
            }
        }
    }

    /// Check-to-variable update of one layer, with the backward pass.
    #[inline(always)]
    fn check_to_variable<S: Simd>(&mut self, simd: S, row: &[Offsets], first: usize) {
        let mut suffix = certain_zero::<S, H>(simd);
        // Chosen by hand. With more edges and more values, more combinations come near the
        // cheapest, and the minimum overestimates the cost by more.
        let max_offset = 4 + u8::from(H * row.len() >= 20);
        let edges = (row.iter().zip(&mut self.messages[first..])).zip(&*self.scratch);
        for (index, ((edge, messages), [v2c, clipped, stored_prefix])) in edges.enumerate().rev() {
            let mut others = suffix;
            if index + 1 == row.len() {
                for term in 0..H {
                    (others[term], suffix[term]) = (
                        load_halves(simd, &stored_prefix[term]),
                        load_halves(simd, &clipped[term]),
                    );
                }
            } else if index > 0 {
                (others, suffix) = (
                    min_convolve(stored_prefix, suffix),
                    min_convolve(clipped, suffix),
                );
            }
            let column =
                &mut self.posteriors.as_flattened_mut().as_flattened_mut()[edge.column..][..REACH];
            for term in 0..H {
                let opposite = if term == 0 {
                    others[0]
                } else {
                    swap_halves(others[H - term])
                };
                let v2c = load_halves(simd, &v2c[term]);
                let posterior = v2c.saturating_add(with_offset(opposite, max_offset));
                // As in binary min-sum, c2v is stored as the part that a saturating posterior took.
                (posterior - v2c).store_slice(messages[term].as_flattened_mut());
                let (low, high) = posterior.split();
                store_vector(low.combine(low), column, edge.writes[term].into());
                store_vector(high.combine(high), column, edge.writes[term + H].into());
            }
        }
    }
}

/// The offset correction: half of the cost is subtracted, up to `max_offset`.
#[inline(always)]
fn with_offset<S: Simd>(cost: i8x32<S>, max_offset: u8) -> i8x32<S> {
    cost - (cost.cast_unsigned() >> 1).min(max_offset).cast_signed()
}

#[inline(always)]
fn load_halves<S: Simd>(simd: S, vector: &Vector) -> i8x32<S> {
    i8x32::from_slice(simd, vector.as_flattened())
}

#[inline(always)]
fn swap_halves<S: Simd>(vector: i8x32<S>) -> i8x32<S> {
    let (low, high) = vector.split();
    high.combine(low)
}

/// The costs of a digit that is certainly zero.
#[inline(always)]
fn certain_zero<S: Simd, const H: usize>(simd: S) -> Costs<S, H> {
    let mut costs = [i8x32::splat(simd, MAX_COST); H];
    costs[0] = i8x16::splat(simd, 0).combine(i8x16::splat(simd, MAX_COST));
    costs
}

/// The costs of the sum of two digits, by min-plus convolution: `c(v) = min_u a(u) + b(v - u)`.
#[inline(always)]
fn min_convolve<S: Simd, const H: usize>(a: &[Vector; H], b: Costs<S, H>) -> Costs<S, H> {
    let (simd, mut b) = (b[0].simd, [b; 2]);
    for vector in &mut b[1] {
        *vector = swap_halves(*vector);
    }
    let mut sum = [i8x32::splat(simd, i8::MAX); H];
    for (low, halves) in a.iter().enumerate() {
        for (half, cost) in halves.iter().enumerate() {
            let cost = i8x32::block_splat(i8x16::load_array_ref(simd, cost));
            for (value, sum) in sum.iter_mut().enumerate() {
                let rest = (value + 2 * H - low - half * H) % (2 * H);
                *sum = sum.min(cost + b[rest / H][rest % H]);
            }
        }
    }
    sum
}
