//! A table of numbers as people and programs write it: with any separator or none, in MATLAB's or
//! Python's brackets, and with the headings and row names of pandas, R or a spreadsheet.

use std::borrow::Cow;

use anyhow::Result;

use super::lines::{FORMS, is_separator, not_a_number, whole_number, without_comment};
use super::table::{Row, Table};
use crate::code::matrix::check_size;
use crate::error::bad_input;
use crate::files::starts_with_spreadsheet_error;

const MAX_HEADINGS: usize = 20;
/// The most brackets before the matrix's own, and the most characters from that bracket to its
/// first number.
const MAX_LEAD: usize = 200;
/// The shortest word that is read as bits without separators. A shorter one may be a shift, or a
/// size.
const MIN_PACKED_BITS: usize = 4;
/// The fewest consecutive numbers that are taken as row or column numbers.
const MIN_NUMBERING: usize = 3;

pub(super) fn read<'a>(name: &'a str, text: &str) -> Result<Table<'a>> {
    let text = &*with_lines_joined(text);
    let mut table = Table {
        name,
        rows: Vec::new(),
        assumptions: Vec::new(),
        empty_cell: None,
    };
    if let Some(index) = text.lines().position(starts_with_spreadsheet_error) {
        return Err(bad_input!(
            "{name}:{}: a cell holds a spreadsheet's error",
            index + 1
        ));
    }
    // NumPy leaves rows out between the brackets of the others, where no row's own check would see it.
    if let Some(index) = text
        .lines()
        .position(|line| matches!(line.trim(), "..." | "...,"))
    {
        return Err(bad_input!(
            "{name}:{}: {}",
            index + 1,
            not_an_entry("...", false)
        ));
    }
    let (mut headings, mut has_names) = (0, None);
    let is_packed = is_packed(text);
    for (line, row) in rows(text) {
        let fault = |cause| bad_input!("{name}:{line}: {cause}");
        let row = &*with_decimal_points(row);
        let Some(first) = words(row).next() else {
            continue;
        };
        let numbers = words(row).filter(|word| cell(word).is_some());
        if table.rows.is_empty()
            && !is_packed_word(first)
            && 2 * numbers.count() <= words(row).count()
        {
            headings += 1;
            if headings > MAX_HEADINGS {
                return Err(bad_input!("{name}: this text holds no matrix. {FORMS}"));
            }
            table.assumptions = vec![format!("the text up to line {line} is taken as a heading")];
            continue;
        }
        let is_named = !is_packed && cell(first).is_none();
        if *has_names.get_or_insert(is_named) && !is_named {
            let first_line = table.rows[0].line.unwrap_or(line);
            return Err(bad_input!(
                "{name}:{first_line}: this row starts with no whole number"
            ));
        }
        let mut cells = Vec::new();
        for word in words(row).skip(usize::from(has_names == Some(true))) {
            if is_packed && is_bits(word) {
                cells.extend(word.bytes().map(|digit| i32::from(digit - b'0')));
            } else {
                let number = cell(word).filter(|_| !is_packed);
                cells.push(number.ok_or_else(|| fault(not_an_entry(word, is_packed)))?);
            }
            check_size(table.rows.len() + 1, cells.len(), 0).map_err(|e| fault(e.to_string()))?;
        }
        table.empty_cell = table.empty_cell.or(has_empty_cell(row).then_some(line));
        table.rows.push(Row {
            line: Some(line),
            cells,
        });
    }
    let mut filled = text
        .lines()
        .map(|line| without_comment(line).trim_end())
        .filter(|line| !line.is_empty());
    if filled.next_back().is_some_and(|last| last.ends_with(',')) {
        table
            .assumptions
            .push("the empty cell at the end of a row is taken as no column".into());
    }
    if has_names == Some(true) {
        table
            .assumptions
            .push("each row's first word is taken as its name".into());
    }
    if table.rows.is_empty() && headings > 0 {
        return Err(bad_input!("{name}: this text holds no matrix. {FORMS}"));
    }
    drop_size(&mut table);
    drop_numbering(&mut table, headings > 0);
    Ok(table)
}

