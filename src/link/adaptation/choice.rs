//! What a rate policy is told before a round, and what it answers.

use crate::phy::DownlinkRates;
use crate::units::{Decibels, PerUser};
use crate::wire::{Coding, EffectiveSnr};

/// What is known when a choice is made.
pub(crate) struct Situation<'a> {
    /// Bytes that each user has waiting.
    pub(crate) backlog: PerUser<u64>,
    pub(crate) may_collide: bool,
    /// What the link's settings make of the users' powers, for a collision.
    pub(crate) backoff: PerUser<Decibels>,
    /// If they may collide, and the link lets them be aligned.
    pub(crate) prospect: Option<&'a AlignmentProspect>,
    /// Whether the downlink has room for the feedback which that takes.
    pub(crate) has_room: bool,
}

/// How a round would fare if its users were precoded.
pub(crate) struct AlignmentProspect {
    /// The effective SNRs that their sum may have, each with its chance.
    pub(crate) snrs: Vec<(EffectiveSnr, f32)>,
    /// Whether the users will very likely be about in phase.
    pub(crate) holds: bool,
    /// Whether waiting would not make it much better.
    pub(crate) is_settled: bool,
}

/// How a round is to be sent.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct RateChoice {
    pub(crate) coding: PerUser<Coding>,
    pub(crate) packets: PerUser<u8>,
    pub(crate) together: bool,
    pub(crate) precoded: bool,
    /// Whether precoding is near enough to paying that later downlinks should have room for feedback.
    pub(crate) may_precode_later: bool,
    pub(crate) backoff: PerUser<Decibels>,
    /// Those of the downlink that will forward it.
    pub(crate) downlink: DownlinkRates,
}
