//! Linear-time encoding of a quasi-cyclic code whose parity part is dual-diagonal (a staircase).
//!
//! The first parity block column has three blocks, of which the outer two are equal. Each later one
//! has two identities, in neighbouring rows. With `s_r` the sum of block row `r` over the message,
//! and `P_r` that row's block in the first parity column:
//!
//! ```text
//! p_0     = sum_r s_r                  (all other parity terms cancel)
//! p_1     = s_0 + P_0 p_0
//! p_(r+1) = s_r + P_r p_0 + p_r
//! ```

use crate::code::{Circulant, Circulants};

#[derive(Debug)]
pub(in crate::code) struct DualDiagonalEncoder {
    size: usize,
    message_bits: usize,
    message_blocks: Vec<Circulant>,
    /// The first parity column's blocks, without that of the last row.
    first_parity_blocks: [Circulant; 2],
}

/// The parity part of a matrix with at least three block rows, sorted.
pub(in crate::code) fn dual_diagonal_blocks(
    block_rows: usize,
    first_column: usize,
) -> Vec<Circulant> {
    let block = |row, step, shift| Circulant {
        row,
        column: first_column + step,
        shift,
    };
    let first = [
        block(0, 0, 1),
        block(block_rows / 2, 0, 0),
        block(block_rows - 1, 0, 1),
    ];
    let steps = (1..block_rows).flat_map(|step| [block(step - 1, step, 0), block(step, step, 0)]);
    let mut blocks: Vec<_> = first.into_iter().chain(steps).collect();
    blocks.sort_unstable();
    blocks
}

impl DualDiagonalEncoder {
    /// `None` unless the parity part is that of [`dual_diagonal_blocks`].
    pub(super) fn new(circulants: &Circulants) -> Option<Self> {
        let first_column = circulants
            .block_columns
            .checked_sub(circulants.block_rows)?;
        let (message_blocks, parity_blocks): (Vec<Circulant>, Vec<Circulant>) = circulants
            .blocks
            .iter()
            .partition(|block| block.column < first_column);
        if circulants.block_rows < 3
            || parity_blocks != dual_diagonal_blocks(circulants.block_rows, first_column)
        {
            return None;
        }
        let mut first = parity_blocks
            .into_iter()
            .filter(|block| block.column == first_column);
        Some(Self {
            size: circulants.size,
            message_bits: first_column * circulants.size,
            message_blocks,
            first_parity_blocks: [first.next()?, first.next()?],
        })
    }

    pub(super) fn complete(&self, word: &mut [u8]) {
        let size = self.size;
        let (message, parity) = word.split_at_mut(self.message_bits);
        let (first, steps) = parity.split_at_mut(size);
        // s_r is formed in the place of p_(r+1), and the last row's in the place of p_0.
        for block in &self.message_blocks {
            let sum = steps.chunks_exact_mut(size).nth(block.row).unwrap_or(first);
            add_rotated(sum, &message[block.column * size..][..size], block.shift);
        }
        for sum in steps.chunks_exact(size) {
            add(first, sum);
        }
        for block in &self.first_parity_blocks {
            add_rotated(&mut steps[block.row * size..][..size], first, block.shift);
        }
        for start in (size..steps.len()).step_by(size) {
            let (done, rest) = steps.split_at_mut(start);
            add(rest, &done[start - size..]);
        }
    }
}

fn add_rotated(sum: &mut [u8], term: &[u8], shift: usize) {
    let (head, tail) = sum.split_at_mut(term.len() - shift);
    add(head, &term[shift..]);
    add(tail, term);
}

fn add(sum: &mut [u8], term: &[u8]) {
    for (sum, term) in sum.iter_mut().zip(term) {
        *sum ^= term;
    }
}
