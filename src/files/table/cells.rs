//! From a table's text to its cells.

use std::borrow::Cow;

use super::spreadsheet::starts_with_spreadsheet_error;

/// The most columns that a table may have.
pub(crate) const MAX_COLUMNS: usize = 256;

/// The most lines that a quoted cell may run over.
const MAX_CELL_LINES: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Delimiter {
    Byte(u8),
    Spaces,
}

impl Delimiter {
    pub(crate) const ALL: [Self; 5] = [
        Self::Byte(b';'),
        Self::Byte(b'\t'),
        Self::Byte(b'|'),
        Self::Byte(b','),
        Self::Spaces,
    ];

    /// Splits a line into at most [`MAX_COLUMNS`] + 1 cells, so that a caller can detect too many.
    pub(crate) fn split(self, line: &str) -> Vec<String> {
        fn cells<'a>(cells: impl Iterator<Item = &'a str>) -> Vec<String> {
            let bare = |cell: &str| cell.trim_start_matches('\u{feff}').trim().to_owned();
            cells.take(MAX_COLUMNS + 1).map(bare).collect()
        }
        let byte = match (self, line.contains('"')) {
            (Self::Spaces, false) => return cells(line.split_whitespace()),
            (Self::Byte(byte), false) => return cells(line.split(char::from(byte))),
            (Self::Spaces, true) => b' ',
            (Self::Byte(byte), true) => byte,
        };
        let mut builder = csv::ReaderBuilder::new();
        builder
            .has_headers(false)
            .delimiter(byte)
            .buffer_capacity(256);
        let record = builder.from_reader(line.as_bytes()).into_records().next();
        let record = record.and_then(Result::ok).unwrap_or_default();
        // After a space, the quotes around a cell are left on it.
        let unquoted = record.iter().map(|cell| {
            let inside = cell
                .trim()
                .strip_prefix('"')
                .and_then(|cell| cell.strip_suffix('"'));
            inside.unwrap_or(cell)
        });
        cells(unquoted.filter(|cell| self != Self::Spaces || !cell.is_empty()))
    }

    /// The ways to read a header. Between spaces, a heading may have several words.
    pub(crate) fn headings(self, line: &str) -> Vec<Vec<String>> {
        if self != Self::Spaces {
            return vec![self.split(line)];
        }
        let mut words: Vec<String> = Vec::new();
        for word in self.split(line) {
            match words.last_mut() {
                Some(last) if word.starts_with(['(', '[']) || word.eq_ignore_ascii_case("db") => {
                    *last += &format!(" {word}");
                }
                _ => words.push(word),
            }
        }
        let wide = line
            .split("  ")
            .map(str::trim)
            .filter(|cell| !cell.is_empty());
        vec![
            words,
            wide.take(MAX_COLUMNS + 1).map(str::to_owned).collect(),
        ]
    }
}

/// Each record's line number, counted from one, and its text. A quoted cell may span several lines.
pub(crate) fn records(text: &str) -> impl Iterator<Item = (usize, Cow<'_, str>)> {
    let is_odd = |line: &str| line.matches('"').count() % 2 == 1;
    let mut lines = (1..).zip(text.lines());
    std::iter::from_fn(move || {
        let (number, line) = lines.next()?;
        let line = line.trim_start_matches('\u{feff}');
        let opens_a_cell = is_odd(line) && comment(line).is_none() && {
            let before = &line[..line.rfind('"').unwrap_or(0)];
            before.is_empty() || before.ends_with([',', ';', '\t', '|', '"'])
        };
        let ahead = || {
            lines
                .clone()
                .take(MAX_CELL_LINES)
                .position(|(_, line)| is_odd(line))
        };
        let Some(last) = opens_a_cell.then(ahead).flatten() else {
            return Some((number, line.into()));
        };
        let rest = lines.by_ref().take(last + 1).map(|(_, line)| line);
        Some((
            number,
            [line]
                .into_iter()
                .chain(rest)
                .collect::<Vec<_>>()
                .join("\n")
                .into(),
        ))
    })
}

/// The text after the comment marker, if the line is a comment.
pub(crate) fn comment(line: &str) -> Option<&str> {
    let line = line.trim_start();
    let is_marked =
        line.starts_with(['#', '%']) || line.starts_with("//") || line.starts_with("\"#");
    (is_marked && !starts_with_spreadsheet_error(line))
        .then(|| line.trim_start_matches(['#', '%', '/']))
}

/// A number as spreadsheets write it, such as `0.015`, `1,5%`, `1.5×10^-2` or `3 dB`.
pub(crate) fn read_number(text: &str) -> Option<f64> {
    let text = text
        .replace(',', ".")
        .replace(['\u{2212}', '\u{2013}'], "-")
        .replace('\u{d7}', "x");
    let text = text.replace(" x 10^", "e").replace("x10^", "e");
    match text.strip_suffix('%') {
        Some(percent) => Some(percent.trim_end().parse::<f64>().ok()? / 100.0),
        None => text.trim_end_matches("dB").trim_end().parse().ok(),
    }
}
