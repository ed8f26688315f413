//! The live table: a row for each finished point, and below them the one being counted.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use anyhow::Result;
use indicatif::{HumanDuration, ProgressBar, ProgressDrawTarget, ProgressStyle};

use crate::cli::output;
use crate::lab::ber::{PointResult, Run, StopRule, Watcher};

/// How often a log that is not a terminal gets a line about the point being counted.
const LOG_INTERVAL: Duration = Duration::from_secs(30);
/// Longer than anyone waits, and short enough for a `Duration`.
const MAX_SECONDS_LEFT: f64 = 1e10;
const PAIR_COLUMNS: [usize; 2] = [2, 3];
const SER_COLUMN: usize = 6;

pub(super) struct Table {
    /// Printed with the first row, so that a run that cannot start prints nothing.
    heading: Option<String>,
    /// The columns that do not apply.
    hidden: Vec<usize>,
    points: usize,
    rule: StopRule,
    /// With `--json`, standard output is taken and the rows are progress.
    rows_are_progress: bool,
    is_shown: bool,
    interrupt: Arc<AtomicBool>,
    live: ProgressBar,
    current: Option<Started>,
    last_log: Instant,
}

/// The point being counted, as it was first seen.
#[derive(Clone, Copy)]
struct Started {
    at: Instant,
    frames: u64,
}

impl Table {
    pub(super) fn new(run: &Run, json: bool, is_shown: bool, interrupt: Arc<AtomicBool>) -> Self {
        let link = &run.experiment.link;
        let mut hidden = Vec::new();
        let is_marc = link.marc().is_some();
        if link.is_single_user() || is_marc {
            hidden.extend(PAIR_COLUMNS);
        }
        if link.scheme().simulation().counted().is_none() {
            hidden.push(SER_COLUMN);
        }
        let target = if is_shown {
            ProgressDrawTarget::stderr()
        } else {
            ProgressDrawTarget::hidden()
        };
        let style = ProgressStyle::with_template("{msg}").expect("the template is valid");
        let names = [
            "Eb/N0",
            if is_marc { "1/σ²" } else { "Es/N0" },
            "phase",
            "ratio",
            "frames",
            "wrong",
            "SER",
            "BER",
            "FER",
            "FER, 95% interval",
            "BLER",
            "iter.",
            "limit",
        ];
        let at_relay = if is_marc { " relay BER relay FER" } else { "" };
        let columns = line(names.map(str::to_owned), &hidden) + at_relay;
        let codewords = match run.experiment.codewords_per_frame() {
            1 => "1 codeword".to_owned(),
            count => format!("{count} codewords"),
        };
        Self {
            heading: Some(format!(
                "{}, {codewords} in a frame, seed {}\n{columns}",
                run.experiment.description(),
                run.experiment.seed
            )),
            hidden,
            points: run.points.len(),
            rule: run.rule,
            rows_are_progress: json,
            is_shown,
            interrupt,
            live: ProgressBar::with_draw_target(None, target).with_style(style),
            current: None,
            last_log: Instant::now(),
        }
    }

    fn row(&self, point: &PointResult) -> String {
        let (conditions, tally) = (point.conditions, point.tally);
        let cells = [
            format!("{:.2}", conditions.ebn0_db.0),
            format!("{:.2}", conditions.snr_db.0),
            conditions.phase.to_string(),
            conditions.power_ratio.to_string(),
            tally.frames.to_string(),
            tally.frame_errors.to_string(),
            rate(point.ser.unwrap_or_default()),
            rate(point.ber),
            rate(point.fer),
            format!("{} to {}", rate(point.fer_low), rate(point.fer_high)),
            point.bler.map_or("-".to_owned(), rate),
            format!("{:.1}", point.mean_iterations),
            point
                .limit_ebn0_db
                .map_or("-".to_owned(), |limit| format!("{:.2}", limit.0)),
        ];
        let at_relay = [point.relay_ber, point.relay_fer].into_iter().flatten();
        let append = |row, value| format!("{row} {:>9}", rate(value));
        at_relay.fold(line(cells, &self.hidden), append)
    }

    fn status(&mut self, index: usize, point: &PointResult) -> String {
        let frames = point.tally.frames;
        let started = *self.current.get_or_insert(Started {
            at: Instant::now(),
            frames,
        });
        let mut status = format!("point {} of {}", index + 1, self.points);
        if frames > started.frames {
            let speed = (frames - started.frames) as f64 / started.at.elapsed().as_secs_f64();
            let left = Duration::from_secs_f64(
                (self.rule.frames_left(point.tally) / speed).min(MAX_SECONDS_LEFT),
            );
            let bound = if point.tally.frame_errors == 0 {
                "at most"
            } else {
                "about"
            };
            status += &format!(
                ": {speed:.0} frames/s, {bound} {} left",
                HumanDuration(left)
            );
        }
        status
    }
}

impl Watcher for Table {
    fn progress(&mut self, index: usize, point: &PointResult) -> ControlFlow<()> {
        let text = format!("{}\n{}", self.row(point), self.status(index, point));
        let heading = self.heading.as_ref().map(|heading| format!("{heading}\n"));
        let text = heading.unwrap_or_default() + &text;
        if self.is_shown && self.live.is_hidden() && self.last_log.elapsed() > LOG_INTERVAL {
            self.last_log = Instant::now();
            output::note(&text);
        }
        self.live.set_message(text);
        if self.interrupt.load(Ordering::Relaxed) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }

    fn finished(&mut self, point: &PointResult) -> Result<()> {
        self.current = None;
        self.live.set_message("");
        let unfinished = if self.rule.is_met(point.tally) {
            ""
        } else {
            "  (unfinished)"
        };
        let heading = self.heading.take().map(|heading| heading + "\n");
        let text = heading.unwrap_or_default() + &self.row(point) + unfinished;
        match (self.is_shown, self.rows_are_progress) {
            (true, false) => return self.live.suspend(|| output::print(text)),
            (true, true) => self.live.suspend(|| output::note(text)),
            (false, _) => {}
        }
        Ok(())
    }
}

impl Drop for Table {
    fn drop(&mut self) {
        self.live.finish_and_clear();
    }
}

fn line(cells: [String; 13], hidden: &[usize]) -> String {
    const WIDTHS: [usize; 13] = [6, 6, 6, 5, 10, 6, 8, 8, 8, 19, 8, 6, 6];
    let shown = (0..cells.len()).filter(|column| !hidden.contains(column));
    let padded = shown.map(|column| format!("{:>width$}", cells[column], width = WIDTHS[column]));
    padded.collect::<Vec<_>>().join(" ")
}

fn rate(value: f64) -> String {
    if value == 0.0 {
        "0".to_owned()
    } else {
        format!("{value:.2e}")
    }
}
