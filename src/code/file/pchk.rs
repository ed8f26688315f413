//! The binary files of Radford Neal's LDPC software, in little-endian 32-bit numbers: a mark, the
//! rows and the columns; each row's number, negated, and its columns, all from one; and a zero.

use anyhow::{Context, Result};

use super::parsed::{Orientation, ParsedMatrix};
use crate::code::ParityMatrix;
use crate::code::matrix::check_size;
use crate::error::bad_input;

pub(super) const MARK: &[u8] = b"\x80P\0\0";

pub(super) fn read(name: &str, bytes: &[u8]) -> Result<ParsedMatrix> {
    let damaged = |index: usize| {
        bad_input!(
            "{name}: this .pchk file is damaged or cut short at byte {}",
            4 * index
        )
    };
    let (words, rest) = bytes.as_chunks();
    let number = |index: usize| words.get(index).map(|&word| i32::from_le_bytes(word));
    let side = |index| {
        let side = number(index).filter(|&side| side > 0);
        side.map(|side| side as usize).ok_or_else(|| damaged(index))
    };
    let (rows, columns) = (side(1)?, side(2)?);
    check_size(rows, columns, words.len().saturating_sub(rows + 4))
        .with_context(|| name.to_owned())?;
    let (mut lists, mut row) = (vec![Vec::new(); rows], None);
    for index in 3.. {
        let number = number(index).ok_or_else(|| damaged(index))?;
        match (number.signum(), number.unsigned_abs() as usize, row) {
            (0, ..) if index + 1 == words.len() && rest.is_empty() => break,
            (-1, next, _) if next <= rows => row = Some(next - 1),
            (1, column, Some(row)) if column <= columns => lists[row].push(column as u32 - 1),
            _ => return Err(damaged(index)),
        }
    }
    let matrix = ParityMatrix::from_rows(columns, lists).with_context(|| name.to_owned())?;
    Ok(ParsedMatrix::new(matrix, Orientation::AsSaved))
}
