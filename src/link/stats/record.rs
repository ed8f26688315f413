//! What each kind of node records of one round. Every counter that a node reports is made from
//! these.

use super::status::{AlignmentStatus, RelayHelp};
use crate::phy::{Effort, FramePlan};
use crate::units::{CyclesPerSample, Decibels, PerUser, Snr};
use crate::wire::Grant;

/// The measurements of one received burst.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BurstRecord {
    pub(crate) snr: Snr,
    /// The sender's carrier minus the receiver's.
    pub(crate) cfo: CyclesPerSample,
}

/// One round at the relay: the grant, the uplink that answers it, and the downlink that forwards
/// it.
#[derive(Debug, Default)]
pub(crate) struct RelayRound {
    /// `None` in a record of bursts that belong to no open round, such as those that came too late.
    pub(crate) grant: Option<Grant>,
    /// Whether a user had more bytes waiting than the grant has room for.
    pub(crate) has_backlog: bool,
    pub(crate) users: PerUser<UplinkRecord>,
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
    pub(crate) retransmissions: u64,
    pub(crate) peer_restarts: u64,
}

/// One round at the destination: at most one burst of each source, and the downlink after them.
#[derive(Debug, Default)]
pub(crate) struct DestinationRound {
    pub(crate) users: PerUser<SourceRecord>,
    pub(crate) downlink: Option<BurstRecord>,
    pub(crate) effort: Effort,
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
}
