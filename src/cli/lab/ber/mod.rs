//! `pnc ber`: error-rate curves on the symbol-level channel.

mod flags;
mod table;

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::atomic::AtomicBool;

use anyhow::{Result, bail};

use self::flags::{ChannelFlags, StopFlags};
use self::table::Table;
use super::threads::thread_count;
use crate::cli::{output, signals};
use crate::files::check_outputs;
use crate::flowgraphs::network::check_stop;
use crate::lab::Cluster;
use crate::lab::ber::{Engine, Experiment, PointResult, Report, Run, Watcher};
use crate::lab::plot::{Plot, Results, check_ending};
use crate::scheme::{OwnCode, Purpose, SchemeSettings};

#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  pnc ber --ebn0 1.5:0.25:3 --plot relay.svg
  pnc ber --scheme p2p --code regular:1008 --ebn0 1,2,3 --csv alone.csv --checkpoint alone.json
  pnc ber --modulation qpsk --snr 2.5 --phase 0:15:90")]
pub(in crate::cli) struct Arguments {
    /// Picks the messages, the gains and the noise
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,

    /// Threads in each process; the counts do not depend on it (default: one for each core)
    #[arg(long, value_name = "N")]
    threads: Option<usize>,

    /// Keeps the counts in this file as they grow, and goes on from those that it holds
    #[arg(long, value_name = "FILE")]
    checkpoint: Option<PathBuf>,

    /// Prints the results as one JSON object
    #[arg(long)]
    json: bool,

    /// Writes the results as a table
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,

    /// Draws the results, as .svg or .png; `pnc plot` overlays several runs
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,

    #[command(flatten)]
    link: SchemeSettings,

    #[command(flatten)]
    channel: ChannelFlags,

    #[command(flatten)]
    stop: StopFlags,
}

/// Follows a run only to stop it.
struct Silent<'a>(&'a AtomicBool);

impl Watcher for Silent<'_> {
    fn progress(&mut self, _: usize, _: &PointResult) -> ControlFlow<()> {
        match check_stop(self.0) {
            Ok(()) => ControlFlow::Continue(()),
            Err(_) => ControlFlow::Break(()),
        }
    }

    fn finished(&mut self, _: &PointResult) -> Result<()> {
        Ok(())
    }
}

impl Arguments {
    pub(super) fn run(self) -> Result<()> {
        let cluster = Cluster::join()?;
        let prepared = self
            .prepare(&cluster)
            .and_then(|it| Ok((it, signals::interrupt_flag()?)));
        let ((run, engine), interrupt) = cluster.all_succeed(prepared)?;
        let mut table = Table::new(&run, self.json, cluster.is_first(), interrupt);
        let report = run.execute(&engine, &mut table)?;
        drop(table);
        // A launcher ends every process once one has failed, so none leaves before the writing.
        cluster.all_succeed(if cluster.is_first() {
            self.deliver(&report)
        } else {
            Ok(())
        })?;
        match (&self.checkpoint, report.complete) {
            (_, true) => Ok(()),
            (Some(path), false) => bail!(
                "interrupted; the same command goes on from {}",
                path.display()
            ),
            (None, false) => bail!("interrupted; with --checkpoint FILE a run can be resumed"),
        }
    }

    /// For another program: shows nothing, joins no cluster, and returns the JSON.
    pub(in crate::cli) fn measure(
        mut self,
        code: Option<&OwnCode>,
        stop: &AtomicBool,
    ) -> Result<String> {
        self.link.use_code(code);
        let cluster = Cluster::over(None);
        let (run, engine) = self.prepare(&cluster)?;
        let report = run.execute(&engine, &mut Silent(stop))?;
        check_stop(stop)?;
        self.deliver(&report)?;
        Ok(serde_json::to_string(&report)?)
    }

    fn prepare<'a>(&self, cluster: &'a Cluster) -> Result<(Run, Engine<'a>)> {
        let threads = thread_count(self.threads)?;
        if cluster.is_first() {
            self.plot.as_deref().map(check_ending).transpose()?;
            let outputs = [&self.checkpoint, &self.csv, &self.plot]
                .into_iter()
                .flatten();
            check_outputs(outputs, self.link.code.iter())?;
        }
        let experiment = Experiment {
            link: self.link.build(Purpose::Lab)?,
            fading: self.channel.fading,
            csi_error: self.channel.csi_error()?,
            csi_error_per_symbol: self.channel.csi_error_per_symbol,
            second_antenna: self.channel.second_antenna()?,
            is_interference_free: self.channel.interference_free,
            seed: self.seed,
        };
        let run = Run {
            points: self.channel.points(&experiment)?,
            experiment,
            rule: self.stop.rule(),
            lowest_fer: self.stop.lowest_fer()?,
            lowest_ber: self.stop.lowest_ber()?,
            checkpoint: self.checkpoint.clone(),
        };
        Ok((run, Engine::new(threads, cluster)?))
    }

    /// An interrupted run writes no table or plot, which could be taken for a finished one's.
    fn deliver(&self, report: &Report) -> Result<()> {
        if self.json {
            output::print_json(report)?;
        }
        if let Some(path) = self.csv.as_ref().filter(|_| report.complete) {
            report.write_csv(path)?;
        }
        if let Some(path) = self.plot.as_ref().filter(|_| report.complete) {
            let plot = Plot {
                files: vec![Results::of(report)?],
                axis: None,
                level: self.channel.level_axis(),
                quantity: None,
                title: None,
                show_limits: true,
            };
            plot.write(path)?;
        }
        Ok(())
    }
}
