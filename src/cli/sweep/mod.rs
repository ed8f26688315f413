//! `pnc sweep`: goodput and packet loss against SNR.

mod flags;
mod in_loopback;
mod on_testbed;
mod table;
mod venue;

use std::path::PathBuf;
use std::sync::atomic::Ordering;

use anyhow::{Context, Result, ensure};

use self::flags::SweptFlags;
use self::in_loopback::InLoopback;
use self::on_testbed::OnTestbed;
use self::venue::Venue;
use super::count::parse_count;
use super::{output, signals};
use crate::error::bad_input;
use crate::files::check_outputs;
use crate::lab::plot::{Axis, Plot, Results, check_ending};
use crate::lab::sweep::{Checkpoint, Report, Task, protocol_name};

/// The checkpoint is written whole after each.
const MAX_EXCHANGES: u64 = 10_000;

/// Measure goodput and packet loss against SNR, in loopback or on a testbed's radios
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  pnc sweep --rate auto --snr 2:3:20 --csv sweep.csv --plot sweep.svg
  pnc sweep --config lab.toml --protocol pnc,xor-relay --checkpoint lab.json   # transmits")]
pub(super) struct Arguments {
    /// TRANSMIT on this testbed's three radios, turned down to each SNR. The config then sets the
    /// link, apart from --protocol [default: loopback]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Random bytes that each user sends in one exchange, as in 50000 or 1e6
    #[arg(long, value_name = "N", value_parser = parse_count, default_value_t = 100_000)]
    bytes: u64,
    /// The first seed. It picks the data, and in loopback the channel and the noise
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Exchanges for each point, each with the next seed. Two or more give 95% confidence intervals
    #[arg(long, value_name = "N", value_parser = parse_count, default_value_t = 1)]
    seeds: u64,
    /// Keep each finished exchange in this JSON file, and go on from those that it holds
    #[arg(long, value_name = "FILE")]
    checkpoint: Option<PathBuf>,
    /// Print the results as one JSON object
    #[arg(long)]
    json: bool,
    /// Write the results as a table
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Draw the results, as .svg or .png; `pnc plot` overlays several runs
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    swept: SweptFlags,
}

impl Arguments {
    pub(super) fn run(self) -> Result<()> {
        let tasks = self.tasks()?;
        let SweptFlags { shared, levels, .. } = &self.swept;
        self.plot.as_deref().map(check_ending).transpose()?;
        let outputs = [&self.checkpoint, &self.csv, &self.plot];
        let code = shared.link.scheme.code.as_ref().map(PathBuf::from);
        check_outputs(
            outputs.into_iter().flatten(),
            self.config
                .iter()
                .chain(&code)
                .chain(&shared.channel.settings.multipath_file),
        )?;
        let mut venue: Box<dyn Venue> = match &self.config {
            Some(config) => Box::new(OnTestbed::new(config, levels, self.bytes)?),
            None => Box::new(InLoopback::new(shared, levels, self.bytes)?),
        };
        let mut checkpoint = Checkpoint::open(self.checkpoint.as_deref(), venue.setup()?)?;

        let outcome = self.measure(&tasks, &mut *venue, &mut checkpoint);
        let report = checkpoint.report(&tasks);
        if self.json {
            output::print_json(&report)?;
        }
        // An unfinished sweep writes no table or plot, which could be taken for a finished one's.
        match (&self.checkpoint, outcome) {
            (_, Ok(())) => self.deliver(&report),
            (_, outcome) if report.points.is_empty() => outcome,
            (Some(path), outcome) => outcome.with_context(|| {
                format!(
                    "unfinished, but the same command goes on from {}",
                    path.display()
                )
            }),
            (None, outcome) => outcome
                .context("unfinished, and only a sweep with --checkpoint FILE can be resumed"),
        }
    }

    /// The protocols take turns at each SNR, so that a testbed's drift favours none.
    fn tasks(&self) -> Result<Vec<Task>> {
        let SweptFlags {
            protocols, levels, ..
        } = &self.swept;
        let count = self
            .seeds
            .saturating_mul((protocols.len() * levels.len()) as u64);
        if count > MAX_EXCHANGES {
            return Err(bad_input!(
                "the protocols, SNRs and seeds make {count} exchanges, and the limit is {MAX_EXCHANGES}"
            ));
        }
        let mut tasks = Vec::new();
        for &target_snr_db in levels {
            for seed in (0..self.seeds).map(|later| self.seed.wrapping_add(later)) {
                tasks.extend(protocols.iter().map(|&protocol| Task {
                    protocol,
                    target_snr_db,
                    seed,
                }));
            }
        }
        Ok(tasks)
    }

    fn measure(
        &self,
        tasks: &[Task],
        venue: &mut dyn Venue,
        checkpoint: &mut Checkpoint,
    ) -> Result<()> {
        let interrupt = signals::interrupt_flag()?;
        let missing: Vec<_> = tasks
            .iter()
            .copied()
            .filter(|&task| !checkpoint.has(task))
            .collect();
        let mut done = tasks.len() - missing.len();
        if done > 0 {
            output::note(format_args!(
                "The checkpoint has {done} of the {} exchanges",
                tasks.len()
            ));
        }
        venue.prepare(&mut checkpoint.setup, &missing, &interrupt)?;
        let mut heading = Some(format!(
            "{}\n{}",
            checkpoint.setup.description,
            table::heading(self.seeds > 1)
        ));
        for level in tasks.chunk_by(|a, b| a.target_snr_db == b.target_snr_db) {
            for &task in level {
                if checkpoint.has(task) {
                    continue;
                }
                done += 1;
                output::note(format_args!(
                    "[{done}/{}] {} at {} dB, seed {}",
                    tasks.len(),
                    protocol_name(task.protocol),
                    task.target_snr_db,
                    task.seed
                ));
                let trial = venue.run(task, &interrupt);
                // Nodes that were cut short may seem to have given up.
                ensure!(!interrupt.load(Ordering::Relaxed), "interrupted");
                checkpoint.add(trial?)?;
            }
            let points = checkpoint.report(level).points;
            self.show(
                heading
                    .take()
                    .into_iter()
                    .chain(points.iter().map(|point| table::row(point, self.seeds > 1))),
            )?;
        }
        checkpoint.save(true)
    }

    /// Beside JSON, the table is progress.
    fn show(&self, lines: impl IntoIterator<Item = String>) -> Result<()> {
        for line in lines {
            match self.json {
                true => output::note(line),
                false => output::print(line)?,
            }
        }
        Ok(())
    }

    fn deliver(&self, report: &Report) -> Result<()> {
        self.show(table::mean_gains(report))?;
        if let Some(path) = &self.csv {
            report.write_csv(path)?;
        }
        let Some(path) = &self.plot else {
            return Ok(());
        };
        let plot = Plot {
            files: vec![Results::of(report)?],
            axis: Some(Axis::Snr),
            level: Axis::Snr,
            quantity: None,
            title: None,
            show_limits: false,
        };
        plot.write(path)
    }
}
