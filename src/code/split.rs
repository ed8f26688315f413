//! A rate-compatible family of LDPC codes, made from one quasi-cyclic code by check splitting (Good
//! and Kschischang, 2006).
//!
//! A check over the bits `U ∪ V` is split in two by one further parity bit `p`:
//!
//! ```text
//! Σ U + Σ V = 0      becomes      Σ U + p = 0   and   Σ V + p = 0
//! ```
//!
//! While `p` is unknown, the two checks together are the old one. So the first transmission is the
//! plain code, each further bit lowers the rate a little, and a bit that is lost does no harm.
//! Splitting adds no cycles, and leaves the degrees of the old bits as they are.

use std::sync::{Arc, OnceLock};

use super::{Circulant, Circulants, Code, ParityMatrix};

/// A code, and the order in which its block rows are split.
pub(crate) struct SplitCode {
    code: Arc<Code>,
    base: Circulants,
    splits: Vec<Split>,
    /// The matrix after each number of splits, made when it is first needed.
    matrices: Vec<OnceLock<ParityMatrix>>,
}

/// The split of one block row, which adds one block column of parity bits.
struct Split {
    row: usize,
    /// `U`: the blocks that move to a new row.
    moved: Vec<Circulant>,
}

impl SplitCode {
    /// A family with at least `extra_bits` further parity bits. `None` unless the code is
    /// quasi-cyclic, with no punctured bits.
    ///
    /// The row with the most blocks is split first. Its blocks are ranked by their columns' degrees
    /// and dealt out in turn, so that each half gets its share of the well-protected bits.
    pub(crate) fn new(code: Arc<Code>, extra_bits: usize) -> Option<Self> {
        let base = code.matrix().circulants()?.clone();
        if code.sent_bits() != code.matrix().columns() {
            return None;
        }
        let degree = |block: &Circulant| code.matrix().column(block.column * base.size).len();
        let mut rows: Vec<_> = (0..base.block_rows)
            .map(|row| base.block_row(row).to_vec())
            .collect();
        let mut splits = Vec::new();
        for _ in 0..extra_bits.div_ceil(base.size) {
            let row = (0..rows.len()).rev().max_by_key(|&row| rows[row].len())?;
            rows[row].sort_by_key(|block| (degree(block), block.column));
            let [kept, moved]: [Vec<_>; 2] =
                [0, 1].map(|first| rows[row].iter().copied().skip(first).step_by(2).collect());
            rows[row] = kept;
            rows.push(moved.clone());
            splits.push(Split { row, moved });
        }
        Some(Self {
            matrices: (0..=splits.len()).map(|_| OnceLock::new()).collect(),
            code,
            base,
            splits,
        })
    }

    pub(crate) fn code(&self) -> &Code {
        &self.code
    }

    /// The further parity bit with this index, of a whole codeword. It is XORed bytewise, so a
    /// byte may hold that bit of eight codewords.
    pub(crate) fn parity(&self, word: &[u8], index: usize) -> u8 {
        let (size, check) = (self.base.size, index % self.base.size);
        let bit = |block: &Circulant| word[block.column * size + (check + block.shift) % size];
        let moved = self.splits[index / size].moved.iter();
        moved.fold(0, |sum, block| sum ^ bit(block))
    }

    /// The smallest matrix of the family that has the first `extra_bits` further parity bits. They
    /// follow the code's own columns.
    pub(crate) fn matrix(&self, extra_bits: usize) -> &ParityMatrix {
        let splits = extra_bits.div_ceil(self.base.size);
        self.matrices[splits].get_or_init(|| {
            let mut circulants = self.base.clone();
            for split in &self.splits[..splits] {
                let (new_row, column) = (circulants.block_rows, circulants.block_columns);
                let is_moved = |block: &&mut Circulant| {
                    block.row == split.row && split.moved.iter().any(|it| it.column == block.column)
                };
                let moved = circulants.blocks.iter_mut().filter(is_moved);
                moved.for_each(|block| block.row = new_row);
                let shift = 0;
                let parity = [split.row, new_row].map(|row| Circulant { row, column, shift });
                circulants.blocks.extend(parity);
                (circulants.block_rows, circulants.block_columns) = (new_row + 1, column + 1);
            }
            ParityMatrix::from_circulants(circulants).expect("splitting keeps a matrix valid")
        })
    }
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;
    use crate::code::BuiltIn;
    use crate::testing::rng;

    #[test]
    fn a_codeword_and_its_further_parity_satisfy_every_matrix_of_the_family() {
        let mut rng = rng(1);
        for built_in in [BuiltIn::Quarter, BuiltIn::Half, BuiltIn::FiveSixths] {
            let family = SplitCode::new(built_in.code(), 1152).unwrap();
            let message: Vec<u8> = (0..family.code().message_bits())
                .map(|_| rng.random_range(0..2))
                .collect();
            let mut word = Vec::new();
            family.code().encode(&message, &mut word);
            for extra in [0, 96, 480, 1152] {
                let parity = (0..extra).map(|index| family.parity(&word, index));
                let mut longer: Vec<_> = word.iter().copied().chain(parity).collect();
                assert!(family.matrix(extra).is_codeword(&longer));
                *longer.last_mut().unwrap() ^= 1;
                assert!(!family.matrix(extra).is_codeword(&longer));
            }
        }
    }

    #[test]
    fn each_further_bit_adds_one_check_and_two_edges() {
        let code = BuiltIn::ThreeQuarters.code();
        let (family, plain) = (SplitCode::new(code.clone(), 960).unwrap(), code.matrix());
        assert_eq!(family.matrix(0), plain);
        let split = family.matrix(900);
        assert_eq!(
            [split.rows(), split.columns(), split.edges()],
            [576 + 960, 2304 + 960, plain.edges() + 2 * 960]
        );
    }
}
