//! `pnc sweep`: goodput and packet loss against SNR.
//!
//! `flags` parses the lists to sweep, [`crate::experiments::sweep`] runs them, and `table` prints
//! the rows.

mod flags;
mod table;

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use anyhow::{Context, Result};

use self::flags::SweptFlags;
use self::table::Table;
use super::count::parse_count;
use super::progress::REPORTER;
use super::{output, signals};
use crate::error::bad_input;
use crate::experiments::Reporter;
use crate::experiments::sweep::{self, LoopbackBackend, SweepBackend, TestbedBackend};
use crate::files::check_outputs;
use crate::lab::plot::{Axis, Plot, Results, check_ending};
use crate::lab::sweep::{Checkpoint, Report};
use crate::link::Protocol;
use crate::radio::DestinationChannel;
use crate::scheme::{OwnCode, name_of};

/// Measure goodput and packet loss against SNR, in loopback or on a testbed's radios
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  pnc sweep --rate auto --snr 2:3:20 --csv sweep.csv --plot sweep.svg
  pnc sweep --scheme marc --rate auto --multipath none --snr=-6:3:12   # four nodes
  pnc sweep --config lab.toml --protocol pnc,xor-relay --checkpoint lab.json   # transmits")]
pub(super) struct Arguments {
    /// TRANSMIT on this testbed's radios, turned down to each SNR. The config then sets the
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
        // With `--json`, the table goes to standard error as progress.
        let show = |line| match self.json {
            true => {
                output::note(line);
                Ok(())
            }
            false => output::print(line),
        };
        self.sweep(&signals::interrupt_flag()?, REPORTER, &show)
            .map(drop)
    }

    /// For another program: shows nothing, and returns the JSON.
    pub(super) fn run_silently(
        mut self,
        code: Option<&OwnCode>,
        stop: &Arc<AtomicBool>,
    ) -> Result<String> {
        self.swept.shared.link.scheme.use_code(code);
        Ok(serde_json::to_string(&self.sweep(
            stop,
            Reporter::SILENT,
            &|_| Ok(()),
        )?)?)
    }

    /// `show` gets each line of the table.
    fn sweep(
        &self,
        interrupt: &Arc<AtomicBool>,
        reporter: Reporter,
        show: &dyn Fn(String) -> Result<()>,
    ) -> Result<Report> {
        let SweptFlags {
            protocols,
            snrs,
            shared,
        } = &self.swept;
        let mut channel = shared.channel.settings.clone();
        channel.destination = shared.link.scheme.is_marc().then_some(shared.fourth_node);
        if channel.destination.is_none() && shared.fourth_node != DestinationChannel::default() {
            return Err(bad_input!(
                "--relay-gain, --destination-ppm and --skew need a destination, so add --scheme marc"
            ));
        }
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
        let mut backend: Box<dyn SweepBackend> = match &self.config {
            Some(config) => Box::new(TestbedBackend::new(config, snrs, self.bytes, reporter)?),
            None => Box::new(LoopbackBackend::new(
                &shared.link,
                shared.tuning,
                shared.latency.timing(),
                &channel,
                snrs,
                self.bytes,
                reporter,
            )?),
        };
        let baselines = Protocol::baselines(backend.has_destination());
        let all = [Protocol::Pnc, baselines[0], baselines[1]];
        let protocols = if protocols.is_empty() {
            &all[..]
        } else {
            protocols
        };
        if let Some(protocol) = protocols
            .iter()
            .find(|it| it.needs_destination() && !backend.has_destination())
        {
            return Err(bad_input!(
                "the protocol {} needs a destination, and so the scheme marc",
                name_of(protocol)
            ));
        }
        let tasks = sweep::tasks(protocols, snrs, self.seed, self.seeds)?;
        let mut checkpoint = Checkpoint::open(self.checkpoint.as_deref(), backend.setup()?)?;

        let table = Table {
            has_intervals: self.seeds > 1,
            baselines,
        };
        let mut heading = Some(format!(
            "{}\n{}",
            checkpoint.setup.description,
            table.heading()
        ));
        let outcome = sweep::run(
            &tasks,
            &mut *backend,
            &mut checkpoint,
            interrupt,
            reporter,
            |points| {
                let rows = points.iter().map(|point| table.row(point));
                heading.take().into_iter().chain(rows).try_for_each(show)
            },
        );
        let report = checkpoint.report(&tasks);
        if self.json {
            output::print_json(&report)?;
        }
        // An unfinished sweep writes no table or plot, which could be taken for a finished one's.
        match (&self.checkpoint, outcome) {
            (_, Ok(())) => {
                table::mean_gains(&report, baselines)
                    .into_iter()
                    .try_for_each(show)?;
                self.deliver(&report)
            }
            (_, outcome) if report.points.is_empty() => outcome,
            (Some(path), outcome) => outcome.with_context(|| {
                format!(
                    "unfinished, but the same command goes on from {}",
                    path.display()
                )
            }),
            (None, outcome) => outcome
                .context("unfinished, and only a sweep with --checkpoint FILE can be resumed"),
        }?;
        Ok(report)
    }

    fn deliver(&self, report: &Report) -> Result<()> {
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
