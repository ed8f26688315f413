//! Where a quasi-cyclic code's beliefs lie in memory.

use std::collections::HashSet;

use crate::code::ParityMatrix;

/// A block column's beliefs stand twice in a row, in the lanes of the block that wrote them last, so
/// that one unaligned load turns them to those of the next. Lanes past a circulant's end repeat its
/// start, so that no size needs a mask.
pub(super) struct Shape {
    /// Of a circulant.
    pub(super) size: usize,
    /// That in whole vectors.
    pub(super) padded: usize,
    /// From one block column's beliefs to the next's.
    pub(super) stride: usize,
    pub(super) rows: Vec<Vec<Block>>,
    /// For each block column, the shift in whose lanes it rests between iterations.
    pub(super) resting: Vec<usize>,
}

/// Where a block's beliefs lie.
#[derive(Clone, Copy)]
pub(super) struct Block {
    /// When its row's turn comes.
    pub(super) read: u32,
    pub(super) written: u32,
    /// Between iterations.
    pub(super) resting: u32,
}

impl Shape {
    /// For vectors of `width` lanes. `None` unless the matrix is made of circulants, with at most
    /// one in each block.
    pub(super) fn new(matrix: &ParityMatrix, width: usize) -> Option<Self> {
        let circulants = matrix.circulants()?;
        let places = circulants
            .blocks
            .iter()
            .map(|block| (block.row, block.column));
        if places.collect::<HashSet<_>>().len() < circulants.blocks.len() {
            return None;
        }
        let size = circulants.size;
        let padded = size.next_multiple_of(width);
        let stride = (size + padded).next_multiple_of(width);
        let mut resting = vec![0; circulants.block_columns];
        for block in &circulants.blocks {
            resting[block.column] = block.shift % size;
        }
        let (mut rows, mut latest) = (vec![Vec::new(); circulants.block_rows], resting.clone());
        for block in &circulants.blocks {
            let (start, shift) = (block.column * stride, block.shift % size);
            let from = |lanes: usize| (start + (size + shift - lanes) % size) as u32;
            rows[block.row].push(Block {
                read: from(std::mem::replace(&mut latest[block.column], shift)),
                written: start as u32,
                resting: from(resting[block.column]),
            });
        }
        Some(Self {
            size,
            padded,
            stride,
            rows,
            resting,
        })
    }

    /// The set of a vector's lanes that lie within the circulant, if it starts at lane `first`.
    #[inline(always)]
    pub(super) fn own_lanes(&self, first: usize, width: usize) -> u64 {
        u64::MAX >> (64 - (self.size - first).min(width))
    }

    /// Lanes for all the beliefs.
    pub(super) fn beliefs(&self) -> usize {
        self.stride * self.resting.len()
    }

    /// Lanes for a message on every edge.
    pub(super) fn messages(&self) -> usize {
        self.padded * self.rows.iter().map(Vec::len).sum::<usize>()
    }

    /// The beliefs of each block column between iterations, in the order of its bits.
    #[inline(always)]
    pub(super) fn columns<'a, T>(&self, beliefs: &'a [T]) -> impl Iterator<Item = &'a [T]> {
        let columns = beliefs.chunks_exact(self.stride).zip(&self.resting);
        columns.map(|(beliefs, shift)| &beliefs[self.size - shift..][..self.size])
    }

    /// The reverse, where each block column has the beliefs of this many `states` in a row.
    pub(super) fn spread<T: Copy>(&self, values: &[T], beliefs: &mut [T], states: usize) {
        let columns =
            (beliefs.chunks_mut(states * self.stride)).zip(values.chunks_exact(self.size));
        for ((beliefs, values), &shift) in columns.zip(&self.resting) {
            let (first, others) = beliefs[..self.stride].split_at_mut(self.size - shift);
            first.copy_from_slice(&values[shift..]);
            for copy in others.chunks_mut(self.size) {
                copy.copy_from_slice(&values[..copy.len()]);
            }
        }
    }
}
