//! The quasi-cyclic layout of a modular code, whose circulants are exactly one vector wide.

use crate::code::{CIRCULANT, Circulant, ModularCode, Term};
use crate::decode::layout::{Block, QcLayout};
use crate::simd::LANES;

const _: () = assert!(CIRCULANT == LANES);

/// Vectors that one value of a block column takes: the layout stores it twice in a row.
pub(super) const COPIES: usize = 2;

/// An edge's weight is its coefficient in the check.
pub(super) type Layout = QcLayout<u8>;
pub(super) type Edge = Block<u8>;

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
        Self::new(
            LANES,
            [code.rows().len(), code.length() / LANES],
            blocks,
            LANES,
        )
    }

    /// Rotates each block of hard decisions from its resting shift into the order of the word.
    pub(super) fn unrotate(&self, word: &mut [u8]) {
        for (digits, &shift) in word.as_chunks_mut().0.iter_mut().zip(&self.resting_shifts) {
            *digits = (u128::from_le_bytes(*digits).rotate_left(8 * shift as u32)).to_le_bytes();
        }
    }
}

impl Edge {
    #[inline(always)]
    pub(super) fn column(self) -> usize {
        self.write as usize / (COPIES * LANES)
    }

    /// The lane of its block column at which it starts to read.
    #[inline(always)]
    pub(super) fn rotation(self) -> usize {
        self.read as usize % LANES
    }

    #[inline(always)]
    pub(super) fn factor(self) -> usize {
        self.weight.into()
    }
}
