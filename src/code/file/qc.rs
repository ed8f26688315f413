//! AFF3CT's quasi-cyclic format: block columns, block rows and Z; a line of shifts for each block
//! row, with -1 for a zero block; and perhaps a line with 0 for each punctured block column.

use std::io::{self, Write};

use anyhow::Result;

use super::lines::{Lines, ZERO_BLOCK, write_line};
use super::parsed::{Orientation, ParsedMatrix};
use crate::code::matrix::check_size;
use crate::code::{Circulant, Circulants, ParityMatrix};
use crate::error::bad_input;

pub(super) fn read(mut lines: Lines<'_>) -> Result<ParsedMatrix> {
    let mut header = lines.require("its header")?;
    let first_row = lines.clone().next().ok().flatten().unwrap_or_default();
    // The rows' own length shows which number is which.
    let is_rows_first = header[0] < header[1] && header[1] == first_row.len() as i64;
    if is_rows_first {
        header.swap(0, 1);
    }
    let mut circulants = Circulants {
        block_columns: lines.positive(header[0], "the number of block columns")?,
        block_rows: lines.positive(header[1], "the number of block rows")?,
        size: lines.positive(header[2], "the size of a circulant")?,
        blocks: Vec::new(),
    };
    check_expanded_size(&circulants).map_err(|error| lines.error(error))?;
    for row in 0..circulants.block_rows {
        read_block_row(&mut lines, row, &mut circulants)?;
    }
    let is_sent = read_puncturing(&mut lines, circulants.block_columns)?;
    if lines.next()?.is_some() {
        return Err(lines.error("more numbers follow the puncturing line"));
    }
    let matrix = ParityMatrix::from_circulants(circulants)?;
    Ok(ParsedMatrix {
        is_sent,
        ..ParsedMatrix::new(matrix, Orientation::Stated)
    })
}

fn check_expanded_size(circulants: &Circulants) -> Result<()> {
    let [rows, columns, edges] = [
        circulants.block_rows,
        circulants.block_columns,
        circulants.blocks.len(),
    ]
    .map(|count| count.saturating_mul(circulants.size));
    check_size(rows, columns, edges)
}

fn read_block_row(lines: &mut Lines<'_>, row: usize, circulants: &mut Circulants) -> Result<()> {
    let shifts = lines.require(format_args!(
        "block row {} of {}",
        row + 1,
        circulants.block_rows
    ))?;
    if shifts.len() != circulants.block_columns {
        return Err(lines.error(format_args!(
            "block row {} has {} shifts, but the header says {} block columns",
            row + 1,
            shifts.len(),
            circulants.block_columns
        )));
    }
    add_block_row(circulants, row, shifts).map_err(|error| lines.error(error))
}

pub(super) fn add_block_row(
    circulants: &mut Circulants,
    row: usize,
    shifts: impl IntoIterator<Item = i64>,
) -> Result<()> {
    let shifts = shifts.into_iter().enumerate();
    for (column, shift) in shifts.filter(|&(_, shift)| shift != ZERO_BLOCK) {
        // Standards reduce a table to a smaller Z in different ways, so none is assumed.
        let Some(shift) = usize::try_from(shift)
            .ok()
            .filter(|&shift| shift < circulants.size)
        else {
            return Err(bad_input!(
                "the shift {shift} is out of range: shifts are 0 to {}, and -1 is a zero block; \
                 reduce a table that was made for a larger Z first",
                circulants.size - 1
            ));
        };
        circulants.blocks.push(Circulant { row, column, shift });
    }
    check_expanded_size(circulants)
}

fn read_puncturing(lines: &mut Lines<'_>, block_columns: usize) -> Result<Vec<bool>> {
    let marks = lines.next()?.unwrap_or_else(|| vec![1; block_columns]);
    if marks.len() != block_columns || marks.iter().any(|mark| !matches!(mark, 0 | 1)) {
        return Err(lines.error(format_args!(
            "after the last block row only the puncturing line may follow: \
             a 1 (sent) or 0 (punctured) for each of the {block_columns} block columns"
        )));
    }
    Ok(marks.into_iter().map(|mark| mark == 1).collect())
}

/// Whether each block column is sent whole or not at all.
pub(super) fn can_mark(circulants: &Circulants, sent_columns: &[u32]) -> bool {
    let size = circulants.size;
    let mut blocks = sent_columns.chunk_by(|&a, &b| a as usize / size == b as usize / size);
    blocks.all(|block| block.len() == size)
}

pub(super) fn write(
    circulants: &Circulants,
    sent_columns: &[u32],
    out: &mut impl Write,
) -> io::Result<()> {
    let Circulants {
        size,
        block_rows,
        block_columns,
        ..
    } = *circulants;
    writeln!(out, "{block_columns} {block_rows} {size}\n")?;
    for row in 0..block_rows {
        let mut shifts = vec![ZERO_BLOCK; block_columns];
        for block in circulants.block_row(row) {
            shifts[block.column] = block.shift as i64;
        }
        write_line(out, shifts)?;
    }
    if sent_columns.len() < block_columns * size {
        let is_sent = |column| {
            sent_columns
                .binary_search(&((column * size) as u32))
                .is_ok()
        };
        writeln!(out)?;
        write_line(
            out,
            (0..block_columns).map(|column| u8::from(is_sent(column))),
        )?;
    }
    Ok(())
}
