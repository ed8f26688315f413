//! Sparse binary parity-check matrices.

use anyhow::Result;

use crate::error::bad_input;

/// The most rows, and the most columns, that a matrix may have.
const MAX_SIDE: usize = 1 << 20;
/// The most ones that a matrix may have.
const MAX_EDGES: usize = 1 << 24;

/// A sparse binary matrix with a row for each check and a column for each code bit.
#[derive(Clone, Debug, PartialEq, Eq)]
#[doc(alias("H", "ParityCheckMatrix", "TannerGraph"))]
pub struct ParityMatrix {
    rows: Lists,
    columns: Lists,
    circulants: Option<Circulants>,
}

/// A quasi-cyclic matrix: square blocks, each of which is zero or a cyclically shifted identity.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Circulants {
    /// The lifting size Z, which is the side of a block.
    pub(crate) size: usize,
    pub(crate) block_rows: usize,
    pub(crate) block_columns: usize,
    /// The blocks that are not zero, at most one in each place. In a matrix they are sorted.
    pub(crate) blocks: Vec<Circulant>,
}

/// Joins check `row * Z + i` to bit `column * Z + (i + shift) % Z`, for each `i` below Z.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Circulant {
    pub(crate) row: usize,
    pub(crate) column: usize,
    pub(crate) shift: usize,
}

impl ParityMatrix {
    /// Takes, for each check, the columns of its ones, counted from zero and in any order.
    ///
    /// Fails on a column that is out of range or listed twice in a row, and past 2^20 rows or
    /// columns or 2^24 ones.
    pub fn from_rows<R>(columns: usize, rows: impl IntoIterator<Item = R>) -> Result<Self>
    where
        R: IntoIterator<Item = u32>,
    {
        check_size(0, columns, 0)?;
        let mut lists = Lists::new();
        for (index, row) in rows.into_iter().enumerate() {
            let row = lists.push_sorted(row.into_iter().take(columns + 1));
            if let Some(column) = row.last().filter(|&&last| last as usize >= columns) {
                return Err(bad_input!(
                    "row {index} names column {column}, but there are only {columns}"
                ));
            }
            if let Some(pair) = row.windows(2).find(|pair| pair[0] == pair[1]) {
                return Err(bad_input!("row {index} names column {} twice", pair[0]));
            }
            check_size(index + 1, columns, lists.entries.len())?;
        }
        Ok(Self {
            columns: lists.transposed(columns),
            rows: lists,
            circulants: None,
        })
    }

    /// Expands a quasi-cyclic matrix, and keeps its structure for encoders and decoders.
    pub(crate) fn from_circulants(mut circulants: Circulants) -> Result<Self> {
        circulants.blocks.sort_unstable();
        let size = circulants.size;
        let rows = (0..circulants.block_rows * size).map(|row| {
            let blocks = circulants.block_row(row / size).iter();
            blocks.map(move |block| (block.column * size + (row + block.shift) % size) as u32)
        });
        let matrix = Self::from_rows(circulants.block_columns * size, rows)?;
        Ok(Self {
            circulants: Some(circulants),
            ..matrix
        })
    }

    /// The matrix whose checks are this one's bits.
    pub(super) fn transposed(&self) -> Self {
        Self {
            rows: self.columns.clone(),
            columns: self.rows.clone(),
            circulants: None,
        }
    }

    /// The number of checks, dependent ones included.
    pub fn rows(&self) -> usize {
        self.rows.len()
    }

    /// The number of code bits, punctured ones included.
    pub fn columns(&self) -> usize {
        self.columns.len()
    }

    /// The number of ones.
    pub fn edges(&self) -> usize {
        self.rows.entries.len()
    }

    /// The bits in a check, ascending. Panics if there is no such row.
    pub fn row(&self, row: usize) -> &[u32] {
        self.rows.get(row)
    }

    /// The checks on a bit, ascending. Panics if there is no such column.
    pub fn column(&self, column: usize) -> &[u32] {
        self.columns.get(column)
    }

