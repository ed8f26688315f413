//! MacKay's alist format: the sizes, the largest weights, all weights, and then every list twice,
//! once by columns and once by rows.

use std::collections::VecDeque;
use std::fmt::Display;
use std::io::{self, Write};

use anyhow::{Error, Result};

use super::lines::{COLUMNS_FIRST_MARK, Lines, write_line};
use super::parsed::{Orientation, ParsedMatrix};
use crate::code::ParityMatrix;
use crate::code::matrix::{Lists, check_size};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Header {
    Plain,
    /// The header of non-binary alist files, with the field's size after the matrix's. A value of 1
    /// may then follow each index.
    WithField {
        has_largest: bool,
    },
}

/// `text` is that of the `lines`.
pub(super) fn read(lines: Lines<'_>, text: &str, header: Header) -> Result<ParsedMatrix> {
    let is_mark = |line: &str| line.trim().eq_ignore_ascii_case(COLUMNS_FIRST_MARK);
    let columns_first = text.lines().any(is_mark);
    let attempt = |dialect| {
        let reader = Reader {
            lines: lines.clone(),
            pending: VecDeque::new(),
            header,
            dialect,
        };
        reader.matrix(columns_first)
    };
    // The format lets lines break anywhere, but only one list to a line shows where a fault is.
    let first_error =
        match attempt(Dialect::ListPerLine).or_else(|e| attempt(Dialect::Free).map_err(|_| e)) {
            Ok(parsed) => return Ok(parsed),
            Err(first_error) => first_error,
        };
    match attempt(Dialect::FromZero) {
        Ok(parsed) => Ok(parsed.assuming(["its indices are taken to count from 0".to_owned()])),
        Err(error) if has_zero_before_an_index(lines) => Err(error),
        Err(_) => Err(first_error),
    }
}

/// Padding comes last in a list, and the lists come after four lines.
fn has_zero_before_an_index(mut lines: Lines<'_>) -> bool {
    let mut lists = std::iter::from_fn(|| lines.next().ok()?).skip(4);
    lists.any(|list| matches!(list[..], [0, (1..), ..]))
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Dialect {
    ListPerLine,
    Free,
    /// A list to a line, with indices from zero, and any padding after them.
    FromZero,
}

struct Reader<'a> {
    lines: Lines<'a>,
    /// What is left of the current line.
    pending: VecDeque<i64>,
    header: Header,
    dialect: Dialect,
}

/// The rows or the columns.
#[derive(Clone, Copy)]
struct Side {
    name: &'static str,
    count: usize,
}

/// One side's lists, and the line of each.
struct SideLists {
    side: Side,
    lists: Lists,
    lines: Vec<usize>,
}

