//! One layered sum-product iteration over Z_q, and the hard decisions after it.
//!
//! # Check-node update
//!
//! The distribution of a sum is a cyclic convolution, and so a product of DFTs. For each edge `i`
//! of a check, and each value `t` of its term:
//!
//! ```text
//! v2c_i(t)       = posterior_i(t) / c2v_i(t), normalised     (with the old c2v)
//! c2v_i(t)       = IDFT(prod_{j != i} DFT(v2c_j))(-t)
//! posterior_i(t) = v2c_i(t) c2v_i(t)
//! ```

use super::dft::{self, Vectors};
use super::layout::{COPIES, Edge};
use crate::simd::*;

/// The floor of a check-to-variable message, whose mean is one. Smaller values are the DFT's
/// rounding error.
const MIN_C2V: f32 = 4e-6;

/// The floor of a normalised variable-to-check message, which keeps clear of subnormal numbers.
const MIN_V2C: f32 = 1e-28;

pub(super) struct Iteration<'a, const Q: usize> {
    pub(super) rows: &'a [Vec<Edge>],
    pub(super) posteriors: &'a mut [Stored],
    /// The check-to-variable messages, by edge and then by the value of its term.
    pub(super) messages: &'a mut [Stored],
    /// For each edge of a layer: its `v2c`, the DFT of that, and the product of the earlier edges'
    /// DFTs.
    pub(super) scratch: &'a mut [Stored],
    /// The hard decisions, rotated as the posteriors are.
    pub(super) decisions: &'a mut [[u8; LANES]],
}

/// Vectors of scratch for each value of an edge.
pub(super) const SCRATCH: usize = 3;

impl<const Q: usize> Kernel for Iteration<'_, Q> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(mut self, simd: S) {
        let mut first = 0;
        for row in self.rows {
            self.variable_to_check(simd, row, first);
            self.check_to_variable(simd, row, first);
            first += row.len();
        }
        self.decide(simd);
    }
}

impl<const Q: usize> Iteration<'_, Q> {
    /// Variable-to-check update of one layer, and the forward pass of the products.
    #[inline(always)]
    fn variable_to_check<S: Simd>(&mut self, simd: S, row: &[Edge], first: usize) {
        let mut prefix = dft::certain_zero::<S, Q>(simd);
        let messages = self.messages[Q * first..].chunks_exact(Q);
        for ((edge, messages), scratch) in
            (row.iter().zip(messages)).zip(self.scratch.chunks_exact_mut(SCRATCH * Q))
        {
            let column = self.posteriors[COPIES * Q * edge.column..][..COPIES * Q].as_flattened();
            let mut probabilities: Vectors<S, Q> = load_all(simd, messages);
            let mut total = splat(simd, 0.0);
            for (term, probability) in probabilities.iter_mut().enumerate() {
                let start = term * edge.factor % Q * COPIES * LANES + edge.rotation % LANES;
                *probability =
                    Floats::from_slice(simd, &column[start..start + LANES]) / *probability;
                total += *probability;
            }
            let scale = splat(simd, 1.0) / total;
            for probability in &mut probabilities {
                *probability = (*probability * scale).max(MIN_V2C);
            }
            let spectrum = dft::forward(probabilities);
            store_all(probabilities, scratch);
            store_all(spectrum, &mut scratch[Q..]);
            store_all(prefix, &mut scratch[2 * Q..]);
            prefix = dft::product(prefix, spectrum);
        }
    }

    /// Check-to-variable update of one layer: the backward pass, in which `prefix * suffix` leaves
    /// out one edge.
    #[inline(always)]
    fn check_to_variable<S: Simd>(&mut self, simd: S, row: &[Edge], first: usize) {
        let mut suffix = dft::certain_zero::<S, Q>(simd);
        for (index, edge) in row.iter().enumerate().rev() {
            let scratch = &self.scratch[SCRATCH * Q * index..][..SCRATCH * Q];
            let others = dft::inverse(dft::product(suffix, load_all(simd, &scratch[2 * Q..])));
            suffix = dft::product(suffix, load_all(simd, &scratch[Q..]));
            let column = &mut self.posteriors[COPIES * Q * edge.column..][..COPIES * Q];
            let messages = &mut self.messages[Q * (first + index)..][..Q];
            for term in 0..Q {
                let message = others[(Q - term) % Q].max(MIN_C2V);
                message.store_array(&mut messages[term]);
                let posterior = message * load(simd, &scratch[term]);
                store_all(
                    [posterior; COPIES],
                    &mut column[term * edge.factor % Q * COPIES..],
                );
            }
        }
    }

    #[inline(always)]
    fn decide<S: Simd>(&mut self, simd: S) {
        for (column, digits) in (self.posteriors.chunks_exact(COPIES * Q)).zip(&mut *self.decisions)
        {
            let (mut best, mut likeliest) = (load(simd, &column[0]), Ints::splat(simd, 0));
            for value in 1..Q {
                let posterior = load(simd, &column[COPIES * value]);
                likeliest = posterior
                    .simd_gt(best)
                    .select(Ints::splat(simd, value as i32), likeliest);
                best = best.max(posterior);
            }
            for (digit, likeliest) in digits.iter_mut().zip(likeliest.to_array()) {
                *digit = likeliest as u8;
            }
        }
    }
}
