//! The Richardson-Urbanke encoder, for any binary matrix.
//!
//! In approximate triangular form, all but `g` checks (the *gap*) give one parity bit each by
//! substitution. Encoding substitutes with the `g` remaining parity bits at zero, finds those from
//! the gap's syndrome as `p = Phi^-1 s`, and substitutes again.

use anyhow::Result;

use super::elimination::{BitRows, invert_basis};
use super::triangulation::Triangulation;
use crate::bits::xor_at;
use crate::code::ParityMatrix;
use crate::code::matrix::Lists;
use crate::error::bad_input;
use crate::simd::vectorised;

/// The message stays in the first columns if that leaves a gap no larger than this, which is
/// inverted in a fraction of a second.
const MAX_GAP_FOR_MESSAGE_FIRST: usize = 4096;
/// Inversion is cubic, and takes some ten seconds at this size.
const MAX_GAP: usize = 16_384;
/// Columns times gap: 512 MiB of working memory.
const MAX_DENSE_BITS: usize = 1 << 32;

#[derive(Debug)]
pub(in crate::code) struct GeneralEncoder {
    /// The bits that substitution gives, in order.
    pivot_columns: Vec<u32>,
    /// For each of those, the bits that it is the sum of.
    pivot_terms: Lists,
    gap_checks: Lists,
    /// The parity bits that are solved from the gap's syndrome.
    gap_columns: Vec<u32>,
    /// `Phi^-1`, which maps the gap's syndrome to those bits.
    gap_inverse: BitRows,
}

impl GeneralEncoder {
    /// Also returns the columns that carry the message, ascending.
    pub(super) fn new(matrix: &ParityMatrix) -> Result<(Self, Vec<u32>)> {
        let mut form = triangulate(matrix)?;
        form.sort_by_depth(matrix);
        let (mut pivot_terms, mut gap_checks) = (Lists::new(), Lists::new());
        for pivot in &form.pivots {
            let row = matrix.row(pivot.row as usize).iter().copied();
            pivot_terms.push_sorted(row.filter(|&column| column != pivot.column));
        }
        for &row in &form.gap_rows {
            gap_checks.push_sorted(matrix.row(row as usize).iter().copied());
        }
        let effects = effects_on_gap(matrix, &form);
        let last_first = form.free_columns.iter().rev();
        let (gap_columns, gap_inverse) = invert_basis(
            form.gap_rows.len(),
            last_first.map(|&column| (column, effects.row(column as usize))),
        );
        let mut information = form.free_columns;
        information.retain(|column| gap_columns.binary_search_by(|c| column.cmp(c)).is_err());
        let encoder = Self {
            pivot_columns: form.pivots.iter().map(|pivot| pivot.column).collect(),
            pivot_terms,
            gap_checks,
            gap_columns,
            gap_inverse,
        };
        Ok((encoder, information))
    }

    pub(super) fn complete(&self, word: &mut [u8]) {
        self.substitute(word);
        if self.gap_columns.is_empty() {
            return;
        }
        // The gap's syndrome in words of 64 checks, for each of a byte's eight codewords.
        let mut syndromes = vec![[0; 8]; self.gap_checks.iter().count().div_ceil(64)];
        vectorised(
            #[inline(always)]
            || {
                for (index, row) in self.gap_checks.iter().enumerate() {
                    let sum = u64::from(xor_at(word, row));
                    for (plane, syndrome) in syndromes[index / 64].iter_mut().enumerate() {
                        *syndrome |= (sum >> plane & 1) << (index % 64);
                    }
                }
                for (index, &column) in self.gap_columns.iter().enumerate() {
                    word[column as usize] |= self.gap_inverse.eight_dots(index, &syndromes);
                }
            },
        );
        self.substitute(word);
    }

    fn substitute(&self, word: &mut [u8]) {
        for (&column, terms) in self.pivot_columns.iter().zip(self.pivot_terms.iter()) {
            word[column as usize] = xor_at(word, terms);
        }
    }
}

/// Standard codes put the message first, and their published bit error rates count those bits.
fn triangulate(matrix: &ParityMatrix) -> Result<Triangulation> {
    let mut form = Triangulation::new(matrix, matrix.columns().saturating_sub(matrix.rows()));
    if form.gap_rows.len() > MAX_GAP_FOR_MESSAGE_FIRST {
        form = Triangulation::new(matrix, 0);
    }
    let (gap, limit) = (
        form.gap_rows.len(),
        MAX_GAP.min(MAX_DENSE_BITS / matrix.columns().max(1)),
    );
    if gap > limit {
        return Err(bad_input!(
            "the matrix is too dense to encode: {gap} of its checks need dense elimination, \
             and the limit at this length is {limit}"
        ));
    }
    Ok(form)
}

/// For each free column, the gap's syndrome if that bit alone is set and substitution follows.
/// These are the candidates for the columns of `Phi`.
fn effects_on_gap(matrix: &ParityMatrix, form: &Triangulation) -> BitRows {
    let mut effects = BitRows::zeros(matrix.columns(), form.gap_rows.len());
    for (index, &row) in form.gap_rows.iter().enumerate() {
        for &column in matrix.row(row as usize) {
            effects.flip(column as usize, index);
        }
    }
    for pivot in form.pivots.iter().rev() {
        let effect = effects.row(pivot.column as usize).to_vec();
        for &column in matrix.row(pivot.row as usize) {
            effects.add_to(column as usize, &effect);
        }
    }
    effects
}
