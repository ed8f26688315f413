//! A binary linear code, ready to encode.

use anyhow::Result;
use sha2::{Digest, Sha256};

use super::ParityMatrix;
use super::encoder::Encoder;
use crate::error::bad_input;

/// A parity matrix with a systematic encoder. Words and messages hold one bit in each byte.
///
/// ```
/// use pnc_sdr::code::{Code, ParityMatrix};
///
/// let hamming = ParityMatrix::from_rows(7, [[0, 1, 3, 4], [0, 2, 3, 5], [1, 2, 3, 6]])?;
/// let code = Code::new(hamming)?;
/// let mut word = Vec::new();
/// code.encode(&[1, 0, 1, 1], &mut word);
/// assert_eq!(word, [1, 0, 1, 1, 0, 1, 0]);
/// # anyhow::Ok(())
/// ```
#[derive(Debug)]
pub struct Code {
    matrix: ParityMatrix,
    encoder: Encoder,
    information_columns: Vec<u32>,
    /// How many message bits are the first bits of the word, and so can be copied as one slice.
    leading_bits: usize,
    sent_columns: Vec<u32>,
    assumptions: Vec<String>,
}

impl Code {
    /// Prepares an encoder. The rows need not be independent.
    ///
    /// Fails if the matrix leaves no room for a message, or is both very long and dense.
    pub fn new(matrix: ParityMatrix) -> Result<Self> {
        Self::punctured(matrix, |_| true)
    }

    /// A code of which only some columns are transmitted.
    pub(crate) fn punctured(matrix: ParityMatrix, is_sent: impl Fn(usize) -> bool) -> Result<Self> {
        let (encoder, information_columns) = Encoder::new(&matrix)?;
        let columns = 0..matrix.columns() as u32;
        let sent_columns: Vec<u32> = columns.filter(|&column| is_sent(column as usize)).collect();
        if information_columns.is_empty() {
            return Err(bad_input!(
                "the matrix has as many independent checks as bits, so it carries no message"
            ));
        }
        if sent_columns.len() < information_columns.len() {
            return Err(bad_input!(
                "puncturing leaves {} bits, too few for a message of {}",
                sent_columns.len(),
                information_columns.len()
            ));
        }
        let in_place = information_columns
            .iter()
            .zip(0..)
            .take_while(|&(&c, index)| c == index);
        Ok(Self {
            leading_bits: in_place.count(),
            matrix,
            encoder,
            information_columns,
            sent_columns,
            assumptions: Vec::new(),
        })
    }

    pub(super) fn assuming(mut self, assumptions: impl IntoIterator<Item = String>) -> Self {
        self.assumptions.extend(assumptions);
        self
    }

    /// What [`read`](Self::read) had to guess about the file, in words for whoever gave it.
    pub fn assumptions(&self) -> &[String] {
        &self.assumptions
    }

    /// The checks that every word satisfies.
    pub fn matrix(&self) -> &ParityMatrix {
        &self.matrix
    }

    /// The length of a message, k.
    pub fn message_bits(&self) -> usize {
        self.information_columns.len()
    }

    /// The length of a word without its punctured bits, n.
    pub fn sent_bits(&self) -> usize {
        self.sent_columns.len()
    }

    /// k over n.
    pub fn rate(&self) -> f64 {
        self.message_bits() as f64 / self.sent_bits() as f64
    }

    /// Where each bit of the message stands in the word, ascending.
    pub fn information_columns(&self) -> &[u32] {
        &self.information_columns
    }

    /// The columns that are transmitted, ascending. The others are punctured.
    pub fn sent_columns(&self) -> &[u32] {
        &self.sent_columns
    }

    /// Replaces `word` with the whole codeword of `message`, punctured bits included.
    ///
    /// Each of a byte's eight bits is encoded on its own, so eight messages cost little more than
    /// one.
    ///
    /// # Panics
    ///
    /// If the message does not have [`message_bits`](Self::message_bits) bits.
    pub fn encode(&self, message: &[u8], word: &mut Vec<u8>) {
        assert_eq!(message.len(), self.message_bits(), "the message's length");
        let (leading, scattered) = message.split_at(self.leading_bits);
        word.clear();
        word.extend_from_slice(leading);
        word.resize(self.matrix.columns(), 0);
        for (&column, &bit) in self.scattered_columns().iter().zip(scattered) {
            word[column as usize] = bit;
        }
        self.encoder.complete(word);
    }

