//! Results read back: the JSON or CSV of `pnc ber` or `pnc sweep`, or any table with the same
//! column names.

use std::path::Path;

use anyhow::Result;
use serde::Serialize;
use serde_json::Value;

use super::axis::PACKET_LOSS;
use super::number::{MAX_MAGNITUDE, parse_goodput, parse_number};
use super::{Axis, Quantity};
use crate::error::bad_input;
use crate::files::read_text;
use crate::lab::stored::{MAX_BYTES, check_version, parse_json, plain};

const MAX_ROWS: usize = 100_000;
/// Lines of titles and notes that may stand above a table's header.
const MAX_PREAMBLE: usize = 1000;

/// The points of one file.
#[derive(Debug)]
pub(crate) struct Results {
    /// The file's name, which stands in for a missing description.
    pub(super) name: String,
    pub(super) rows: Vec<Row>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Node {
    Destination,
    Relay,
}

/// One point. Each array has an entry for each [`Axis`] or [`Quantity`].
#[derive(Debug, Default, PartialEq)]
pub(super) struct Row {
    pub(super) description: String,
    /// Who decoded, if the point is of the multiple-access relay channel.
    pub(super) node: Option<Node>,
    pub(super) position: [Option<f64>; 4],
    /// `random` or `dither`, where the phase is not a number.
    pub(super) phase_name: String,
    pub(super) limit: [Option<f64>; 4],
    /// Its frame error rate is a link's packet loss.
    pub(super) is_of_packets: bool,
    /// Goodput is in kbit/s.
    pub(super) values: [Option<f64>; 4],
    pub(super) intervals: [Option<(f64, f64)>; 4],
}

impl Results {
    pub(crate) fn read(path: &Path) -> Result<Self> {
        let text = read_text(path, MAX_BYTES)?;
        let rows = if text.trim_start().starts_with('{') {
            from_json(path, &parse_json(path, &text, "results in JSON")?)?
        } else {
            from_table(path, &text)?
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
        Ok(Self { name, rows })
    }

    pub(crate) fn of(report: &impl Serialize) -> Result<Self> {
        let name = "the results";
        let rows = from_json(Path::new(name), &serde_json::to_value(report)?)?;
        Ok(Self {
            name: name.to_owned(),
            rows,
        })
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

fn from_json(path: &Path, json: &Value) -> Result<Vec<Row>> {
    let points = json["points"]
        .as_array()
        .into_iter()
        .flatten()
        .take(MAX_ROWS + 1);
    let mut rows = Vec::new();
    for (point, number) in points.zip(1..) {
        let cell = |column: &str| plain(point.get(column).unwrap_or(&json[column]));
        let fault = |cause| bad_input!("{}: point {number}: {cause}", path.display());
        rows.extend(Row::of_each_node(cell).map_err(fault)?);
    }
    Ok(rows)
}

fn from_table(path: &Path, text: &str) -> Result<Vec<Row>> {
    let (mut header, body) = Header::find(text).ok_or_else(|| {
        bad_input!(
            "{}: found no header line with a column ebn0_db, snr_db, phase or power_ratio and a column ber, fer, goodput_bps or uplink_loss",
            path.display()
        )
    })?;
    let mut rows = Vec::new();
    for record in records(body, header.delimiter).take(MAX_ROWS + 1) {
        if is_blank_or_comment(&record) {
            continue;
        }
        // Joining two files puts the second one's header among the rows.
        let names = column_names(&record);
        if is_header(&names) {
            header.columns = names;
            continue;
        }
        let line = header.line
            + record
                .position()
                .map_or(0, |place| line_of_record(body, place));
        let fault = |cause| bad_input!("{}:{line}: {cause}", path.display());
        check_version(path, &header.cell(&record, "format_version"))?;
        if record
            .iter()
            .skip(header.columns.len())
            .any(|cell| !cell.is_empty())
        {
            return Err(fault(format!(
                "{} cells, but the header has {}",
                record.len(),
                header.columns.len()
            )));
        }
        rows.extend(Row::of_each_node(|column| header.cell(&record, column)).map_err(fault)?);
    }
    Ok(rows)
}

fn is_blank_or_comment(record: &csv::StringRecord) -> bool {
    const SPREADSHEET_ERRORS: [&str; 6] =
        ["#DIV/0!", "#N/A", "#NAME?", "#NUM!", "#REF!", "#VALUE!"];
    let first = record.get(0).unwrap_or_default();
    record.iter().all(str::is_empty)
        || first.starts_with('#') && !SPREADSHEET_ERRORS.contains(&first)
}

/// The reader's position is where it began to look, which may be at blank lines.
fn line_of_record(body: &str, place: &csv::Position) -> u64 {
    let lines = body
        .get(place.byte() as usize..)
        .unwrap_or_default()
        .lines();
    place.line() + lines.take_while(|line| line.is_empty()).count() as u64
}

fn records(text: &str, delimiter: u8) -> impl Iterator<Item = csv::StringRecord> {
    let mut builder = csv::ReaderBuilder::new();
    builder
        .has_headers(false)
        .flexible(true)
        .delimiter(delimiter)
        .trim(csv::Trim::All);
    // With any number of cells allowed, valid text in memory cannot fail to read.
    builder
        .from_reader(text.as_bytes())
        .into_records()
        .flatten()
}

fn column_names(record: &csv::StringRecord) -> Vec<String> {
    let names = record
        .iter()
        .map(|name| name.trim_start_matches('\u{feff}').to_lowercase());
    names.map(|name| name.replace([' ', '-'], "_")).collect()
}

fn is_header(names: &[String]) -> bool {
    let has = |wanted: &str| names.iter().any(|name| name == wanted);
    Axis::ALL.map(Axis::column).into_iter().any(has)
        && (Quantity::ALL.map(Quantity::column).into_iter().any(has) || has(PACKET_LOSS))
}

struct Header {
    columns: Vec<String>,
    delimiter: u8,
    line: u64,
}

impl Header {
    /// Also returns the text below it.
    fn find(mut text: &str) -> Option<(Self, &str)> {
        for line in 1..=MAX_PREAMBLE as u64 {
            let (first, rest) = text.split_once('\n')?;
            let mut readings = b",;\t|".iter().filter_map(|&delimiter| {
                // NumPy writes its header as a comment.
                let columns =
                    column_names(&records(first.trim_start_matches('#'), delimiter).next()?);
                Some(Self {
                    columns,
                    delimiter,
                    line,
                })
            });
            if let Some(header) = readings.find(|header| is_header(&header.columns)) {
                return Some((header, rest));
            }
            text = rest;
        }
        None
    }

    fn cell(&self, record: &csv::StringRecord, column: &str) -> String {
        let place = self.columns.iter().position(|name| name == column);
        place
            .and_then(|place| record.get(place))
            .unwrap_or_default()
            .to_owned()
    }
}

impl Row {
    /// A point gives one row, or a destination's and a relay's. `cell` gives a column's text,
    /// which is empty if it has none.
    fn of_each_node(cell: impl Fn(&str) -> String) -> Result<Vec<Self>, String> {
        let mut row = Self::parse(&cell)?;
        if cell("relay_ber").is_empty() {
            return Ok(vec![row]);
        }
        let mut relay = Self::parse(|column| {
            if column.starts_with("ber") || column.starts_with("fer") {
                cell(&format!("relay_{column}"))
            } else {
                cell(column)
            }
        })?;
        (row.node, relay.node) = (Some(Node::Destination), Some(Node::Relay));
        Ok(vec![row, relay])
    }

    fn parse(cell: impl Fn(&str) -> String) -> Result<Self, String> {
        let number = |column: &str| parse_number(column, &cell(column));
        let rate = |column: &str| match number(column)? {
            Some(rate) if rate != 0.0 && !(MAX_MAGNITUDE.recip()..=1.0).contains(&rate) => {
                Err(format!("{column} is {rate:e}, which is not an error rate"))
            }
            rate => Ok(rate),
        };
        let mut row = Self {
            description: Some(cell("description"))
                .filter(|text| !text.is_empty())
                .unwrap_or_else(|| cell("protocol")),
            is_of_packets: cell("fer").is_empty() && !cell(PACKET_LOSS).is_empty(),
            ..Self::default()
        };
        for axis in Axis::ALL {
            let text = cell(axis.column());
            if axis == Axis::Phase && matches!(text.as_str(), "random" | "dither") {
                row.phase_name = text;
                continue;
            }
            row.position[axis as usize] = number(axis.column())?;
            row.limit[axis as usize] = number(&format!("limit_{}", axis.column()))?;
        }
        for kind in Quantity::ALL {
            let [value, low, high] = ["", "_low", "_high"].map(|end| {
                let column = format!("{}{end}", kind.column());
                match kind {
                    Quantity::Goodput => parse_goodput(&column, &cell(&column)),
                    Quantity::Fer if row.is_of_packets => rate(&format!("{PACKET_LOSS}{end}")),
                    _ => rate(&column),
                }
            });
            row.values[kind as usize] = value?;
            row.intervals[kind as usize] = low?.zip(high?);
        }
        Ok(row)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn table(text: &str) -> Result<Vec<Row>> {
        from_table(Path::new("f"), text)
    }

    #[test]
    fn a_table_reads_the_same_however_it_was_saved() {
        let expected = table("ebn0_db,ber\n-1.5,0.02\n2,1e-3\n").unwrap();
        assert_eq!(
            (expected[0].position[0], expected[1].values[0]),
            (Some(-1.5), Some(0.001))
        );
        for text in [
            "My curve\n\nEbN0 dB;BER\n-1,5;0,02\n;\n2;1,0E-03",
            "# ebn0_db\tber\n\u{2212}1.5\t0.02\n# a note\n2\t.001\n",
            "\"ber\", ebn0_db,\n0.02, -1.5,\nber,ebn0_db,\n0.001,2\n",
        ] {
            assert_eq!(table(text).unwrap(), expected, "{text}");
        }
    }

    #[test]
    fn a_stored_table_gives_the_points_of_its_json() {
        let read = |ending| {
            let folder = env!("CARGO_MANIFEST_DIR");
            Results::read(format!("{folder}/tests/stored/ber-marc-1.{ending}").as_ref()).unwrap()
        };
        let rows = read("csv").rows;
        let [destination, relay] = [(6914.0, 9904.0), (603.0, 7120.0)]
            .map(|(errors, bits)| [Some(errors / 3.0 / bits), Some(1.0), None, None]);
        assert_eq!([rows[0].values, rows[1].values], [destination, relay]);
        assert_eq!(rows, read("json").rows);
    }

    #[test]
    fn joined_tables_may_have_different_columns() {
        let rows = table("snr_db,ber\n1,0.5\nfer,relay_ber,snr_db\n0.25,0.125,2\n").unwrap();
        let found: Vec<_> = rows
            .iter()
            .map(|row| (row.position[1], row.values))
            .collect();
        let expected = [
            (Some(1.0), [Some(0.5), None, None, None]),
            (Some(2.0), [None, Some(0.25), None, None]),
            (Some(2.0), [Some(0.125), None, None, None]),
        ];
        assert_eq!(found, expected);
    }

    #[test]
    fn a_fault_in_a_table_is_named_with_its_line() {
        for (text, expected) in [
            (
                "title\nsnr_db,fer\n1,0.5\n\n2,half\n",
                "f:5: fer is \"half\"",
            ),
            (
                "snr_db,fer\n1,1.5\n",
                "f:2: fer is 1.5e0, which is not an error rate",
            ),
            ("snr_db,fer\n1,0,5\n", "f:2: 3 cells"),
            ("snr_db,fer\ninf,0.5\n", "f:2: snr_db is \"inf\""),
            (
                "snr_db,fer,format_version\n1,0.5,2\n",
                "f: format version 2 is from a newer pnc",
            ),
            ("snr_db,fer\n# a\n#REF!,0.5\n", "f:3: snr_db is \"#REF!\""),
            (
                "snr_db;goodput_bps\n1;574.123\n",
                "f:2: goodput_bps is \"574.123\", which may",
            ),
            ("snr_db,goodput_bps\n1,-5\n", "f:2: goodput_bps is negative"),
            ("x,y\n1,2\n", "f: found no header"),
        ] {
            let message = table(text).unwrap_err().to_string();
            assert!(message.starts_with(expected), "{message}");
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(200))]

        #[test]
        fn whatever_is_accepted_is_an_error_rate(body in "([-0-9.e\"#é]{0,3},[-0-9.e]{0,3}\n){0,3}") {
            for row in table(&format!("snr_db,ber\n{body}")).unwrap_or_default() {
                prop_assert!(row.values[0].is_none_or(|rate| (0.0..=1.0).contains(&rate)));
            }
        }
    }
}
