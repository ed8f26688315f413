//! Counts kept on disk, so that a run can be resumed or extended. The file is a [`Report`].

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::Result;

use super::report::Setup;
use crate::error::bad_input;
use crate::files::read_text;
use crate::lab::ber::{Conditions, PointResult, Report, Tally};
use crate::lab::stored::{MAX_BYTES, parse_json, write_json};

/// The most work that a kill loses, unless the disk is slow.
const SAVE_INTERVAL: Duration = Duration::from_secs(1);
/// A slow disk is given no more than one part in this many of the time.
const WORK_PER_SAVE: u32 = 20;

/// Every point counted so far, including those of earlier sweeps.
pub(in crate::lab::ber) struct Checkpoint {
    /// `None` keeps the counts in memory only.
    path: Option<PathBuf>,
    report: Report,
    places: HashMap<[i64; 3], usize>,
    next_save: Instant,
}

impl Checkpoint {
    pub(in crate::lab::ber) fn new(
        path: Option<&Path>,
        setup: Setup,
        points: Vec<PointResult>,
    ) -> Self {
        Self {
            path: path.map(Path::to_owned),
            places: points
                .iter()
                .map(|point| point.conditions.key())
                .zip(0..)
                .collect(),
            report: Report {
                setup,
                complete: false,
                points,
            },
            next_save: Instant::now(),
        }
    }

    /// The points in the file, if it is there. It must be from the same experiment.
    pub(in crate::lab::ber) fn read(path: &Path, setup: &Setup) -> Result<Vec<PointResult>> {
        let text = if path.exists() {
            read_text(path, MAX_BYTES)?
        } else {
            String::new()
        };
        if text.trim().is_empty() {
            return Ok(Vec::new());
        }
        let name = path.display();
        let report: Report = parse_json(path, &text, "a checkpoint of `pnc ber`")?;
        if let Some(conflict) = setup.conflict_with(&report.setup) {
            return Err(bad_input!(
                "{name} was counted with {conflict}; repeat its settings, or name another checkpoint"
            ));
        }
        let (bits, codewords) = (setup.bits_per_frame, setup.codewords_per_frame);
        let is_impossible = |point: &PointResult| !point.tally.is_possible(bits, codewords);
        match report.points.iter().position(is_impossible) {
            Some(index) => Err(bad_input!(
                "{name}: the counts of point {} contradict each other",
                index + 1
            )),
            None => Ok(report.points),
        }
    }

    pub(in crate::lab::ber) fn tally(&self, conditions: Conditions) -> Tally {
        let place = self.places.get(&conditions.key());
        place
            .map(|&place| self.report.points[place].tally)
            .unwrap_or_default()
    }

    /// Notes a point's counts, and writes the file if that is due.
    pub(in crate::lab::ber) fn update(&mut self, point: PointResult) -> Result<()> {
        let points = &mut self.report.points;
        let place = *self
            .places
            .entry(point.conditions.key())
            .or_insert(points.len());
        match points.get_mut(place) {
            Some(older) => *older = point,
            None => points.push(point),
        }
        if Instant::now() < self.next_save {
            return Ok(());
        }
        self.save(false)
    }

    pub(in crate::lab::ber) fn save(&mut self, complete: bool) -> Result<()> {
        let Some(path) = &self.path else {
            return Ok(());
        };
        let started = Instant::now();
        self.report.complete = complete;
        write_json(path, &self.report)?;
        self.next_save = Instant::now() + SAVE_INTERVAL.max(started.elapsed() * WORK_PER_SAVE);
        Ok(())
    }
}
