//! A table of whole numbers with no header: a matrix's zeros and ones, or its circulants' shifts.

use std::fmt::Display;

use anyhow::{Context, Error, Result};

use super::lines::{FORMS, ZERO_BLOCK};
use super::parsed::{Orientation, ParsedMatrix};
use super::qc;
use crate::code::matrix::check_size;
use crate::code::{Circulants, ParityMatrix};
use crate::error::bad_input;

pub(super) struct Table<'a> {
    pub(super) name: &'a str,
    pub(super) rows: Vec<Row>,
    pub(super) assumptions: Vec<String>,
    /// The first line with nothing between two separators.
    pub(super) empty_cell: Option<usize>,
}

pub(super) struct Row {
    /// `None` in a file that has no line for each row.
    pub(super) line: Option<usize>,
    pub(super) cells: Vec<i32>,
}

impl<'a> Table<'a> {
    /// From the entry at each row and column.
    pub(super) fn of(
        name: &'a str,
        [rows, columns]: [usize; 2],
        entry: impl Fn(usize, usize) -> f64,
    ) -> Result<Self> {
        check_size(rows, columns, 0).with_context(|| name.to_owned())?;
        if rows * columns == 0 {
            return Err(bad_input!("{name}: the matrix is empty"));
        }
        let cell = |row, column| match entry(row, column) {
            value if value == f64::from(value as i32) => Ok(value as i32),
            value => Err(bad_input!(
                "{name}: row {}, column {} is {value}, and no entry of a binary matrix or shift",
                row + 1,
                column + 1
            )),
        };
        let row = |row| {
            let cells = (0..columns).map(|column| cell(row, column));
            cells
                .collect::<Result<_>>()
                .map(|cells| Row { line: None, cells })
        };
        Ok(Self {
            name,
            rows: (0..rows).map(row).collect::<Result<_>>()?,
            assumptions: Vec::new(),
            empty_cell: None,
        })
    }

    pub(super) fn cells(&self) -> impl Iterator<Item = i32> {
        self.rows.iter().flat_map(|row| row.cells.iter().copied())
    }

    /// Whether this may be a damaged alist or .qc file: it is not binary, and has one row or a
    /// short first row.
    pub(super) fn may_be_damaged_header(&self) -> bool {
        let is_odd = match (self.rows[0].cells.len(), self.ragged()) {
            (..=2, _) | (3, Some(1)) => true,
            _ => self.rows.len() == 1,
        };
        is_odd && !self.is_binary()
    }

    pub(super) fn matrix(self, lifting: Option<usize>) -> Result<ParsedMatrix> {
        if self.rows.len() == 1 || self.rows.iter().all(|row| row.cells.len() == 1) {
            return Err(bad_input!(
                "{}: the numbers stand in one row or one column, so the matrix's shape is lost; \
                 save a line for each row",
                self.name
            ));
        }
        let parsed = match lifting {
            Some(size) => self.shifts(size)?,
            None if self.is_mostly_binary() => self.dense()?,
            None => return Err(self.not_binary()),
        };
        Ok(parsed.assuming(self.assumptions))
    }

    fn is_binary(&self) -> bool {
        self.cells().all(|cell| matches!(cell, 0 | 1))
    }

    fn is_mostly_binary(&self) -> bool {
        let others = self.cells().filter(|cell| !matches!(cell, 0 | 1));
        20 * others.count() <= self.cells().count()
    }

    fn not_binary(&self) -> Error {
        let name = self.name;
        let shifts = "give the size of its circulants, as in --lifting 96";
        match self.ragged() {
            _ if self.cells().any(|cell| i64::from(cell) == ZERO_BLOCK) => {
                bad_input!("{name}: this is a table of shifts with no header; {shifts}")
            }
            None => bad_input!(
                "{name}: this table has numbers other than 0 and 1. If they are shifts, {shifts}. \
                 Lists of indices, parts of address tables and matrices over larger fields are \
                 not read. {FORMS}"
            ),
            Some(_) => bad_input!(
                "{name}: these look like lists of indices or addresses, which do not say what \
                 they count or how large the matrix is. {FORMS}"
            ),
        }
    }

