//! Appends whole rounds to `rounds.csv`.

use std::io;
use std::path::Path;

use clap::ValueEnum;

use super::maker::{RoundPart, RowMaker};
use super::merger::RoundMerger;
use super::row::{Column, Row};
use crate::scheme::name_of;
use crate::trace::numbering::RoundNumbering;
use crate::trace::queue::Writer;
use crate::trace::table::{Table, station_name};
use crate::units::{PerUser, Station, User};

pub(in crate::trace) const FILE: &str = "rounds.csv";

pub(in crate::trace) struct RoundWriter {
    table: Table,
    numbering: RoundNumbering,
    merger: RoundMerger,
    users: Vec<User>,
    blank: PerUser<Row>,
}

/// A line: the round, the time, the user, and then the other columns.
fn line(round: String, user: &str, cell: impl Fn(&Column) -> String) -> Vec<String> {
    let mut cells: Vec<_> = std::iter::once(round)
        .chain(Column::value_variants().iter().map(cell))
        .collect();
    cells.insert(2, user.to_owned());
    cells
}

impl RoundWriter {
    pub(in crate::trace) fn create(
        folder: &Path,
        maker: &RowMaker,
        numbering: RoundNumbering,
    ) -> io::Result<Self> {
        Ok(Self {
            table: Table::create(&folder.join(FILE), line("round".into(), "user", name_of))?,
            numbering,
            merger: RoundMerger::new(maker.nodes.len()),
            users: maker.users(),
            blank: maker.blank(),
        })
    }

    fn write_rounds(
        &mut self,
        next: impl Fn(&mut RoundMerger) -> Option<(u64, PerUser<Row>)>,
    ) -> io::Result<()> {
        while let Some((round, mut rows)) = next(&mut self.merger) {
            for &user in &self.users {
                rows[user].merge(self.blank[user].clone());
                let name = station_name(Station::User(user));
                self.table.push(line(round.to_string(), name, |&column| {
                    rows[user].text(column)
                }))?;
            }
        }
        self.table.flush()
    }
}

impl Writer for RoundWriter {
    type Item = RoundPart;

    fn write(&mut self, part: RoundPart) -> io::Result<()> {
        self.merger
            .add(part.round.map(|tag| self.numbering.number(tag)), part.rows);
        if let Some(tag) = part.settled {
            self.merger.settle(part.node, self.numbering.number(tag));
        }
        self.write_rounds(RoundMerger::pop_whole)
    }

    fn finish(mut self) -> io::Result<()> {
        self.write_rounds(RoundMerger::pop)
    }
}
