//! The lines of numbers that every matrix format is made of.

use std::fmt::Display;
use std::io::{self, Write};

use anyhow::{Error, Result};

use crate::error::bad_input;

pub(super) const FORMS: &str = "Matrices are read as alist, .qc, zeros and ones (text, CSV or \
    .npy), MatrixMarket (which scipy.io.mmwrite writes), .pchk, a row and a column on each line, \
    tables of shifts with --lifting, and whole DVB tables of addresses";

/// An alist file is otherwise read with its longer side as the columns.
pub(super) const COLUMNS_FIRST_MARK: &str = "# columns first";

/// The shift that stands for a block of zeros.
pub(super) const ZERO_BLOCK: i64 = -1;

/// A file's lines, without comments and blank ones.
#[derive(Clone)]
pub(super) struct Lines<'a> {
    name: &'a str,
    rest: std::str::Lines<'a>,
    /// Of the last line taken, from one.
    number: usize,
}

impl<'a> Lines<'a> {
    pub(super) fn new(name: &'a str, text: &'a str) -> Self {
        Self {
            name,
            rest: text.lines(),
            number: 0,
        }
    }

    /// The numbers on the next line that has any.
    pub(super) fn next(&mut self) -> Result<Option<Vec<i64>>> {
        while let Some(line) = self.rest.next() {
            self.number += 1;
            let words = without_comment(line)
                .split(is_separator)
                .filter(|word| !word.is_empty());
            let numbers = words
                .map(|word| whole_number(word).ok_or_else(|| self.error(not_a_number(word))))
                .collect::<Result<Vec<_>>>()?;
            if !numbers.is_empty() {
                return Ok(Some(numbers));
            }
        }
        Ok(None)
    }

    /// The next line, which holds `what`.
    pub(super) fn require(&mut self, what: impl Display) -> Result<Vec<i64>> {
        self.next()?
            .ok_or_else(|| self.error(format_args!("the file ends before {what}")))
    }

    /// A size in a header.
    pub(super) fn positive(&self, value: i64, what: &str) -> Result<usize> {
        let size = usize::try_from(value).ok().filter(|&size| size > 0);
        size.ok_or_else(|| self.error(format_args!("{what} must be at least 1, not {value}")))
    }

    pub(super) fn number(&self) -> usize {
        self.number
    }

    /// An error on the last line taken.
    pub(super) fn error(&self, cause: impl Display) -> Error {
        self.error_at(self.number.max(1), cause)
    }

    pub(super) fn error_at(&self, line: usize, cause: impl Display) -> Error {
        bad_input!("{}:{line}: {cause}", self.name)
    }
}

pub(super) fn without_comment(line: &str) -> &str {
    let data = line.split(['#', '%']).next().unwrap_or_default();
    data.split("//").next().unwrap_or_default()
}

/// DOS editors end a file with Ctrl-Z, joining files leaves byte-order marks inside, and
/// spreadsheets may quote every cell.
pub(super) fn is_separator(character: char) -> bool {
    character.is_whitespace() || matches!(character, ',' | ';' | '"' | '\u{1a}' | '\u{feff}')
}

/// MATLAB and NumPy save whole numbers as `3.000e+00`. Standards print a dash for a block of
/// zeros, and what is copied from them has a typesetter's minus.
pub(super) fn whole_number(word: &str) -> Option<i64> {
    word.parse().ok().or_else(|| {
        let word = word.replace(['\u{2212}', '\u{2013}', '\u{2014}'], "-");
        if matches!(word.as_str(), "-" | "--") {
            return Some(ZERO_BLOCK);
        }
        let value = word.parse::<f64>().ok()?;
        (value.fract() == 0.0).then_some(value as i64)
    })
}

pub(super) fn not_a_number(word: &str) -> String {
    let start: String = word.chars().take(24).collect();
    format!("{start:?} is not a whole number (comments start with #). {FORMS}")
}

pub(super) fn write_line(
    out: &mut impl Write,
    numbers: impl IntoIterator<Item: Display>,
) -> io::Result<()> {
    let numbers: Vec<_> = numbers
        .into_iter()
        .map(|number| number.to_string())
        .collect();
    writeln!(out, "{}", numbers.join(" "))
}
