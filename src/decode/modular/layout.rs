//! The lanes in which a modular code's beliefs lie.

use crate::code::{CIRCULANT, ModularCode, Term};
use crate::simd::LANES;

const _: () = assert!(CIRCULANT == LANES);

/// A block column has a vector for each value. Each stands twice in a row, in the lanes of the edge
/// that wrote it last, so that one unaligned load turns it to those of the next.
pub(super) const COPIES: usize = 2;

/// A term of a block row, as a decoder needs it.
#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub(super) column: usize,
    /// Lanes by which it lies ahead of the edge that last wrote its column.
    pub(super) turn: usize,
    pub(super) factor: usize,
}

pub(super) struct Layout {
    pub(super) rows: Vec<Vec<Edge>>,
    /// For each block column, the shift of its last term, in whose lanes it rests between iterations.
    pub(super) resting: Vec<usize>,
}

impl Layout {
    pub(super) fn new(code: &ModularCode) -> Self {
        let mut resting = vec![0; code.length() / LANES];
        for term in code.rows().iter().flatten() {
            resting[term.column] = term.shift;
        }
        let mut edge = |term: &Term| Edge {
            column: term.column,
            turn: (LANES + term.shift - std::mem::replace(&mut resting[term.column], term.shift))
                % LANES,
            factor: term.factor.into(),
        };
        let rows = code.rows().iter();
        let rows = rows
            .map(|row| row.iter().map(&mut edge).collect())
            .collect();
        Self { rows, resting }
    }

    pub(super) fn edges(&self) -> usize {
        self.rows.iter().map(Vec::len).sum()
    }

    pub(super) fn max_degree(&self) -> usize {
        self.rows.iter().map(Vec::len).max().unwrap_or(0)
    }

    /// Brings digits from their resting lanes into the order of a word.
    pub(super) fn straighten(&self, word: &mut [u8]) {
        for (digits, &shift) in word.as_chunks_mut().0.iter_mut().zip(&self.resting) {
            *digits = (u128::from_le_bytes(*digits).rotate_left(8 * shift as u32)).to_le_bytes();
        }
    }
}
