//! Finds the round that delivers most in its airtime: each MCS, each power, and how many packets.

use std::ops::RangeInclusive;

use super::collision::RATIOS;
use super::forecast::{Forecast, Way};
use super::round::Choice;
use crate::link::control::MAX_BUNDLES;
use crate::link::forwarding::DownlinkRates;
use crate::link::mcs::Coding;
use crate::link::{Link, Protocol};
use crate::modem::numerology::{DATA_CARRIERS, OVERHEAD_SYMBOLS, SYMBOL, symbols_for};
use crate::units::{PerUser, Ppm, Station, User};

/// Cells' worth of time that a round spends on three heads and two changes of direction.
const OVERHEAD: usize = (3 * OVERHEAD_SYMBOLS + 4) * DATA_CARRIERS;

/// Samples by which the SFO may move a burst's end, which leaves most of the prefix to the echoes.
const DRIFT: f64 = 3.0;

/// Frames that a burst may have at any SFO, and at none.
const FRAMES: RangeInclusive<usize> = 12..=60;

/// Bytes that a user needs for its acknowledgement, on top of its backlog.
const ACK_BYTES: f64 = 40.0;

/// While both users have much to send, what one sends beyond the other is worth this share. The
/// other's must follow in the end, with nothing to be combined with.
const SURPLUS: f64 = 0.1;

/// Collisions that look best, and are then worked out in whole frames.
const FINALISTS: usize = 4;

/// A way of sending an uplink.
#[derive(Clone, Copy, Debug)]
struct Candidate {
    coding: PerUser<Coding>,
    /// One of [`RATIOS`], if the users collide.
    ratio: Option<usize>,
    /// That each user's packet decodes, in even slots and in odd ones.
    chances: PerUser<[f32; 2]>,
}

pub(super) struct Scheduler<'a> {
    link: &'a Link,
    forecast: &'a Forecast,
    /// The greater of the two users'.
    sfo: Ppm,
    /// Each MCS's information bits in a cell.
    efficiencies: Vec<f64>,
}

fn best_by<T: Copy>(
    items: impl IntoIterator<Item = T>,
    worth: impl Fn(T) -> f64,
) -> Option<(T, f64)> {
    let valued = items.into_iter().map(|item| (item, worth(item)));
    valued.reduce(|best, next| if next.1 > best.1 { next } else { best })
}

impl<'a> Scheduler<'a> {
    /// `None` until a round has been measured.
    pub(super) fn new(link: &'a Link, forecast: &'a Forecast, sfo: Ppm) -> Option<Self> {
        let efficiencies = link
            .modes()
            .all()
            .iter()
            .map(|mcs| mcs.efficiency_of(Station::Relay))
            .collect();
        (!forecast.chances(Way::Alone(User::A)).is_empty()).then_some(Self {
            link,
            forecast,
            sfo,
            efficiencies,
        })
    }

    /// The MCS that delivers most, if each bit also takes this many cells on the rest of its way,
    /// and is lost with any of this many frames.
    fn best_mcs(&self, ways: &[Way], other_cells: f64, frames: u8) -> u8 {
        let worth = |mcs: usize| {
            let chance: f32 = ways
                .iter()
                .map(|&way| {
                    self.forecast.chances(way)[mcs].powi(if self.forecast.is_fading() {
                        1
                    } else {
                        frames.into()
                    })
                })
                .sum();
            f64::from(chance) / (self.efficiencies[mcs].recip() + other_cells)
        };
        best_by(0..self.efficiencies.len(), worth).map_or(0, |(mcs, _)| mcs as u8)
    }

    fn efficiency(&self, mcs: u8) -> f64 {
        self.efficiencies[usize::from(mcs)]
    }

    /// The downlink for an uplink that takes this many cells for each bit of one user.
    pub(super) fn downlink(&self, uplink_cells: f64) -> DownlinkRates {
        // With a table, most packets straddle two frames.
        let frames = 1 + u8::from(self.link.modes().is_table());
        let both = self.best_mcs(&User::BOTH.map(Way::DownTo), uplink_cells, frames);
        let to = PerUser::from_fn(|user| {
            self.best_mcs(&[Way::DownTo(user)], uplink_cells / 2.0, frames)
        });
        match self.link.settings.protocol {
            Protocol::Routing => DownlinkRates {
                both: to.a.min(to.b),
                to,
            },
            _ => DownlinkRates {
                both,
                to: to.map(|mcs| mcs.max(both)),
            },
        }
    }

