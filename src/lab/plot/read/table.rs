//! Finds the tables in a text: among titles, comments and a program's log, and one after another.

use std::path::Path;

use anyhow::{Error, Result};

use super::columns::Columns;
use super::heading::Meaning;
use super::number::is_number;
use super::row::{MAX_ROWS, Row};
use super::section::Section;
use crate::error::bad_input;
use crate::files::{Delimiter, comment, records};
use crate::lab::stored::check_version;

/// Lines of titles and notes that may stand above a table's header.
const MAX_PREAMBLE: usize = 1000;
/// Those in all of a file.
const MAX_OTHER_LINES: usize = 2 * MAX_ROWS;

/// The rows, and what was assumed.
pub(in crate::lab::plot) fn read(path: &Path, text: &str) -> Result<(Vec<Row>, Vec<String>)> {
    let mut reader = Reader {
        path,
        header: None,
        table: None,
        tables: 0,
        above: String::new(),
        passed: None,
        rows: Vec::new(),
        notes: Vec::new(),
    };
    for (count, (line, record)) in records(text).enumerate() {
        let points = reader.rows.len() + reader.table.as_ref().map_or(0, |table| table.0.points());
        if points > MAX_ROWS || count > MAX_PREAMBLE && reader.tables == 0 {
            break;
        }
        if count > points + MAX_OTHER_LINES {
            return Err(reader.fault(line, "too many lines hold no point"));
        }
        reader.take(line, &record)?;
    }
    if reader.tables == 0 && reader.header.is_none() {
        if let Some((line, first)) = header_without_level(text) {
            return Err(reader.fault(line, format_args!(
                "this table has error rates, but no level to draw them over. A plot's axis is Eb/N0, \
                 SNR, phase or power ratio, and {first:?} is none of these"
            )));
        }
        return Err(bad_input!(
            "{}: found no header line that names a level (such as ebn0_db, Eb/N0, Es/N0 or SNR) and \
             an error rate (such as BER, FER or BLER); put one above the numbers, as in `ebn0_db,ber` \
             or `Eb/N0,BER SPA,BER min-sum`",
            path.display()
        ));
    }
    reader.note_passed();
    reader.close();
    Ok((reader.rows, reader.notes))
}

/// The line and the first other heading of a header that names an error rate, over a row of numbers.
fn header_without_level(text: &str) -> Option<(usize, String)> {
    let lines: Vec<_> = text.lines().take(MAX_PREAMBLE).collect();
    let first_row = lines.iter().position(|line| starts_with_number(line))?;
    lines[..first_row]
        .iter()
        .enumerate()
        .rev()
        .find_map(|(index, line)| {
            let line = comment(line).unwrap_or(line);
            let headings = Delimiter::ALL
                .into_iter()
                .map(|it| it.split(line))
                .find(|cells| cells.len() > 1)?;
            let (known, others): (Vec<_>, Vec<_>) = headings
                .into_iter()
                .partition(|it| Meaning::of(it).is_some());
            let is_rate = |heading: &String| Meaning::of(heading).is_some_and(|it| !it.is_axis);
            let other = others.into_iter().find(|heading| !heading.is_empty())?;
            (!known.is_empty() && known.iter().all(is_rate))
                .then(|| (index + 1, other.chars().take(24).collect()))
        })
}

struct Reader<'a> {
    path: &'a Path,
    /// One that no row has followed yet.
    header: Option<Header>,
    table: Option<(Section, Delimiter)>,
    tables: usize,
    /// The last line that was not blank.
    above: String,
    /// The first line of text since a header, and how many there have been.
    passed: Option<(usize, usize)>,
    rows: Vec<Row>,
    notes: Vec<String>,
}

struct Header {
    line: usize,
    above: String,
    /// The row below shows which is right.
    readings: Vec<(Columns, Delimiter)>,
}

