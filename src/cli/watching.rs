//! The flags that open the monitor.

use std::path::{Path, PathBuf};

use anyhow::Result;

use super::output::note;
use crate::files::check_outputs;
use crate::monitor::Monitor;

#[derive(Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub(super) struct MonitorFlags {
    /// Serve a live page of the link, on 127.0.0.1 only
    #[arg(long)]
    monitor: bool,
    /// The same, on this port rather than any free one
    #[arg(long, value_name = "PORT")]
    monitor_port: Option<u16>,
    /// Save that page as one file when the run ends
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
}

impl MonitorFlags {
    /// The report must not replace any of the `others` that the run reads or writes.
    pub(super) fn open(&self, others: impl IntoIterator<Item: AsRef<Path>>) -> Result<Monitor> {
        check_outputs(&self.report, others)?;
        let port = self.monitor_port.or(self.monitor.then_some(0));
        let monitor = Monitor::open(port, self.report.as_deref())?;
        if let Some(address) = monitor.address() {
            note(format_args!("monitor: http://{address}/"));
        }
        Ok(monitor)
    }
}
