//! Rearranges results that were not printed as a plain table.

use super::columns::Columns;
use super::number::is_number;
use super::row::MAX_ROWS;
use crate::files::{Delimiter, MAX_COLUMNS, comment};

pub(super) const TRANSPOSED: &str = "each quantity is taken to have a row, and each point a column";

/// The text as a table with a header line and a row for each point, and a note on what was assumed.
/// `None` if it has none of the layouts that are known here.
pub(super) fn as_plain_table(text: &str) -> Option<(String, &'static str)> {
    let lines: Vec<_> = text.lines().take(3 * MAX_ROWS).collect();
    let noted = |table: Option<String>, note| Some((table?, note));
    noted(
        without_index(&lines),
        "the first column has no heading, and is taken to number the rows",
    )
    .or_else(|| {
        noted(
            from_named_values(&lines),
            "each line of names and values is taken as a point",
        )
    })
    .or_else(|| noted(from_rows(&lines), TRANSPOSED))
}

/// pandas and R print a row's name first, with no heading over it. Either they align the columns to
/// the right, so that every line is as long as the header, or they quote the names.
fn without_index(lines: &[&str]) -> Option<String> {
    let (mut table, mut header, mut has_index) = (String::new(), None, false);
    for line in lines.iter().map(|line| line.trim_end()) {
        let (name, rest) = line.split_once([' ', '\t', ',', ';']).unwrap_or((line, ""));
        let is_row = header.is_some_and(|header: &str| {
            let is_aligned =
                header.starts_with(' ') && header.chars().count() == line.chars().count();
            (is_aligned || name.starts_with('"')) && name.trim_matches('"').parse::<u64>().is_ok()
        });
        if !is_row && line.starts_with([' ', '"']) {
            header = Some(line);
        }
        has_index |= is_row;
        table.extend([if is_row { rest } else { line }, "\n"]);
    }
    has_index.then_some(table)
}

/// Lines such as `Eb/N0 = 1.0 dB, BER = 5e-2`. Each point stays on its line, except that the header
/// takes a line of its own if the first point is on the first.
fn from_named_values(lines: &[&str]) -> Option<String> {
    let (mut headings, mut points, mut table_rows) = (Vec::<String>::new(), Vec::new(), 0);
    for (index, line) in lines
        .iter()
        .enumerate()
        .filter(|(_, line)| comment(line).is_none())
    {
        let pairs = named_values(line);
        if Columns::of(pairs.iter().map(|(name, _)| (*name).to_owned()).collect()).is_none() {
            table_rows += usize::from(
                line.split([' ', '\t', ',', ';'])
                    .next()
                    .is_some_and(is_number),
            );
            continue;
        }
        for (name, _) in &pairs {
            if headings.len() < MAX_COLUMNS && !headings.iter().any(|known| known == name) {
                headings.push((*name).to_owned());
            }
        }
        points.push((index, pairs));
    }
    // Otherwise these are titles in a table, whose own fault is the one to report.
    if points.len() <= table_rows {
        return None;
    }
    let (mut table, mut written) = (row_of(headings.iter().map(String::as_str)), 1);
    for (index, pairs) in points {
        let value = |heading: &String| {
            pairs
                .iter()
                .find(|(name, _)| name == heading)
                .map_or("", |pair| pair.1)
        };
        table += &"\n".repeat(index.saturating_sub(written));
        table += &row_of(headings.iter().map(value));
        written = written.max(index) + 1;
    }
    Some(table)
}

/// Each `name = value` or `name: value` of a line.
fn named_values(line: &str) -> Vec<(&str, &str)> {
    const SEPARATORS: [char; 4] = [',', ';', '|', '\t'];
    let mut pieces = line.split(['=', ':']).take(MAX_COLUMNS);
    let (mut before, mut pairs) = (pieces.next().unwrap_or_default(), Vec::new());
    for piece in pieces.map(str::trim_start) {
        let is_decimal_comma = |at: usize| {
            piece[at..]
                .strip_prefix(',')
                .is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit()))
        };
        let mut ends = piece.match_indices(|c| c == ' ' || SEPARATORS.contains(&c));
        let end = ends
            .find(|&(at, _)| !is_decimal_comma(at))
            .map_or(piece.len(), |(at, _)| at);
        // A percent sign belongs to the value, even after a space.
        let end = end + if piece[end..].starts_with(" %") { 2 } else { 0 };
        let name = before.rsplit(SEPARATORS).next().unwrap_or_default().trim();
        if name.contains(char::is_alphabetic) {
            pairs.push((name, &piece[..end]));
        }
        before = piece[end..].trim_start().trim_start_matches("dB");
    }
    pairs
}

/// A row for each quantity, which starts with its name: `BER,0.05,0.004`, or `ber = [0.05 0.004];`.
fn from_rows(lines: &[&str]) -> Option<String> {
    let (headings, rows) = Delimiter::ALL.into_iter().find_map(|delimiter| {
        let data = lines.iter().filter(|line| comment(line).is_none());
        let named = data
            .filter_map(|line| named_row(line, delimiter))
            .take(MAX_COLUMNS + 1);
        let (headings, rows): (Vec<_>, Vec<_>) = named.unzip();
        Columns::of(headings.clone()).map(|_| (headings, rows))
    })?;
    // A longer line has been cut short in splitting it.
    let points = rows
        .iter()
        .map(Vec::len)
        .max()
        .filter(|&points| points < MAX_COLUMNS - 8)?;
    let mut table = row_of(headings.iter().map(String::as_str));
    for point in 0..points {
        table += &row_of(
            rows.iter()
                .map(|row| row.get(point).map_or("", String::as_str)),
        );
    }
    Some(table)
}

fn named_row(line: &str, delimiter: Delimiter) -> Option<(String, Vec<String>)> {
    let cells = match line.split_once('=') {
        Some((name, list)) if list.contains('[') => {
            let numbers = Delimiter::Spaces.split(&list.replace(['[', ']', ',', ';'], " "));
            [vec![name.trim().to_owned()], numbers].concat()
        }
        _ => delimiter.split(line),
    };
    let first = match delimiter {
        Delimiter::Spaces => cells.iter().position(|cell| is_number(cell))?,
        Delimiter::Byte(_) => 1,
    };
    let (name, values) = cells
        .split_at_checked(first)
        .filter(|(name, _)| name.first().is_some_and(|word| !is_number(word)))?;
    values
        .iter()
        .any(|cell| is_number(cell))
        .then(|| (name.join(" "), values.to_vec()))
}

/// A line of cells between tabs.
fn row_of<'a>(cells: impl Iterator<Item = &'a str>) -> String {
    cells
        .map(|cell| cell.replace(['\t', '"'], " "))
        .collect::<Vec<_>>()
        .join("\t")
        + "\n"
}
