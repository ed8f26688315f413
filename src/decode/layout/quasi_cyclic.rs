//! Where the posteriors of a quasi-cyclic (QC) code lie in memory, for layered decoding.
//!
//! Check `i` of a circulant with shift `s` reads variable `(i + s) mod Z` of its block column, so
//! a decoder must rotate each block column on every visit. Here that rotation is one unaligned
//! load:
//!
//! - A block column is stored twice in a row, so any rotation of it is contiguous.
//! - A layer writes a column back as it read it, in the order of its own checks. The next layer
//!   then reads at an offset, which is the difference between the two shifts.
//! - Lanes past a circulant's end repeat its start, so no size needs a mask.
//!
//! Between iterations a column is therefore rotated by the shift of its last block, its *resting*
//! shift. A decoder with several states stores them one after another within each block column.

use std::collections::HashSet;

use crate::code::{Circulant, ParityMatrix};

/// The offsets of every block of a QC matrix. `W` is an edge's weight, in a code that is not
/// binary.
pub(in crate::decode) struct QcLayout<W = ()> {
    /// The lifting size Z.
    pub(in crate::decode) size: usize,
    /// Z, rounded up to whole vectors.
    pub(in crate::decode) padded: usize,
    /// Lanes that one state of one block column takes, with its second copy.
    pub(in crate::decode) stride: usize,
    /// The nonzero blocks of each layer (block row).
    pub(in crate::decode) rows: Vec<Vec<Block<W>>>,
    /// Each block column's rotation between iterations.
    pub(in crate::decode) resting_shifts: Vec<usize>,
}

/// Where one circulant finds its posteriors, as offsets in lanes into a buffer with one state.
#[derive(Clone, Copy)]
pub(in crate::decode) struct Block<W = ()> {
    /// Where its layer reads them.
    pub(in crate::decode) read: u32,
    /// Where its layer writes them, which is the start of the block column.
    pub(in crate::decode) write: u32,
    /// Where they are between iterations, for the syndrome.
    pub(in crate::decode) resting: u32,
    pub(in crate::decode) weight: W,
}

impl QcLayout {
    /// For vectors of `width` lanes. `None` unless the matrix is made of circulants, with at most
    /// one in each block.
    pub(in crate::decode) fn of_matrix(matrix: &ParityMatrix, width: usize) -> Option<Self> {
        let circulants = matrix.circulants()?;
        let blocks = circulants.blocks.iter();
        let positions: HashSet<_> = blocks
            .clone()
            .map(|block| (block.row, block.column))
            .collect();
        (positions.len() == circulants.blocks.len()).then(|| {
            let base_size = [circulants.block_rows, circulants.block_columns];
            Self::new(
                circulants.size,
                base_size,
                blocks.map(|&block| (block, ())),
                width,
            )
        })
    }
}

impl<W> QcLayout<W> {
    /// From the circulants of a base matrix, row after row, each with its weight.
    pub(in crate::decode) fn new(
        size: usize,
        [block_rows, block_columns]: [usize; 2],
        blocks: impl Iterator<Item = (Circulant, W)> + Clone,
        width: usize,
    ) -> Self {
        let padded = size.next_multiple_of(width);
        let stride = (size + padded).next_multiple_of(width);
        let mut resting_shifts = vec![0; block_columns];
        for (block, _) in blocks.clone() {
            resting_shifts[block.column] = block.shift % size;
        }
        let mut rows: Vec<_> = (0..block_rows).map(|_| Vec::new()).collect();
        let mut stored_shifts = resting_shifts.clone();
        for (block, weight) in blocks {
            let (start, shift) = (block.column * stride, block.shift % size);
            let offset = |stored: usize| (start + (size + shift - stored) % size) as u32;
            rows[block.row].push(Block {
                read: offset(std::mem::replace(&mut stored_shifts[block.column], shift)),
                write: start as u32,
                resting: offset(resting_shifts[block.column]),
                weight,
            });
        }
        Self {
            size,
            padded,
            stride,
            rows,
            resting_shifts,
        }
    }

    /// Lanes that one state's posteriors take.
    pub(in crate::decode) fn posterior_lanes(&self) -> usize {
        self.stride * self.resting_shifts.len()
    }

