//! AFF3CT's quasi-cyclic format: block columns, block rows and Z; a line of shifts for each block
//! row, with -1 for a zero block; and perhaps a line with 0 for each punctured block column.

use std::io::{self, Write};

use anyhow::Result;

use super::lines::{Lines, write_line};
use crate::code::matrix::check_size;
use crate::code::{Circulant, Circulants};

/// The matrix, and whether each block column is sent.
pub(super) fn read(mut lines: Lines<'_>) -> Result<(Circulants, Vec<bool>)> {
    let header = lines.require("its header")?;
    let mut circulants = Circulants {
        block_columns: lines.positive(header[0], "the number of block columns")?,
        block_rows: lines.positive(header[1], "the number of block rows")?,
        size: lines.positive(header[2], "the size of a circulant")?,
        blocks: Vec::new(),
    };
    check_expanded_size(&lines, &circulants)?;
    for row in 0..circulants.block_rows {
        read_block_row(&mut lines, row, &mut circulants)?;
        check_expanded_size(&lines, &circulants)?;
    }
    let is_sent = read_puncturing(&mut lines, circulants.block_columns)?;
    match lines.next()? {
        Some(_) => Err(lines.error("more numbers follow the puncturing line")),
        None => Ok((circulants, is_sent)),
    }
}

fn check_expanded_size(lines: &Lines<'_>, circulants: &Circulants) -> Result<()> {
    let [rows, columns, edges] = [
        circulants.block_rows,
        circulants.block_columns,
        circulants.blocks.len(),
    ]
    .map(|count| count.saturating_mul(circulants.size));
    check_size(rows, columns, edges).map_err(|error| lines.error(error))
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
    for (column, shift) in shifts
        .into_iter()
        .enumerate()
        .filter(|&(_, shift)| shift != -1)
    {
        // Standards reduce a table to a smaller Z in different ways, so none is assumed.
        let Some(shift) = usize::try_from(shift)
            .ok()
            .filter(|&shift| shift < circulants.size)
        else {
            return Err(lines.error(format_args!(
                "the shift {shift} is out of range: shifts are 0 to {}, and -1 is a zero block; \
                 reduce a table that was made for a larger Z first",
                circulants.size - 1
            )));
        };
        circulants.blocks.push(Circulant { row, column, shift });
    }
    Ok(())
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
        let mut shifts = vec![-1; block_columns];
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
