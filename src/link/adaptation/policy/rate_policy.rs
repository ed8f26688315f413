//! The relay's rate policy: fixed, adaptive, or that of a punctured code.

use super::adaptive::AdaptivePolicy;
use super::fixed::in_one_mcs;
use super::punctured::PuncturedPolicy;
use crate::link::adaptation::choice::{RateChoice, Situation};
use crate::link::adaptation::outcome::RoundOutcome;
use crate::link::config::Link;
use crate::units::Decibels;
use crate::wire::{Grant, RateMode};

/// How the relay chooses each round's rates. There is one policy for each [`RateMode`].
pub(crate) enum RatePolicy {
    Fixed,
    Adaptive(Box<AdaptivePolicy>),
    Punctured(Box<PuncturedPolicy>),
}

impl RatePolicy {
    pub(crate) fn new(rate_mode: RateMode) -> Self {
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
        }
    }

    /// Takes a round in which a user's burst was not received.
    pub(crate) fn miss(&mut self, grant: &Grant) {
        if let Self::Adaptive(policy) = self {
            policy.miss(grant);
        }
    }

    /// Takes a finished round. `load_margin` is the extra SNR margin that load control asks for.
    pub(crate) fn learn(&mut self, link: &Link, round: &RoundOutcome, load_margin: Decibels) {
        match self {
            Self::Fixed => {}
            Self::Adaptive(policy) => policy.learn(link, round, load_margin),
            Self::Punctured(policy) => policy.learn(link, round),
        }
    }
}
