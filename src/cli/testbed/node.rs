//! What the subcommands that run a node have in common.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use anyhow::Result;
use serde::Serialize;

use crate::cli::logs::LogFlags;
use crate::cli::output::{json_report, note, print};
use crate::cli::progress;
use crate::cli::signals::interrupt_flag;
use crate::cli::watching::MonitorFlags;
use crate::files::check_outputs;
use crate::flowgraphs::Node;
use crate::link::{Link, LinkSettings, Loss, Reception, RelayStatus, goodput};
use crate::monitor::{Monitor, Reading, Subject};
use crate::radio::{Radio, RadioEvents};
use crate::testbed::{NodeName, NodeSession, RunLogs, Testbed};
use crate::trace::Origin;
use crate::units::Tuning;
use crate::wording;

#[derive(Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub(super) struct NodeFlags {
    /// The testbed's config file
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
    #[command(flatten)]
    logs: LogFlags,
    #[command(flatten)]
    monitor: MonitorFlags,
    #[command(flatten)]
    common: super::Common,
}

/// A node's status, as the figures that every node reports.
pub(super) trait NodeSummary: Serialize + Clone + Send {
    /// Bytes of both files that this node has sent, forwarded or received.
    fn bytes(&self) -> u64;
    /// Uplink packets that the relay failed on.
    fn uplink(&self) -> Loss;
    /// The losses that it knows of, in words.
    fn losses(&self) -> String;
    fn retransmissions(&self) -> Option<u64>;
    fn reception(&self) -> &Reception;
    /// Only the relay knows what collided, and at which rates.
    fn of_relay(&self) -> Option<&RelayStatus> {
        None
    }
    /// The lines of the summary that are specific to this kind of node.
    fn lines(&self) -> Vec<String>;
    fn reading(&self, air_seconds: f64, events: RadioEvents) -> Reading;
    /// What the progress bar counts.
    fn progress(&self) -> u64 {
        self.bytes()
    }
}

#[derive(Serialize)]
struct Report<'a, S> {
    node: NodeName,
    complete: bool,
    error: Option<String>,
    air_seconds: f64,
    goodput_bps: f64,
    uplink_loss: f64,
    collision_share: Option<f64>,
    aligned_share: Option<f64>,
    retransmissions: Option<u64>,
    #[serde(flatten)]
    events: RadioEvents,
    status: S,
    link: &'a LinkSettings,
    radio: Tuning,
}

/// A node between the reading of its config and its report.
pub(super) struct NodeRun<'a> {
    flags: &'a NodeFlags,
    pub(super) testbed: Testbed,
    name: NodeName,
    stop: Arc<AtomicBool>,
    logs: RunLogs,
    monitor: Monitor,
    /// Standard output carries the received stream, so the report must keep off it.
    pub(super) output_is_taken: bool,
}

impl NodeFlags {
    pub(super) fn prepare(&self, name: NodeName) -> Result<NodeRun<'_>> {
        let testbed = Testbed::read(&self.config)?;
        Ok(NodeRun {
            flags: self,
            logs: self
                .logs
                .logs(&testbed.link, Some(name.station()), Origin::Radios)?,
            monitor: Monitor::default(),
            testbed,
            name,
            stop: interrupt_flag()?,
            output_is_taken: false,
        })
    }
}