impl Reader<'_> {
    fn take(&mut self, line: usize, record: &str) -> Result<()> {
        // Nothing but separators, or a rule.
        if record
            .chars()
            .all(|c| c.is_whitespace() || ",;|-=+:\"\u{1a}".contains(c))
        {
            return Ok(());
        }
        let remark = comment(record);
        if remark.is_none() && self.take_row(line, record)? {
            return Ok(());
        }
        // NumPy, gnuplot and AFF3CT write their header as a comment.
        let mut readings = readings(remark.unwrap_or(record));
        if self.header.is_some() || remark.is_some() && self.table.is_some() {
            readings.retain(|(columns, _)| !is_prose(columns));
        }
        if !readings.is_empty() {
            self.passed = None;
            self.header = Some(Header {
                line,
                above: std::mem::take(&mut self.above),
                readings,
            });
        } else if remark.is_none() && (self.table.is_some() || self.header.is_some()) {
            self.passed.get_or_insert((line, 0)).1 += 1;
        }
        self.above = remark.unwrap_or(record).to_owned();
        Ok(())
    }

    /// Says whether the record is a row.
    fn take_row(&mut self, line: usize, record: &str) -> Result<bool> {
        if let Some(header) = &self.header
            && let Some((columns, delimiter)) = header.fit(record)
        {
            let section = Section::new(columns.clone(), &delimiter.split(&header.above));
            let section = section.map_err(|cause| self.fault(header.line, cause))?;
            self.close();
            (self.header, self.table) = (None, Some((section, delimiter)));
            self.tables += 1;
        }
        let Some((section, delimiter)) = self.table.as_mut().filter(|_| self.header.is_none())
        else {
            return Ok(false);
        };
        let cells = delimiter.split(record);
        if !has_numbers(section.columns(), &cells) && !starts_with_number(record) {
            return Ok(false);
        }
        check_version(self.path, section.cell(&cells, "format_version"))?;
        let width = section.columns().names.len();
        // Between spaces, a missing cell would move the others into its place.
        let is_short = *delimiter == Delimiter::Spaces && cells.len() < width;
        let added = match is_short || cells.iter().skip(width).any(|cell| !cell.is_empty()) {
            true => Err(format!("{} cells, but the header has {width}", cells.len())),
            false => section.add(&cells, Some(line)),
        };
        added.map_err(|cause| self.fault(line, cause))?;
        self.note_passed();
        self.above.clear();
        Ok(true)
    }

    fn note_passed(&mut self) {
        self.notes
            .extend(self.passed.take().map(|(line, count)| match count {
                1 => format!("line {line} holds no point, and is left out"),
                _ => format!("{count} lines from line {line} on hold no point, and are left out"),
            }));
    }

    fn close(&mut self) {
        if let Some((section, _)) = self.table.take() {
            let (rows, notes) = section.finish(self.tables);
            self.rows.extend(rows);
            self.notes.extend(notes);
        }
    }

    fn fault(&self, line: usize, cause: impl std::fmt::Display) -> Error {
        bad_input!("{}:{line}: {cause}", self.path.display())
    }
}

impl Header {
    /// How to read the table, if this is its first row. A header that was typed into a program need
    /// not have the delimiter that the program puts between the numbers.
    fn fit(&self, record: &str) -> Option<(&Columns, Delimiter)> {
        let own = self
            .readings
            .iter()
            .map(|(columns, delimiter)| (columns, *delimiter));
        let any = own
            .clone()
            .flat_map(|(columns, _)| Delimiter::ALL.map(|delimiter| (columns, delimiter)));
        let is_row = |&(columns, delimiter): &(&Columns, Delimiter)| {
            has_numbers(columns, &delimiter.split(record))
        };
        let is_as_wide = |&(columns, delimiter): &(&Columns, Delimiter)| {
            delimiter.split(record).len() == columns.names.len()
        };
        (own.clone().filter(is_row).find(is_as_wide))
            .or_else(|| {
                own.clone()
                    .filter(is_row)
                    .find(|(_, delimiter)| *delimiter != Delimiter::Spaces)
            })
            .or_else(|| any.filter(is_row).find(is_as_wide))
            .or_else(|| own.clone().find(is_row))
            .or_else(|| own.clone().next().filter(|_| starts_with_number(record)))
    }
}

fn readings(line: &str) -> Vec<(Columns, Delimiter)> {
    let with = |delimiter: Delimiter| {
        let all = delimiter.headings(line).into_iter().filter_map(Columns::of);
        all.map(move |columns| (columns, delimiter))
    };
    let marked: Vec<_> = Delimiter::ALL
        .into_iter()
        .filter(|&d| d != Delimiter::Spaces)
        .flat_map(with)
        .collect();
    if !marked.is_empty() {
        return marked;
    }
    with(Delimiter::Spaces)
        .filter(|(columns, _)| !is_prose(columns))
        .collect()
}

/// A sentence may name a level and a rate too.
fn is_prose(columns: &Columns) -> bool {
    const LITTLE_WORDS: [&str; 14] = [
        "vs", "vs.", "versus", "over", "against", "of", "for", "at", "the", "is", "and", "was",
        "with", "on",
    ];
    let has_little_word = |heading: &String| {
        heading
            .split_whitespace()
            .any(|word| LITTLE_WORDS.contains(&word.to_lowercase().as_str()))
    };
    let width = columns.names.len();
    let is_alone = |heading: &String| LITTLE_WORDS.contains(&heading.to_lowercase().as_str());
    columns.headings.iter().any(is_alone)
        || columns
            .known(0..width)
            .any(|(place, meaning)| meaning.is_axis && has_little_word(&columns.headings[place]))
}

fn has_numbers(columns: &Columns, cells: &[String]) -> bool {
    let mut known = columns.known(0..columns.names.len());
    known.any(|(place, _)| cells.get(place).is_some_and(|cell| is_number(cell)))
}

/// Such a line is meant as a row, even if it is not one.
fn starts_with_number(record: &str) -> bool {
    let mut words = record
        .split([',', ';', '\t', '|', ' '])
        .filter(|word| !word.is_empty());
    words.next().is_some_and(is_number)
}
