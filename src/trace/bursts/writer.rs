//! Writes `channels.csv` and `channels.npy`, and passes the cells on.

use std::io;
use std::path::Path;
use std::sync::Arc;

use num_complex::Complex32;

use super::cells::{self, CellWriter};
use super::event::{BurstEvent, Detail, ReceivedBurst};
use super::truth::Truth;
use crate::files::GrowingNpy;
use crate::link::Link;
use crate::modem::numerology::CARRIERS;
use crate::trace::numbering::RoundNumbering;
use crate::trace::queue::Writer;
use crate::trace::table::{Table, flag_text, seconds_text, station_name};

const TABLE: &str = "channels.csv";
const RESPONSES: &str = "channels.npy";

/// The files that a [`BurstWriter`] makes.
pub(in crate::trace) fn file_names(detail: Detail) -> Vec<String> {
    [
        [TABLE, RESPONSES].map(str::to_owned).into(),
        cells::file_names(detail),
    ]
    .concat()
}

pub(in crate::trace) struct BurstWriter {
    numbering: RoundNumbering,
    table: Table,
    responses: GrowingNpy<Complex32>,
    cells: Option<CellWriter>,
    truth: Truth,
}

impl BurstWriter {
    pub(in crate::trace) fn create(
        folder: &Path,
        link: Arc<Link>,
        detail: Detail,
        numbering: RoundNumbering,
    ) -> io::Result<Self> {
        Ok(Self {
            numbering,
            table: Table::create(
                &folder.join(TABLE),
                ["round", "time_s", "sender", "antenna", "precoded"],
            )?,
            responses: GrowingNpy::create(&folder.join(RESPONSES), Some(CARRIERS))?,
            cells: (detail >= Detail::Cells)
                .then(|| CellWriter::create(folder, link, detail))
                .transpose()?,
            truth: Truth::default(),
        })
    }

    /// An array is written before the lines that point into it.
    fn write_burst(&mut self, burst: &ReceivedBurst) -> io::Result<()> {
        // The frames of a sender with other settings would be cut and labelled wrongly.
        let Some(round) = burst.round.map(|tag| self.numbering.number(tag)) else {
            return Ok(());
        };
        let responses: Vec<_> = burst
            .channels
            .iter()
            .map(|channel| channel.response.0)
            .collect();
        self.responses.append(responses.as_flattened())?;
        for channel in &burst.channels {
            self.table.push([
                round.to_string(),
                seconds_text(channel.seconds),
                station_name(channel.sender).to_owned(),
                burst.antenna.to_string(),
                flag_text(channel.is_precoded),
            ])?;
        }
        self.table.flush()?;
        match self.cells.as_mut().zip(burst.cells.as_ref()) {
            Some((writer, cells)) => writer.write(round, burst, cells, &mut self.truth),
            None => Ok(()),
        }
    }
}

impl Writer for BurstWriter {
    type Item = BurstEvent;

    fn write(&mut self, event: BurstEvent) -> io::Result<()> {
        match event {
            BurstEvent::Sent(burst) => self.truth.add_sent(*burst),
            BurstEvent::Noiseless(block) => self.truth.add_samples(block),
            BurstEvent::Received(burst) => self.write_burst(&burst)?,
        }
        Ok(())
    }

    fn finish(self) -> io::Result<()> {
        Ok(())
    }
}
