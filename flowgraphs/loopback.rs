//! Both users and the relay in one process, over the software channel.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use anyhow::{Context, Result};
use rand::{Rng, SeedableRng};

pub use super::network::Figures;
use super::network::{NetworkStatus, NodeThreads, Transfers, wire};
use super::runtime::Runnable;
use crate::blocks::{Control, Stages};
use crate::channel::Generator;
use crate::error::bad_input;
use crate::link::{Link, Transfer};
use crate::radio::air::Air;
use crate::radio::{ChannelSettings, Radio};
use crate::units::{PerUser, Station};

/// The three nodes of an exchange, ready to run. They follow sample time, so the result depends
/// on the seed and not on the machine's speed.
pub struct Loopback {
    nodes: Vec<(Station, Runnable)>,
    meter: Meter,
}

impl Loopback {
    /// Wires the nodes to a channel that is drawn from `seed`. Raising `stop` ends the run early.
    pub fn new(
        link: &Arc<Link>,
        channel: &ChannelSettings,
        seed: u64,
        transfers: PerUser<Transfer>,
        stop: &Arc<AtomicBool>,
    ) -> Result<Self> {
        Self::with_stages(link, channel, seed, transfers, stop, &Stages::default())
    }

    /// Like [`Self::new`], with stages of your own in all three receivers.
    pub fn with_stages(
        link: &Arc<Link>,
        channel: &ChannelSettings,
        seed: u64,
        transfers: PerUser<Transfer>,
        stop: &Arc<AtomicBool>,
        stages: &Stages,
    ) -> Result<Self> {
        Self::check(link, channel)?;
        let air = Air::new(channel, link.tuning(), seed, link.antennas(), None)?;
        let equip = |_, radio| {
            Ok((
                radio,
                Control::new(stop.clone()).with_stages(stages.clone()),
            ))
        };
        Self::on(link, air, seed, Transfers::two_way(transfers), equip)
    }

    /// Makes the checks of [`Self::new`], so that a caller can fail before it opens any file.
    pub(crate) fn check(link: &Link, channel: &ChannelSettings) -> Result<()> {
        if link.has_destination() || channel.destination.is_some() {
            return Err(bad_input!(
                "the scheme marc sends both files to a destination; use `pnc collect`"
            ));
        }
        channel.check_antennas(link.antennas())?;
        channel.check(link.tuning())
    }

    /// Wires the nodes, including any destination, to the radios of an existing software channel.
    /// `equip` gives each node its control, and may tap its radio.
    pub(crate) fn on(
        link: &Arc<Link>,
        (air, mut radios): (Arc<Air>, Vec<(Station, Radio)>),
        seed: u64,
        transfers: Transfers,
        mut equip: impl FnMut(Station, Radio) -> Result<(Radio, Control)>,
    ) -> Result<Self> {
        let open = |station| equip(station, take_radio(&mut radios, station)?);
        let mut nodes = Vec::new();
        let keep = |station, node| nodes.push((station, node));
        let status = wire(link, transfers, Self::epoch(seed), open, keep)?;
        Ok(Self {
            nodes,
            meter: Meter { air, status },
        })
    }

    /// The relay's epoch for this seed. A relay that replays this run's samples needs the same one.
    pub(crate) fn epoch(seed: u64) -> u64 {
        Generator::seed_from_u64(seed).random()
    }

    /// Measures the exchange, while it runs and after it has ended.
    pub fn meter(&self) -> Meter {
        self.meter.clone()
    }

    /// Runs until both files have arrived, or the nodes give up.
    pub fn run(self) -> Result<()> {
        let mut threads = NodeThreads::new();
        for (station, node) in self.nodes {
            threads.spawn(station, || node.run());
        }
        threads.join_all()
    }
}

fn take_radio(radios: &mut Vec<(Station, Radio)>, station: Station) -> Result<Radio> {
    let found = radios.extract_if(.., |(owner, _)| *owner == station).next();
    found
        .map(|(_, radio)| radio)
        .with_context(|| format!("the air has no radio for {station}"))
}

/// Reads the figures of a [`Loopback`].
#[derive(Clone)]
pub struct Meter {
    air: Arc<Air>,
    pub(crate) status: NetworkStatus,
}

impl Meter {
    /// The figures so far.
    pub fn figures(&self) -> Figures {
        self.status.figures(self.air_seconds())
    }

    pub(crate) fn air_seconds(&self) -> f64 {
        self.air.busy_samples() / self.status.link.tuning().sample_rate.0
    }
}
