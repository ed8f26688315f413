//! A trace from its checks to its last write.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, Result};

use super::bursts::{self, BurstEvent, BurstWriter, Detail};
use super::manifest::{self, Manifest};
use super::numbering::RoundNumbering;
use super::queue::{WhenFull, WriterThread};
use super::rounds::{self, RoundPart, RoundWriter, RowMaker};
use super::table::station_name;
use super::tap::TraceTap;
use crate::link::Link;
use crate::radio::ChannelSettings;
use crate::radio::air::NoiselessTap;
use crate::units::Station;

/// Half a minute of the shortest rounds.
const QUEUED_RECORDS: usize = 1 << 14;
/// A burst with its cells takes up to 2 MB for each antenna, and without them 7 kB.
const QUEUED_BURSTS_WITH_CELLS: usize = 64;
const QUEUED_BURSTS: usize = 1024;

/// Where the traced samples come from.
#[derive(Clone)]
pub(crate) enum Origin {
    /// A testbed's radios, which may be those of a software air.
    Radios,
    Recording,
    Loopback {
        channel: Box<ChannelSettings>,
        seed: u64,
    },
}

/// What is to be traced.
#[derive(Clone)]
pub(crate) struct TraceSettings {
    pub(crate) folder: PathBuf,
    pub(crate) has_cells: bool,
    pub(crate) link: Arc<Link>,
    pub(crate) origin: Origin,
    /// The nodes that run in this process. The first is the main receiver of `rounds.csv`.
    pub(crate) nodes: Vec<Station>,
    /// The one whose channel estimates and cells are written.
    pub(crate) cells_from: Station,
}

impl TraceSettings {
    fn detail(&self) -> Detail {
        match (self.has_cells, &self.origin) {
            (false, _) => Detail::Channel,
            (true, Origin::Loopback { .. }) => Detail::Truth,
            (true, _) => Detail::Cells,
        }
    }

    fn file_names(detail: Detail) -> Vec<String> {
        let tables = [manifest::FILE, rounds::FILE].map(str::to_owned);
        [tables.into(), bursts::file_names(detail)].concat()
    }

    /// Every file that the trace will write.
    pub(crate) fn files(&self) -> Vec<PathBuf> {
        Self::file_names(self.detail())
            .iter()
            .map(|name| self.folder.join(name))
            .collect()
    }

    fn manifest(&self) -> Manifest {
        let (channel, seed) = match &self.origin {
            Origin::Loopback { channel, seed } => Some(((**channel).clone(), *seed)),
            Origin::Radios | Origin::Recording => None,
        }
        .unzip();
        Manifest {
            format_version: manifest::FORMAT_VERSION,
            version: env!("CARGO_PKG_VERSION"),
            finished: false,
            files: Self::file_names(self.detail()),
            nodes: self.nodes.iter().copied().map(station_name).collect(),
            cells_from: station_name(self.cells_from),
            has_truth: self.detail() == Detail::Truth,
            records_dropped: 0,
            bursts_dropped: 0,
            mcs: (self.link.modes().all().iter())
                .map(|mcs| mcs.name.clone())
                .collect(),
            link: self.link.settings().clone(),
            radio: self.link.tuning(),
            latency_seconds: self.link.latency_seconds(),
            channel,
            seed,
        }
    }

    fn unwritable(&self) -> String {
        format!("cannot write the trace in {}", self.folder.display())
    }
}

/// A trace that is being written.
pub(crate) struct Trace {
    settings: TraceSettings,
    rows: Arc<RowMaker>,
    rounds: WriterThread<RoundPart>,
    bursts: WriterThread<BurstEvent>,
}

impl Trace {
    /// Replaces any earlier trace in the folder, which must exist.
    pub(crate) fn start(settings: TraceSettings) -> Result<Self> {
        let (folder, link, detail) = (&settings.folder, &settings.link, settings.detail());
        let ours = TraceSettings::file_names(Detail::Truth);
        for name in manifest::earlier_files(folder)
            .iter()
            .filter(|name| ours.contains(name))
        {
            // One that is gone already does no harm, and any other fault shows below.
            let _ = std::fs::remove_file(folder.join(name));
        }
        let numbering = RoundNumbering::default();
        let rows = Arc::new(RowMaker::new(
            link.clone(),
            settings.nodes.clone(),
            matches!(settings.origin, Origin::Recording),
        ));
        let rounds = RoundWriter::create(folder, &rows, numbering.clone())
            .with_context(|| settings.unwritable())?;
        let bursts = BurstWriter::create(folder, link.clone(), detail, numbering)
            .with_context(|| settings.unwritable())?;
        settings.manifest().write(folder)?;
        let when_full = match settings.origin {
            Origin::Radios => WhenFull::Drop,
            Origin::Recording | Origin::Loopback { .. } => WhenFull::Wait,
        };
        let capacity = if settings.has_cells {
            QUEUED_BURSTS_WITH_CELLS
        } else {
            QUEUED_BURSTS
        };
        Ok(Self {
            rounds: WriterThread::spawn(rounds, QUEUED_RECORDS, when_full),
            bursts: WriterThread::spawn(bursts, capacity, when_full),
            rows,
            settings,
        })
    }

    /// The tap for one of its nodes.
    pub(crate) fn tap(&self, station: Station) -> TraceTap {
        TraceTap {
            station,
            is_receiver: station == self.settings.cells_from,
            detail: self.settings.detail(),
            link: self.settings.link.clone(),
            first_sample: Arc::default(),
            rows: self.rows.clone(),
            rounds: self.rounds.queue.clone(),
            bursts: self.bursts.queue.clone(),
        }
    }

    /// If the true channel is to be written: the station whose antennas the software channel must
    /// tap, and the tap.
    pub(crate) fn noiseless_tap(&self) -> Option<(Station, NoiselessTap)> {
        let queue = self.bursts.queue.clone();
        let tap: NoiselessTap = Arc::new(move |block| queue.send(BurstEvent::Noiseless(block)));
        (self.settings.detail() == Detail::Truth).then_some((self.settings.cells_from, tap))
    }

    /// Completes the files. Returns a warning if anything was left out.
    pub(crate) fn finish(self) -> Result<Option<String>> {
        let (settings, [records, bursts]) =
            (self.settings, [self.rounds.finish(), self.bursts.finish()]);
        let records_dropped = records.with_context(|| settings.unwritable())?;
        let bursts_dropped = bursts.with_context(|| settings.unwritable())?;
        Manifest {
            finished: true,
            records_dropped,
            bursts_dropped,
            ..settings.manifest()
        }
        .write(&settings.folder)?;
        Ok((records_dropped + bursts_dropped > 0).then(|| {
            format!(
                "warning: the disk was too slow for the radio, so the trace lacks {records_dropped} \
                 records of rounds and {bursts_dropped} bursts"
            )
        }))
    }
}