/// Joins each line that ends in MATLAB's `...` to the next. Blank lines make up for the joined ones,
/// so that later lines keep their numbers. NumPy and pandas print dots too, where they leave parts
/// out, but never as the only dots of a line that has more on it.
fn with_lines_joined(text: &str) -> Cow<'_, str> {
    if !text.contains("...") || !text.contains('[') {
        return text.into();
    }
    let (mut joined, mut owed) = (String::new(), 0);
    for line in text.lines() {
        let start = without_comment(line).trim_end().strip_suffix("...");
        owed += 1;
        match start.filter(|start| !start.trim().is_empty() && !start.contains("..")) {
            Some(start) => joined.extend([start, " "]),
            None => joined.extend([line, &"\n".repeat(std::mem::take(&mut owed))]),
        }
    }
    joined.into()
}

/// Each row's text, with the line that it starts on. In brackets within brackets a row ends with
/// its bracket, and in single ones at a semicolon too.
fn rows(text: &str) -> Box<dyn Iterator<Item = (usize, &str)> + '_> {
    let lines = (1..).zip(text.lines().map(without_comment));
    let is_open = |c| matches!(c, '[' | '{');
    let brackets = lines.clone().flat_map(|(line, data)| {
        let start = data.as_ptr().addr() - text.as_ptr().addr();
        let value = data.rfind('=').unwrap_or(0);
        data[value..]
            .match_indices(is_open)
            .map(move |(at, _)| (line, start + value + at))
    });
    let opening = brackets.take(MAX_LEAD).find(|&(_, start)| {
        let lead: String = text[start..].chars().take(MAX_LEAD).collect();
        let mut words = lead.lines().map(without_comment).flat_map(words);
        words
            .find(|&word| word != "...")
            .is_some_and(|word| cell(word).is_some())
    });
    let Some((mut line, start)) = opening else {
        return Box::new(lines);
    };
    let literal = &text[start..];
    let close = if literal.starts_with('[') { ']' } else { '}' };
    let literal = &literal[..literal.rfind(close).unwrap_or(literal.len())];
    let is_nested = literal[1..].trim_start().starts_with(is_open);
    if !is_nested {
        let lines = (line..).zip(literal.lines().map(without_comment));
        return Box::new(
            lines.flat_map(|(line, data)| data.split(';').map(move |row| (line, row))),
        );
    }
    Box::new(literal.split([']', '}']).map(move |piece| {
        let (before, row) = piece.split_at(piece.rfind(is_open).unwrap_or(0));
        let first = line + before.matches('\n').count();
        line = first + row.matches('\n').count();
        (first, row)
    }))
}

/// Between other separators, the one comma in a number is a decimal comma, as in `1,0;0,0`.
fn with_decimal_points(row: &str) -> Cow<'_, str> {
    let cells = row
        .split(|c: char| c == ';' || c.is_whitespace())
        .filter(|cell| !cell.is_empty());
    let is_decimal = |cell: &str| {
        let (_, rest) = cell.split_once(',').unwrap_or_default();
        rest.starts_with(|c: char| c.is_ascii_digit()) && !rest.contains(',')
    };
    let mut with_comma = cells.clone().filter(|cell| cell.contains(','));
    match row.contains(',') && cells.clone().nth(1).is_some() && with_comma.all(is_decimal) {
        true => row.replace(',', ".").into(),
        false => row.into(),
    }
}

fn words(row: &str) -> impl Iterator<Item = &str> {
    let is_frame = |c| is_separator(c) || matches!(c, '[' | ']' | '{' | '}' | '|' | '&' | '\\');
    row.split(is_frame).filter(|word| !word.is_empty())
}

