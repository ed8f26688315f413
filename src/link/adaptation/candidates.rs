//! Shortlists the uplinks for the goodput search: each user's MCS, and how the users share the air.
//!
//! There are too many pairs of MCSs and power ratios to work each out in whole frames. So they are
//! ranked here by the goodput of endless bursts, in which rounding and overhead vanish. For a user
//! with `η` bits in a cell that decode with probability `p`, and a downlink with `η_down`:
//!
//! ```text
//! goodput = p / (1/η + 1/η_down)
//! ```
//!
//! A collision is ranked by its slower user, since the relay combines the users' bits one for one.

use super::collision::allowed_ratios;
use super::forecast::{Forecast, Reception};
use super::multiple_access::MultipleAccess;
use super::olla::{OuterLoops, WATERFALL_SCALE, success_probability};
use crate::link::config::Link;
use crate::units::{Decibels, PerUser, Station, User};
use crate::wire::{Coding, EffectiveSnr};

/// The length of a shortlist. Chosen by hand: a longer one costs time in each round, and guards
/// against errors of the ranking.
const SHORTLIST: usize = 4;

/// How many MCSs are tried for each reception, from the fastest likely one down. Chosen by hand;
/// the work for SIC grows with its square.
const MCSS_TRIED: usize = 6;

/// One way of sending an uplink.
#[derive(Clone, Copy, Debug)]
pub(super) struct Candidate {
    pub(super) coding: PerUser<Coding>,
    pub(super) access: MultipleAccess,
    /// How far below full power each user sends.
    pub(super) backoff: PerUser<Decibels>,
    /// The probability that a bundle (two packets) of each user decodes.
    pub(super) probabilities: PerUser<f32>,
}

impl Candidate {
    /// A collision at the power ratio with this index among the `POWER_RATIOS`, or time division
    /// if there is none.
    pub(super) fn unprecoded(
        link: &Link,
        forecast: &Forecast,
        coding: PerUser<Coding>,
        ratio: Option<usize>,
        probabilities: PerUser<f32>,
    ) -> Self {
        Self {
            coding,
            access: ratio.map_or(MultipleAccess::TimeDivision, |_| MultipleAccess::Unaligned),
            backoff: ratio
                .map(|ratio| forecast.backoffs(link, ratio))
                .unwrap_or_default(),
            probabilities,
        }
    }
}

/// The item with the highest score, and that score. The first wins a tie.
pub(super) fn best_by<T: Copy>(
    items: impl IntoIterator<Item = T>,
    score: impl Fn(T) -> f64,
) -> Option<(T, f64)> {
    let valued = items.into_iter().map(|item| (item, score(item)));
    valued.reduce(|best, next| if next.1 > best.1 { next } else { best })
}

pub(super) struct Candidates<'a> {
    pub(super) link: &'a Link,
    pub(super) forecast: &'a Forecast,
    /// Information bits in a cell of the downlink.
    pub(super) downlink_efficiency: f64,
}

