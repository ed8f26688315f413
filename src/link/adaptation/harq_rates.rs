//! Whether HARQ pays, and its best MCSs. Under HARQ a frame that fails is not lost, but costs further
//! parity.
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

use super::candidates::{Candidate, best_by};
use super::collision::allowed_ratios;
use super::forecast::{Forecast, Reception};
use crate::link::config::Link;
use crate::phy::DownlinkRates;
use crate::units::{PerUser, User};
use crate::wire::{Coding, Protocol};

/// What a bit of further parity costs, in bits of data. Some of it goes in conservative rounds, and in
/// packets that are not full. Tuned on flat Rician fading of 1 and 10 Hz, from 8 to 20 dB.
pub(super) const PARITY_COST: f64 = 1.5;

/// HARQ starts if it promises this many times the goodput, and ends if it promises less than the
/// second. The gap is there because each change costs a few short rounds. On a still channel HARQ
/// delivers some 6% less than it promises. Tuned on files of 600 kB, from 5 to 20 dB.
const THRESHOLDS_MOVING: [f64; 2] = [1.02, 0.96];
const THRESHOLDS_STILL: [f64; 2] = [1.11, 1.06];

/// HARQ starts only if a user has so many of its bursts waiting, and turns conservative under the
/// second. Chosen by hand: a shorter transfer would lose more by waiting for the last increments
/// than it gains.
const LEAST_BURSTS: [f64; 2] = [2.0, 0.5];

#[derive(Clone, Copy)]
pub(super) struct HarqRates<'a> {
    pub(super) link: &'a Link,
    pub(super) forecast: &'a Forecast,
    /// As a rule [`PARITY_COST`]. A higher one gives safer rates.
    pub(super) parity_cost: f64,
}

impl HarqRates<'_> {
    /// Whether aggressive rates are worth considering, if the longer backlog would fill so many
    /// `bursts`.
    pub(super) fn is_suitable(&self, is_in_use: bool, bursts: f64) -> bool {
        let is_known = is_in_use || self.forecast.is_moving() || self.forecast.is_settled();
        is_known && bursts >= LEAST_BURSTS[usize::from(is_in_use)]
    }

    /// The goodput that HARQ must promise, as a multiple of that of the best round without it. That
    /// round has the downlink rates `plain`, and its goodput leaves out the downlink's losses.
    pub(super) fn threshold(&self, is_in_use: bool, plain: DownlinkRates) -> f64 {
        let thresholds = match self.forecast.is_moving() {
            true => THRESHOLDS_MOVING,
            false => THRESHOLDS_STILL,
        };
        let [a, b] = User::BOTH.map(|user| {
            let mcs = match self.link.settings.protocol {
                Protocol::Routing => plain.to[user],
                _ => plain.both,
            };
            f64::from(self.forecast.probabilities(Reception::Downlink(user))[usize::from(mcs)])
        });
        thresholds[usize::from(is_in_use)] * f64::midpoint(a, b)
    }

    /// The downlink's MCSs, and the share of its airtime that is left for data.
    pub(super) fn downlink(&self) -> (DownlinkRates, f64) {
        let best = |reception| self.best(0, |mcs| self.net(reception, mcs));
        let (both, to) = (
            best(Reception::WorseDownlink),
            PerUser::from_fn(|user| best(Reception::Downlink(user))),
        );
        if self.link.settings.protocol == Protocol::Routing {
            let shares =
                User::BOTH.map(|user| self.data_share(Reception::Downlink(user), to[user]));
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
        (rates, self.data_share(Reception::WorseDownlink, both))
    }

    /// The users one after the other and, if they `may_collide`, the best collision of each kind. A
    /// candidate's `probabilities` are the shares of each user's bits that are data.
    pub(super) fn uplinks(&self, may_collide: bool) -> Vec<Candidate> {
        let alone = PerUser::from_fn(Reception::SingleUser);
        let mut candidates = vec![self.in_fixed_roles(None, alone)];
        let ratios = allowed_ratios(self.link).filter(|_| may_collide);
        let kinds: Vec<_> = ratios.map(|ratio| self.collisions(ratio)).collect();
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
        let first = PerUser::from_fn(|user| Reception::SicFirst(ratio, user));
        let second = PerUser::from_fn(|user| Reception::SicSecond(ratio, user));
        let for_both = |lowest, stage: PerUser<Reception>| {
            self.best(lowest, |mcs| {
                self.net(stage.a, mcs) + self.net(stage.b, mcs)
            })
        };
        let (robust, mcs) = (for_both(1, first), for_both(0, second));
        let shares = PerUser::from_fn(|user| {
            let net = self.net(first[user], robust) + self.net(second[user], mcs);
            (net / (self.link.efficiency(robust) + self.link.efficiency(mcs))) as f32
        });
        let coding = PerUser::both(Coding {
            robust,
            ..Coding::of(mcs)
        });
        let alternating =
            Candidate::unprecoded(self.link, self.forecast, coding, Some(ratio), shares);
        [
            self.in_fixed_roles(
                Some(ratio),
                PerUser {
                    a: first.a,
                    b: second.b,
                },
            ),
            self.in_fixed_roles(
                Some(ratio),
                PerUser {
                    a: second.a,
                    b: first.b,
                },
            ),
            self.in_fixed_roles(Some(ratio), PerUser::both(Reception::SameMcs(ratio))),
            alternating,
        ]
    }

    /// Each user in the best MCS for the way in which it is always received.
    fn in_fixed_roles(&self, ratio: Option<usize>, receptions: PerUser<Reception>) -> Candidate {
        let mcs = receptions.map(|reception| self.best(0, |mcs| self.net(reception, mcs)));
        let shares = PerUser::from_fn(|user| self.data_share(receptions[user], mcs[user]) as f32);
        Candidate::unprecoded(self.link, self.forecast, mcs.map(Coding::of), ratio, shares)
    }

    /// The slower user's bits of data in two cells.
    fn slower_rate(&self, candidate: &Candidate) -> f64 {
        let [a, b] = User::BOTH.map(|user| {
            let slots = [0, 1].map(|slot| {
                self.link
                    .efficiency(candidate.coding[user].in_slot(user, slot))
            });
            (slots[0] + slots[1]) * f64::from(candidate.probabilities[user])
        });
        a.min(b)
    }

    /// The module's equation.
    fn net(&self, reception: Reception, mcs: u8) -> f64 {
        self.link.efficiency(mcs) * self.data_share(reception, mcs)
    }

    /// `1 − PARITY_COST · s`. It stays above zero, so that it can be divided by.
    pub(super) fn data_share(&self, reception: Reception, mcs: u8) -> f64 {
        let parity = f64::from(self.forecast.parity(reception)[usize::from(mcs)]);
        (1.0 - self.parity_cost * parity).max(1e-3)
    }

    /// The MCS from `lowest` on with the highest score.
    fn best(&self, lowest: u8, score: impl Fn(u8) -> f64) -> u8 {
        best_by(lowest..self.link.modes().general().len() as u8, score).map_or(0, |(mcs, _)| mcs)
    }
}
