//! Reads the nodes' counters, during a run and after it.

use std::sync::Arc;

use serde::Serialize;

use crate::blocks::{Snapshot, Watch};
use crate::flowgraphs::runtime::Node;
use crate::link::{DestinationStatus, Link, Loss, RelayStatus, UserStatus, goodput};
use crate::units::PerUser;

/// The counters of one node, and the view of its receiver that the monitor draws.
#[derive(Clone)]
pub(crate) struct NodeStatus<S> {
    pub(crate) status: Watch<S>,
    pub(crate) snapshot: Watch<Snapshot>,
}

impl<S> NodeStatus<S> {
    pub(super) fn of(node: &Node<S>) -> Self {
        Self {
            status: node.status(),
            snapshot: node.snapshot(),
        }
    }
}

/// The counters of all nodes.
#[derive(Clone)]
pub(crate) struct NetworkStatus {
    pub(crate) link: Arc<Link>,
    pub(super) users: PerUser<Watch<UserStatus>>,
    pub(crate) relay: NodeStatus<RelayStatus>,
    pub(crate) destination: Option<NodeStatus<DestinationStatus>>,
}

/// What an exchange has achieved.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Figures {
    /// The airtime. In loopback, it runs from the first sample that any node sent to the last.
    pub air_seconds: f64,
    /// The bits of both files that have arrived, over `air_seconds`.
    pub goodput_bps: f64,
    /// See [`Link::raw_bits_per_second`].
    pub raw_rate_bps: f64,
    /// The share of the users' packets that the relay did not detect or could not decode.
    pub uplink_loss: f64,
    /// The share of forwarded packets that a user did not detect or could not decode.
    pub downlink_loss: f64,
    /// Of the packets that the relay decoded, the share that came in a collision.
    pub collision_share: f64,
    /// Of the same packets, the share that came in a collision of precoded users.
    pub aligned_share: f64,
    /// The number of packets that were retransmissions.
    pub retransmissions: u64,
    /// Each user's counters and measurements.
    pub users: PerUser<UserStatus>,
    /// The relay's counters and measurements.
    pub relay: RelayStatus,
}

impl NetworkStatus {
    /// The state of the receiver that both users' bursts are meant for.
    pub(crate) fn snapshot(&self) -> Watch<Snapshot> {
        (self.destination.as_ref())
            .map_or(&self.relay.snapshot, |it| &it.snapshot)
            .clone()
    }

    pub(crate) fn destination_status(&self) -> Option<DestinationStatus> {
        self.destination.as_ref().map(|it| it.status.get())
    }

    /// The bytes of both files that have reached their recipients.
    pub(crate) fn total_arrived(&self) -> u64 {
        let PerUser { a, b } = self.arrived();
        a + b
    }

    /// The bytes of each user's file that have reached their recipient.
    pub(crate) fn arrived(&self) -> PerUser<u64> {
        self.arrived_given(&self.users.each_ref().map(Watch::get))
    }

    fn arrived_given(&self, users: &PerUser<UserStatus>) -> PerUser<u64> {
        PerUser::from_fn(|sender| match &self.destination {
            Some(destination) => destination.status.get().users[sender].bytes_received,
            None => users[sender.other()].bytes_received,
        })
    }

    /// The figures so far. The caller measures the airtime, since that depends on the radios.
    pub(crate) fn figures(&self, air_seconds: f64) -> Figures {
        let (users, relay) = (
            self.users.each_ref().map(Watch::get),
            self.relay.status.get(),
        );
        let arrived = self.arrived_given(&users);
        Figures {
            air_seconds,
            goodput_bps: goodput(arrived.a + arrived.b, air_seconds),
            raw_rate_bps: self.link.raw_bits_per_second(),
            uplink_loss: Loss::uplink(&users, &relay).share(),
            downlink_loss: Loss::downlink(&users, &relay).share(),
            collision_share: relay.collision_share(),
            aligned_share: relay.aligned_share(),
            retransmissions: users.a.retransmissions + users.b.retransmissions,
            users,
            relay,
        }
    }
}