impl NodeRun<'_> {
    /// Checks that no output of the node would replace another of its files, and opens the monitor.
    /// `reads` and `writes` are its files besides those in the common flags.
    pub(super) fn open_monitor(
        &mut self,
        reads: Option<&PathBuf>,
        writes: &[PathBuf],
    ) -> Result<()> {
        let logs = self.logs.files()?;
        let outputs = writes.iter().chain(&logs);
        let inputs = reads.into_iter().chain([&self.flags.config]);
        check_outputs(outputs.clone(), inputs.clone())?;
        self.monitor = self.flags.monitor.open(inputs.chain(outputs))?;
        Ok(())
    }

    /// Runs the node under a progress bar and the monitor. `sending` is named on the page.
    pub(super) fn watch<S: NodeSummary>(
        &mut self,
        session: &NodeSession,
        node: Node<S>,
        sending: Option<String>,
        size: Option<u64>,
    ) -> Result<()> {
        let status = node.status();
        let subject = Subject {
            node: Some(self.name.station()),
            files: sending.into_iter().collect(),
            size,
            link: self.testbed.link.clone(),
            receiver: node.snapshot(),
            rounds: node.snapshot(),
            settings: vec![("config", self.flags.config.display().to_string())],
            stop: self.stop.clone(),
        };
        let read = || {
            status
                .get()
                .reading(session.air_seconds(), session.events())
        };
        self.monitor.watch(subject, read, || {
            progress::bytes_while(size, || status.get().progress(), || node.run())
        })
    }

    pub(super) fn start(&mut self) -> Result<(Radio, NodeSession)> {
        let radio = self.testbed.radio(self.name, &self.stop, note)?;
        let started =
            (self.logs).equip(&self.testbed.link, self.name.station(), radio, &self.stop)?;
        let megahertz = self.testbed.link.tuning().frequency.0 / 1e6;
        note(format_args!(
            "{} is on the air at {megahertz} MHz",
            self.name.station()
        ));
        Ok(started)
    }

    /// Reports on the run, however it ended, and gives its outcome back.
    pub(super) fn finish(
        self,
        session: &NodeSession,
        status: impl NodeSummary,
        outcome: Result<()>,
    ) -> Result<()> {
        let outcome = self.logs.finish(outcome, note);
        let air_seconds = session.air_seconds();
        let report = Report {
            node: self.name,
            complete: crate::error::is_complete(&outcome),
            error: outcome.as_ref().err().map(|error| format!("{error:#}")),
            air_seconds,
            goodput_bps: goodput(status.bytes(), air_seconds),
            uplink_loss: status.uplink().share(),
            collision_share: status.of_relay().map(RelayStatus::collision_share),
            aligned_share: status.of_relay().map(RelayStatus::aligned_share),
            retransmissions: status.retransmissions(),
            events: session.events(),
            status,
            link: self.testbed.link.settings(),
            radio: self.testbed.link.tuning(),
        };
        let text = match self.flags.common.json {
            true => json_report(&report)?,
            false => summary(&report, &self.testbed.link),
        };
        if self.output_is_taken {
            note(text)
        } else {
            print(text)?
        }
        self.monitor.close(note);
        outcome
    }
}

pub(super) fn describe_events(events: RadioEvents) -> String {
    let RadioEvents {
        overflows,
        underflows,
        late_bursts,
        stream_restarts,
    } = events;
    format!(
        "{overflows} overflows, {underflows} underflows, {late_bursts} late bursts, \
         {stream_restarts} stream restarts"
    )
}

fn summary(report: &Report<impl NodeSummary>, link: &Link) -> String {
    let rate = format!("{:.1} kbit/s", report.goodput_bps / 1e3);
    let mut lines = match report.status.of_relay() {
        // The relay cannot read the packets, so it cannot tell data from padding.
        Some(relay) => vec![
            wording::link(link, relay),
            format!("rates    {}", wording::rates(&relay.rates)),
            format!(
                "forwards {rate} of packets, padding included, over {:.2} s",
                report.air_seconds
            ),
        ],
        None => vec![format!(
            "goodput  {rate} of both files together, over {:.2} s",
            report.air_seconds
        )],
    };
    lines.push(format!("loss     {}", report.status.losses()));
    lines.extend(report.status.lines());
    let station = report.node.station().to_string();
    lines.push(wording::reception(report.status.reception(), &station));
    lines.push(format!("radio    {}", describe_events(report.events)));
    lines.join("\n")
}
