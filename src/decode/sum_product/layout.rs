//! Where a decoder keeps its beliefs, whatever the lanes stand for.

use super::Graph;
use super::rule::{LaneSet, Packed};
use crate::simd::*;

/// Where the beliefs are kept. A *block* is 16 of them, and the blocks cover every column.
pub(super) trait Layout: Copy {
    /// Finds the beliefs at the end of a vector of edges.
    type Tap: Copy;
    /// The same, with loads and stores so short that a check can be written out edge by edge.
    type Lean: Layout<Tap = Self::Tap>;

    fn lean(self) -> Option<Self::Lean>;

    fn graph(&self) -> &Graph;

    /// The degree of each vector of checks, and all their edges.
    fn checks(&self) -> (&[u32], &[Self::Tap]);

    fn blocks(&self) -> usize;

    /// The tap of a block, and its lanes that hold columns.
    fn block(&self, block: usize) -> (Self::Tap, LaneSet);

    /// The lanes whose frames fail, given the lanes of a check through `tap` that have odd parity.
    fn failing(&self, tap: Self::Tap, odd: LaneSet) -> LaneSet;

    fn load<S: Simd, const W: usize>(
        &self,
        simd: S,
        beliefs: &[Stored],
        tap: Self::Tap,
    ) -> Packed<S, W>;

    fn store<S: Simd, const W: usize>(
        &self,
        values: Packed<S, W>,
        beliefs: &mut [Stored],
        tap: Self::Tap,
    );

    /// Says that these beliefs will be loaded soon.
    fn expect<const W: usize>(&self, _beliefs: &[Stored], _tap: Self::Tap) {}
}

/// Each check's share of `edges`.
#[inline(always)]
pub(super) fn by_check<'a, T>(
    degrees: &'a [u32],
    mut edges: &'a [T],
) -> impl Iterator<Item = &'a [T]> {
    degrees
        .iter()
        .map_while(move |&degree| edges.split_off(..degree as usize))
}
