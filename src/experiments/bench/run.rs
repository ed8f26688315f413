//! A run in loopback on random files, with a recording of what each kind of node received.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use anyhow::{Context, Result};
use rand::{RngCore, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::recording::{MemoryRecorder, Recording};
use crate::blocks::Control;
use crate::flowgraphs::loopback::Loopback;
use crate::flowgraphs::network::Transfers;
use crate::link::{Link, Transfer};
use crate::radio::ChannelSettings;
use crate::radio::air::Air;
use crate::units::{PerUser, Station, User};

/// The file size for each bit/s/Hz of the capacity log2(1 + SNR). It is large enough that the start
/// and the end of the exchange hardly count.
const FILE_BYTES_PER_BIT: f64 = 30_000.0;

/// Both users do the same work, so only this one is recorded.
pub(super) const TIMED_USER: Station = Station::User(User::A);

pub(super) struct RecordedRun {
    pub(super) link: Arc<Link>,
    /// The epoch of the relay that received the samples.
    pub(super) epoch: u64,
    pub(super) goodput_bps: f64,
    files: PerUser<Vec<u8>>,
    recordings: Vec<(Station, Recording)>,
}

impl RecordedRun {
    /// With files of a size that suits the channel's SNR.
    pub(super) fn make(link: &Arc<Link>, channel: &ChannelSettings, seed: u64) -> Result<Self> {
        let capacity = (1.0 + channel.snr.noise_variance().recip()).log2();
        Self::with_file_size(
            link,
            channel,
            seed,
            (FILE_BYTES_PER_BIT * capacity) as usize,
            &Arc::default(),
        )
    }

    /// Raising `stop` makes the run fail.
    pub(super) fn with_file_size(
        link: &Arc<Link>,
        channel: &ChannelSettings,
        seed: u64,
        bytes: usize,
        stop: &Arc<AtomicBool>,
    ) -> Result<Self> {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let files = PerUser::from_fn(|_| {
            let mut file = vec![0; bytes];
            rng.fill_bytes(&mut file);
            file
        });
        let air = Air::new(channel, link.tuning(), seed, link.antennas(), None)?;
        let mut recorders = Vec::new();
        let equip = |station, mut radio| {
            if station != Station::User(User::B) {
                let recorder;
                (recorder, radio) = MemoryRecorder::tap(radio);
                recorders.push((station, recorder));
            }
            Ok((radio, Control::new(stop.clone())))
        };
        let loopback = Loopback::on(link, air, seed, transfers(link, &files), equip)?;
        let meter = loopback.meter();
        (loopback.run()).context("the exchange that the nodes are timed on failed")?;
        let finish = |(station, recorder): (_, MemoryRecorder)| Some((station, recorder.finish()?));
        Ok(Self {
            link: link.clone(),
            epoch: Loopback::epoch(seed),
            goodput_bps: meter.figures().goodput_bps,
            files,
            recordings: recorders.into_iter().filter_map(finish).collect(),
        })
    }

    pub(super) fn recording(&self, station: Station) -> Result<&Recording> {
        let found = self.recordings.iter().find(|(own, _)| *own == station);
        Ok(&found.with_context(|| format!("{station} heard nothing"))?.1)
    }

    /// The same transfers as in the run, from their start.
    pub(super) fn transfers(&self) -> Transfers {
        transfers(&self.link, &self.files)
    }
}

fn transfers(link: &Link, files: &PerUser<Vec<u8>>) -> Transfers {
    Transfers {
        users: PerUser::from_fn(|user| Transfer::memory(files[user].clone(), user as u64).0),
        destination: (link.has_destination()).then(|| PerUser::from_fn(|_| Transfer::dropping(0))),
    }
}
