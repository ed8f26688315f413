//! The cost of each of the 16 pairs of labels of two QPSK users, for the joint decoder.

use fearless_simd::u8x32;

use super::marginals::flips;
use super::pair::{GROUP, QamPair, Row};
use crate::simd::*;

pub(super) const STATES: usize = 16;

/// Fills plane `a + 4 b` with the costs of labels `a` and `b`, less each symbol's least.
pub(super) struct States<'a> {
    pub(super) pair: &'a QamPair<'a>,
    pub(super) costs: &'a [Row],
    pub(super) planes: &'a mut [u8],
}

impl Kernel for States<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let frame = &self.pair.frame;
        for (group, rows) in self.costs.chunks_exact(STATES).enumerate() {
            let (start, mut least) = (group * GROUP, u8x32::splat(simd, u8::MAX));
            let mut costs = [least; STATES];
            for (state, cost) in costs.iter_mut().enumerate() {
                // Each of B's points has A's two levels on I, and then on Q.
                let (rows, [i, q]) = (&rows[state & !3..], [state & 1, 2 + (state >> 1 & 1)]);
                *cost = u8x32::load_array_ref(simd, &rows[i])
                    .saturating_add(u8x32::load_array_ref(simd, &rows[q]));
                least = least.min(*cost);
            }
            // Where the scrambler flipped a bit, the states that differ in it change places.
            let flips = flips(simd, frame.a.flips, start) | flips(simd, frame.b.flips, start) << 2;
            for bit in [1, 2, 4, 8] {
                let (is_flipped, before) = ((flips & bit as u8).simd_ne(0), costs);
                for (state, cost) in costs.iter_mut().enumerate() {
                    *cost = is_flipped.select(before[state ^ bit], *cost);
                }
            }
            for (&cost, plane) in costs
                .iter()
                .zip(self.planes.chunks_exact_mut(frame.symbols))
            {
                store_clipped(cost - least, plane, start);
            }
        }
    }
}
