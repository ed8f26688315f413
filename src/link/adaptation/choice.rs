//! What a rate policy is told before a round, and what it answers.

use crate::modem::TrailerSize;
use crate::phy::DownlinkRates;
use crate::units::{Decibels, PerUser};
use crate::wire::{Coding, EffectiveSnr, Target};

/// What is known when a choice is made.
pub(crate) struct Situation<'a> {
    /// Bytes that each user has waiting.
    pub(crate) backlog: PerUser<u64>,
    /// The most packets in a burst that the traffic allows.
    pub(crate) most_packets: u8,
    /// Whether the users may send at the same time in this round.
    pub(crate) may_collide: bool,
    /// Each user's power back-off in a collision, unless the policy chooses its own.
    pub(crate) backoff: PerUser<Decibels>,
    /// What precoding would achieve, if the users may collide and the link allows precoding.
    pub(crate) prospect: Option<&'a AlignmentProspect>,
    /// Whether this downlink has room for precoding feedback.
    pub(crate) has_room: bool,
    /// Whether the link and its traffic allow HARQ, and whether the latest rounds have used it.
    pub(crate) may_use_harq: bool,
    pub(crate) is_using_harq: bool,
    /// Whether any uplink packet may still need further parity from its sender.
    pub(crate) has_open_packets: bool,
}

/// What precoding could achieve.
pub(crate) struct AlignmentProspect {
    /// The best length for precoded bursts. Longer ones would need staler predictions.
    pub(crate) packets: u8,
    /// What the feedback takes of a downlink.
    pub(crate) feedback: TrailerSize,
    /// For such a burst in this round.
    pub(crate) now: AlignmentForecast,
    /// For one in a later round, once all those in flight are of that length.
    pub(crate) settled: AlignmentForecast,
    /// Whether the channel trackers have converged, so that more bursts would improve little.
    pub(crate) is_converged: bool,
}

/// The prediction for one burst whose users are precoded.
#[derive(Clone)]
pub(crate) struct AlignmentForecast {
    /// The effective SNRs that their sum may have, each with its probability.
    pub(crate) snrs: Vec<(EffectiveSnr, f32)>,
    /// Whether the phase error will very likely be small enough for a fixed rate.
    pub(crate) holds: bool,
}

/// Whether a round uses HARQ.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum HarqMode {
    #[default]
    Off,
    /// At the rates that carry most, counting the further parity that failed frames will need.
    Aggressive,
    /// At the [`ConservativeRates`], for the last of a backlog.
    Conservative,
}

/// What HARQ uses where a failure would cost a long wait.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct ConservativeRates {
    /// Each user's best MCS for a slot of its own, if there were no HARQ.
    pub(crate) uplink: PerUser<u8>,
    /// The same for the downlink.
    pub(crate) downlink: DownlinkRates,
    /// The best MCSs for a long downlink under HARQ, which may follow a conservative uplink.
    pub(crate) aggressive_downlink: DownlinkRates,
    /// The most frames in any burst.
    pub(crate) most_frames: u8,
}

/// How a round is to be sent.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct RateChoice {
    pub(crate) coding: PerUser<Coding>,
    /// Each user's new packets.
    pub(crate) packets: PerUser<u8>,
    /// Whether the users collide.
    pub(crate) collide: bool,
    pub(crate) precoded: bool,
    /// Whether precoding pays, or nearly does, so that later downlinks should have room for
    /// feedback.
    pub(crate) may_precode_later: bool,
    /// How far below full power each user sends.
    pub(crate) backoff: PerUser<Decibels>,
    /// The MCSs of the downlink that will forward this round.
    pub(crate) downlink: DownlinkRates,
    /// The share of each user's packets that is expected to decode, or zero if there is no forecast.
    pub(crate) predicted: PerUser<f32>,
    pub(crate) harq: HarqMode,
    pub(crate) target: Target,
    /// `None` unless the rates are adaptive.
    pub(crate) conservative: Option<ConservativeRates>,
}
