//! From the matrices of ldpc-toolbox to ours.

use anyhow::Result;
use ldpc_toolbox::sparse::SparseMatrix;

use crate::code::{Circulant, Circulants, ParityMatrix};

pub(super) fn plain(matrix: &SparseMatrix) -> Result<ParityMatrix> {
    let row = |row| matrix.iter_row(row).map(|&column| column as u32);
    ParityMatrix::from_rows(matrix.num_cols(), (0..matrix.num_rows()).map(row))
}

/// The blocks of a matrix that is made of single circulants of this size. Each one's first row
/// shows its shift.
pub(super) fn circulants(matrix: &SparseMatrix, size: usize) -> Circulants {
    let block_rows = matrix.num_rows() / size;
    let blocks_of = |row| {
        matrix.iter_row(row * size).map(move |column| Circulant {
            row,
            column: column / size,
            shift: column % size,
        })
    };
    let mut blocks: Vec<_> = (0..block_rows).flat_map(blocks_of).collect();
    blocks.sort_unstable();
    Circulants {
        size,
        block_rows,
        block_columns: matrix.num_cols() / size,
        blocks,
    }
}