fn cell(word: &str) -> Option<i32> {
    match word {
        "0" | "False" | "FALSE" | "false" => Some(0),
        "1" | "True" | "TRUE" | "true" => Some(1),
        _ => whole_number(word)?.try_into().ok(),
    }
}

fn not_an_entry(word: &str, is_packed: bool) -> String {
    match word {
        "..." => "the matrix was printed with parts left out; save it with numpy.savetxt".into(),
        _ if is_packed => "this row has more than zeros and ones".into(),
        _ => not_a_number(word),
    }
}

fn is_bits(word: &str) -> bool {
    word.bytes().all(|digit| matches!(digit, b'0' | b'1'))
}

fn is_packed_word(word: &str) -> bool {
    word.len() >= MIN_PACKED_BITS && is_bits(word)
}

/// Whether the first row is bits without separators, perhaps in groups.
fn is_packed(text: &str) -> bool {
    let rows = rows(text).filter(|(_, row)| words(row).next().is_some());
    rows.take(MAX_HEADINGS + 1)
        .any(|(_, row)| words(row).next().is_some_and(is_packed_word) && words(row).all(is_bits))
}

fn has_empty_cell(row: &str) -> bool {
    let mut cells = row.trim_end().split([',', ';', '\t']).map(str::trim);
    cells.next_back();
    cells.any(str::is_empty)
}

/// Drops a first line that gives the numbers of rows and columns, in either order.
fn drop_size(table: &mut Table<'_>) {
    if let [first, second, ..] = &table.rows[..]
        && let [rows, columns @ (3..)] =
            [table.rows.len() - 1, second.cells.len()].map(|n| n as i32)
        && (first.cells == [rows, columns] || first.cells == [columns, rows])
    {
        table.rows.remove(0);
    }
}

/// Drops the column numbers above the table and the row numbers beside it, which pandas writes.
fn drop_numbering(table: &mut Table<'_>, has_heading: bool) {
    let [first, second, ..] = &table.rows[..] else {
        return;
    };
    let is_narrower = first.cells.len() + 1 == second.cells.len();
    let below = || {
        table.rows[1..]
            .iter()
            .flat_map(|row| row.cells.iter().skip(1))
    };
    // A row of shifts may count up too, but only in a table without empty blocks.
    let differs = below().all(|cell| matches!(cell, 0 | 1)) || below().any(|&cell| cell == -1);
    let has_top = counts_up(first.cells.iter().copied()) && (is_narrower || differs);
    if has_top {
        let line = table.rows.remove(0).line.unwrap_or_default();
        table
            .assumptions
            .push(format!("line {line} is taken to number the columns"));
    }
    let is_binary = || {
        let mut rest = table.rows.iter().flat_map(|row| row.cells.iter().skip(1));
        rest.all(|cell| matches!(cell, 0 | 1))
    };
    let starts = table
        .rows
        .iter()
        .map(|row| row.cells.first().copied().unwrap_or(-1));
    let is_numbered = counts_up(starts);
    let has_side = has_top && is_narrower || is_numbered && (has_heading || is_binary());
    let warning = |what| format!("the first {what} counts up, but is taken as shifts");
    if !has_top && counts_up(table.rows[0].cells.iter().copied()) {
        table.assumptions.push(warning("row"));
    }
    if is_numbered && !has_side {
        table.assumptions.push(warning("column"));
    }
    if has_side {
        for row in &mut table.rows {
            row.cells.drain(..row.cells.len().min(1));
        }
        table
            .assumptions
            .push("the first column is taken to number the rows".into());
    }
}

/// Whether the numbers count up from zero or from one.
fn counts_up(numbers: impl ExactSizeIterator<Item = i32> + Clone) -> bool {
    let count = numbers.len();
    count >= MIN_NUMBERING
        && [0, 1]
            .iter()
            .any(|&from| numbers.clone().eq((from..).take(count)))
}
