//! A CSV file that grows by whole lines.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use crate::units::{Station, User};

/// Lines reach the file only in [`Self::flush`], in one write. So a crash leaves none in half.
pub(super) struct Table {
    file: File,
    lines: csv::Writer<Vec<u8>>,
}

impl Table {
    pub(super) fn create(
        path: &Path,
        columns: impl IntoIterator<Item: AsRef<[u8]>>,
    ) -> io::Result<Self> {
        let mut table = Self {
            file: File::create(path)?,
            lines: csv::Writer::from_writer(Vec::new()),
        };
        table.push(columns)?;
        table.flush()?;
        Ok(table)
    }

    pub(super) fn push(&mut self, cells: impl IntoIterator<Item: AsRef<[u8]>>) -> io::Result<()> {
        Ok(self.lines.write_record(cells)?)
    }

    pub(super) fn flush(&mut self) -> io::Result<()> {
        self.lines.flush()?;
        if self.lines.get_ref().is_empty() {
            return Ok(());
        }
        let written = std::mem::replace(&mut self.lines, csv::Writer::from_writer(Vec::new()));
        self.file.write_all(written.get_ref())
    }
}

/// What the tables call a station.
pub(super) fn station_name(station: Station) -> &'static str {
    match station {
        Station::User(User::A) => "a",
        Station::User(User::B) => "b",
        Station::Relay => "relay",
        Station::Destination => "destination",
    }
}

/// A time in seconds, to a tenth of a microsecond.
pub(super) fn seconds_text(seconds: f64) -> String {
    format!("{seconds:.7}")
}

/// 1 or 0.
pub(super) fn flag_text(flag: bool) -> String {
    u8::from(flag).to_string()
}
