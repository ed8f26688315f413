//! The rows under one header.

use super::columns::{Columns, Series};
use super::number::is_number;
use super::row::Row;
use crate::lab::plot::{Axis, Quantity};

/// Columns that may tell curves apart are looked for among so many.
const MAX_OTHERS: usize = 64;

/// What a [`Row`] reads besides its axes and values. The first three hold for every series.
const ALSO_READ: [&str; 4] = ["description", "protocol", "limit_", "relay_"];

pub(in crate::lab::plot) struct Section {
    columns: Columns,
    series: Vec<Series>,
    /// For each series. `None` once it has turned out to hold no error rates.
    rows: Vec<Option<Vec<Row>>>,
    others: Vec<usize>,
    notes: Vec<String>,
}

impl Section {
    pub(in crate::lab::plot) fn new(columns: Columns, above: &[String]) -> Result<Self, String> {
        let series = columns.series(above)?;
        let is_other = |&place: &usize| {
            let name = &columns.names[place];
            !series
                .iter()
                .any(|series| series.columns.iter().any(|used| used.0 == place))
                && !ALSO_READ.iter().any(|start| name.starts_with(start))
                && !name.ends_with("_low")
                && !name.ends_with("_high")
        };
        Ok(Self {
            others: (0..columns.names.len())
                .filter(is_other)
                .take(MAX_OTHERS)
                .collect(),
            rows: series.iter().map(|_| Some(Vec::new())).collect(),
            notes: Vec::new(),
            series,
            columns,
        })
    }

    pub(in crate::lab::plot) fn columns(&self) -> &Columns {
        &self.columns
    }

    pub(in crate::lab::plot) fn points(&self) -> usize {
        self.rows.iter().flatten().map(Vec::len).sum()
    }

    /// A column's text by its name as we would write it. It is empty if there is none.
    pub(in crate::lab::plot) fn cell<'a>(&self, cells: &'a [String], name: &str) -> &'a str {
        let place = self.columns.names.iter().position(|known| known == name);
        place
            .and_then(|place| cells.get(place))
            .map_or("", String::as_str)
    }

    pub(in crate::lab::plot) fn add(
        &mut self,
        cells: &[String],
        line: Option<usize>,
    ) -> Result<(), String> {
        let has_plain = self.series.iter().any(|series| series.tag.is_empty());
        for index in 0..self.series.len() {
            let series = &self.series[index];
            match (self.parse(index, cells, line), &mut self.rows[index]) {
                (_, None) => {}
                (Ok(rows), Some(earlier)) => earlier.extend(rows),
                // Beside `FER`, a column such as `FER samples` need not be a rate.
                (Err(cause), rows) if has_plain && !series.tag.is_empty() => {
                    let heading = &self.columns.headings[series.columns[0].0];
                    self.notes.push(format!("{heading:?} is left out: {cause}"));
                    *rows = None;
                }
                (Err(cause), _) => return Err(cause),
            }
        }
        Ok(())
    }

    fn parse(
        &self,
        index: usize,
        cells: &[String],
        line: Option<usize>,
    ) -> Result<Vec<Row>, String> {
        let series = &self.series[index];
        let at = |place: usize| cells.get(place).cloned().unwrap_or_default();
        // Side by side, one curve may end before another.
        if series
            .columns
            .iter()
            .all(|(place, _)| at(*place).is_empty())
        {
            return Ok(Vec::new());
        }
        let cell = |column: &str| match series.find(column) {
            Some((place, meaning)) if meaning.is_percent && !at(*place).is_empty() => {
                format!("{}%", at(*place).trim_end_matches('%'))
            }
            Some((place, _)) => at(*place),
            None if Axis::ALL.map(Axis::column).contains(&column) => String::new(),
            None if Quantity::ALL.map(Quantity::column).contains(&column) => String::new(),
            None if index == 0 || ALSO_READ[..3].iter().any(|start| column.starts_with(start)) => {
                self.cell(cells, column).to_owned()
            }
            None => String::new(),
        };
        let mut rows = Row::of_each_node(cell)?;
        rows.retain(|row| row.position.iter().chain(&row.values).any(Option::is_some));
        for row in &mut rows {
            row.series = series.label.clone();
            row.line = line;
            row.is_ours = !self.cell(cells, "format_version").is_empty();
            if !row.is_ours {
                row.count_frames_as_codewords();
            }
            let others = self
                .others
                .iter()
                .filter(|&&place| series.block.contains(&place));
            row.others = others
                .map(|&place| (self.columns.names[place].clone(), at(place)))
                .collect();
        }
        Ok(rows)
    }

    /// The rows, and what was assumed of the columns.
    pub(in crate::lab::plot) fn finish(mut self, number: usize) -> (Vec<Row>, Vec<String>) {
        let mut all = Vec::new();
        let is_alone = self.rows.iter().flatten().count() == 1;
        for mut rows in std::mem::take(&mut self.rows).into_iter().flatten() {
            let is_filled =
                Axis::ALL.map(|axis| rows.iter().any(|row| row.position[axis as usize].is_some()));
            for row in &mut rows {
                row.table = number;
                row.has_column = is_filled;
                if is_alone {
                    row.series.clear();
                }
            }
            self.notes.extend(first_gap(&rows));
            all.extend(rows);
        }
        if !all.iter().any(|row| row.is_ours) {
            self.note_headings(&all);
        }
        (all, self.notes)
    }

    fn note_headings(&mut self, rows: &[Row]) {
        let Columns {
            headings, names, ..
        } = &self.columns;
        let mut used: Vec<_> = self
            .series
            .iter()
            .flat_map(|series| &series.columns)
            .collect();
        used.sort_by_key(|(place, _)| place);
        used.dedup();
        let renamed = used
            .iter()
            .filter(|(place, meaning)| names[*place] != meaning.column);
        let renamed: Vec<_> = renamed
            .map(|(place, meaning)| {
                let unit = if meaning.is_percent {
                    " in percent"
                } else {
                    ""
                };
                format!("{:?} as {}{unit}", headings[*place], meaning.column)
            })
            .collect();
        if !renamed.is_empty() {
            self.notes.push(format!("read {}", renamed.join(", ")));
        }
        let has_number = |name: &String| {
            let mut cells = rows.iter().take(1).flat_map(|row| &row.others);
            cells.any(|(other, cell)| other == name && is_number(cell))
        };
        let others = self
            .others
            .iter()
            .filter(|&&place| !names[place].is_empty() && has_number(&names[place]));
        let others: Vec<_> = others
            .map(|&place| format!("{:?}", headings[place]))
            .collect();
        if !others.is_empty() {
            self.notes.push(format!("not drawn: {}", others.join(", ")));
        }
    }
}

/// A line that lacks a value which others have.
fn first_gap(rows: &[Row]) -> Option<String> {
    Quantity::ALL.into_iter().find_map(|quantity| {
        let has = |row: &Row| row.has(quantity);
        let lacking = rows
            .iter()
            .find(|row| !has(row) && row.node.is_none())?
            .line?;
        (rows.iter().any(has))
            .then(|| format!("line {lacking} has no number for {}", quantity.column()))
    })
}
