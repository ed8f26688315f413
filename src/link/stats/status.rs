//! What a node tells of itself.

use serde::Serialize;

use super::reception::Reception;
use crate::phy::Effort;
use crate::units::{Decibels, Degrees, Hertz, PerUser, Ppm, Snr};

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
    /// The other user's packets in them, until the relay announced the end.
    pub downlink_packets: u64,
    /// Those of them that failed their CRC.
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
    /// EVM, fading and interference on the downlink.
    pub reception: Reception,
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
    /// Uplinks that it had no time to decode in full. It then asks the users for less.
    pub late_uplinks: u64,
    /// Information bits in a symbol, as the users' mean, in the latest grant for a full burst.
    pub bits_per_symbol: f64,
    /// Whether that grant was for a collision.
    pub colliding: bool,
    /// The frames that it has decoded and sent in each MCS. Each leg's most used comes first.
    pub rates: Vec<RateUse>,
    /// EVM, fading and interference on the uplink.
    pub reception: Reception,
    /// How well the users are, or could be, brought into phase.
    pub alignment: AlignmentStatus,
    /// What it knows of each user.
    pub users: PerUser<UplinkStatus>,
}

/// The rms difference of the users' gains at the relay over the latest rounds, as the angle that
/// would make as much of one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct AlignmentStatus {
    /// In rounds that were precoded.
    pub error_degrees: Option<Degrees>,
    /// What precoding would have left in those that were not.
    pub untried_error_degrees: Option<Degrees>,
}

/// One of the three ways that a packet may take.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Leg {
    /// From A to the relay.
    A,
    /// From B to the relay.
    B,
    /// From the relay.
    Down,
}

/// How much one MCS has been used on one leg.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct RateUse {
    /// Where.
    pub leg: Leg,
    /// Its name, as in `16qam 3/4`.
    pub mcs: String,
    /// Its information bits in a symbol.
    pub bits_per_symbol: f64,
    /// How much.
    pub frames: u64,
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
    /// Those of them that came in a collision.
    pub packets_collided: u64,
    /// Those of the collided ones that were precoded.
    pub packets_aligned: u64,
    /// Those decoded that it forwarded before the exchange was over.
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

/// The destination's counts and measurements so far.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct DestinationStatus {
    /// Downlinks whose header it has decoded.
    pub downlinks: u64,
    /// Their mean Es/N0.
    pub relay_snr_db: Option<Snr>,
    /// What decoding the sources' frames has taken.
    pub decoder: Effort,
    /// EVM, fading and interference on the direct paths.
    pub reception: Reception,
    /// What it has of each source.
    pub users: PerUser<SourceStatus>,
}

/// What the destination has of one source.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SourceStatus {
    /// Bytes of its file that have come in order.
    pub bytes_received: u64,
    /// Bursts whose header the destination has decoded.
    pub bursts: u64,
    /// The packets in them that it has tried to decode.
    pub packets: u64,
    /// Those of them on which it had the relay's checks.
    pub packets_aided: u64,
    /// Those of them that passed their own CRC.
    pub packets_decoded: u64,
    /// The mean Es/N0.
    pub snr_db: Option<Snr>,
    /// The latest burst's carrier against the destination's.
    pub offset_hz: Option<Hertz>,
}