impl Candidates<'_> {
    /// The users one after the other, in these MCSs.
    pub(super) fn time_division(&self, mcs: PerUser<u8>) -> Candidate {
        let probabilities =
            PerUser::from_fn(|user| [self.probability(Reception::SingleUser(user), mcs[user]); 2]);
        self.candidate(mcs.map(Coding::of), None, probabilities)
    }

    /// The best collisions without precoding. Four kinds compete at each power ratio: both users in
    /// one MCS, SIC with A first, SIC with B first, and SIC in alternating order.
    pub(super) fn unaligned(&self) -> Vec<Candidate> {
        let each_kind = |ratio| {
            let [a, b] = User::BOTH.map(|first| self.in_sic_order(ratio, first));
            [
                self.in_one_mcs(ratio),
                a,
                b,
                self.in_alternating_sic_order(ratio),
            ]
        };
        self.shortlist(allowed_ratios(self.link).flat_map(each_kind).flatten())
    }

    /// The best precoded collisions. `snrs` is the distribution of the sum's effective SNR, as
    /// values with their probabilities.
    pub(super) fn aligned(
        &self,
        olla: &OuterLoops,
        snrs: &[(EffectiveSnr, f32)],
    ) -> Vec<Candidate> {
        let entries = (0..)
            .zip(self.link.modes().all())
            .filter(|(_, mcs)| self.link.may_collide_in(mcs));
        self.shortlist(entries.filter_map(|(number, mcs)| {
            // Both packets of a bundle meet the same phase error, so the probability is squared
            // before it is averaged over that error.
            let decodes = |&(snr, share): &(EffectiveSnr, f32)| {
                Some(
                    share
                        * success_probability(olla.aligned_margin(snr, mcs)?, WATERFALL_SCALE)
                            .powi(2),
                )
            };
            Some(Candidate {
                coding: PerUser::both(Coding::of(number)),
                access: MultipleAccess::Aligned,
                backoff: PerUser::default(),
                probabilities: PerUser::both(snrs.iter().map(decodes).sum::<Option<f32>>()?),
            })
        }))
    }

    /// The best few candidates that differ in their codings, the best first.
    fn shortlist(&self, candidates: impl Iterator<Item = Candidate>) -> Vec<Candidate> {
        let mut found: Vec<_> = candidates
            .map(|candidate| (candidate, self.estimated_goodput(&candidate)))
            .collect();
        found.sort_by(|a, b| b.1.total_cmp(&a.1));
        // Several power ratios may lead to the same codings. Only the best of those is kept.
        let mut shortlist: Vec<Candidate> = Vec::new();
        for (candidate, _) in found {
            if shortlist.len() < SHORTLIST
                && shortlist
                    .iter()
                    .all(|other| other.coding != candidate.coding)
            {
                shortlist.push(candidate);
            }
        }
        shortlist
    }

    fn in_one_mcs(&self, ratio: usize) -> Option<Candidate> {
        self.best(
            self.likely(Reception::SameMcs(ratio))
                .map(|(mcs, probability)| {
                    self.candidate(
                        PerUser::both(Coding::of(mcs)),
                        Some(ratio),
                        PerUser::both([probability; 2]),
                    )
                }),
        )
    }

    /// The best pair of MCSs if `first` is decoded first. The other user decodes only if both
    /// stages do.
    fn in_sic_order(&self, ratio: usize, first: User) -> Option<Candidate> {
        let pair = move |(first_mcs, decodes): (u8, f32),
                         (second_mcs, decodes_second): (u8, f32)| {
            let each = PerUser::from_fn(|user| {
                if user == first {
                    (first_mcs, decodes)
                } else {
                    (second_mcs, decodes * decodes_second)
                }
            });
            self.candidate(
                each.map(|(mcs, _)| Coding::of(mcs)),
                Some(ratio),
                each.map(|(_, probability)| [probability; 2]),
            )
        };
        let seconds = || self.likely(Reception::SicSecond(ratio, first.other()));
        self.best(
            self.likely(Reception::SicFirst(ratio, first))
                .flat_map(|first_mcs| seconds().map(move |second_mcs| pair(first_mcs, second_mcs))),
        )
    }

    /// The best pair of MCSs if the users take turns to be decoded first: A in even slots and B in
    /// odd ones, each in the robust MCS. This time-shares the two corners of the capacity region,
    /// and gives both users the same rate.
    fn in_alternating_sic_order(&self, ratio: usize) -> Option<Candidate> {
        let turns = move |robust: u8, mcs: u8| {
            let decodes =
                PerUser::from_fn(|user| self.probability(Reception::SicFirst(ratio, user), robust));
            let decodes_second = PerUser::from_fn(|user| {
                decodes[user.other()] * self.probability(Reception::SicSecond(ratio, user), mcs)
            });
            let probabilities = PerUser {
                a: [decodes.a, decodes_second.a],
                b: [decodes_second.b, decodes.b],
            };
            self.candidate(
                PerUser::both(Coding {
                    robust,
                    ..Coding::of(mcs)
                }),
                Some(ratio),
                probabilities,
            )
        };
        let fast = self.likely(Reception::SicSecond(ratio, User::A));
        self.best(fast.flat_map(|(mcs, _)| (1..mcs).map(move |robust| turns(robust, mcs))))
    }

    fn probability(&self, reception: Reception, mcs: u8) -> f32 {
        self.forecast.probabilities(reception)[usize::from(mcs)]
    }

    /// The fastest few MCSs that decode more often than not, each with its probability.
    fn likely(&self, reception: Reception) -> impl Iterator<Item = (u8, f32)> {
        let probabilities = self
            .forecast
            .probabilities(reception)
            .iter()
            .enumerate()
            .rev();
        probabilities
            .map(|(mcs, &probability)| (mcs as u8, probability))
            .filter(|&(_, probability)| probability > 0.5)
            .take(MCSS_TRIED)
    }

    /// A candidate from the probabilities of a packet in an even slot and in an odd one. A fade
    /// hits both packets of a bundle, so the lower one counts. Noise hits them independently, so
    /// they multiply. The users collide if they have a power `ratio`.
    fn candidate(
        &self,
        coding: PerUser<Coding>,
        ratio: Option<usize>,
        probabilities: PerUser<[f32; 2]>,
    ) -> Candidate {
        let of_bundle = |[even, odd]: [f32; 2]| {
            if self.forecast.is_fading() {
                even.min(odd)
            } else {
                even * odd
            }
        };
        Candidate::unprecoded(
            self.link,
            self.forecast,
            coding,
            ratio,
            probabilities.map(of_bundle),
        )
    }

    fn best(&self, candidates: impl Iterator<Item = Candidate>) -> Option<Candidate> {
        Some(best_by(candidates, |candidate| self.estimated_goodput(&candidate))?.0)
    }

    /// The slower user's information bits for each cell of airtime, by the module's equation.
    /// `bits` is summed over a bundle's two slots, hence the 2.
    fn estimated_goodput(&self, candidate: &Candidate) -> f64 {
        let [a, b] = User::BOTH.map(|user| {
            let mcs = |slot| {
                &self.link.modes().all()[usize::from(candidate.coding[user].in_slot(user, slot))]
            };
            let bits = mcs(0).efficiency_of(Station::Relay) + mcs(1).efficiency_of(Station::Relay);
            bits * f64::from(candidate.probabilities[user])
                / (2.0 + bits / self.downlink_efficiency)
        });
        a.min(b)
    }
}
