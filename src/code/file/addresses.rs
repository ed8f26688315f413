//! The tables of parity addresses that DVB-S2, S2X and T2 print.
//!
//! Each line serves 360 message bits. For each address `x` on it, bit `m` of those joins check
//! `(x + m q) mod (n - k)`, with `q = (n - k) / 360`. The parity part is an accumulator.

use anyhow::{Context, Result};

use super::parsed::{Orientation, ParsedMatrix};
use super::table::Table;
use crate::code::ParityMatrix;

const GROUP: usize = 360;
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
    let mut rows = vec![Vec::new(); checks];
    for bit in 0..k {
        for &address in &table.rows[bit / GROUP].cells {
            rows[(address as usize + bit % GROUP * (checks / GROUP)) % checks].push(bit as u32);
        }
    }
    for (check, row) in rows.iter_mut().enumerate() {
        row.extend((check.saturating_sub(1)..=check).map(|parity| (k + parity) as u32));
    }
    let n = k + checks;
    let assumption = format!("this is taken as a DVB table of addresses, with n = {n}, k = {k}");
    let matrix = ParityMatrix::from_rows(n, rows).with_context(|| table.name.to_owned());
    Some(matrix.map(|matrix| {
        ParsedMatrix::new(matrix, Orientation::Stated)
            .assuming(table.assumptions.clone())
            .assuming([assumption])
    }))
}
