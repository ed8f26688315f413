//! A check that is linear over Z_q, so that any combination of two checked words passes it too.

use crate::code::{Field, Prng};

/// The seed of the matrix, and so part of the air interface.
const AIR_SEED: u64 = 0x5254;

/// A pseudo-random matrix, which a wrong word passes once in 2^32 or less, like a CRC-32.
pub(super) struct Check {
    field: Field,
    rows: Vec<Vec<u8>>,
}

impl Check {
    pub(super) fn new(field: Field, content_digits: usize) -> Self {
        let mut prng = Prng::new(AIR_SEED);
        let row = |_| {
            let entries = std::iter::repeat_with(|| prng.below(field.size()) as u8);
            entries.take(content_digits).collect()
        };
        Self {
            field,
            rows: (0..=u32::MAX.ilog(field.size() as u32)).map(row).collect(),
        }
    }

    pub(super) fn digits(&self) -> usize {
        self.rows.len()
    }

    pub(super) fn of(&self, content: &[u8]) -> Vec<u8> {
        (self.rows.iter().map(|row| self.field.dot(row, content))).collect()
    }

    /// Whether a word is some content followed by its check.
    pub(super) fn passes(&self, word: &[u8]) -> bool {
        let (content, check) = word.split_at(word.len() - self.digits());
        self.of(content) == check
    }
}
