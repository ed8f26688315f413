//! Greedy triangulation: orders a sparse matrix so that nearly every check gives one new bit from
//! bits already known.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::code::ParityMatrix;

/// The approximate triangular form of Richardson and Urbanke (2001).
#[derive(Debug, Default)]
pub(super) struct Triangulation {
    /// In the order of solving.
    pub(super) pivots: Vec<Pivot>,
    /// The columns that no pivot gives, ascending.
    pub(super) free_columns: Vec<u32>,
    /// The checks that have no pivot: the *gap*.
    pub(super) gap_rows: Vec<u32>,
}

/// A check, and the bit that it gives.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pivot {
    pub(super) row: u32,
    pub(super) column: u32,
}

impl Triangulation {
    /// Leaves the first `reserved` columns free, whatever that adds to the gap.
    pub(super) fn new(matrix: &ParityMatrix, reserved: usize) -> Self {
        let mut peeling = Peeling::new(matrix);
        let mut form = Self::default();
        for column in 0..reserved {
            peeling.mark_known(column as u32);
        }
        let mut is_pivot = vec![false; matrix.columns()];
        while let Some(row) = peeling.take_row_with_fewest_unknowns() {
            let unknown = peeling.unknown_columns(row);
            // The pivot is the column of least degree, and the last of equals. The others become
            // free, since knowing a column of high degree helps more rows.
            let lightest = unknown
                .iter()
                .rev()
                .min_by_key(|&&c| matrix.column(c as usize).len());
            match lightest {
                Some(&column) => {
                    is_pivot[column as usize] = true;
                    form.pivots.push(Pivot { row, column });
                }
                None if matrix.row(row as usize).is_empty() => {}
                None => form.gap_rows.push(row),
            }
            unknown
                .into_iter()
                .for_each(|column| peeling.mark_known(column));
        }
        form.free_columns = (0..matrix.columns() as u32)
            .filter(|&c| !is_pivot[c as usize])
            .collect();
        form
    }

    /// Puts each pivot as early as those that it needs allow. Neighbours then seldom need each other, so a
    /// processor can solve several at once.
    pub(super) fn sort_by_depth(&mut self, matrix: &ParityMatrix) {
        let mut depths = vec![0u32; matrix.columns()];
        for pivot in &self.pivots {
            let needed = matrix
                .row(pivot.row as usize)
                .iter()
                .map(|&column| depths[column as usize]);
            depths[pivot.column as usize] = 1 + needed.max().unwrap_or(0);
        }
        self.pivots
            .sort_by_key(|pivot| depths[pivot.column as usize]);
    }
}

/// Which bits are known so far, and how many each remaining check still lacks.
struct Peeling<'a> {
    matrix: &'a ParityMatrix,
    known: Vec<bool>,
    /// `None` once the row is taken.
    unknowns: Vec<Option<u32>>,
    /// Rows by their number of unknowns. A row's older entries stay behind and are skipped.
    queue: BinaryHeap<Reverse<(u32, u32)>>,
}

impl<'a> Peeling<'a> {
    fn new(matrix: &'a ParityMatrix) -> Self {
        let degrees = (0..matrix.rows()).map(|row| matrix.row(row).len() as u32);
        Self {
            matrix,
            known: vec![false; matrix.columns()],
            unknowns: degrees.clone().map(Some).collect(),
            queue: degrees.zip(0..).map(Reverse).collect(),
        }
    }

    fn mark_known(&mut self, column: u32) {
        self.known[column as usize] = true;
        for &row in self.matrix.column(column as usize) {
            if let Some(unknowns) = &mut self.unknowns[row as usize] {
                *unknowns -= 1;
                self.queue.push(Reverse((*unknowns, row)));
            }
        }
    }

    fn take_row_with_fewest_unknowns(&mut self) -> Option<u32> {
        loop {
            let Reverse((_, row)) = self.queue.pop()?;
            if self.unknowns[row as usize].take().is_some() {
                return Some(row);
            }
        }
    }

    fn unknown_columns(&self, row: u32) -> Vec<u32> {
        let columns = self.matrix.row(row as usize).iter().copied();
        columns
            .filter(|&column| !self.known[column as usize])
            .collect()
    }
}
