//! A quasi-cyclic LDPC code over Z_q whose parity part is dual-diagonal.

use fearless_simd::u8x16;

use super::Modulus;
use crate::code::{DegreeSequence, Prng};
use crate::error::exactly;
use crate::simd::*;

/// The side of a circulant, which is as wide as a decoder's vector.
pub(crate) const CIRCULANT: usize = 16;

/// A circulant's worth of digits, one in each byte.
type Block = u128;

const ONES: Block = Block::MAX / 255;

/// Adds `factor` times digit `(i + shift) % 16` of a block column to check `i` of a block row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Term {
    pub(crate) column: usize,
    pub(crate) shift: usize,
    /// Odd, and so its own inverse modulo 2, 4 and 8.
    pub(crate) factor: u8,
}

/// An LDPC code over Z_q, so that the sum of two words is a word. Each digit takes a byte.
#[derive(Debug)]
pub struct ModularCode {
    modulus: Modulus,
    columns: usize,
    /// Each block row's terms, by ascending column. In a word they add up to zero.
    rows: Vec<Vec<Term>>,
}

impl ModularCode {
    /// Draws a code without 4-cycles, with a block column of each of `message_degrees`.
    pub(crate) fn draw(
        modulus: Modulus,
        message_degrees: &[usize],
        rows: usize,
        seed: u64,
    ) -> anyhow::Result<Self> {
        let degrees = [message_degrees, &[3], &vec![2; rows - 1]].concat();
        let (first_parity, columns) = (message_degrees.len(), degrees.len());
        let degree_sequence = DegreeSequence::new(CIRCULANT, degrees, rows).with_staircase()?;
        let matrix = degree_sequence.build(seed)?;
        let circulants = matrix.circulants().expect("drawn in circulants");
        let mut prng = Prng::new(seed);
        let mut factor = |row: usize, column: usize| {
            let Some(step) = column.checked_sub(first_parity) else {
                return 1 + 2 * prng.below(4) as u8;
            };
            // Neighbouring parity columns have coefficients 1 and 3, so that an error of one level
            // in one must be matched by three levels in the next. Each column's two outer terms
            // cancel.
            let size: u8 = [1, 3][step % 2];
            match row == (if step == 0 { rows - 1 } else { step }) {
                true => size.wrapping_neg(),
                false => size,
            }
        };
        let mut terms = vec![Vec::new(); rows];
        for block in &circulants.blocks {
            terms[block.row].push(Term {
                column: block.column,
                shift: block.shift,
                factor: modulus.reduce(factor(block.row, block.column)),
            });
        }
        Ok(Self::of_rows(modulus, columns, terms))
    }

    /// A code with any checks, for decoding. Only a code from [`Self::draw`] can be encoded.
    pub(crate) fn of_rows(modulus: Modulus, columns: usize, rows: Vec<Vec<Term>>) -> Self {
        Self {
            modulus,
            columns,
            rows,
        }
    }

    /// The ring that it is over.
    pub fn modulus(&self) -> Modulus {
        self.modulus
    }

    pub(crate) fn rows(&self) -> &[Vec<Term>] {
        &self.rows
    }

    pub(crate) fn checks(&self) -> usize {
        self.rows.len() * CIRCULANT
    }

    /// Digits in a word.
    pub fn length(&self) -> usize {
        self.columns * CIRCULANT
    }

    /// Digits in a message.
    pub fn message_digits(&self) -> usize {
        (self.columns - self.rows.len()) * CIRCULANT
    }

    /// The word of a message, which begins with that message.
    pub fn encode(&self, message: &[u8]) -> anyhow::Result<Vec<u8>> {
        exactly("message", message.len(), self.message_digits(), "digits")?;
        self.modulus.check("message", message)?;
        let mut word = message.to_vec();
        self.complete(&mut word);
        Ok(word)
    }

    /// Appends the parity digits to a message, in two passes over the terms.
    pub(crate) fn complete(&self, word: &mut Vec<u8>) {
        assert_eq!(word.len(), self.message_digits(), "digits in a message");
        let first_parity = word.len() / CIRCULANT;
        word.resize(self.length(), 0);
        let blocks = word.as_chunks_mut().0;
        // In the sum of all rows, only one term of the first parity column does not cancel.
        let sums = self.rows.iter().map(|row| self.sum(row, blocks));
        let total = sums.fold(0, |total, sum| self.add(total, sum, 1));
        blocks[first_parity] = self.solve(total, 1);
        for (step, row) in (first_parity + 1..self.columns).zip(&self.rows) {
            blocks[step] = self.solve(self.sum(row, blocks), row[row.len() - 1].factor);
        }
    }

    pub(crate) fn is_codeword(&self, word: &[u8]) -> bool {
        (self.rows.iter()).all(|row| self.sum(row, word.as_chunks().0) == 0)
    }

