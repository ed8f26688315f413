//! The ways of sending an uplink that are worth working out in whole frames.

use super::collision::{OuterLoops, RATIOS};
use super::forecast::{Forecast, Way};
use super::olla::{WATERFALL, chance};
use crate::link::config::Link;
use crate::units::{PerUser, Station, User};
use crate::wire::{Coding, EffectiveSnr};

/// Collisions of each kind that look best, and are kept.
const FINALISTS: usize = 4;

/// How the users share the air.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Access {
    Apart,
    /// At one of [`RATIOS`].
    Unaligned(usize),
    Aligned,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Candidate {
    pub(super) coding: PerUser<Coding>,
    pub(super) access: Access,
    /// That a bundle of each user's decodes.
    pub(super) chances: PerUser<f32>,
}

pub(super) fn best_by<T: Copy>(
    items: impl IntoIterator<Item = T>,
    worth: impl Fn(T) -> f64,
) -> Option<(T, f64)> {
    let valued = items.into_iter().map(|item| (item, worth(item)));
    valued.reduce(|best, next| if next.1 > best.1 { next } else { best })
}

pub(super) struct Candidates<'a> {
    pub(super) link: &'a Link,
    pub(super) forecast: &'a Forecast,
    /// Bits in a cell of the downlink.
    pub(super) downlink_efficiency: f64,
}

