//! The matrix that a reader found in a file, before it has an encoder.

use anyhow::Result;

use super::lines::COLUMNS_FIRST_MARK;
use crate::code::{Code, ParityMatrix};

pub(super) struct ParsedMatrix {
    pub(super) matrix: ParityMatrix,
    /// Whether each block column is sent. Empty if all are.
    pub(super) is_sent: Vec<bool>,
    pub(super) orientation: Orientation,
    pub(super) assumptions: Vec<String>,
}

/// Why the matrix's rows are taken for the checks.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Orientation {
    /// The format says so.
    Stated,
    /// They are the file's rows, but some tools save the transpose.
    AsSaved,
    /// An alist lists them first, and they are fewer than the columns.
    ShorterSide,
}

impl ParsedMatrix {
    pub(super) fn new(matrix: ParityMatrix, orientation: Orientation) -> Self {
        Self {
            matrix,
            is_sent: Vec::new(),
            orientation,
            assumptions: Vec::new(),
        }
    }

    pub(super) fn assuming(mut self, assumptions: impl IntoIterator<Item = String>) -> Self {
        self.assumptions.extend(assumptions);
        self
    }

    pub(super) fn code(self) -> Result<Code> {
        let (rows, columns) = (self.matrix.rows(), self.matrix.columns());
        if self.orientation == Orientation::AsSaved && rows > columns {
            return Ok(with_more_rows_than_columns(self.matrix)?.assuming(self.assumptions));
        }
        let is_sent = |column: usize| {
            self.is_sent.is_empty() || self.is_sent[column / (columns / self.is_sent.len())]
        };
        let code = Code::punctured(self.matrix, is_sent)?;
        // With independent rows, the other way round would leave no message.
        let other_k = rows + code.message_bits() - columns;
        let warning = (self.orientation == Orientation::ShorterSide && other_k > 0).then(|| {
            format!(
                "the longer side is taken as the bits, so n = {columns}. If the matrix has more \
                 checks than bits, add the line `{COLUMNS_FIRST_MARK}` to get n = {rows}, \
                 k = {other_k}"
            )
        });
        Ok(code.assuming(self.assumptions).assuming(warning))
    }
}

/// More rows than columns are either redundant checks, or a transpose.
fn with_more_rows_than_columns(matrix: ParityMatrix) -> Result<Code> {
    let (rows, columns) = (matrix.rows(), matrix.columns());
    let transposed = Code::new(matrix.transposed())?;
    let shape = format!("the matrix has {rows} rows but only {columns} columns");
    let rank = rows - transposed.message_bits();
    if rank == columns {
        return Ok(transposed.assuming([format!("{shape}, and is taken to be transposed")]));
    }
    Ok(Code::new(matrix)?.assuming([format!(
        "{shape}, and its rows are taken as the checks, so n = {columns}. If they are the bits, \
         save its transpose to get n = {rows}, k = {}",
        transposed.message_bits()
    )]))
}
