//! NIST's MatrixMarket: a banner, the sizes, and then either a line for each entry that is not
//! zero (`coordinate`) or all entries, column by column (`array`).

use anyhow::Result;

use super::lines::Lines;
use super::parsed::{Orientation, ParsedMatrix};
use super::table::Table;
use crate::code::ParityMatrix;
use crate::code::matrix::check_size;
use crate::error::bad_input;

const BANNER: &str = "%matrixmarket";

/// The words after the mark, which comments may stand above.
fn banner(text: &str) -> Option<String> {
    let comments = text.lines().map(str::trim).filter(|line| !line.is_empty());
    let mut comments = comments.take_while(|line| line.starts_with(['%', '#']));
    comments.find_map(|line| Some(line.to_lowercase().split_once(BANNER)?.1.to_owned()))
}

pub(super) fn has_banner(text: &str) -> bool {
    banner(text).is_some()
}

pub(super) fn read(name: &str, text: &str, lifting: Option<usize>) -> Result<ParsedMatrix> {
    let (banner, mut lines) = (banner(text).unwrap_or_default(), Lines::new(name, text));
    let (is_sparse, has_values, is_symmetric) = match banner.split_whitespace().collect::<Vec<_>>()
        [..]
    {
        [
            "matrix",
            form @ ("coordinate" | "array"),
            field,
            symmetry @ ("general" | "symmetric"),
        ] if field != "complex" && (form, symmetry) != ("array", "symmetric") => (
            form == "coordinate",
            field != "pattern",
            symmetry == "symmetric",
        ),
        _ => {
            return Err(bad_input!(
                "{name}: this kind of MatrixMarket file is not read; write a `matrix coordinate \
                 integer general`"
            ));
        }
    };
    let header = lines.require("the matrix's size")?;
    if header.len() != 2 + usize::from(is_sparse) {
        return Err(lines.error("expected the numbers of rows, columns and any listed entries"));
    }
    let rows = lines.positive(header[0], "the number of rows")?;
    let columns = lines.positive(header[1], "the number of columns")?;
    check_size(rows, columns, 0).map_err(|error| lines.error(error))?;
    if !is_sparse {
        return array(name, lines, [rows, columns])?.matrix(lifting);
    }
    let count = lines.positive(header[2], "the number of entries")?;
    let mut ones = Vec::new();
    for index in 1..=count {
        let entry = lines.require(format_args!("entry {index} of {count}"))?;
        if let Some([row, column]) = one(&lines, &entry, has_values, [rows, columns])? {
            ones.push(([row, column], lines.number()));
            ones.extend((is_symmetric && row != column).then_some(([column, row], lines.number())));
            check_size(0, 0, ones.len()).map_err(|error| lines.error(error))?;
        }
    }
    if lines.next()?.is_some() {
        return Err(lines.error(format_args!(
            "more than the header's {count} entries follow"
        )));
    }
    if is_symmetric && rows != columns {
        return Err(bad_input!("{name}: a symmetric matrix must be square"));
    }
    ones.sort_unstable();
    if let Some([first, second]) = ones.array_windows().find(|[a, b]| a.0 == b.0) {
        return Err(lines.error_at(
            second.1,
            format_args!("line {} has this entry too", first.1),
        ));
    }
    let row = |row: u32| {
        let rest = &ones[ones.partition_point(|(place, _)| place[0] < row)..];
        rest.iter()
            .map_while(move |(place, _)| (place[0] == row).then_some(place[1]))
    };
    let matrix = ParityMatrix::from_rows(columns, (0..rows as u32).map(row))?;
    Ok(ParsedMatrix::new(matrix, Orientation::AsSaved))
}

/// An entry's row and column, from zero, unless it is a zero that was stored.
fn one(
    lines: &Lines<'_>,
    entry: &[i64],
    has_values: bool,
    [rows, columns]: [usize; 2],
) -> Result<Option<[u32; 2]>> {
    let (row, column, value) = match (entry, has_values) {
        (&[row, column], false) => (row, column, 1),
        (&[row, column, value], true) => (row, column, value),
        (_, false) => return Err(lines.error("expected a row and a column")),
        (_, true) => return Err(lines.error("expected a row, a column and a value")),
    };
    if !(1..=rows as i64).contains(&row) || !(1..=columns as i64).contains(&column) {
        return Err(lines.error(format_args!(
            "row {row}, column {column} is outside rows 1 to {rows} and columns 1 to {columns}"
        )));
    }
    match value {
        0 | 1 => Ok((value == 1).then_some([row as u32 - 1, column as u32 - 1])),
        _ => Err(lines.error(format_args!(
            "the value is {value}, but only binary matrices are supported"
        ))),
    }
}

fn array<'a>(
    name: &'a str,
    mut lines: Lines<'_>,
    [rows, columns]: [usize; 2],
) -> Result<Table<'a>> {
    let mut entries = Vec::new();
    while let Some(numbers) = lines.next()? {
        entries.extend(numbers.into_iter().map(|number| number as f32));
    }
    if entries.len() != rows * columns {
        return Err(lines.error(format_args!(
            "the file has {} entries, and not {rows} times {columns}",
            entries.len()
        )));
    }
    Table::of(name, [rows, columns], |row, column| {
        entries[column * rows + row].into()
    })
}