impl Candidates<'_> {
    pub(super) fn apart(&self, mcs: PerUser<u8>) -> Candidate {
        let chances = PerUser::from_fn(|user| [self.chance(Way::Alone(user), mcs[user]); 2]);
        self.candidate(mcs.map(Coding::of), Access::Apart, chances)
    }

    /// The most promising at any ratio of powers: in one MCS, in two with one user first, or taking turns.
    pub(super) fn unaligned(&self) -> Vec<Candidate> {
        let ratios = if self.link.settings.power_match.is_some() {
            1
        } else {
            RATIOS
        };
        let each_kind = |ratio| {
            let [a, b] = User::BOTH.map(|first| self.in_order(ratio, first));
            [self.in_one_mcs(ratio), a, b, self.in_turns(ratio)]
        };
        let is_allowed = self.link.may_collide_in(&self.link.modes().general()[0]);
        self.finalists(
            (0..ratios)
                .filter(|_| is_allowed)
                .flat_map(each_kind)
                .flatten(),
        )
    }

    /// The most promising for users whose sum has each of these SNRs with some chance.
    pub(super) fn aligned(
        &self,
        margins: &OuterLoops,
        snrs: &[(EffectiveSnr, f32)],
    ) -> Vec<Candidate> {
        let entries = (0..)
            .zip(self.link.modes().all())
            .filter(|(_, mcs)| self.link.may_collide_in(mcs));
        self.finalists(entries.filter_map(|(number, mcs)| {
            // An error in the phase takes a bundle's packets together.
            let passes = |&(snr, share): &(EffectiveSnr, f32)| {
                Some(share * chance(margins.spare_aligned(snr, mcs)?, WATERFALL).powi(2))
            };
            Some(Candidate {
                coding: PerUser::both(Coding::of(number)),
                access: Access::Aligned,
                chances: PerUser::both(snrs.iter().map(passes).sum::<Option<f32>>()?),
            })
        }))
    }

    fn finalists(&self, candidates: impl Iterator<Item = Candidate>) -> Vec<Candidate> {
        let mut found: Vec<_> = candidates
            .map(|candidate| (candidate, self.promise(&candidate)))
            .collect();
        found.sort_by(|a, b| b.1.total_cmp(&a.1));
        // Several ratios may come to the same codings.
        let mut finalists: Vec<Candidate> = Vec::new();
        for (candidate, _) in found {
            if finalists.len() < FINALISTS
                && finalists
                    .iter()
                    .all(|other| other.coding != candidate.coding)
            {
                finalists.push(candidate);
            }
        }
        finalists
    }

    fn in_one_mcs(&self, ratio: usize) -> Option<Candidate> {
        self.best(self.likely(Way::Shared(ratio)).map(|(mcs, chance)| {
            self.candidate(
                PerUser::both(Coding::of(mcs)),
                Access::Unaligned(ratio),
                PerUser::both([chance; 2]),
            )
        }))
    }

    fn in_order(&self, ratio: usize, first: User) -> Option<Candidate> {
        let pair = move |(early, passes): (u8, f32), (late, follows): (u8, f32)| {
            let each = PerUser::from_fn(|user| {
                if user == first {
                    (early, passes)
                } else {
                    (late, passes * follows)
                }
            });
            self.candidate(
                each.map(|(mcs, _)| Coding::of(mcs)),
                Access::Unaligned(ratio),
                each.map(|(_, chance)| [chance; 2]),
            )
        };
        let seconds = || self.likely(Way::Second(ratio, first.other()));
        self.best(
            self.likely(Way::First(ratio, first))
                .flat_map(|early| seconds().map(move |late| pair(early, late))),
        )
    }

    fn in_turns(&self, ratio: usize) -> Option<Candidate> {
        let turns = move |robust: u8, mcs: u8| {
            let passes = PerUser::from_fn(|user| self.chance(Way::First(ratio, user), robust));
            let follows = PerUser::from_fn(|user| {
                passes[user.other()] * self.chance(Way::Second(ratio, user), mcs)
            });
            let chances = PerUser {
                a: [passes.a, follows.a],
                b: [follows.b, passes.b],
            };
            self.candidate(
                PerUser::both(Coding {
                    robust,
                    ..Coding::of(mcs)
                }),
                Access::Unaligned(ratio),
                chances,
            )
        };
        let robust = 1..=Coding::MAX_ROBUST.min(self.link.modes().general().len() as u8 - 1);
        let fast = self.likely(Way::Second(ratio, User::A));
        self.best(fast.flat_map(|(mcs, _)| robust.clone().map(move |robust| turns(robust, mcs))))
    }

    fn chance(&self, way: Way, mcs: u8) -> f32 {
        self.forecast.chances(way)[usize::from(mcs)]
    }

    /// The fastest few MCSs that stand a chance. Any slower one has nothing to add.
    fn likely(&self, way: Way) -> impl Iterator<Item = (u8, f32)> {
        let chances = self.forecast.chances(way).iter().enumerate().rev();
        chances
            .map(|(mcs, &chance)| (mcs as u8, chance))
            .filter(|&(_, chance)| chance > 0.5)
            .take(6)
    }

    /// From the chances of a packet in even slots and in odd ones. A fade takes a bundle's packets
    /// together, and noise takes them one by one.
    fn candidate(
        &self,
        coding: PerUser<Coding>,
        access: Access,
        chances: PerUser<[f32; 2]>,
    ) -> Candidate {
        let of_bundle = |[even, odd]: [f32; 2]| {
            if self.forecast.is_fading() {
                even.min(odd)
            } else {
                even * odd
            }
        };
        Candidate {
            coding,
            access,
            chances: chances.map(of_bundle),
        }
    }

    fn best(&self, candidates: impl Iterator<Item = Candidate>) -> Option<Candidate> {
        Some(best_by(candidates, |candidate| self.promise(&candidate))?.0)
    }

    /// What the slower user of a collision delivers in a cell of airtime.
    fn promise(&self, candidate: &Candidate) -> f64 {
        let [a, b] = User::BOTH.map(|user| {
            let mcs = |slot| {
                &self.link.modes().all()[usize::from(candidate.coding[user].in_slot(user, slot))]
            };
            let bits = mcs(0).efficiency_of(Station::Relay) + mcs(1).efficiency_of(Station::Relay);
            bits * f64::from(candidate.chances[user]) / (2.0 + bits / self.downlink_efficiency)
        });
        a.min(b)
    }
}
