//! Gauss-Jordan elimination over GF(2), with 64 entries in a word.

use fearless_simd::{Level, dispatch};

/// Bit vectors of one length. The inlined methods are compiled for each set of vector instructions.
#[derive(Debug)]
pub(super) struct BitRows {
    words_per_row: usize,
    words: Vec<u64>,
}

impl BitRows {
    pub(super) fn zeros(rows: usize, bits: usize) -> Self {
        let words_per_row = bits.div_ceil(64);
        Self {
            words_per_row,
            words: vec![0; rows * words_per_row],
        }
    }

    pub(super) fn row(&self, row: usize) -> &[u64] {
        &self.words[row * self.words_per_row..][..self.words_per_row]
    }

    fn row_mut(&mut self, row: usize) -> &mut [u64] {
        &mut self.words[row * self.words_per_row..][..self.words_per_row]
    }

    pub(super) fn flip(&mut self, row: usize, bit: usize) {
        self.row_mut(row)[bit / 64] ^= 1 << (bit % 64);
    }

    #[inline(always)]
    pub(super) fn add_to(&mut self, row: usize, term: &[u64]) {
        for (sum, term) in self.row_mut(row).iter_mut().zip(term) {
            *sum ^= term;
        }
    }

    /// The inner product of a row with `vector`.
    #[inline(always)]
    fn dot(&self, row: usize, vector: &[u64]) -> bool {
        let products = self.row(row).iter().zip(vector).map(|(a, b)| a & b);
        products.fold(0, |sum, product| sum ^ product).count_ones() % 2 == 1
    }

    /// The same with eight vectors, whose words lie side by side. Each gives one bit of the result.
    #[inline(always)]
    pub(super) fn eight_dots(&self, row: usize, vectors: &[[u64; 8]]) -> u8 {
        let mut sums = [0; 8];
        for (own, words) in self.row(row).iter().zip(vectors) {
            for (sum, word) in sums.iter_mut().zip(words) {
                *sum ^= own & word;
            }
        }
        (sums.iter().rev()).fold(0, |bits, sum| bits << 1 | sum.count_ones() as u8 & 1)
    }

    /// Makes every other row orthogonal to `vector`, by adding the row `pivot`, which is not.
    #[inline(always)]
    fn clear_products(&mut self, vector: &[u64], pivot: usize) {
        let term = self.row(pivot).to_vec();
        for row in 0..self.words.len() / self.words_per_row {
            if row != pivot && self.dot(row, vector) {
                self.add_to(row, &term);
            }
        }
    }
}

/// Picks each of `vectors` that is independent of those before it, and inverts the selection.
///
/// Returns the ids of the picked vectors and a matrix: for any `s` in the span, row `i` of the
/// matrix times `s` says whether the `i`th picked vector is one of those that add up to `s`.
pub(super) fn invert_basis<'a>(
    bits: usize,
    vectors: impl Iterator<Item = (u32, &'a [u64])>,
) -> (Vec<u32>, BitRows) {
    let mut inverse = BitRows::zeros(bits, bits);
    (0..bits).for_each(|index| inverse.flip(index, index));
    let mut picked = Vec::new();
    for (id, vector) in vectors {
        // The rows past the rank are orthogonal to the span so far, so a dependent vector costs
        // only as many products as the rank falls short.
        let rank = picked.len();
        let Some(found) = (rank..bits).find(|&row| inverse.dot(row, vector)) else {
            continue;
        };
        if found != rank {
            let term = inverse.row(found).to_vec();
            inverse.add_to(rank, &term);
        }
        dispatch!(Level::new(), _ => inverse.clear_products(vector, rank));
        picked.push(id);
    }
    (picked, inverse)
}