    /// The best round, for users who have this many bytes waiting.
    pub(super) fn choose(&self, backlog: PerUser<u64>, may_collide: bool) -> Option<Choice> {
        let cells =
            |mcs: PerUser<u8>| self.efficiency(mcs.a).recip() + self.efficiency(mcs.b).recip();
        // A bit's way down takes about half as long as the two ways up.
        let rough = cells(PerUser::from_fn(|user| {
            self.best_mcs(&[Way::Alone(user)], 0.0, self.link.dialect.bundle)
        }));
        let alone = PerUser::from_fn(|user| {
            self.best_mcs(&[Way::Alone(user)], rough / 4.0, self.link.dialect.bundle)
        });
        let apart = Candidate {
            coding: alone.map(Coding::of),
            ratio: None,
            chances: PerUser::from_fn(|user| {
                [self.forecast.chances(Way::Alone(user))[usize::from(alone[user])]; 2]
            }),
        };
        let full = |user: User| {
            self.link.format(alone[user]).map_or(0, |format| {
                format.capacity(user) * u64::from(self.link.dialect.most_packets())
            })
        };
        let saturated = User::BOTH
            .into_iter()
            .all(|user| backlog[user] >= full(user));

        let downlink = self.downlink(cells(alone));
        let mut candidates = if may_collide {
            self.collisions(self.efficiency(downlink.both))
        } else {
            Vec::new()
        };
        candidates.push(apart);
        let rounds = candidates
            .iter()
            .filter_map(|candidate| self.fill(candidate, backlog, saturated, downlink));
        Some(best_by(rounds, |(_, worth)| worth)?.0.0)
    }

    /// What the slower user of a collision delivers in a cell of airtime.
    fn promise(&self, candidate: &Candidate, downlink_efficiency: f64) -> f64 {
        let [a, b] = User::BOTH.map(|user| {
            let bits =
                [0, 1].map(|slot| self.efficiency(candidate.coding[user].in_slot(user, slot)));
            let bits = bits[0] + bits[1];
            bits * self.bundle_chance(candidate.chances[user]) / (2.0 + bits / downlink_efficiency)
        });
        a.min(b)
    }

