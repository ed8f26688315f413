//! The counters and measurements that each kind of node reports.

use serde::Serialize;

use super::reception::Reception;
use crate::phy::Effort;
use crate::units::{Decibels, Degrees, Hertz, PerUser, Ppm, Snr};

/// A user's counts and measurements so far.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct UserStatus {
    /// Bytes of its file that the far end has acknowledged.
    pub bytes_sent: u64,
    /// Bytes of the far end's file that it has received in order.
    pub bytes_received: u64,
    /// Further bytes of each file that have arrived, and wait for an earlier one.
    #[serde(skip)]
    pub(crate) sent_out_of_order: u64,
    #[serde(skip)]
    pub(crate) received_out_of_order: u64,
    /// Packets that it has transmitted, not counting HARQ increments.
    pub packets_sent: u64,
    /// Packets sent that the relay reported as failed, and that got no HARQ increment.
    pub uplink_failures: u64,
    /// Packets sent that repeated lost bytes.
    pub retransmissions: u64,
    /// HARQ increments that it has sent for packets which the relay had failed to decode.
    pub increments_sent: u64,
    /// Downlinks whose header it has decoded.
    pub downlinks: u64,
    /// The far end's packets in those downlinks, until the relay announced the end.
    pub downlink_packets: u64,
    /// Downlink packets that failed their CRC.
    pub downlink_failures: u64,
    /// The decoder's work on the downlinks.
    pub decoder: Effort,
    /// Grants that it received too late to use.
    pub missed_grants: u64,
    /// Times that the relay was seen to have restarted.
    pub relay_restarts: u64,
    /// Times that the far end was seen to have restarted. Both files then begin again.
    pub peer_restarts: u64,
    /// The mean Es/N0 of the downlink.
    pub downlink_snr_db: Option<Snr>,
    /// Its carrier frequency offset (CFO): its own carrier minus the relay's, from the downlink.
    pub carrier_offset_hz: Option<Hertz>,
    /// That offset as a fraction of the carrier frequency.
    pub oscillator_ppm: Option<Ppm>,
    /// Its timing advance, in samples: the round-trip delay, plus any delays in the radios.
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
    /// Rounds that it has scheduled, each with one downlink.
    pub rounds: u64,
    /// Rounds of HARQ, in which it kept the frames that failed and asked for further parity.
    pub harq_rounds: u64,
    /// Pairs of packets that it decoded from a collision.
    pub collisions_decoded: u64,
    /// The decoder's work on the uplinks.
    pub decoder: Effort,
    /// Uplinks on which the decoder missed its deadline. The relay then grants less.
    pub late_uplinks: u64,
    /// Information bits per constellation symbol in the latest grant for a full burst, averaged
    /// over the two users.
    pub bits_per_symbol: f64,
    /// Whether that grant was for a collision.
    pub colliding: bool,
    /// The frames that it has decoded or sent in each MCS, sorted by leg and then most used first.
    pub rates: Vec<RateUse>,
    /// EVM, fading and interference on the uplink.
    pub reception: Reception,
    /// How well the users are, or could be, brought into phase.
    pub alignment: AlignmentStatus,
    /// What it has sent to a destination, with `--rate auto`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub help: Option<RelayHelp>,
    /// What it knows of each user.
    pub users: PerUser<UplinkStatus>,
}

/// How the relay has helped a destination with the sources' packets.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct RelayHelp {
    /// Packets that it forwarded whole.
    pub packets: u64,
    /// Pairs of packets whose XOR it sent.
    pub xors: u64,
    /// Packets for which it sent further parity.
    pub parities: u64,
    /// The bytes of all three.
    pub bytes: u64,
    /// Packets that were sent straight to the destination, with the relay left out.
    pub packets_direct: u64,
    /// The bytes of the sources' files that all decoded packets had room for, helped or not.
    pub bytes_decoded: u64,
}

impl std::ops::AddAssign for RelayHelp {
    fn add_assign(&mut self, more: Self) {
        self.packets += more.packets;
        self.xors += more.xors;
        self.parities += more.parities;
        self.bytes += more.bytes;
        self.packets_direct += more.packets_direct;
        self.bytes_decoded += more.bytes_decoded;
    }
}

/// The rms phase error between the two users at the relay, over the latest rounds.
///
/// A difference in amplitude is included, as the phase error that would put the two gains equally
/// far apart.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct AlignmentStatus {
    /// The error in rounds that were precoded.
    pub error_degrees: Option<Degrees>,
    /// The error that precoding would have left in rounds that were not precoded.
    pub untried_error_degrees: Option<Degrees>,
    /// How far the phase between the users wanders from its prediction in 50 ms. Two USRPs' free
    /// crystals have about 10 degrees at 915 MHz.
    pub wander_degrees: Option<Degrees>,
}

/// One of the three hops: each user's uplink, and the downlink.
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

/// How much one modulation and coding scheme (MCS) has been used on one leg.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct RateUse {
    /// The hop on which it was used.
    pub leg: Leg,
    /// The MCS's name, such as `16qam 3/4`.
    pub mcs: String,
    /// Its information bits per constellation symbol.
    pub bits_per_symbol: f64,
    /// Frames decoded in it on an uplink, or sent in it on the downlink.
    pub frames: u64,
}

/// What the relay has received from one user.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct UplinkStatus {
    /// Bursts whose header it has decoded.
    pub bursts: u64,
    /// The packets in those bursts, not counting HARQ increments.
    pub packets: u64,
    /// Packets that it decoded, alone or combined, in time to forward them. Where the relay is left
    /// out, those that the destination decoded count.
    pub packets_decoded: u64,
    /// Decoded packets that had failed at first, and that HARQ recovered.
    pub packets_recovered: u64,
    /// Decoded packets that came in a collision.
    pub packets_collided: u64,
    /// Decoded packets that came in a collision of precoded users.
    pub packets_aligned: u64,
    /// Decoded packets that it forwarded before both users had finished.
    pub packets_forwarded: u64,
    /// The capacity of the forwarded packets, in bytes of the user's file.
    pub bytes_forwarded: u64,
    /// The mean Es/N0.
    pub snr_db: Option<Snr>,
    /// The carrier frequency offset of the latest burst, after the user's pre-compensation.
    pub residual_offset_hz: Option<Hertz>,
    /// Samples by which the latest forwarded burst arrived late, after the user's timing advance.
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
    /// The decoder's work on the sources' frames.
    pub decoder: Effort,
    /// EVM, fading and interference on the direct paths.
    pub reception: Reception,
    /// What it has received from each source.
    pub users: PerUser<SourceStatus>,
    /// Whether the relay helps only on request, and not with every packet that it has decoded.
    #[serde(skip)]
    pub(crate) asks_for_help: bool,
}

/// What the destination has received from one source.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SourceStatus {
    /// Bytes of the source's file that have been received in order.
    pub bytes_received: u64,
    /// Further bytes that have arrived, and wait for an earlier one.
    #[serde(skip)]
    pub(crate) received_out_of_order: u64,
    /// Bursts whose header the destination has decoded.
    pub bursts: u64,
    /// The packets in those bursts that it has tried to decode.
    pub packets: u64,
    /// Packets with which the relay helped: by its parity checks, or with `--rate auto` in any way.
    pub packets_aided: u64,
    /// Packets that passed their CRC.
    pub packets_decoded: u64,
    /// The mean Es/N0.
    pub snr_db: Option<Snr>,
    /// The carrier frequency offset of the latest burst: the source's carrier minus the
    /// destination's.
    pub offset_hz: Option<Hertz>,
}
