//! The tables of parity addresses that DVB-S2, S2X and T2 print.

use anyhow::{Context, Result};

use super::parsed::{Orientation, ParsedMatrix};
use super::table::Table;
use crate::code::standard::dvbs2::{GROUP, from_addresses};

const LENGTHS: [usize; 3] = [16_200, 32_400, 64_800];
/// No table in the standards is shorter.
const LEAST_LINES: usize = 9;
/// No table in the standards has a column of greater degree.
const MAX_WEIGHT: usize = 32;

/// `None` unless the addresses reach nearly to the last check of one of the standards' lengths.
pub(super) fn read(table: &Table<'_>) -> Option<Result<ParsedMatrix>> {
    let k = GROUP * table.rows.len();
    let is_list = |cells: &[i32]| (2..=MAX_WEIGHT).contains(&cells.len());
    // Lists of a matrix's ones would name most indices more than once, and these name few at all.
    let largest = usize::try_from(table.cells().max()?).ok()?;
    if table.rows.len() < LEAST_LINES
        || table.cells().any(|address| address < 0)
        || table.cells().count() > largest / 2
        || !table.rows.iter().all(|row| is_list(&row.cells))
    {
        return None;
    }
    let checks = LENGTHS.into_iter().filter_map(|n| n.checked_sub(k));
    let checks = checks
        .into_iter()
        .find(|&checks| (checks * 9 / 10..checks).contains(&largest))?;
    let lines: Vec<_> = table.rows.iter().map(|row| &row.cells[..]).collect();
    let n = k + checks;
    let assumption = format!("this is taken as a DVB table of addresses, with n = {n}, k = {k}");
    let matrix = from_addresses(&lines, checks).with_context(|| table.name.to_owned());
    Some(matrix.map(|matrix| {
        ParsedMatrix::new(matrix, Orientation::Stated)
            .assuming(table.assumptions.clone())
            .assuming([assumption])
    }))
}
