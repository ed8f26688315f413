//! Two sources, the relay and the destination in one process, over the software channel.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use anyhow::{Result, ensure};
use serde::Serialize;

use super::loopback::{self, Loopback};
use super::network::Transfers;
use crate::blocks::Control;
use crate::link::{DestinationStatus, Link, RelayStatus, Transfer, UserStatus};
use crate::radio::ChannelSettings;
use crate::radio::air::Air;
use crate::units::PerUser;

/// The four nodes of the multiple-access relay channel, ready to run on sample time.
pub struct Collection {
    nodes: Loopback,
}

impl Collection {
    /// Wires the nodes to a channel that is drawn from `seed`. The link's scheme must be `marc`,
    /// and the channel must have a destination. `sending` holds the sources' ends of the transfers,
    /// and `receiving` the destination's. Raising `stop` ends the run early.
    pub fn new(
        link: &Arc<Link>,
        channel: &ChannelSettings,
        seed: u64,
        sending: PerUser<Transfer>,
        receiving: PerUser<Transfer>,
        stop: &Arc<AtomicBool>,
    ) -> Result<Self> {
        ensure!(link.has_destination(), "a collection needs the scheme marc");
        channel.check_antennas(link.antennas())?;
        channel.check(link.tuning())?;
        let air = Air::new(channel, link.tuning(), seed, link.antennas(), None)?;
        let transfers = Transfers {
            users: sending,
            destination: Some(receiving),
        };
        let equip = |_, radio| Ok((radio, Control::new(stop.clone())));
        Ok(Self {
            nodes: Loopback::on(link, air, seed, transfers, equip)?,
        })
    }

    /// Measures the collection, while it runs and after it has ended.
    pub fn meter(&self) -> Meter {
        Meter {
            nodes: self.nodes.meter(),
        }
    }

    /// Runs until the destination has both files, or the nodes give up.
    pub fn run(self) -> Result<()> {
        self.nodes.run()
    }
}

/// Reads the figures of a [`Collection`].
#[derive(Clone)]
pub struct Meter {
    nodes: loopback::Meter,
}

/// What a collection has achieved.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Figures {
    /// Simulated time, from the first sample that anyone sent to the last.
    pub air_seconds: f64,
    /// The bits of both files that have arrived, over `air_seconds`.
    pub goodput_bps: f64,
    /// The share of the sources' packets that the relay did not detect or could not decode.
    pub uplink_loss: f64,
    /// The share of the packets detected at the destination that it could not decode.
    pub destination_loss: f64,
    /// Of the packets that the relay decoded, the share that came in a collision.
    pub collision_share: f64,
    /// The number of packets that were retransmissions.
    pub retransmissions: u64,
    /// Each source's counters and measurements.
    pub users: PerUser<UserStatus>,
    /// The relay's counters and measurements.
    pub relay: RelayStatus,
    /// The destination's counters and measurements.
    pub destination: DestinationStatus,
}

impl Meter {
    /// The figures so far.
    pub fn figures(&self) -> Figures {
        Figures::of_nodes(&self.nodes)
    }
}

impl Figures {
    /// Those of nodes in loopback that include a destination.
    pub(crate) fn of_nodes(nodes: &loopback::Meter) -> Self {
        let figures = nodes.figures();
        let destination = (nodes.status.destination.as_ref())
            .map(|it| it.status.get())
            .unwrap_or_default();
        Self {
            air_seconds: figures.air_seconds,
            goodput_bps: figures.goodput_bps,
            uplink_loss: figures.uplink_loss,
            destination_loss: destination.loss().share(),
            collision_share: figures.collision_share,
            retransmissions: figures.retransmissions,
            users: figures.users,
            relay: figures.relay,
            destination,
        }
    }
}
