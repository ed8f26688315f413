//! Results read back: the JSON or CSV of `pnc ber` or `pnc sweep`, or another tool's table.

use std::path::Path;

use anyhow::Result;
use serde::Serialize;
use serde_json::Value;

use super::columns::Columns;
use super::gains;
use super::row::{MAX_ROWS, Row};
use super::section::Section;
use super::{layouts, table};
use crate::error::bad_input;
use crate::files::read_log;
use crate::lab::plot::axis::Quantity;
use crate::lab::stored::{MAX_BYTES, parse_json, plain};

/// Of a text that every point of a list takes a copy of.
const MAX_LABEL: usize = 200;

/// The points of one file.
#[derive(Debug)]
pub(crate) struct Results {
    /// The file's name, which stands in for a missing description.
    pub(in crate::lab::plot) name: String,
    pub(in crate::lab::plot) rows: Vec<Row>,
    /// What was assumed, or left out.
    pub(in crate::lab::plot) notes: Vec<String>,
}

impl Results {
    pub(crate) fn read(path: &Path) -> Result<Self> {
        let (text, was_rewritten) = read_log(path, MAX_BYTES)?;
        let mut results = Self::parse(path, &text)?;
        let note = "of each line that was rewritten in place, the last state is drawn";
        results.notes.extend(was_rewritten.then(|| note.to_owned()));
        Ok(results)
    }

    pub(in crate::lab::plot) fn parse(path: &Path, text: &str) -> Result<Self> {
        let mut marks = text.chars().filter(|mark| !mark.is_whitespace());
        let (rows, notes) = match [marks.next(), marks.next()] {
            [Some('{'), _] | [Some('['), Some('{')] => {
                let json: Value = parse_json(path, text, "results in JSON")?;
                match json.get("points") {
                    Some(_) => (from_json(path, &json)?, Vec::new()),
                    None => from_other_json(path, &json)?,
                }
            }
            _ => from_text(path, text)?,
        };
        if !(1..=MAX_ROWS).contains(&rows.len()) {
            return Err(bad_input!(
                "{}: a plot takes 1 to {MAX_ROWS} points from a file",
                path.display()
            ));
        }
        let name = path
            .file_name()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned();
        Ok(Self::new(name, rows, notes))
    }

    fn new(name: String, mut rows: Vec<Row>, notes: Vec<String>) -> Self {
        let gains = gains::over_each(rows.iter().map(|row| &row.gains));
        for (row, gain) in rows.iter_mut().zip(gains) {
            row.values[Quantity::Gain as usize] = gain.map(|gain| gain.value);
            row.intervals[Quantity::Gain as usize] = gain.and_then(|gain| gain.interval);
        }
        Self { name, rows, notes }
    }

    pub(crate) fn of(report: &impl Serialize) -> Result<Self> {
        let name = "the results";
        let rows = from_json(Path::new(name), &serde_json::to_value(report)?)?;
        Ok(Self::new(name.to_owned(), rows, Vec::new()))
    }

    /// Names the curves in the legend. Those that their descriptions tell apart keep them too.
    pub(crate) fn label(&mut self, label: &str) {
        let is_mixed = (self.rows.windows(2)).any(|two| two[0].description != two[1].description);
        for row in &mut self.rows {
            row.description = if is_mixed {
                format!("{label}: {}", row.description)
            } else {
                label.to_owned()
            };
        }
    }
}

/// A table with a header, or else one of the rarer layouts.
fn from_text(path: &Path, text: &str) -> Result<(Vec<Row>, Vec<String>)> {
    let plain = table::read(path, text);
    if plain.as_ref().is_ok_and(|(rows, _)| !rows.is_empty()) {
        return plain;
    }
    let Some((rearranged, note)) = layouts::as_plain_table(text) else {
        return plain;
    };
    // A line of a transposed table is a column of the file.
    let (is_transposed, name) = (note == layouts::TRANSPOSED, format!("{}:", path.display()));
    let (mut rows, mut notes) =
        table::read(path, &rearranged).map_err(|error| match is_transposed {
            true => bad_input!(
                "{}",
                error
                    .to_string()
                    .replacen(&name, &format!("{name} column "), 1)
            ),
            false => error,
        })?;
    for row in rows.iter_mut().filter(|_| is_transposed) {
        row.line = None;
    }
    notes.insert(0, note.to_owned());
    Ok((rows, notes))
}

fn from_json(path: &Path, json: &Value) -> Result<Vec<Row>> {
    let points = json["points"]
        .as_array()
        .into_iter()
        .flatten()
        .take(MAX_ROWS + 1);
    let mut rows = Vec::new();
    for (point, number) in points.zip(1..) {
        let cell = |column: &str| {
            let value = point.get(column).or(json.get(column));
            plain(value.unwrap_or(&json["link"][column]))
        };
        let fault = |cause| bad_input!("{}: point {number}: {cause}", path.display());
        rows.extend(Row::of_each_node(cell).map_err(fault)?);
    }
    rows.iter_mut().for_each(|row| row.is_ours = true);
    Ok(rows)
}

/// A list of records, or a list for each column, as Python programs save them.
fn from_other_json(path: &Path, json: &Value) -> Result<(Vec<Row>, Vec<String>)> {
    let fault = |cause: String| bad_input!("{}: {cause}", path.display());
    let fields = json.get(0).unwrap_or(json).as_object();
    let headings = fields.into_iter().flat_map(|fields| fields.keys().cloned());
    let columns = Columns::of(headings.collect()).ok_or_else(|| {
        fault("this JSON has no `points`, and no lists such as `ebn0_db` and `ber`".into())
    })?;
    let headings = columns.headings.clone();
    // pandas keys each column's cells by their row's name.
    let list = |heading| match &json[heading] {
        Value::Array(list) => Some(list.iter().collect()),
        Value::Object(cells) => Some(cells.values().collect()),
        _ => None,
    };
    let lists: Vec<Option<Vec<&Value>>> = headings.iter().map(list).collect();
    let mut lengths = (columns.known(0..headings.len()))
        .filter_map(|(place, _)| lists[place].as_ref().map(Vec::len));
    let count = json
        .as_array()
        .map(Vec::len)
        .or_else(|| lengths.next())
        .unwrap_or(1);
    if lengths.any(|length| length != count) {
        return Err(fault("its lists differ in length".into()));
    }
    let mut section = Section::new(columns.clone(), &[]).map_err(fault)?;
    for index in 0..count {
        let cell =
            |(heading, list): (&String, &Option<Vec<&Value>>)| match (list, json.get(heading)) {
                (Some(list), _) => list.get(index).copied().map(plain).unwrap_or_default(),
                (None, Some(Value::String(text))) => text.chars().take(MAX_LABEL).collect(),
                (None, Some(constant)) => plain(constant),
                (None, None) => plain(&json[index][heading]),
            };
        let cells: Vec<_> = headings.iter().zip(&lists).map(cell).collect();
        let added = section.add(&cells, None);
        added.map_err(|cause| fault(format!("point {}: {cause}", index + 1)))?;
        if section.points() > MAX_ROWS {
            break;
        }
    }
    Ok(section.finish(0))
}
