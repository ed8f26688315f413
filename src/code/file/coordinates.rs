//! A sparse matrix as a list of its ones, with a row and a column on each line. MATLAB's `find` and
//! NumPy's `argwhere` give these. MATLAB's `spconvert` adds the value, 1.

use std::collections::BTreeSet;

use anyhow::{Context, Result};

use super::lines::{FORMS, is_separator, whole_number, without_comment};
use super::parsed::{Orientation, ParsedMatrix};
use crate::code::ParityMatrix;
use crate::code::matrix::check_size;
use crate::error::bad_input;

/// A text of fewer lines is too short to be told from the other forms.
const LEAST_LINES: usize = 8;

/// `None` unless nine of ten lines hold two numbers, or two and a 1. The file states no size, so every
/// row and every column must have a one.
pub(super) fn read(name: &str, text: &str) -> Option<Result<ParsedMatrix>> {
    let lines = (1..)
        .zip(text.lines().map(without_comment))
        .filter(|(_, line)| !line.chars().all(is_separator));
    // A heading has no numbers, and a line that has some may be a damaged entry.
    let lines = lines.skip_while(|(_, line)| !words(line).any(|word| whole_number(word).is_some()));
    let count = lines.clone().count();
    let others = lines
        .clone()
        .filter(|(_, line)| one(line).is_none())
        .count();
    let is_list = count >= LEAST_LINES
        && 10 * others <= count
        && lines
            .clone()
            .filter_map(|(_, line)| one(line))
            .any(|it| it[0].max(it[1]) > 1);
    is_list.then(|| matrix(name, lines))
}

fn words(line: &str) -> impl Iterator<Item = &str> {
    line.split(is_separator).filter(|word| !word.is_empty())
}

/// The row and the column on a line.
fn one(line: &str) -> Option<[u32; 2]> {
    let numbers: Vec<_> = words(line)
        .take(4)
        .map(|word| u32::try_from(whole_number(word)?).ok())
        .collect::<Option<_>>()?;
    match numbers[..] {
        [row, column] | [row, column, 1] => Some([row, column]),
        _ => None,
    }
}

fn matrix<'a>(name: &str, lines: impl Iterator<Item = (usize, &'a str)>) -> Result<ParsedMatrix> {
    let (mut ones, mut first) = (BTreeSet::new(), None);
    for (number, line) in lines {
        let fault = |cause| bad_input!("{name}:{number}: in this list of a matrix's ones, {cause}");
        let one = one(line).ok_or_else(|| fault("this line is not a row and a column"))?;
        first.get_or_insert((number, one));
        if !ones.insert(one) {
            return Err(fault("this one is named twice"));
        }
        check_size(0, 0, ones.len()).with_context(|| name.to_owned())?;
    }
    let base = u32::from(!ones.iter().any(|one| one.contains(&0)));
    let count = |side: usize, what: &str| {
        let used: BTreeSet<_> = ones.iter().map(|one| one[side]).collect();
        match (base..)
            .zip(&used)
            .find(|(expected, found)| expected != *found)
        {
            Some((missing, _)) => Err(bad_input!(
                "{name}: if this lists a matrix's ones, with a row and a column on each line, {what} {missing} has none. {FORMS}"
            )),
            None => Ok(used.len()),
        }
    };
    let (rows, columns) = (count(0, "row")?, count(1, "column")?);
    if let Some((number, _)) = first.filter(|(_, one)| *one == [rows as u32, columns as u32]) {
        return Err(bad_input!(
            "{name}:{number}: this line may be the matrix's size, or its last one; remove it, or move it to the end"
        ));
    }
    let row = |row: u32| {
        ones.range([row + base, 0]..[row + base + 1, 0])
            .map(|one| one[1] - base)
    };
    let matrix = ParityMatrix::from_rows(columns, (0..rows as u32).map(row))
        .with_context(|| name.to_owned())?;
    Ok(ParsedMatrix::new(matrix, Orientation::AsSaved).assuming([format!(
        "each line is taken as the row and the column of a one, counted from {base}, which gives {rows} \
         rows and {columns} columns"
    )]))
}