impl Reader<'_> {
    fn matrix(mut self, columns_first: bool) -> Result<ParsedMatrix> {
        let [first, second] = self.sides(columns_first)?;
        if self.header != (Header::WithField { has_largest: false }) {
            self.numbers(2, "the two largest weights")?;
        }
        let first_weights = self.weights(first, second)?;
        let second_weights = self.weights(second, first)?;
        let first_half = self.half(first, second, &first_weights)?;
        let second_half = self.half(second, first, &second_weights)?;
        self.expect_end()?;
        self.check_mirrored(&first_half, &second_half)?;
        self.check_mirrored(&second_half, &first_half)?;
        let (rows, columns, orientation) = match first.name {
            "row" => (first_half.lists, second.count, Orientation::ShorterSide),
            _ => (second_half.lists, first.count, Orientation::Stated),
        };
        let matrix = ParityMatrix::from_rows(columns, rows.iter().map(|row| row.iter().copied()))?;
        Ok(ParsedMatrix::new(matrix, orientation))
    }

    fn sides(&mut self, columns_first: bool) -> Result<[Side; 2]> {
        let count = 2 + usize::from(self.header != Header::Plain);
        let header = self.numbers(count, "the numbers of columns and rows")?;
        let first = self.lines.positive(header[0], "each side of the matrix")?;
        let second = self.lines.positive(header[1], "each side of the matrix")?;
        check_size(first.min(second), first.max(second), 0).map_err(|e| self.lines.error(e))?;
        let [first_name, second_name] = if columns_first || first >= second {
            ["column", "row"]
        } else {
            ["row", "column"]
        };
        Ok([
            Side {
                name: first_name,
                count: first,
            },
            Side {
                name: second_name,
                count: second,
            },
        ])
    }

    fn number(&mut self, what: impl Display) -> Result<i64> {
        loop {
            match self.pending.pop_front() {
                Some(number) => return Ok(number),
                None => self.pending = self.lines.require(&what)?.into(),
            }
        }
    }

    fn numbers(&mut self, count: usize, what: &str) -> Result<Vec<i64>> {
        let first = self.number(what)?;
        let (line, on_line) = (self.lines.number(), self.pending.len() + 1);
        let rest = (1..count).map(|_| self.number(format_args!("the last of {what}")));
        let numbers = [Ok(first)].into_iter().chain(rest).collect::<Result<_>>()?;
        if self.dialect != Dialect::Free && !self.pending.is_empty() {
            let cause = format_args!("expected {what}, but the line has {on_line} numbers");
            return Err(self.lines.error_at(line, cause));
        }
        Ok(numbers)
    }

    fn weights(&mut self, side: Side, other: Side) -> Result<Vec<usize>> {
        let numbers = self.numbers(
            side.count,
            &format!("the {} {} weights", side.count, side.name),
        )?;
        let checked = numbers.into_iter().zip(1..).map(|(weight, index)| {
            let valid = usize::try_from(weight)
                .ok()
                .filter(|&weight| weight <= other.count);
            valid.ok_or_else(|| {
                self.lines.error(format_args!(
                    "{} {index} has weight {weight}, but there are {} {}s",
                    side.name, other.count, other.name
                ))
            })
        });
        let weights = checked.collect::<Result<Vec<_>>>()?;
        check_size(0, 0, weights.iter().sum()).map_err(|error| self.lines.error(error))?;
        Ok(weights)
    }

    fn half(&mut self, side: Side, other: Side, weights: &[usize]) -> Result<SideLists> {
        let mut half = SideLists {
            side,
            lists: Lists::new(),
            lines: Vec::new(),
        };
        let base = i64::from(self.dialect != Dialect::FromZero);
        for (&weight, index) in weights.iter().zip(base..) {
            let owner = format!("{} {index}", side.name);
            let entries = self.list(&owner, side.count, weight)?;
            let is_in_range = |entry: &&i64| (base..base + other.count as i64).contains(entry);
            if let Some(entry) = entries.iter().find(|entry| !is_in_range(entry)) {
                return Err(self.lines.error(format_args!(
                    "{owner} lists {name} {entry}, but the {name}s are {base} to {}",
                    base + other.count as i64 - 1,
                    name = other.name
                )));
            }
            let list = half
                .lists
                .push_sorted(entries.iter().map(|&entry| (entry - base) as u32));
            if let Some(pair) = list.windows(2).find(|pair| pair[0] == pair[1]) {
                let twice = i64::from(pair[0]) + base;
                let cause = format_args!("{owner} lists {} {twice} twice", other.name);
                return Err(self.lines.error(cause));
            }
            half.lines.push(self.lines.number());
        }
        Ok(half)
    }

    /// Zeros are padding, so an empty list takes nothing: its line is blank, or is passed over.
    fn list(&mut self, owner: &str, owners: usize, weight: usize) -> Result<Vec<i64>> {
        let mut entries = Vec::new();
        while entries.len() < weight {
            let number = self.number(format_args!(
                "the list of {owner} (of {owners}) is complete: lines are missing"
            ))?;
            if self.dialect == Dialect::FromZero {
                entries.extend([number].into_iter().chain(self.pending.drain(..)));
                while entries.len() > weight
                    && entries.pop_if(|last| matches!(last, 0 | -1)).is_some()
                {}
                break;
            }
            entries.extend((number != 0).then_some(number));
            if self.dialect == Dialect::ListPerLine && !entries.is_empty() {
                entries.extend(self.pending.drain(..).filter(|&number| number != 0));
                break;
            }
        }
        let has_values = entries.len() == 2 * weight
            && entries.iter().skip(1).step_by(2).all(|&value| value == 1);
        if self.header != Header::Plain && has_values {
            entries = entries.into_iter().step_by(2).collect();
        }
        if entries.len() != weight {
            return Err(self.wrong_length(owner, weight, entries.len()));
        }
        Ok(entries)
    }

    fn wrong_length(&self, owner: &str, weight: usize, length: usize) -> Error {
        self.lines.error(format_args!(
            "{owner} has weight {weight}, but this line lists {length}: \
             it is damaged, or list lines are missing above it"
        ))
    }

    fn expect_end(&mut self) -> Result<()> {
        while self.pending.iter().all(|&number| number == 0) {
            match self.lines.next()? {
                Some(line) => self.pending = line.into(),
                None => return Ok(()),
            }
        }
        Err(self.lines.error("more numbers follow the last list"))
    }

    fn check_mirrored(&self, half: &SideLists, other: &SideLists) -> Result<()> {
        for (index, list) in half.lists.iter().enumerate() {
            let mut entries = list.iter().map(|&entry| entry as usize);
            let lists_back = |entry| {
                other
                    .lists
                    .get(entry)
                    .binary_search(&(index as u32))
                    .is_ok()
            };
            if let Some(entry) = entries.find(|&entry| !lists_back(entry)) {
                let base = usize::from(self.dialect != Dialect::FromZero);
                let this = format!("{} {}", half.side.name, index + base);
                let that = format!("{} {}", other.side.name, entry + base);
                let cause = format_args!(
                    "{this} lists {that}, but {that} (line {}) does not list {this}",
                    other.lines[entry]
                );
                return Err(self.lines.error_at(half.lines[index], cause));
            }
        }
        Ok(())
    }
}

/// Columns first and padded with zeros, which is what every other reader accepts.
pub(super) fn write(matrix: &ParityMatrix, out: &mut impl Write) -> io::Result<()> {
    let columns: Vec<_> = (0..matrix.columns())
        .map(|index| matrix.column(index))
        .collect();
    let rows: Vec<_> = (0..matrix.rows()).map(|index| matrix.row(index)).collect();
    let sides = [&columns, &rows];
    let widths = sides.map(|lists| lists.iter().map(|list| list.len()).max().unwrap_or(0));
    if rows.len() > columns.len() {
        writeln!(out, "{COLUMNS_FIRST_MARK}")?;
    }
    write_line(out, sides.map(Vec::len))?;
    write_line(out, widths)?;
    for lists in sides {
        write_line(out, lists.iter().map(|list| list.len()))?;
    }
    for (lists, width) in sides.into_iter().zip(widths) {
        for list in lists {
            let entry = |place| list.get(place).map_or(0, |entry| entry + 1);
            write_line(out, (0..width).map(entry))?;
        }
    }
    Ok(())
}
