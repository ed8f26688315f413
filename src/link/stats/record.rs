//! What each kind of node records of one round. Every counter that a node reports is made from
//! these.

use super::status::{AlignmentStatus, RelayHelp};
use crate::link::config::Link;
use crate::modem::BurstMeasurements;
use crate::phy::{Collected, Downlink, Effort, FramePlan};
use crate::units::{CyclesPerSample, Decibels, Degrees, PerUser, SampleTime, Snr, Station};
use crate::wire::{Coding, Grant, RoundTag};

/// The measurements of one received burst.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct BurstRecord {
    /// The round that its header names. `None` if the sender's settings differ.
    pub(crate) round: Option<RoundTag>,
    pub(crate) arrival: SampleTime,
    pub(crate) snr: Snr,
    /// The sender's carrier minus the receiver's.
    pub(crate) cfo: CyclesPerSample,
    /// `None` if it has no payload.
    pub(crate) coding: Option<Coding>,
}

impl BurstRecord {
    pub(crate) fn of(link: &Link, burst: &BurstMeasurements) -> Self {
        let header = &burst.header;
        Self {
            round: link.phy.round_of(header),
            arrival: burst.arrival,
            snr: burst.snr,
            cfo: burst.offset,
            coding: (header.cells() > 0).then(|| FramePlan::of_header(link.modes(), header).coding),
        }
    }
}

/// How two users' payloads arrived on top of each other.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct CollisionRecord {
    /// Whether both were precoded.
    pub(crate) is_aligned: bool,
    /// B's phase minus A's, as a mean over the subcarriers and the burst.
    pub(crate) phase_difference: Degrees,
    /// The rms phase error, as in [`AlignmentStatus`].
    pub(crate) phase_error: Degrees,
}

/// One round at the relay: the grant, the uplink that answers it, and the downlink that forwards
/// it.
#[derive(Debug, Default)]
pub(crate) struct RelayRound {
    /// Its number, and when its downlink started. `None` without a grant.
    pub(crate) began: Option<(RoundTag, SampleTime)>,
    /// `None` in a record of bursts that belong to no open round, such as those that came too late.
    pub(crate) grant: Option<Grant>,
    /// Whether a user had more bytes waiting than the grant has room for.
    pub(crate) has_backlog: bool,
    pub(crate) users: PerUser<UplinkRecord>,
    pub(crate) collision: Option<CollisionRecord>,
    /// Slots in which both users' packets were decoded from a collision.
    pub(crate) collisions_decoded: u64,
    pub(crate) effort: Effort,
    /// Captures on which the decoder missed its deadline.
    pub(crate) late_uplinks: u64,
    /// What the relay sent to a destination when it closed the round.
    pub(crate) help: RelayHelp,
    /// `None` while the round is open.
    pub(crate) end: Option<RoundEnd>,
}

/// One user's part of a round at the relay.
#[derive(Debug, Default)]
pub(crate) struct UplinkRecord {
    /// In order of arrival. There is at most one, unless a burst is duplicated.
    pub(crate) bursts: Vec<BurstRecord>,
    /// New packets in those bursts, which excludes HARQ increments.
    pub(crate) packets: u64,
    /// The packets that were decoded and can be forwarded.
    pub(crate) decoded: Vec<PacketRecord>,
    /// Those of them that were sent in earlier rounds, and that HARQ has recovered.
    pub(crate) recovered: u64,
}

/// A packet that the relay has decoded, alone or combined with the other user's.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PacketRecord {
    pub(crate) mcs: u8,
    pub(crate) collided: bool,
}

/// What the relay knows of a round only once it closes it.
#[derive(Debug, Default)]
pub(crate) struct RoundEnd {
    /// Samples by which each user arrived late. `None` if it was not received, or if a relay
    /// without timed bursts had no timing reference.
    pub(crate) timing_error: PerUser<Option<i64>>,
    /// The mean phase errors up to and including this round.
    pub(crate) alignment: AlignmentStatus,
    /// If this round was not precoded: the phase error that precoding would have left.
    pub(crate) untried_error: Option<Degrees>,
    /// `None` if nothing was forwarded, or if both users had already finished.
    pub(crate) downlink: Option<ForwardingRecord>,
}

/// The payload of the downlink that forwards a round.
#[derive(Debug)]
pub(crate) struct ForwardingRecord {
    /// The MCS in which each of a user's packets came to the relay.
    pub(crate) packets: PerUser<Vec<u8>>,
    pub(crate) plan: FramePlan,
    pub(crate) message_bits: usize,
}