    /// Replaces `message` with the one that the whole codeword `word` carries.
    ///
    /// # Panics
    ///
    /// If the word ends before the last of the [information columns](Self::information_columns).
    pub fn extract(&self, word: &[u8], message: &mut Vec<u8>) {
        message.clear();
        message.extend_from_slice(&word[..self.leading_bits]);
        message.extend(
            self.scattered_columns()
                .iter()
                .map(|&column| word[column as usize]),
        );
    }

    fn scattered_columns(&self) -> &[u32] {
        &self.information_columns[self.leading_bits..]
    }

    /// A hash of the checks, the information columns and the puncturing, which does not depend on
    /// the file's format.
    pub(crate) fn fingerprint(&self) -> [u8; 32] {
        let rows = (0..self.matrix.rows()).map(|row| self.matrix.row(row));
        let mut hash = Sha256::new();
        for list in [&self.information_columns[..], &self.sent_columns]
            .into_iter()
            .chain(rows)
        {
            hash.update((list.len() as u32).to_le_bytes());
            list.iter()
                .for_each(|entry| hash.update(entry.to_le_bytes()));
        }
        hash.finalize().into()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use rand::seq::index::sample;

    use super::*;
    use crate::testing::{random_bits, rng, seeded};

    fn assert_encodes(code: &Code, seed: u64) {
        let planes = random_bits(&mut rng(seed), 8 * code.message_bits());
        let message = crate::bits::stack(&planes, code.message_bits());
        let (mut word, mut extracted) = (Vec::new(), Vec::new());
        code.encode(&message, &mut word);
        code.extract(&word, &mut extracted);
        for plane in 0..8 {
            let bits: Vec<_> = word.iter().map(|byte| byte >> plane & 1).collect();
            assert!(code.matrix().is_codeword(&bits));
        }
        assert_eq!(extracted, message);
    }

    /// Each column has `degree` ones in random rows.
    fn random_matrix(rows: usize, columns: usize, degree: usize) -> ParityMatrix {
        let mut rng = rng(1);
        let mut lists = vec![Vec::new(); rows];
        for column in 0..columns as u32 {
            sample(&mut rng, rows, degree)
                .iter()
                .for_each(|row| lists[row].push(column));
        }
        ParityMatrix::from_rows(columns, lists).unwrap()
    }

    proptest! {
        #![proptest_config(seeded(300))]

        #[test]
        fn the_message_length_matches_a_count_of_all_codewords(
            rows in prop::collection::vec(0..1u32 << 9, 0..12),
            seed: u64,
        ) {
            let ones = |row: u32| (0..9).filter(move |column| row >> column & 1 == 1);
            let matrix = ParityMatrix::from_rows(9, rows.iter().copied().map(ones)).unwrap();
            let passes = |word: &u32| rows.iter().all(|row| (row & word).count_ones().is_multiple_of(2));
            let codewords = (0..1 << 9).filter(passes).count();
            match Code::new(matrix) {
                Ok(code) => {
                    prop_assert_eq!(1 << code.message_bits(), codewords);
                    assert_encodes(&code, seed);
                }
                Err(_) => prop_assert_eq!(codewords, 1),
            }
        }
    }

    #[test]
    fn a_matrix_of_length_48000_gets_an_encoder() {
        assert_encodes(&Code::new(random_matrix(24_000, 48_000, 3)).unwrap(), 2);
    }

    #[test]
    fn even_column_weights_make_one_check_dependent() {
        let code = Code::new(random_matrix(300, 900, 6)).unwrap();
        assert_eq!(code.message_bits(), 601);
        assert_encodes(&code, 3);
    }

    #[test]
    fn puncturing_below_the_message_length_is_refused() {
        let error = Code::punctured(random_matrix(10, 30, 3), |column| column < 5).unwrap_err();
        assert!(error.to_string().contains("leaves 5 bits"), "{error}");
    }
}