    /// Whether `word`, with one bit in each byte, satisfies every check.
    pub fn is_codeword(&self, word: &[u8]) -> bool {
        let parity = |row| {
            self.row(row)
                .iter()
                .fold(0, |sum, &bit| sum ^ word[bit as usize])
        };
        word.len() == self.columns() && (0..self.rows()).all(|row| parity(row) == 0)
    }

    pub(crate) fn circulants(&self) -> Option<&Circulants> {
        self.circulants.as_ref()
    }
}

impl Circulants {
    /// The blocks of one block row, by ascending column.
    pub(crate) fn block_row(&self, row: usize) -> &[Circulant] {
        let start = |row| self.blocks.partition_point(|block| block.row < row);
        &self.blocks[start(row)..start(row + 1)]
    }
}

/// Refuses a matrix past the limits. Readers call this before they allocate.
pub(super) fn check_size(rows: usize, columns: usize, edges: usize) -> Result<()> {
    let sizes = [
        (columns, MAX_SIDE, "columns"),
        (rows, MAX_SIDE, "rows"),
        (edges, MAX_EDGES, "ones"),
    ];
    match sizes.into_iter().find(|(count, limit, _)| count > limit) {
        Some((count, limit, what)) => Err(bad_input!(
            "a matrix with {count} {what} is over the limit of {limit}"
        )),
        None => Ok(()),
    }
}

/// Many short lists in one allocation, as in the compressed sparse row (CSR) format.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Lists {
    starts: Vec<u32>,
    entries: Vec<u32>,
}

impl Lists {
    pub(super) fn new() -> Self {
        Self {
            starts: vec![0],
            entries: Vec::new(),
        }
    }

    fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub(super) fn get(&self, index: usize) -> &[u32] {
        &self.entries[self.starts[index] as usize..self.starts[index + 1] as usize]
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &[u32]> {
        self.starts
            .windows(2)
            .map(|ends| &self.entries[ends[0] as usize..ends[1] as usize])
    }

    pub(super) fn push_sorted(&mut self, list: impl IntoIterator<Item = u32>) -> &[u32] {
        let start = self.entries.len();
        self.entries.extend(list);
        self.starts.push(self.entries.len() as u32);
        self.entries[start..].sort_unstable();
        &self.entries[start..]
    }

    /// For each value below `count`, the lists that hold it.
    fn transposed(&self, count: usize) -> Self {
        let mut starts = vec![0; count + 1];
        for &entry in &self.entries {
            starts[entry as usize + 1] += 1;
        }
        for index in 0..count {
            starts[index + 1] += starts[index];
        }
        let mut next = starts.clone();
        let mut entries = vec![0; self.entries.len()];
        for list in 0..self.len() {
            for &entry in self.get(list) {
                entries[next[entry as usize] as usize] = list as u32;
                next[entry as usize] += 1;
            }
        }
        Self { starts, entries }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_are_the_transpose_of_rows() {
        let matrix = ParityMatrix::from_rows(4, [vec![2, 0], vec![1, 2, 3]]).unwrap();
        assert_eq!((matrix.rows(), matrix.columns(), matrix.edges()), (2, 4, 5));
        assert_eq!(matrix.row(0), [0, 2]);
        assert_eq!(matrix.column(2), [0, 1]);
        assert!(matrix.is_codeword(&[1, 0, 1, 1]));
        assert!(!matrix.is_codeword(&[1, 1, 1, 1]));
    }

    #[test]
    fn a_shift_moves_the_diagonal_to_the_right() {
        let block = |column, shift| Circulant {
            row: 0,
            column,
            shift,
        };
        let matrix = ParityMatrix::from_circulants(Circulants {
            size: 3,
            block_rows: 1,
            block_columns: 2,
            blocks: vec![block(1, 1), block(0, 0)],
        })
        .unwrap();
        assert_eq!(
            [0, 1, 2].map(|row| matrix.row(row)),
            [[0, 4], [1, 5], [2, 3]]
        );
    }

    #[test]
    fn a_repeated_or_missing_column_is_refused() {
        let message = |row: [u32; 2]| ParityMatrix::from_rows(3, [row]).unwrap_err().to_string();
        assert!(message([1, 1]).contains("column 1 twice"));
        assert!(message([0, 3]).contains("column 3"));
    }
}
