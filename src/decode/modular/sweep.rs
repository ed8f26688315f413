//! One iteration: every block row in turn, and then a decision on every digit.

use super::layout::{COPIES, Edge};
use super::spectrum::{self, Vectors};
use crate::simd::*;

/// A check gives no value less than this share of its mean. Below it lies the transform's rounding.
const LEAST_MESSAGE: f32 = 4e-6;

/// Nor has a value less than this share of a digit's belief, which keeps clear of subnormal numbers.
const LEAST_BELIEF: f32 = 1e-28;

pub(super) struct Sweep<'a, const Q: usize> {
    pub(super) rows: &'a [Vec<Edge>],
    pub(super) beliefs: &'a mut [Stored],
    /// For each edge, what its check last said of each value of its term.
    pub(super) messages: &'a mut [Stored],
    /// For each edge of a row: its digit's distribution, its spectrum, and that of the sum before it.
    pub(super) scratch: &'a mut [Stored],
    /// The likeliest digits, in the lanes of the beliefs.
    pub(super) decisions: &'a mut [[u8; LANES]],
}

/// Vectors of scratch for each value of an edge.
pub(super) const SCRATCH: usize = 3;

impl<const Q: usize> Kernel for Sweep<'_, Q> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(mut self, simd: S) {
        let mut first = 0;
        for row in self.rows {
            self.gather(simd, row, first);
            self.scatter(simd, row, first);
            first += row.len();
        }
        self.decide(simd);
    }
}

impl<const Q: usize> Sweep<'_, Q> {
    /// Takes the row's old messages out of its digits' beliefs.
    #[inline(always)]
    fn gather<S: Simd>(&mut self, simd: S, row: &[Edge], first: usize) {
        let mut before = spectrum::of_zero::<S, Q>(simd);
        let messages = self.messages[Q * first..].chunks_exact(Q);
        for ((edge, messages), scratch) in
            (row.iter().zip(messages)).zip(self.scratch.chunks_exact_mut(SCRATCH * Q))
        {
            let column = self.beliefs[COPIES * Q * edge.column..][..COPIES * Q].as_flattened();
            let mut chances: Vectors<S, Q> = load_all(simd, messages);
            let mut total = splat(simd, 0.0);
            for (term, chance) in chances.iter_mut().enumerate() {
                let start = term * edge.factor % Q * COPIES * LANES + edge.turn % LANES;
                *chance = Floats::from_slice(simd, &column[start..start + LANES]) / *chance;
                total += *chance;
            }
            let scale = splat(simd, 1.0) / total;
            for chance in &mut chances {
                *chance = (*chance * scale).max(LEAST_BELIEF);
            }
            let own = spectrum::forward(chances);
            store_all(chances, scratch);
            store_all(own, &mut scratch[Q..]);
            store_all(before, &mut scratch[2 * Q..]);
            before = spectrum::product(before, own);
        }
    }

    /// Tells each digit what the others add up to.
    #[inline(always)]
    fn scatter<S: Simd>(&mut self, simd: S, row: &[Edge], first: usize) {
        let mut after = spectrum::of_zero::<S, Q>(simd);
        for (place, edge) in row.iter().enumerate().rev() {
            let scratch = &self.scratch[SCRATCH * Q * place..][..SCRATCH * Q];
            let others =
                spectrum::inverse(spectrum::product(after, load_all(simd, &scratch[2 * Q..])));
            after = spectrum::product(after, load_all(simd, &scratch[Q..]));
            let column = &mut self.beliefs[COPIES * Q * edge.column..][..COPIES * Q];
            let messages = &mut self.messages[Q * (first + place)..][..Q];
            for term in 0..Q {
                let message = others[(Q - term) % Q].max(LEAST_MESSAGE);
                message.store_array(&mut messages[term]);
                let belief = message * load(simd, &scratch[term]);
                store_all(
                    [belief; COPIES],
                    &mut column[term * edge.factor % Q * COPIES..],
                );
            }
        }
    }

    #[inline(always)]
    fn decide<S: Simd>(&mut self, simd: S) {
        for (column, digits) in (self.beliefs.chunks_exact(COPIES * Q)).zip(&mut *self.decisions) {
            let (mut best, mut likeliest) = (load(simd, &column[0]), Ints::splat(simd, 0));
            for value in 1..Q {
                let belief = load(simd, &column[COPIES * value]);
                likeliest = belief
                    .simd_gt(best)
                    .select(Ints::splat(simd, value as i32), likeliest);
                best = best.max(belief);
            }
            for (digit, likeliest) in digits.iter_mut().zip(likeliest.to_array()) {
                *digit = likeliest as u8;
            }
        }
    }
}
