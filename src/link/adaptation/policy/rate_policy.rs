//! The relay's rate policy: fixed, adaptive, that of a punctured code, or that for a destination.

use super::adaptive::AdaptivePolicy;
use super::collecting::CollectingPolicy;
use super::fixed::in_one_mcs;
use super::punctured::PuncturedPolicy;
use crate::link::adaptation::choice::{RateChoice, Situation};
use crate::link::adaptation::outcome::RoundOutcome;
use crate::link::config::Link;
use crate::units::Decibels;
use crate::wire::{Grant, RateMode};

/// How the relay chooses each round's rates. There is one policy for each [`RateMode`], and one for
/// adaptive rates with a destination.
pub(crate) enum RatePolicy {
    Fixed,
    Adaptive(Box<AdaptivePolicy>),
    Punctured(Box<PuncturedPolicy>),
    Collecting(Box<CollectingPolicy>),
}

impl RatePolicy {
    pub(crate) fn of(link: &Link) -> Self {
        match link.phy.far_end.reports_needs() {
            true => Self::Collecting(Box::default()),
            false => Self::new(link.modes().rate_mode()),
        }
    }

    pub(in crate::link::adaptation) fn new(rate_mode: RateMode) -> Self {
        match rate_mode {
            RateMode::Fixed => Self::Fixed,
            RateMode::Adaptive => Self::Adaptive(Box::default()),
            RateMode::Punctured => Self::Punctured(Box::default()),
        }
    }

    /// The next round. Until a policy has measured one, it takes the most robust MCS.
    pub(crate) fn choose(&mut self, link: &Link, situation: &Situation) -> RateChoice {
        let most_robust = || in_one_mcs(link, situation, 0);
        match self {
            Self::Fixed => most_robust(),
            // This policy precodes only where its forecast shows a gain.
            Self::Adaptive(policy) => {
                policy
                    .choose(link, situation)
                    .unwrap_or_else(|| RateChoice {
                        precoded: false,
                        may_precode_later: false,
                        ..most_robust()
                    })
            }
            Self::Punctured(policy) => policy.choose(link, situation).unwrap_or_else(most_robust),
            Self::Collecting(policy) => policy.choose(link, situation).unwrap_or_default(),
        }
    }

    /// Takes a round in which a user's burst was not received.
    pub(crate) fn miss(&mut self, grant: &Grant) {
        match self {
            Self::Adaptive(policy) => policy.miss(grant),
            Self::Collecting(policy) => policy.relay.miss(grant),
            Self::Fixed | Self::Punctured(_) => {}
        }
    }

    /// Takes what a destination has made of a round.
    pub(crate) fn learn_from_destination(&mut self, link: &Link, round: &RoundOutcome) {
        if let Self::Collecting(policy) = self {
            policy.learn_from_destination(link, round);
        }
    }

    /// Takes a finished round. `load_margin` is the extra SNR margin that load control asks for.
    pub(crate) fn learn(&mut self, link: &Link, round: &RoundOutcome, load_margin: Decibels) {
        match self {
            Self::Fixed => {}
            Self::Adaptive(policy) => policy.learn(link, round, load_margin),
            Self::Punctured(policy) => policy.learn(link, round),
            Self::Collecting(policy) => policy.relay.learn(link, round, load_margin),
        }
    }
}
