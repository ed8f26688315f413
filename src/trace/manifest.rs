//! `trace.json`, which says what a trace is of.

use std::io::Write;
use std::path::Path;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use crate::files::{OutputFile, read_bytes};
use crate::link::LinkSettings;
use crate::radio::ChannelSettings;
use crate::units::Tuning;

pub(super) const FILE: &str = "trace.json";

/// It rises when a file or a column changes its meaning, but not for a new one.
pub(super) const FORMAT_VERSION: u32 = 1;

#[derive(Serialize)]
pub(super) struct Manifest {
    pub(super) format_version: u32,
    /// The program's.
    pub(super) version: &'static str,
    /// False while the run goes on, and after a crash.
    pub(super) finished: bool,
    pub(super) files: Vec<String>,
    /// The nodes whose records are in `rounds.csv`. The first is the main receiver.
    pub(super) nodes: Vec<&'static str>,
    /// The node whose channel estimates and cells are written.
    pub(super) cells_from: &'static str,
    /// Whether there are files of what was really sent, and of the real channel.
    pub(super) has_truth: bool,
    /// Records and bursts that were left out because the disk was too slow for a radio.
    pub(super) records_dropped: u64,
    pub(super) bursts_dropped: u64,
    /// The names of the link's MCSs, in its order.
    pub(super) mcs: Vec<String>,
    pub(super) link: LinkSettings,
    pub(super) radio: Tuning,
    pub(super) latency_seconds: f64,
    /// In loopback.
    pub(super) channel: Option<ChannelSettings>,
    pub(super) seed: Option<u64>,
}

impl Manifest {
    pub(super) fn write(&self, folder: &Path) -> Result<()> {
        let mut file = OutputFile::create(&folder.join(FILE))?;
        serde_json::to_writer_pretty(&mut file, self)?;
        writeln!(file)?;
        file.commit_unsynced()
    }
}

/// The files of an earlier trace in this folder, by its own account. None if there is no such trace.
pub(super) fn earlier_files(folder: &Path) -> Vec<String> {
    #[derive(Deserialize)]
    struct Earlier {
        files: Vec<String>,
    }
    let bytes = read_bytes(&folder.join(FILE), 1 << 20).unwrap_or_default();
    serde_json::from_slice(&bytes).map_or(Vec::new(), |Earlier { files }| files)
}
