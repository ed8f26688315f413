//! Echoes as a table of text, with the columns `delay_ns`, `re`, `im` and perhaps `path`.

use anyhow::Result;
use num_complex::Complex64;

use super::row::{Place, Row, is_usable};
use crate::error::bad_input;
use crate::files::{Delimiter, comment, read_number, records};

/// Each column's name, and the headings that mean it, in lower case and with only their letters.
const HEADINGS: [(&str, &[&str]); 4] = [
    ("delay_ns", &["delayns", "delayinns", "tauns"]),
    ("re", &["re", "real", "i"]),
    ("im", &["im", "imag", "imaginary", "q"]),
    ("path", &["path", "link"]),
];

/// How a table's lines are split, and which cell has what.
#[derive(Clone, Copy, PartialEq)]
struct Columns {
    delimiter: Delimiter,
    /// In the order of [`HEADINGS`].
    numbers: [usize; 3],
    path: Option<usize>,
    width: usize,
}

impl Columns {
    /// `None` unless the line names the three columns that every file needs.
    fn of_header(line: &str) -> Option<Result<Self, String>> {
        let mut readings = Delimiter::ALL.into_iter().flat_map(|delimiter| {
            let readings = delimiter.headings(line).into_iter();
            readings.map(move |headings| (delimiter, headings))
        });
        readings.find_map(|(delimiter, headings)| {
            let letters = |heading: &String| {
                heading
                    .to_lowercase()
                    .replace(|letter: char| !letter.is_alphanumeric(), "")
            };
            let places = HEADINGS.map(|(_, names)| {
                let is_named = |&place: &usize| names.contains(&&*letters(&headings[place]));
                (0..headings.len()).filter(is_named).collect::<Vec<_>>()
            });
            let [delay, re, im, path] = places.each_ref().map(|places| places.first().copied());
            let columns = Self {
                delimiter,
                numbers: [delay?, re?, im?],
                path,
                width: headings.len(),
            };
            Some(match places.iter().position(|places| places.len() > 1) {
                Some(twice) => Err(format!("two columns are {}", HEADINGS[twice].0)),
                None => Ok(columns),
            })
        })
    }

    /// Those of a table without a header, if the line is three numbers.
    fn of_bare_row(line: &str) -> Option<Self> {
        let fits = |delimiter: &Delimiter| {
            let cells = delimiter.split(line);
            cells.len() == 3 && cells.iter().all(|cell| read_number(cell).is_some())
        };
        Some(Self {
            delimiter: Delimiter::ALL.into_iter().find(fits)?,
            numbers: [0, 1, 2],
            path: None,
            width: 3,
        })
    }

    fn row(&self, place: Place, cells: &[String], marks: &mut DecimalMarks) -> Result<Row, String> {
        if cells.iter().skip(self.width).any(|cell| !cell.is_empty()) {
            let (found, width) = (cells.len(), self.width);
            return Err(format!(
                "this row has {found} cells, but the table has {width} columns"
            ));
        }
        let cell = |place: usize| cells.get(place).map_or("", String::as_str);
        let mut values = [0.0; 3];
        for ((value, place), (column, _)) in values.iter_mut().zip(self.numbers).zip(HEADINGS) {
            let text = match column {
                "delay_ns" => cell(place).trim_end_matches("ns").trim_end(),
                _ => cell(place),
            };
            let start: String = text.chars().take(24).collect();
            let is_plain = !text.ends_with("dB");
            *value = match read_number(text) {
                Some(value) if is_plain && is_usable(value) => value,
                _ if text.is_empty() => return Err(format!("{column} is missing")),
                _ => {
                    return Err(format!(
                        "{column} is {start:?}, which is not a usable number"
                    ));
                }
            };
            marks.note(column, text, self.delimiter)?;
        }
        Ok(Row {
            place,
            path: self.path.map(|place| cell(place).parse()).transpose()?,
            delay_ns: values[0],
            gain: Complex64::new(values[1], values[2]),
        })
    }
}

/// Keeps a separator of thousands, as in a delay of `1,250`, from being read as a decimal mark.
#[derive(Default)]
struct DecimalMarks {
    has_point: bool,
    has_comma: bool,
}

impl DecimalMarks {
    fn note(&mut self, column: &str, text: &str, delimiter: Delimiter) -> Result<(), String> {
        let may_be_thousands = text
            .split_once(',')
            .is_some_and(|(whole, rest)| whole != "0" && rest.len() == 3);
        // Whoever writes decimal commas seldom parts cells by commas too.
        let is_doubtful =
            may_be_thousands && column == "delay_ns" && delimiter == Delimiter::Byte(b',');
        self.has_point |= text.contains('.');
        self.has_comma |= text.contains(',');
        if is_doubtful || self.has_point && self.has_comma {
            return Err(format!(
                "{column} is {text:?}, and it is unclear whether this table's commas mark decimals \
                 or thousands; save it with decimal points and no separators"
            ));
        }
        Ok(())
    }
}

pub(super) fn read(name: &str, text: &str) -> Result<Vec<Row>> {
    // `numpy.savetxt` writes its header as a comment.
    let header = |line: &str| Columns::of_header(comment(line).unwrap_or(line));
    let is_blank = |line: &str| {
        line.chars()
            .all(|it| it.is_whitespace() || ",;|\"".contains(it))
    };
    let lines = || records(text).filter(|(_, line)| !is_blank(line));
    let data = || lines().filter(|(_, line)| comment(line).is_none());
    let (header_line, columns) = match lines().find_map(|(at, line)| Some((at, header(&line)?))) {
        Some((at, columns)) => (at, columns.map_err(|it| Place::Line(at).fault(name, it))?),
        None => {
            let Some((at, first)) = data().next() else {
                return Ok(Vec::new());
            };
            let start: String = first.chars().take(60).collect();
            let columns = Columns::of_bare_row(&first).ok_or_else(|| {
                bad_input!(
                    "{name}:{at}: expected a header with the columns delay_ns, re and im, and \
                     perhaps path, but found {start:?}"
                )
            })?;
            (0, columns)
        }
    };
    let (mut rows, mut marks) = (Vec::new(), DecimalMarks::default());
    for (at, line) in data().filter(|&(at, _)| at != header_line) {
        let (place, cells) = (Place::Line(at), columns.delimiter.split(&line));
        if at < header_line {
            // A title may stand above the header, but an echo there would be lost.
            if columns
                .row(place, &cells, &mut DecimalMarks::default())
                .is_ok()
            {
                return Err(place.fault(name, "this echo stands above the header"));
            }
            continue;
        }
        match columns.row(place, &cells, &mut marks) {
            Ok(row) => rows.push(row),
            // Files that were joined repeat their header.
            Err(_) if header(&line) == Some(Ok(columns)) => {}
            Err(cause) => return Err(place.fault(name, cause)),
        }
    }
    Ok(rows)
}
