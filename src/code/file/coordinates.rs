//! A sparse matrix as a list of its ones, with a row and a column on each line. MATLAB's `find` and
//! NumPy's `argwhere` give these. MATLAB's `spconvert` adds the value, 1.

use std::collections::BTreeSet;

use anyhow::{Context, Result};

use super::parsed::{Orientation, ParsedMatrix};
use super::table::Table;
use crate::code::ParityMatrix;

/// `None` unless the ones are distinct and leave no row or column empty. The file states no size,
/// so only that tells such a list from another table of two columns.
pub(super) fn read(table: &Table<'_>) -> Option<Result<ParsedMatrix>> {
    let one = |cells: &[i32]| match *cells {
        [row, column] | [row, column, 1] => {
            Some([u32::try_from(row).ok()?, u32::try_from(column).ok()?])
        }
        _ => None,
    };
    let listed: Vec<_> = table
        .rows
        .iter()
        .map(|row| one(&row.cells))
        .collect::<Option<_>>()?;
    let base = listed
        .as_flattened()
        .iter()
        .copied()
        .min()
        .filter(|&least| least <= 1)?;
    let count = |side: usize| {
        let used: BTreeSet<_> = listed.iter().map(|one| one[side] - base).collect();
        (*used.last()? as usize + 1 == used.len()).then_some(used.len())
    };
    let (rows, columns) = (count(0)?, count(1)?);
    let ones: BTreeSet<_> = listed
        .iter()
        .map(|one| one.map(|index| index - base))
        .collect();
    // Such a first line is more likely the matrix's size than its last one.
    let starts_with_size = listed[0] == [rows as u32, columns as u32];
    if ones.len() < listed.len()
        || rows.min(columns) < 2
        || rows.max(columns) < 3
        || starts_with_size
    {
        return None;
    }
    let row = |row: u32| ones.range([row, 0]..[row + 1, 0]).map(|one| one[1]);
    let matrix = ParityMatrix::from_rows(columns, (0..rows as u32).map(row));
    let assumption = format!(
        "each line is taken as the row and the column of a one, counted from {base}, which gives {rows} \
         rows and {columns} columns"
    );
    Some(matrix.with_context(|| table.name.to_owned()).map(|matrix| {
        ParsedMatrix::new(matrix, Orientation::AsSaved)
            .assuming(table.assumptions.clone())
            .assuming([assumption])
    }))
}
