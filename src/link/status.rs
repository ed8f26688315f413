//! What a node tells of itself.

use std::fmt;

use anyhow::Result;
use serde::Serialize;

use super::Messages;
use crate::modem::{Burst, Sender};
use crate::units::{CyclesPerSample, Decibels, Hertz, PerUser, Ppm, SampleTime, Snr, Station};

/// The state machine of a user or of the relay.
pub(crate) trait Node {
    type Heard;
    type Status;

    fn notes(heard: &Self::Heard) -> Vec<BurstNote>;

    /// Takes what was decoded from one capture.
    fn hear(&mut self, heard: Self::Heard, send: &mut Vec<Burst<Messages>>) -> Result<()>;

    /// Takes the news that everything which ended before `now` has been heard.
    fn tick(&mut self, now: SampleTime, send: &mut Vec<Burst<Messages>>) -> Result<Step>;

    fn status(&self) -> &Self::Status;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Step {
    /// The node will start no further burst before this time.
    IdleUntil(SampleTime),
    Done,
}

/// A node has waited in vain. The text says for what.
#[derive(Debug)]
pub(crate) struct GaveUp(pub(super) String);

impl fmt::Display for GaveUp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for GaveUp {}

/// The work that a decoder has done.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Effort {
    /// Frames that it tried.
    pub frames: u64,
    /// Iterations over all of them.
    pub iterations: u64,
}

impl std::ops::AddAssign for Effort {
    fn add_assign(&mut self, more: Self) {
        self.frames += more.frames;
        self.iterations += more.iterations;
    }
}

/// A user's counts and measurements so far.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct UserStatus {
    /// Bytes of its file that the other user has confirmed.
    pub bytes_sent: u64,
    /// Bytes of the other's file that have come in order.
    pub bytes_received: u64,
    /// Packets that it has transmitted.
    pub packets_sent: u64,
    /// Those of them that the relay reported as failed.
    pub uplink_failures: u64,
    /// Those of them that repeated lost bytes.
    pub retransmissions: u64,
    /// Increments that it sent for packets which the relay could not decode yet.
    pub increments_sent: u64,
    /// Downlinks whose header it has decoded.
    pub downlinks: u64,
    /// The other user's packets in those downlinks.
    pub downlink_packets: u64,
    /// Those of them that failed their check.
    pub downlink_failures: u64,
    /// What decoding them took.
    pub decoder: Effort,
    /// Grants that it heard too late to use.
    pub missed_grants: u64,
    /// Times that the relay was seen to have restarted.
    pub relay_restarts: u64,
    /// Times that the other user was, so that both files began again.
    pub peer_restarts: u64,
    /// The mean Es/N0 of the downlink.
    pub downlink_snr_db: Option<Snr>,
    /// Its carrier against the relay's, as it measures the downlink.
    pub carrier_offset_hz: Option<Hertz>,
    /// The oscillator error that this amounts to.
    pub oscillator_ppm: Option<Ppm>,
    /// Samples by which it sends early: the round trip, on a radio without delays of its own.
    pub timing_advance: i64,
    /// How far below full power it sends.
    pub backoff_db: Decibels,
}

/// The relay's counts and measurements so far.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct RelayStatus {
    /// Downlinks planned.
    pub rounds: u64,
    /// Pairs of packets that it decoded from a collision.
    pub collisions_decoded: u64,
    /// What decoding has taken.
    pub decoder: Effort,
    /// Information bits in each user's symbol, in the latest grant.
    pub bits_per_symbol: f64,
    /// Whether that grant was for a collision.
    pub colliding: bool,
    /// What it knows of each user.
    pub users: PerUser<UplinkStatus>,
}

/// What the relay has heard of one user.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct UplinkStatus {
    /// Bursts whose header it has decoded.
    pub bursts: u64,
    /// The packets in those bursts.
    pub packets: u64,
    /// Those of them that it decoded, alone or combined, in time to forward them.
    pub packets_decoded: u64,
    /// Those of them that it forwarded before the exchange was over.
    pub packets_forwarded: u64,
    /// The bytes of its file that those packets had room for.
    pub bytes_forwarded: u64,
    /// The mean Es/N0.
    pub snr_db: Option<Snr>,
    /// What was left of the carrier offset in the latest burst.
    pub residual_offset_hz: Option<Hertz>,
    /// Samples by which the latest burst came late.
    pub residual_timing: Option<i64>,
}

/// Adds the `count`th measurement to a mean.
pub(super) fn average(mean: &mut Option<Snr>, count: u64, new: Snr) {
    let old = mean.unwrap_or(new).0;
    *mean = Some(Snr(old + (new.0 - old) / count as f64));
}

/// One received burst, for logs and recordings.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct BurstNote {
    /// Who sent it.
    pub sender: Station,
    /// When its first sample arrived.
    pub start: SampleTime,
    /// Its length.
    pub samples: usize,
    /// The round that it belongs to, modulo 4096; `None` if its sender's settings differ.
    pub round: Option<u16>,
    /// Its Es/N0.
    pub snr: Snr,
    /// Its carrier against the receiver's.
    pub offset: CyclesPerSample,
    /// For each packet that was tried, the CRC-32 of the decoded body, or `None` if it failed.
    /// In a collision both users' notes show the combination.
    pub packets: Vec<Option<u32>>,
}

impl BurstNote {
    pub(super) fn new(sender: &Sender, round: Option<u16>, packets: Vec<Option<u32>>) -> Self {
        Self {
            sender: sender.header.sender(),
            start: sender.arrival,
            samples: sender.header.burst_samples(),
            round,
            snr: sender.snr,
            offset: sender.offset,
            packets,
        }
    }
}

/// Why a node cannot work with another that it hears.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Mismatch {
    Settings,
    Version(u8),
}

impl Mismatch {
    pub(super) fn describe(self, other: Station) -> String {
        match self {
            Self::Settings => format!(
                "the link settings of {other} differ from this node's; scheme, modulation, code, \
                 rate, adapters, protocol and latency must be the same on all three"
            ),
            Self::Version(theirs) => format!(
                "{other} uses version {theirs} of the air interface, and this node version {}",
                crate::modem::AIR_INTERFACE_VERSION
            ),
        }
    }
}
