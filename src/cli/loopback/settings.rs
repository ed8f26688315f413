//! The settings that `exchange` and `collect` share, and how either is run.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use anyhow::Result;

use super::report::Summary;
use crate::blocks::Stages;
use crate::cli::channel::ChannelFlags;
use crate::cli::latency::LatencyFlag;
use crate::cli::logs::LogFlags;
use crate::cli::output;
use crate::cli::watching::MonitorFlags;
use crate::error::bad_input;
use crate::experiments::Reporter;
use crate::experiments::exchange::{FinishedRun, logged_loopback};
use crate::files::check_outputs;
use crate::flowgraphs::loopback::Loopback;
use crate::flowgraphs::network::Transfers;
use crate::link::{Link, LinkSettings};
use crate::monitor::{Monitor, Reading, Subject};
use crate::radio::{DestinationChannel, RadioEvents};
use crate::trace::Origin;
use crate::units::Tuning;

#[derive(Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub(super) struct Settings {
    /// Fixes the channel and the noise, and so the result
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub(super) seed: u64,
    #[command(flatten)]
    monitor: MonitorFlags,
    #[command(flatten)]
    logs: LogFlags,
    #[command(flatten)]
    pub(super) link: LinkSettings,
    #[command(flatten)]
    tuning: Tuning,
    #[command(flatten)]
    pub(super) latency: LatencyFlag,
    #[command(flatten)]
    pub(super) channel: ChannelFlags,
}

/// What a run needs of the program that makes it.
pub(super) struct Host {
    pub(super) stop: Arc<AtomicBool>,
    pub(super) reporter: Reporter,
    pub(super) stages: Stages,
    /// The files that the users send, and those that arrive. There are none for data in memory.
    pub(super) inputs: Vec<PathBuf>,
    pub(super) outputs: Vec<PathBuf>,
}

impl Settings {
    /// Makes the link one with a destination.
    pub(super) fn add_destination(&mut self, destination: DestinationChannel) -> Result<()> {
        let scheme = self.link.scheme.scheme.get_or_insert("marc".to_owned());
        if !scheme.eq_ignore_ascii_case("marc") {
            return Err(bad_input!(
                "the scheme {scheme} has no destination; `pnc collect` uses marc, so leave --scheme out"
            ));
        }
        self.channel.settings.destination = Some(destination);
        Ok(())
    }

    /// Checks every setting.
    pub(super) fn link(&self) -> Result<Arc<Link>> {
        let channel = &self.channel.settings;
        // These come first, since building the link's code can take seconds.
        self.tuning.check()?;
        channel.check(self.tuning)?;
        let link = Link::new(&self.link, self.latency.timing(), self.tuning)?;
        match channel.destination {
            Some(_) => channel.check_antennas(link.antennas())?,
            None => Loopback::check(&link, channel)?,
        }
        Ok(link)
    }

    /// Runs the nodes to their end, with any monitor, recording and trace. The monitor must be closed
    /// once the result is printed.
    pub(super) fn run<T: Summary>(
        &self,
        link: &Arc<Link>,
        transfers: Transfers,
        host: &Host,
    ) -> Result<(FinishedRun<T>, Monitor)> {
        let (started, channel, seed) = (Instant::now(), &self.channel.settings, self.seed);
        let mut logs = self.logs.logs(
            link,
            None,
            Origin::Loopback {
                channel: channel.clone().into(),
                seed,
            },
        )?;
        let (log_files, code) = (
            logs.files()?,
            self.link.scheme.code.as_ref().map(PathBuf::from),
        );
        let others = (host.inputs.iter().chain(&host.outputs))
            .chain(&channel.multipath_file)
            .chain(&code);
        check_outputs(&log_files, others.clone())?;
        let mut monitor = self.monitor.open(others.chain(&log_files))?;

        let total = (transfers.users.a.size().zip(transfers.users.b.size())).map(|(a, b)| a + b);
        let nodes = logged_loopback(
            link,
            (channel, seed),
            transfers,
            &host.stages,
            &mut logs,
            &host.stop,
        )?;
        let meter = nodes.meter();
        let files = host
            .inputs
            .iter()
            .map(|path| path.display().to_string())
            .collect();
        let subject = Subject::of_network(&meter.status, files, total, &host.stop)
            .with_settings("channel", channel)
            .with_settings("seed", &seed);
        let arrived = || meter.status.total_arrived();
        let outcome = monitor.watch(
            subject,
            || Reading::of_network(&meter.status, meter.air_seconds(), RadioEvents::default()),
            || (host.reporter.with_progress)(total, &arrived, Box::new(|| nodes.run())),
        );
        let run = FinishedRun {
            outcome: logs.finish(outcome, output::note),
            figures: T::of(&meter),
            wall_time: started.elapsed(),
        };
        Ok((run, monitor))
    }
}
