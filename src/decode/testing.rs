//! Codes for the decoders' tests.

use rand::seq::SliceRandom;

use crate::code::{Circulant, Circulants, Code, ParityMatrix};
use crate::testing::rng;

/// Columns in three random checks each, so the checks' degrees vary.
pub(super) fn random_code(columns: usize, seed: u64) -> Code {
    let mut rng = rng(seed);
    let mut rows = vec![Vec::new(); columns / 2];
    for column in 0..columns as u32 {
        for row in rand::seq::index::sample(&mut rng, columns / 2, 3) {
            rows[row].push(column);
        }
    }
    rows.shuffle(&mut rng);
    Code::new(ParityMatrix::from_rows(columns, rows).unwrap()).unwrap()
}

/// A full array of circulants.
pub(super) fn array_code(size: usize, block_rows: usize, block_columns: usize) -> Code {
    let blocks = (0..block_rows * block_columns).map(|block| {
        let (row, column) = (block / block_columns, block % block_columns);
        let shift = row * column % size;
        Circulant { row, column, shift }
    });
    let circulants = Circulants {
        size,
        block_rows,
        block_columns,
        blocks: blocks.collect(),
    };
    Code::new(ParityMatrix::from_circulants(circulants).unwrap()).unwrap()
}
