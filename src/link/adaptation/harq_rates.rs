//! The best MCSs under HARQ, where a frame that fails is not lost but costs further parity.
//!
//! An MCS has `η` bits in a cell, and its frames need a share `s` of their messages in further
//! parity, on average. That parity rides in later packets of the same kind, which leaves
//!
//! ```text
//! η (1 − PARITY_COST · s)     bits of data in a cell
//! ```
//!
//! A collision's second user does not depend on the first here, since the first is decoded in the
//! end.

use super::candidates::{Access, Candidate, best_by};
use super::collision::POWER_RATIOS;
use super::forecast::{Forecast, Reception};
use crate::link::config::Link;
use crate::phy::DownlinkRates;
use crate::units::{PerUser, Station, User};
use crate::wire::{Coding, Protocol};

/// What a bit of further parity costs, in bits of data. Some of it goes in cautious rounds, and in
/// packets that are not full. Tuned on flat Rician fading of 1 and 10 Hz, from 8 to 20 dB.
const PARITY_COST: f64 = 1.5;

pub(super) struct HarqRates<'a> {
    pub(super) link: &'a Link,
    pub(super) forecast: &'a Forecast,
}

impl HarqRates<'_> {
    /// The downlink's MCSs, and the share of its airtime that is left for data.
    pub(super) fn downlink(&self) -> (DownlinkRates, f64) {
        let net = |reception, mcs| self.net(reception, mcs);
        let best = |reception| self.best(0, |mcs| net(reception, mcs));
        let (both, to) = (
            best(Reception::WorseDownlink),
            PerUser::from_fn(|user| best(Reception::Downlink(user))),
        );
        if self.link.settings.protocol == Protocol::Routing {
            let shares = User::BOTH
                .map(|user| net(Reception::Downlink(user), to[user]) / self.efficiency(to[user]));
            return (
                DownlinkRates {
                    both: to.a.min(to.b),
                    to,
                },
                f64::midpoint(shares[0], shares[1]),
            );
        }
        let rates = DownlinkRates {
            both,
            to: to.map(|mcs| mcs.max(both)),
        };
        (
            rates,
            net(Reception::WorseDownlink, both) / self.efficiency(both),
        )
    }

    /// The users one after the other and, if they `may_collide`, the best collision of each kind. A
    /// candidate's `probabilities` are the shares of each user's bits that are data.
    pub(super) fn uplinks(&self, may_collide: bool) -> Vec<Candidate> {
        let alone = PerUser::from_fn(Reception::SingleUser);
        let mut candidates = vec![self.in_fixed_roles(Access::TimeDivision, alone)];
        if !(may_collide && self.link.may_collide_in(&self.link.modes().general()[0])) {
            return candidates;
        }
        let ratios = if self.link.settings.power_match.is_some() {
            1
        } else {
            POWER_RATIOS
        };
        let kinds: Vec<_> = (0..ratios).map(|ratio| self.collisions(ratio)).collect();
        for kind in 0..4 {
            let best = best_by(kinds.iter().map(|each| each[kind]), |it| {
                self.slower_rate(&it)
            });
            candidates.extend(best.map(|(candidate, _)| candidate));
        }
        candidates
    }

    /// At one power ratio: SIC with A first, with B first, in the better order for one MCS, and in
    /// alternating order.
    fn collisions(&self, ratio: usize) -> [Candidate; 4] {
        let access = Access::Unaligned(ratio);
        let first = PerUser::from_fn(|user| Reception::SicFirst(ratio, user));
        let second = PerUser::from_fn(|user| Reception::SicSecond(ratio, user));
        let for_both = |lowest, stage: PerUser<Reception>| {
            self.best(lowest, |mcs| {
                self.net(stage.a, mcs) + self.net(stage.b, mcs)
            })
        };
        let (robust, mcs) = (for_both(1, first), for_both(0, second));
        let alternating = Candidate {
            coding: PerUser::both(Coding {
                robust,
                ..Coding::of(mcs)
            }),
            access,
            probabilities: PerUser::from_fn(|user| {
                let net = self.net(first[user], robust) + self.net(second[user], mcs);
                (net / (self.efficiency(robust) + self.efficiency(mcs))) as f32
            }),
        };
        [
            self.in_fixed_roles(
                access,
                PerUser {
                    a: first.a,
                    b: second.b,
                },
            ),
            self.in_fixed_roles(
                access,
                PerUser {
                    a: second.a,
                    b: first.b,
                },
            ),
            self.in_fixed_roles(access, PerUser::both(Reception::SameMcs(ratio))),
            alternating,
        ]
    }

    /// Each user in the best MCS for the way in which it is always received.
    fn in_fixed_roles(&self, access: Access, receptions: PerUser<Reception>) -> Candidate {
        let mcs = receptions.map(|reception| self.best(0, |mcs| self.net(reception, mcs)));
        Candidate {
            coding: mcs.map(Coding::of),
            access,
            probabilities: PerUser::from_fn(|user| {
                (self.net(receptions[user], mcs[user]) / self.efficiency(mcs[user])) as f32
            }),
        }
    }

    /// The slower user's bits of data in two cells.
    fn slower_rate(&self, candidate: &Candidate) -> f64 {
        let [a, b] = User::BOTH.map(|user| {
            let slots =
                [0, 1].map(|slot| self.efficiency(candidate.coding[user].in_slot(user, slot)));
            (slots[0] + slots[1]) * f64::from(candidate.probabilities[user])
        });
        a.min(b)
    }

    /// The module's equation. It stays above zero, so that it can be divided by.
    fn net(&self, reception: Reception, mcs: u8) -> f64 {
        self.efficiency(mcs) * (1.0 - PARITY_COST * self.parity(reception, mcs)).max(1e-3)
    }

    /// The MCS from `lowest` on with the highest score.
    fn best(&self, lowest: u8, score: impl Fn(u8) -> f64) -> u8 {
        best_by(lowest..self.link.modes().general().len() as u8, score).map_or(0, |(mcs, _)| mcs)
    }

    fn parity(&self, reception: Reception, mcs: u8) -> f64 {
        self.forecast.parity(reception)[usize::from(mcs)].into()
    }

    fn efficiency(&self, mcs: u8) -> f64 {
        self.link.modes().all()[usize::from(mcs)].efficiency_of(Station::Relay)
    }
}
