//! The quasi-cyclic layout of a modular code, whose circulants are exactly one vector wide.

use crate::code::{CIRCULANT, Circulant, ModularCode, Term};
use crate::decode::layout::{Block, QcLayout};
use crate::simd::LANES;

const _: () = assert!(CIRCULANT == LANES);

/// Vectors that one value of a block column takes: the layout stores it twice in a row.
pub(super) const COPIES: usize = 2;

/// A block in the units that the kernels index by, so that their inner loops convert nothing.
#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub(super) column: usize,
    /// The lane of its block column at which it starts to read.
    pub(super) rotation: usize,
    /// Its coefficient in the check.
    pub(super) factor: usize,
}

pub(super) struct Layout {
    /// A block's weight is its coefficient.
    pub(super) qc: QcLayout<u8>,
    /// The edges of each layer.
    pub(super) rows: Vec<Vec<Edge>>,
}

impl Layout {
    pub(super) fn of_code(code: &ModularCode) -> Self {
        let blocks = code.rows().iter().enumerate().flat_map(|(row, terms)| {
            let block = move |&Term {
                                  column,
                                  shift,
                                  factor,
                              }| (Circulant { row, column, shift }, factor);
            terms.iter().map(block)
        });
        let base_size = [code.rows().len(), code.length() / LANES];
        let qc = QcLayout::new(LANES, base_size, blocks, LANES);
        let edge = |block: &Block<u8>| Edge {
            column: block.write as usize / qc.stride,
            rotation: (block.read - block.write) as usize,
            factor: block.weight.into(),
        };
        let rows = qc.rows.iter().map(|row| row.iter().map(edge).collect());
        Self {
            rows: rows.collect(),
            qc,
        }
    }

    /// Rotates each block of hard decisions from its resting shift into the order of the word.
    pub(super) fn unrotate(&self, word: &mut [u8]) {
        for (digits, &shift) in word
            .as_chunks_mut()
            .0
            .iter_mut()
            .zip(&self.qc.resting_shifts)
        {
            *digits = (u128::from_le_bytes(*digits).rotate_left(8 * shift as u32)).to_le_bytes();
        }
    }
}
