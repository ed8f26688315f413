//! Puncturing, and depuncturing, which puts erasures in the columns that were not sent.

use std::ops::Range;

use crate::code::Code;

#[derive(Clone)]
pub(super) struct Puncturing {
    /// The columns that are sent.
    runs: Vec<Range<usize>>,
    sent: usize,
    columns: usize,
}

/// Ascending columns, as ranges of consecutive ones.
pub(super) fn runs(columns: &[u32]) -> Vec<Range<usize>> {
    let runs = columns.chunk_by(|a, b| a + 1 == *b);
    runs.map(|run| run[0] as usize..run[0] as usize + run.len())
        .collect()
}

impl Puncturing {
    pub(super) fn new(code: &Code) -> Self {
        Self {
            runs: runs(code.sent_columns()),
            sent: code.sent_bits(),
            columns: code.matrix().columns(),
        }
    }

    /// Keeps only the values of the columns that are sent.
    pub(super) fn puncture<T: Copy>(&self, word: &mut Vec<T>) {
        if self.sent < self.columns {
            let mut kept = 0;
            for run in &self.runs {
                word.copy_within(run.clone(), kept);
                kept += run.len();
            }
            word.truncate(kept);
        }
    }

    /// Planes with a value for each column, from those with one for each symbol.
    pub(super) fn depuncture<'a, T: Copy>(
        &self,
        sent: &'a [T],
        erasure: T,
        whole: &'a mut Vec<T>,
    ) -> &'a [T] {
        if self.sent == self.columns {
            return sent;
        }
        self.depuncture_into(sent, erasure, whole);
        whole
    }

    /// As [`depuncture`](Self::depuncture), but always into `whole`.
    pub(super) fn depuncture_into<T: Copy>(&self, sent: &[T], erasure: T, whole: &mut Vec<T>) {
        whole.clear();
        for mut plane in sent.chunks_exact(self.sent) {
            let start = whole.len();
            for run in &self.runs {
                let values;
                (values, plane) = plane.split_at(run.len());
                whole.resize(start + run.start, erasure);
                whole.extend_from_slice(values);
            }
            whole.resize(start + self.columns, erasure);
        }
    }
}