    fn dense(&self) -> Result<ParsedMatrix> {
        self.check_shape(self.cells().any(|cell| cell == 0))?;
        for (index, row) in self.rows.iter().enumerate() {
            if let Some(column) = row.cells.iter().position(|cell| !matches!(cell, 0 | 1)) {
                let cause = format_args!(
                    "column {} is {}, but only binary matrices are supported",
                    column + 1,
                    row.cells[column]
                );
                return Err(self.error(index, cause));
            }
        }
        let ones = self.rows.iter().map(|row| {
            let columns = (0..).zip(&row.cells);
            columns.filter_map(|(column, &cell)| (cell == 1).then_some(column))
        });
        let matrix = ParityMatrix::from_rows(self.rows[0].cells.len(), ones);
        Ok(ParsedMatrix::new(
            matrix.with_context(|| self.name.to_owned())?,
            Orientation::AsSaved,
        ))
    }

    fn shifts(&self, size: usize) -> Result<ParsedMatrix> {
        let has_zero_blocks = self.cells().any(|cell| i64::from(cell) == ZERO_BLOCK);
        self.check_shape(has_zero_blocks)?;
        if self.is_binary() {
            return Err(bad_input!(
                "{}: this table has only zeros and ones, and no shifts; leave --lifting out",
                self.name
            ));
        }
        let mut circulants = Circulants {
            size,
            block_rows: self.rows.len(),
            block_columns: self.rows[0].cells.len(),
            blocks: Vec::new(),
        };
        for (index, row) in self.rows.iter().enumerate() {
            let shifts = row.cells.iter().map(|&shift| shift.into());
            qc::add_block_row(&mut circulants, index, shifts)
                .map_err(|cause| self.error(index, cause))?;
        }
        let is_5g = matches!(
            [circulants.block_rows, circulants.block_columns],
            [46, 68] | [42, 52]
        );
        let assumptions = [
            (!has_zero_blocks).then_some(
                "no entry is -1, so no block is empty, and each 0 is taken as an identity",
            ),
            is_5g.then_some(
                "every column is taken to be sent; the code nr:K,N punctures them as 5G does",
            ),
        ];
        let matrix = ParityMatrix::from_circulants(circulants)?;
        let assumptions = assumptions.into_iter().flatten().map(str::to_owned);
        Ok(ParsedMatrix::new(matrix, Orientation::AsSaved).assuming(assumptions))
    }

    /// Refuses rows of unequal length. It also refuses empty cells in a table that never writes a 0
    /// (or a -1 among shifts), since they must stand for that, and their columns are lost.
    fn check_shape(&self, has_explicit_zeros: bool) -> Result<()> {
        let ragged = self.ragged();
        if let Some(line) = self
            .empty_cell
            .filter(|_| ragged.is_some() || !has_explicit_zeros)
        {
            return Err(bad_input!(
                "{}:{line}: a cell is empty; write 0 in a matrix, or -1 in a table of shifts",
                self.name
            ));
        }
        ragged.map_or(Ok(()), |index| {
            let [length, first] = [index, 0].map(|row| self.rows[row].cells.len());
            let cause = format_args!("this row has {length} entries, but the first has {first}");
            Err(self.error(index, cause))
        })
    }

    /// The first row whose length differs from that of row 0.
    fn ragged(&self) -> Option<usize> {
        (self.rows.iter()).position(|row| row.cells.len() != self.rows[0].cells.len())
    }

    fn error(&self, row: usize, cause: impl Display) -> Error {
        match self.rows[row].line {
            Some(line) => bad_input!("{}:{line}: {cause}", self.name),
            None => bad_input!("{}: row {}: {cause}", self.name, row + 1),
        }
    }
}
