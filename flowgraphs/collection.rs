//! Two sources, the relay and the destination in one process, over the software channel.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use anyhow::{Result, ensure};
use serde::Serialize;

use super::loopback::{self, Loopback, first_cause, join, take_radio};
use super::{Node, destination};
use crate::blocks::{Control, Snapshot, Stages, Watch};
use crate::link::{DestinationStatus, Link, RelayStatus, Transfer, UserStatus, goodput};
use crate::radio::ChannelSettings;
use crate::radio::air::Air;
use crate::units::{PerUser, Station};

/// The four nodes of the multiple-access relay channel, ready to run on sample time.
pub struct Collection {
    others: Loopback,
    destination: Node<DestinationStatus>,
}

impl Collection {
    /// The link's scheme must be `marc`, and the channel must have a destination. `sending` are the
    /// sources' ends of the transfers, and `receiving` the destination's.
    pub fn new(
        link: &Arc<Link>,
        channel: &ChannelSettings,
        seed: u64,
        sending: PerUser<Transfer>,
        receiving: PerUser<Transfer>,
        stop: &Arc<AtomicBool>,
    ) -> Result<Self> {
        ensure!(link.has_destination(), "a collection needs the scheme marc");
        channel.check(link.tuning())?;
        let (air, mut radios) = Air::new(channel, link.tuning(), seed)?;
        let radio = take_radio(&mut radios, Station::Destination)?;
        Ok(Self {
            destination: destination::flowgraph(
                link,
                radio,
                receiving,
                Control::new(stop.clone()),
            )?,
            others: Loopback::on(link, (air, radios), seed, sending, stop, &Stages::default())?,
        })
    }

    /// Measures the collection, while it runs and after it has ended.
    pub fn meter(&self) -> Meter {
        Meter {
            others: self.others.meter(),
            destination: self.destination.status(),
        }
    }

    /// What the destination sees.
    pub(crate) fn snapshot(&self) -> Watch<Snapshot> {
        self.destination.snapshot()
    }

    /// Runs until the destination has both files, or the nodes give up.
    pub fn run(self) -> Result<()> {
        std::thread::scope(|scope| {
            let others = scope.spawn(|| self.others.run());
            let (own, others) = (self.destination.run(), join(others));
            own.or_else(|failure| first_cause([Err(failure), others]))
        })
    }
}

/// Reads the figures of a [`Collection`].
#[derive(Clone)]
pub struct Meter {
    others: loopback::Meter,
    destination: Watch<DestinationStatus>,
}

/// What a collection has achieved.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Figures {
    /// Simulated time, from the first sample that anyone sent to the last.
    pub air_seconds: f64,
    /// The bits of both files that have arrived, over `air_seconds`.
    pub goodput_bps: f64,
    /// The share of the sources' packets that the relay missed or failed on.
    pub uplink_loss: f64,
    /// Of the packets that the destination heard, the share that it failed on.
    pub destination_loss: f64,
    /// The share of the packets that the relay decoded which came in a collision.
    pub collision_share: f64,
    /// Packets that repeated lost bytes.
    pub retransmissions: u64,
    /// Each source's own view.
    pub users: PerUser<UserStatus>,
    /// The relay's.
    pub relay: RelayStatus,
    /// The destination's.
    pub destination: DestinationStatus,
}

impl Meter {
    /// The figures so far.
    pub fn figures(&self) -> Figures {
        let (others, destination) = (self.others.figures(), self.destination.get());
        Figures {
            air_seconds: others.air_seconds,
            goodput_bps: goodput(destination.bytes_carried(), others.air_seconds),
            uplink_loss: others.uplink_loss,
            destination_loss: destination.loss().share(),
            collision_share: others.collision_share,
            retransmissions: others.retransmissions,
            users: others.users,
            relay: others.relay,
            destination,
        }
    }
}