    /// Lanes that one state's messages take, with one on every edge.
    pub(in crate::decode) fn message_lanes(&self) -> usize {
        self.padded * self.rows.iter().map(Vec::len).sum::<usize>()
    }

    pub(in crate::decode) fn max_check_degree(&self) -> usize {
        self.rows.iter().map(Vec::len).max().unwrap_or(0)
    }

    /// Where each of a variable's `states` lies between iterations.
    pub(in crate::decode) fn positions(
        &self,
        variable: usize,
        states: usize,
    ) -> impl Iterator<Item = usize> + Clone {
        let (column, stride) = (variable / self.size, self.stride);
        let lane = (variable + self.size - self.resting_shifts[column]) % self.size;
        (0..states).map(move |state| (column * states + state) * stride + lane)
    }

    /// Each block column's posteriors between iterations, in the order of its variables.
    #[inline(always)]
    pub(in crate::decode) fn columns<'a, T>(
        &self,
        posteriors: &'a [T],
    ) -> impl Iterator<Item = &'a [T]> {
        let columns = posteriors
            .chunks_exact(self.stride)
            .zip(&self.resting_shifts);
        columns.map(|(posteriors, shift)| &posteriors[self.size - shift..][..self.size])
    }

    /// Stores a value for each variable, as the first of `states` states. It is the inverse of
    /// [`columns`](Self::columns).
    pub(in crate::decode) fn store<T: Copy>(
        &self,
        values: &[T],
        posteriors: &mut [T],
        states: usize,
    ) {
        let columns =
            (posteriors.chunks_mut(states * self.stride)).zip(values.chunks_exact(self.size));
        for ((posteriors, values), &shift) in columns.zip(&self.resting_shifts) {
            let (first, others) = posteriors[..self.stride].split_at_mut(self.size - shift);
            first.copy_from_slice(&values[shift..]);
            for copy in others.chunks_mut(self.size) {
                copy.copy_from_slice(&values[..copy.len()]);
            }
        }
    }

    /// A bit for each lane that lies within the circulant, in a vector that starts at lane `first`.
    #[inline(always)]
    pub(in crate::decode) fn valid_lanes(&self, first: usize, width: usize) -> u64 {
        u64::MAX >> (64 - (self.size - first).min(width))
    }

    /// Counts the unsatisfied checks, layer by layer, until it has `enough`.
    ///
    /// `unsatisfied` takes a layer and its first lane, and gives a bit for each of `width` checks.
    #[inline(always)]
    pub(in crate::decode) fn syndrome_weight(
        &self,
        width: usize,
        enough: u32,
        unsatisfied: impl Fn(&[Block<W>], usize) -> u64,
    ) -> u32 {
        let mut weight = 0;
        for row in &self.rows {
            for lane in (0..self.size).step_by(width) {
                weight += (unsatisfied(row, lane) & self.valid_lanes(lane, width)).count_ones();
            }
            if weight >= enough {
                break;
            }
        }
        weight
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::decode::testing::array_code;

    #[test]
    fn every_layer_reads_the_variables_that_the_matrix_names() {
        for (size, width) in [(5, 16), (16, 16), (37, 32)] {
            let code = array_code(size, 3, 4);
            let (matrix, variables) = (code.matrix(), (0..4 * size as u32).collect::<Vec<_>>());
            let layout = QcLayout::of_matrix(matrix, width).unwrap();
            let mut stored = vec![0; layout.posterior_lanes()];
            layout.store(&variables, &mut stored, 1);
            for (layer, blocks) in layout.rows.iter().enumerate() {
                for (edge, block) in blocks.iter().enumerate() {
                    let read = stored[block.read as usize..][..size].to_vec();
                    let checks = layer * size..(layer + 1) * size;
                    assert!(checks.map(|check| &matrix.row(check)[edge]).eq(&read));
                    stored[block.write as usize..][..2 * size].copy_from_slice(&read.repeat(2));
                }
            }
            assert!(layout.columns(&stored).flatten().eq(&variables));
            let positions = (0..4 * size).flat_map(|variable| layout.positions(variable, 1));
            assert!(positions.map(|at| &stored[at]).eq(&variables));
        }
    }
}