/// One round at a user: a downlink, and the burst that answers its grant.
#[derive(Debug, Default)]
pub(crate) struct UserRound {
    /// Its number, and when its downlink arrived. `None` if the relay's settings differ.
    pub(crate) began: Option<(RoundTag, SampleTime)>,
    pub(crate) grant: Grant,
    /// The downlink's Es/N0.
    pub(crate) snr: Snr,
    /// The user's carrier minus the relay's, filtered over the downlinks so far.
    pub(crate) cfo: CyclesPerSample,
    pub(crate) effort: Effort,
    pub(crate) relay_restarted: bool,
    /// The far end's packets in the downlink.
    pub(crate) downlink_packets: u64,
    /// Those of them that failed their CRC.
    pub(crate) downlink_failures: u64,
    /// The user's own packets of the forwarded round that failed, and get no HARQ increment.
    pub(crate) uplink_failures: u64,
    pub(crate) response: GrantResponse,
    /// `None` if the round ended in an error before the ARQ had run.
    pub(crate) transfer: Option<TransferProgress>,
}

impl UserRound {
    /// As far as the downlink alone shows it.
    pub(crate) fn of(downlink: &Downlink) -> Self {
        let (relay, control) = (&downlink.sender, downlink.control.readable());
        Self {
            began: control.map(|control| (control.tag, relay.arrival)),
            grant: control.unwrap_or_default().grant,
            snr: relay.snr,
            cfo: CyclesPerSample(-relay.offset.0),
            effort: downlink.effort,
            ..Self::default()
        }
    }
}

/// What a user did with a grant.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) enum GrantResponse {
    /// The relay is closing, or the user has stopped with an error.
    #[default]
    None,
    /// The granted time had already passed.
    Missed,
    Sent {
        new_packets: u64,
        increments: u64,
        /// In samples.
        timing_advance: i64,
        backoff: Decibels,
    },
}

/// The ARQ's state after a round. These are totals, and the byte counts return to zero if the far
/// end restarts.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct TransferProgress {
    pub(crate) bytes_acknowledged: u64,
    pub(crate) bytes_received: u64,
    /// Further bytes that have arrived, and wait for an earlier one.
    pub(crate) sent_out_of_order: u64,
    pub(crate) received_out_of_order: u64,
    pub(crate) retransmissions: u64,
    pub(crate) peer_restarts: u64,
}

/// One round at the destination: at most one burst of each source, and the downlink after them.
#[derive(Debug, Default)]
pub(crate) struct DestinationRound {
    pub(crate) users: PerUser<SourceRecord>,
    pub(crate) collision: Option<CollisionRecord>,
    pub(crate) downlink: Option<BurstRecord>,
    /// The round that the downlink closes.
    pub(crate) closed: Option<RoundTag>,
    pub(crate) effort: Effort,
}

impl DestinationRound {
    pub(crate) fn burst_mut(&mut self, sender: Station) -> &mut Option<BurstRecord> {
        match sender {
            Station::User(user) => &mut self.users[user].burst,
            _ => &mut self.downlink,
        }
    }

    /// Enters the bursts of one capture, with their `collision` if they had one.
    pub(crate) fn enter(
        &mut self,
        link: &Link,
        collected: &Collected,
        collision: Option<CollisionRecord>,
    ) {
        for burst in collected.bursts() {
            *self.burst_mut(burst.header.sender()) = Some(BurstRecord::of(link, burst));
        }
        self.collision = collision.or(self.collision);
        let control = collected
            .downlink
            .as_ref()
            .and_then(|(_, control)| control.readable());
        self.closed = control.map(|control| control.tag.earlier_by(control.forwarded.age));
        self.effort += collected.effort;
    }
}

/// One source's part of a round at the destination. The packets are those that the round's downlink
/// forwards, which were sent some rounds earlier.
#[derive(Debug, Default)]
pub(crate) struct SourceRecord {
    pub(crate) burst: Option<BurstRecord>,
    pub(crate) packets: u64,
    /// Those of them that were decoded with the relay's help.
    pub(crate) packets_aided: u64,
    /// Those of them that passed their CRC.
    pub(crate) packets_decoded: u64,
    /// The bytes of its file that have arrived in order so far. `None` if no packet was delivered.
    pub(crate) bytes_received: Option<u64>,
    /// Likewise, the further bytes that wait for an earlier one.
    pub(crate) received_out_of_order: Option<u64>,
}

/// The record of a round at any kind of node.
#[derive(Clone, Copy, Debug)]
pub(crate) enum RoundRecord<'a> {
    Relay(&'a RelayRound),
    User(&'a UserRound),
    Destination(&'a DestinationRound),
}

/// Is shown each of a node's records once.
pub(crate) type RoundObserver = Box<dyn Fn(RoundRecord) + Send + Sync>;
