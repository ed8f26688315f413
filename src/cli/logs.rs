//! The flags that keep a run's samples and its trace.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Result;

use crate::link::Link;
use crate::testbed::RunLogs;
use crate::trace::{Origin, TraceSettings};
use crate::units::{Station, User};

#[derive(Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub(super) struct TraceFlags {
    /// Write a table of every round, and the channel estimates, into this folder
    #[arg(long, value_name = "DIR")]
    trace: Option<PathBuf>,
    /// With --trace: also write every received cell, with its gains, noise and decoded symbol
    #[arg(long, requires = "trace")]
    trace_cells: bool,
}

impl TraceFlags {
    /// For one node alone, or with `None` for all nodes of the link.
    pub(super) fn settings(
        &self,
        link: &Arc<Link>,
        node: Option<Station>,
        origin: Origin,
    ) -> Option<TraceSettings> {
        let mut all = vec![
            Station::Relay,
            Station::User(User::A),
            Station::User(User::B),
        ];
        all.extend(link.has_destination().then_some(Station::Destination));
        Some(TraceSettings {
            folder: self.trace.clone()?,
            has_cells: self.trace_cells,
            link: link.clone(),
            origin,
            nodes: node.map_or(all, |node| vec![node]),
            cells_from: node.unwrap_or(link.target()),
        })
    }
}

#[derive(Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub(super) struct LogFlags {
    /// Write the received samples to NAME.sigmf-data and NAME.sigmf-meta, at 8 bytes each. Where all
    /// nodes run, they are the relay's, or the destination's if there is one
    #[arg(long, value_name = "NAME")]
    record: Option<PathBuf>,
    #[command(flatten)]
    trace: TraceFlags,
}

impl LogFlags {
    /// For one node alone, or with `None` for all nodes of the link.
    pub(super) fn logs(
        &self,
        link: &Arc<Link>,
        node: Option<Station>,
        origin: Origin,
    ) -> Result<RunLogs> {
        let recording = self
            .record
            .clone()
            .map(|name| (name, node.unwrap_or(link.target())));
        RunLogs::new(recording, self.trace.settings(link, node, origin))
    }
}