    /// The most promising collisions: in one MCS, in two with one user first, or taking turns.
    fn collisions(&self, downlink_efficiency: f64) -> Vec<Candidate> {
        let entries = 0..self.efficiencies.len() as u8;
        let likely = |way| {
            let chances = entries
                .clone()
                .zip(self.forecast.chances(way).iter().copied());
            // The fastest few that stand a chance. Any slower one has nothing to add.
            chances.rev().filter(|&(_, chance)| chance > 0.5).take(6)
        };
        let mut found = Vec::new();
        let mut keep_best = |candidates: &mut dyn Iterator<Item = Candidate>| {
            found.extend(best_by(candidates, |candidate| {
                self.promise(&candidate, downlink_efficiency)
            }));
        };
        for ratio in 0..if self.link.settings.power_match.is_some() {
            1
        } else {
            RATIOS
        } {
            let candidate = |coding, chances| Candidate {
                coding,
                ratio: Some(ratio),
                chances,
            };
            let shared = |(mcs, chance)| {
                candidate(PerUser::both(Coding::of(mcs)), PerUser::both([chance; 2]))
            };
            keep_best(&mut likely(Way::Shared(ratio)).map(shared));
            for first in User::BOTH {
                let pair = |(early, passes): (u8, f32), (late, follows): (u8, f32)| {
                    let of = |user| {
                        if user == first {
                            (early, passes)
                        } else {
                            (late, passes * follows)
                        }
                    };
                    candidate(
                        PerUser::from_fn(|user| Coding::of(of(user).0)),
                        PerUser::from_fn(|user| [of(user).1; 2]),
                    )
                };
                let seconds = likely(Way::Second(ratio, first.other()));
                keep_best(
                    &mut likely(Way::First(ratio, first))
                        .flat_map(|early| seconds.clone().map(move |late| pair(early, late))),
                );
            }
            let turns = |robust: u8, mcs: u8| {
                let chance = |way, mcs: u8| self.forecast.chances(way)[usize::from(mcs)];
                let passes = PerUser::from_fn(|user| chance(Way::First(ratio, user), robust));
                let follows = PerUser::from_fn(|user| {
                    passes[user.other()] * chance(Way::Second(ratio, user), mcs)
                });
                candidate(
                    PerUser::both(Coding {
                        robust,
                        ..Coding::of(mcs)
                    }),
                    PerUser {
                        a: [passes.a, follows.a],
                        b: [follows.b, passes.b],
                    },
                )
            };
            let robust = 1..=Coding::MAX_ROBUST.min(entries.end - 1);
            let fast = likely(Way::Second(ratio, User::A)).map(|(mcs, _)| mcs);
            keep_best(
                &mut fast.flat_map(|mcs| robust.clone().map(move |robust| turns(robust, mcs))),
            );
        }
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

    /// The best numbers of packets for a candidate, and the bytes that it then delivers in a cell.
    fn fill(
        &self,
        candidate: &Candidate,
        backlog: PerUser<u64>,
        saturated: bool,
        downlink: DownlinkRates,
    ) -> Option<(Choice, f64)> {
        let (bundle, frame) = (
            usize::from(self.link.dialect.bundle),
            self.link.modes().all()[0].symbols(Station::Relay),
        );
        let drift = self.sfo.fraction().abs() * (symbols_for(frame) * SYMBOL) as f64;
        let longest = ((DRIFT / drift) as usize).clamp(*FRAMES.start(), *FRAMES.end());
        // For one bundle, two and so on: the bits to forward, and the bytes that should arrive.
        let totals = PerUser::from_fn(|user| {
            let formats = || {
                self.link
                    .formats_in(user, candidate.coding[user], 0..bundle as u8)
            };
            let bits: usize = formats().map(|format| format.forwarded_bits()).sum();
            let room = formats().map(|format| format.capacity(user)).sum::<u64>() as f64;
            let (wanted, chance) = (
                backlog[user] as f64 + ACK_BYTES,
                self.bundle_chance(candidate.chances[user]),
            );
            let bundles = ((wanted / room).ceil() as usize)
                .min(MAX_BUNDLES.into())
                .min(longest / bundle);
            (1..=bundles)
                .map(|count| (count * bits, wanted.min(count as f64 * room) * chance))
                .collect::<Vec<_>>()
        });
        let worth = |bundles: PerUser<usize>| {
            let PerUser { a, b } = PerUser::from_fn(|user| totals[user][bundles[user] - 1]);
            let sections = downlink.sections(self.link, PerUser { a: a.0, b: b.0 });
            let uplink = if candidate.ratio.is_some() {
                bundles.a.max(bundles.b)
            } else {
                bundles.a + bundles.b
            };
            let surplus = if saturated { SURPLUS } else { 1.0 };
            let bytes = 2.0 * a.1.min(b.1) + surplus * (a.1 - b.1).abs();
            let fits = sections.frames <= longest || bundles == PerUser::both(1);
            if fits {
                bytes / (OVERHEAD + uplink * bundle * frame + sections.cells) as f64
            } else {
                0.0
            }
        };
        let counts =
            (1..=totals.a.len()).flat_map(|a| (1..=totals.b.len()).map(move |b| PerUser { a, b }));
        let (bundles, worth) = best_by(counts, worth)?;
        let choice = Choice {
            coding: candidate.coding,
            packets: bundles.map(|bundles| (bundles * bundle) as u8),
            together: candidate.ratio.is_some(),
            backoff: candidate
                .ratio
                .map(|ratio| self.forecast.backoffs(self.link, ratio))
                .unwrap_or_default(),
            downlink,
        };
        Some((choice, worth))
    }

    /// A fade takes a bundle's packets together, and noise takes them one by one.
    fn bundle_chance(&self, [even, odd]: [f32; 2]) -> f64 {
        f64::from(if self.forecast.is_fading() {
            even.min(odd)
        } else {
            even * odd
        })
    }
}
