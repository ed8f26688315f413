//! Finds the round that delivers most in its airtime: each MCS, each power, and how many packets.

use std::ops::RangeInclusive;

use super::candidates::{Access, Candidate, Candidates, best_by};
use super::choice::RateChoice;
use super::collision::OuterLoops;
use super::forecast::{Forecast, Way};
use crate::link::config::Link;
use crate::modem::numerology::{DATA_CARRIERS, OVERHEAD_SYMBOLS, SYMBOL, symbols_for};
use crate::phy::DownlinkRates;
use crate::units::{PerUser, Ppm, Station, User};
use crate::wire::{EffectiveSnr, MAX_BUNDLES, Protocol};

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

/// An aligned round that is worth this share of the best other one may soon be the better.
const PROMISING: f64 = 0.97;

/// What a round may be like.
#[derive(Clone, Copy)]
pub(super) struct Options<'a> {
    pub(super) unaligned: bool,
    /// If the users could be aligned: the margins, and the SNRs of their sum, each with its chance.
    pub(super) aligned: Option<(&'a OuterLoops, &'a [(EffectiveSnr, f32)])>,
    /// Whether the downlink has room for the feedback which that takes.
    pub(super) has_room: bool,
    /// The greater of the two users' SFOs, which limits a burst's length.
    pub(super) sfo: Ppm,
}

pub(super) struct GoodputSearch<'a> {
    link: &'a Link,
    forecast: &'a Forecast,

    /// Each MCS's information bits in a cell.
    efficiencies: Vec<f64>,
}

impl<'a> GoodputSearch<'a> {
    /// `None` until a round has been measured.
    pub(super) fn new(link: &'a Link, forecast: &'a Forecast) -> Option<Self> {
        let efficiencies = link
            .modes()
            .general()
            .iter()
            .map(|mcs| mcs.efficiency_of(Station::Relay))
            .collect();
        (!forecast.chances(Way::Alone(User::A)).is_empty()).then_some(Self {
            link,
            forecast,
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

    /// The downlink for an uplink that takes this many cells for each bit of one user, if a packet
    /// lies in this many of its `frames`.
    pub(super) fn downlink(&self, uplink_cells: f64, frames: u8) -> DownlinkRates {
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
    pub(super) fn choose(&self, backlog: PerUser<u64>, options: Options) -> Option<RateChoice> {
        let cells =
            |mcs: PerUser<u8>| self.efficiency(mcs.a).recip() + self.efficiency(mcs.b).recip();
        // A bit's way down takes about half as long as the two ways up.
        let rough = cells(PerUser::from_fn(|user| {
            self.best_mcs(&[Way::Alone(user)], 0.0, self.link.phy.wire.bundle())
        }));
        let alone = PerUser::from_fn(|user| {
            self.best_mcs(
                &[Way::Alone(user)],
                rough / 4.0,
                self.link.phy.wire.bundle(),
            )
        });
        let full = |user: User| {
            self.link.phy.format(alone[user]).map_or(0, |format| {
                format.capacity(user) * u64::from(self.link.phy.wire.most_packets())
            })
        };
        let saturated = User::BOTH
            .into_iter()
            .all(|user| backlog[user] >= full(user));

        // With a table, most packets straddle two frames.
        let downlink = self.downlink(cells(alone), 2);
        let candidates = Candidates {
            link: self.link,
            forecast: self.forecast,
            downlink_efficiency: self.efficiency(downlink.both),
        };
        let best = |candidates: Vec<Candidate>| {
            let rounds = candidates.iter().filter_map(|candidate| {
                self.fill(candidate, backlog, saturated, downlink, options.sfo)
            });
            Some(best_by(rounds, |(_, worth)| worth)?.0)
        };
        let mut plain = if options.unaligned {
            candidates.unaligned()
        } else {
            Vec::new()
        };
        plain.push(candidates.apart(alone));
        let (plain, worth) = best(plain)?;
        let aligned = options
            .aligned
            .and_then(|(margins, snrs)| best(candidates.aligned(margins, snrs)));
        let aligned_worth = aligned.map_or(0.0, |(_, worth)| worth);
        let chosen = aligned.filter(|_| options.has_room && aligned_worth > worth);
        Some(RateChoice {
            may_precode_later: aligned_worth > PROMISING * worth,
            ..chosen.map_or(plain, |(choice, _)| choice)
        })
    }

    /// The best numbers of packets for a candidate, and the bytes that it then delivers in a cell.
    fn fill(
        &self,
        candidate: &Candidate,
        backlog: PerUser<u64>,
        saturated: bool,
        downlink: DownlinkRates,
        sfo: Ppm,
    ) -> Option<(RateChoice, f64)> {
        let (bundle, frame) = (
            usize::from(self.link.phy.wire.bundle()),
            self.link.modes().all()[0].symbols(Station::Relay),
        );
        let drift = sfo.fraction().abs() * (symbols_for(frame) * SYMBOL) as f64;
        let longest = ((DRIFT / drift) as usize).clamp(*FRAMES.start(), *FRAMES.end());
        // For one bundle, two and so on: the bits to forward, and the bytes that should arrive.
        let totals = PerUser::from_fn(|user| {
            let formats = || {
                self.link
                    .phy
                    .formats_in(user, candidate.coding[user], 0..bundle as u8)
            };
            let bits: usize = formats().map(|format| format.forwarded_bits()).sum();
            let room = formats().map(|format| format.capacity(user)).sum::<u64>() as f64;
            let (wanted, chance) = (
                backlog[user] as f64 + ACK_BYTES,
                f64::from(candidate.chances[user]),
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
            let sections = downlink.sections(&self.link.phy, PerUser { a: a.0, b: b.0 });
            let uplink = if candidate.access != Access::Apart {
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
        let choice = RateChoice {
            coding: candidate.coding,
            packets: bundles.map(|bundles| (bundles * bundle) as u8),
            together: candidate.access != Access::Apart,
            precoded: candidate.access == Access::Aligned,
            may_precode_later: false,
            backoff: match candidate.access {
                Access::Unaligned(ratio) => self.forecast.backoffs(self.link, ratio),
                Access::Apart | Access::Aligned => PerUser::default(),
            },
            downlink,
        };
        Some((choice, worth))
    }
}
