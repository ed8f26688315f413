//! How a decoder loads and stores its posteriors, whether the lanes are checks or frames.

use super::Graph;
use super::check_node::{LaneSet, Packed};
use crate::simd::*;

/// Where the posteriors are kept. A *block* is 16 of them, and the blocks cover every column.
pub(super) trait Layout: Copy {
    /// One edge in each lane. It says where the posteriors of their variable nodes are.
    type EdgeVector: Copy;
    /// This layout without gathers and scatters, whose code is short enough to unroll a check.
    type Contiguous: Layout<EdgeVector = Self::EdgeVector>;

    /// `None` if the graph needs gathers.
    fn contiguous(self) -> Option<Self::Contiguous>;

    fn graph(&self) -> &Graph;

    /// The degree of each vector of checks, and all their edges.
    fn checks(&self) -> (&[u32], &[Self::EdgeVector]);

    fn blocks(&self) -> usize;

    /// The edge vector that loads a block, and its lanes that hold columns.
    fn block(&self, block: usize) -> (Self::EdgeVector, LaneSet);

    /// The lanes whose frames fail, given the lanes of a check through `edge_vector` that have odd
    /// parity.
    fn failing(&self, edge_vector: Self::EdgeVector, odd: LaneSet) -> LaneSet;

    fn load<S: Simd, const W: usize>(
        &self,
        simd: S,
        posteriors: &[Stored],
        edge_vector: Self::EdgeVector,
    ) -> Packed<S, W>;

    fn store<S: Simd, const W: usize>(
        &self,
        values: Packed<S, W>,
        posteriors: &mut [Stored],
        edge_vector: Self::EdgeVector,
    );

    /// Says that these posteriors will be loaded soon.
    fn prefetch<const W: usize>(&self, _beliefs: &[Stored], _edge_vector: Self::EdgeVector) {}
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