    /// The number of checks that a word does not satisfy.
    pub(crate) fn syndrome_weight(&self, word: &[u8]) -> u32 {
        /// Row `s` picks the digits of a block that is rotated by `s`, and row `f` of the other multiplies by `f`.
        static ROTATIONS: [[u8; CIRCULANT]; CIRCULANT] = table(false);
        static PRODUCTS: [[u8; CIRCULANT]; CIRCULANT] = table(true);
        let (blocks, mask) = (
            word.as_chunks::<CIRCULANT>().0,
            self.modulus.reduce(u8::MAX),
        );
        eight_lanes!(|simd| {
            let mut weight = 0;
            for row in &self.rows {
                let mut sum = u8x16::splat(simd, 0);
                for term in row {
                    let block = u8x16::load_array_ref(simd, &blocks[term.column]);
                    let digits = block.swizzle_dyn_within_blocks(ROTATIONS[term.shift % CIRCULANT]);
                    let products = &PRODUCTS[usize::from(term.factor) % CIRCULANT];
                    sum += u8x16::load_array_ref(simd, products).swizzle_dyn_within_blocks(digits);
                }
                weight += (sum & mask).simd_ne(0).to_bitmask().count_ones();
            }
            weight
        })
    }

    fn sum(&self, row: &[Term], blocks: &[[u8; CIRCULANT]]) -> Block {
        row.iter().fold(0, |sum, term| {
            let block = Block::from_le_bytes(blocks[term.column]);
            self.add(sum, block.rotate_right(8 * term.shift as u32), term.factor)
        })
    }

    /// `sum + factor * block`, digit by digit. No byte carries into the next, since 7 + 7 × 7 fits
    /// in one.
    fn add(&self, sum: Block, block: Block, factor: u8) -> Block {
        (sum + block * Block::from(factor)) & (ONES * Block::from(self.modulus.reduce(u8::MAX)))
    }

    /// Solves `sum + factor * x = 0` for `x`. A factor is its own inverse.
    fn solve(&self, sum: Block, factor: u8) -> [u8; CIRCULANT] {
        let negative = self.modulus.reduce(factor.wrapping_neg());
        self.add(0, sum, negative).to_le_bytes()
    }

    /// All that defines the code, for a fingerprint.
    pub(crate) fn definition(&self) -> Vec<u8> {
        let terms = (0..).zip(&self.rows).flat_map(|(row, terms)| {
            terms.iter().flat_map(move |term| {
                [row, term.column, term.shift, term.factor.into()].map(|value| value as u16)
            })
        });
        let numbers = std::iter::once(self.modulus.size() as u16).chain(terms);
        numbers.flat_map(u16::to_le_bytes).collect()
    }
}

/// The table of sums modulo 16, or of products.
const fn table(of_products: bool) -> [[u8; CIRCULANT]; CIRCULANT] {
    let (mut table, mut entry) = ([[0; CIRCULANT]; CIRCULANT], 0);
    while entry < CIRCULANT * CIRCULANT {
        let (row, column) = (entry / CIRCULANT, entry % CIRCULANT);
        table[row][column] = (if of_products {
            row * column
        } else {
            row + column
        } % CIRCULANT) as u8;
        entry += 1;
    }
    table
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use rand::Rng;

    use super::*;
    use crate::code::MODULAR_RATES;
    use crate::testing::rng;

    /// Each check by its definition, one digit at a time.
    fn unsatisfied(code: &ModularCode, word: &[u8]) -> usize {
        let checks = code
            .rows
            .iter()
            .flat_map(|row| (0..16).map(move |i| (row, i)));
        let sums = checks.map(|(row, i)| {
            let digit = |term: &Term| usize::from(word[16 * term.column + (i + term.shift) % 16]);
            (row.iter()
                .map(|term| usize::from(term.factor) * digit(term)))
            .sum::<usize>()
        });
        sums.filter(|sum| sum % code.modulus.size() != 0).count()
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(45))]

        #[test]
        fn words_satisfy_every_check_and_so_do_their_sums(
            modulus in prop::sample::select(&Modulus::ALL[..]),
            rate in 0..MODULAR_RATES.len(),
            seed: u64,
        ) {
            let (code, mut rng) = (ModularCode::built_in(modulus, rate), rng(seed));
            let [a, b] = [(); 2].map(|()| {
                let digits = (0..code.message_digits()).map(|_| modulus.reduce(rng.random()));
                let message: Vec<_> = digits.collect();
                let word = code.encode(&message).unwrap();
                assert!(word.starts_with(&message));
                word
            });
            let mut sum: Vec<_> = a.iter().zip(&b).map(|(a, b)| modulus.reduce(a + b)).collect();
            for word in [&a, &b, &sum] {
                prop_assert!(unsatisfied(&code, word) == 0 && code.is_codeword(word));
            }
            let wrong = &mut sum[rng.random_range(0..code.length())];
            *wrong = modulus.reduce(*wrong + rng.random_range(1..modulus.size() as u8));
            prop_assert!(unsatisfied(&code, &sum) >= 2 && !code.is_codeword(&sum));
        }
    }
}
