//! Finds the round with the highest expected goodput: each MCS, each power, and each burst's
//! length.
//!
//! For every shortlisted candidate it tries all pairs of burst lengths, and maximises
//!
//! ```text
//! goodput = (2 min(a, b) + w |a − b|) / (overhead + uplink cells + downlink cells)
//! ```
//!
//! where `a` and `b` are the bytes that each user is expected to deliver. The weight `w` is 1, or
//! [`SURPLUS_WEIGHT`] while both users have more waiting than a burst holds.

use std::ops::RangeInclusive;

use super::candidates::{Access, Candidate, Candidates, best_by};
use super::choice::RateChoice;
use super::forecast::{Forecast, Reception};
use super::olla::OuterLoops;
use crate::link::config::Link;
use crate::modem::numerology::{DATA_CARRIERS, OVERHEAD_SYMBOLS, SYMBOL, symbols_for};
use crate::phy::DownlinkRates;
use crate::units::{PerUser, Ppm, Station, User};
use crate::wire::{EffectiveSnr, MAX_BUNDLES, Protocol};

/// The fixed airtime of a round, in cells: the preambles and headers of three bursts, and four
/// symbols for the two changes of direction.
const OVERHEAD_CELLS: usize = (3 * OVERHEAD_SYMBOLS + 4) * DATA_CARRIERS;

/// Samples by which the sampling frequency offset (SFO) may move a burst's end. Chosen by hand, to
/// leave most of the cyclic prefix to the echoes.
const MAX_DRIFT: f64 = 3.0;

/// The range of the limit on a burst's frames: at a large SFO, and at none. Chosen by hand: longer
/// bursts spend less on overhead, and add delay.
const BURST_FRAMES: RangeInclusive<usize> = 12..=60;

/// Bytes that are allowed for a user's acknowledgement, on top of its backlog. Chosen by hand.
const ACK_BYTES: f64 = 40.0;

/// While both users have much to send, the weight of the bytes that one sends beyond the other.
/// They gain little, since the other's bytes must follow later with nothing to be combined with.
/// Chosen by hand, small enough to favour equal rates.
const SURPLUS_WEIGHT: f64 = 0.1;

/// If an aligned round reaches this share of the best other round's goodput, later downlinks keep
/// room for precoding feedback. Chosen by hand: a lower share spends more airtime on unused room.
const NEAR_BEST: f64 = 0.97;

/// The kinds of round that the search may choose. Time division is always allowed.
#[derive(Clone, Copy)]
pub(super) struct Options<'a> {
    /// Whether the users may collide without precoding.
    pub(super) unaligned: bool,
    /// If the users can be precoded: the outer loops, and the effective SNRs that their sum may
    /// have, each with its probability.
    pub(super) aligned: Option<(&'a OuterLoops, &'a [(EffectiveSnr, f32)])>,
    /// Whether this downlink has room for precoding feedback.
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
        (!forecast
            .probabilities(Reception::SingleUser(User::A))
            .is_empty())
        .then_some(Self {
            link,
            forecast,
            efficiencies,
        })
    }

    /// The MCS with the highest `Σ p / (1/η + other_cells)`, summed over the `receptions`.
    ///
    /// `other_cells` is the airtime of a bit on its other hop, which a loss wastes too. `p` is the
    /// probability that all of `frames` frames decode; in fading they share one fate.
    fn best_mcs(&self, receptions: &[Reception], other_cells: f64, frames: u8) -> u8 {
        let goodput = |mcs: usize| {
            let probability: f32 = receptions
                .iter()
                .map(|&reception| {
                    self.forecast.probabilities(reception)[mcs].powi(if self.forecast.is_fading() {
                        1
                    } else {
                        frames.into()
                    })
                })
                .sum();
            f64::from(probability) / (self.efficiencies[mcs].recip() + other_cells)
        };
        best_by(0..self.efficiencies.len(), goodput).map_or(0, |(mcs, _)| mcs as u8)
    }

    fn efficiency(&self, mcs: u8) -> f64 {
        self.efficiencies[usize::from(mcs)]
    }

    /// The downlink's MCSs, if the uplink takes `uplink_cells` for each pair of bits to be
    /// combined, and a packet spans `frames` of the downlink's frames.
    pub(super) fn downlink(&self, uplink_cells: f64, frames: u8) -> DownlinkRates {
        let both = self.best_mcs(&User::BOTH.map(Reception::Downlink), uplink_cells, frames);
        let to = PerUser::from_fn(|user| {
            self.best_mcs(&[Reception::Downlink(user)], uplink_cells / 2.0, frames)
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
        // The best uplink MCS depends on the downlink's airtime, and the reverse. A first pass
        // ignores the downlink. The second takes it as half of the two uplinks' airtime, and
        // charges each user half of that.
        let rough_uplink_cells = cells(PerUser::from_fn(|user| {
            self.best_mcs(
                &[Reception::SingleUser(user)],
                0.0,
                self.link.phy.wire.bundle(),
            )
        }));
        let single_user = PerUser::from_fn(|user| {
            self.best_mcs(
                &[Reception::SingleUser(user)],
                rough_uplink_cells / 4.0,
                self.link.phy.wire.bundle(),
            )
        });
        let full = |user: User| {
            self.link.phy.format(single_user[user]).map_or(0, |format| {
                format.capacity(user) * u64::from(self.link.phy.wire.most_packets())
            })
        };
        let saturated = User::BOTH
            .into_iter()
            .all(|user| backlog[user] >= full(user));

        // The downlink has its own MCS, so most packets straddle two of its frames.
        let downlink = self.downlink(cells(single_user), 2);
        let candidates = Candidates {
            link: self.link,
            forecast: self.forecast,
            downlink_efficiency: self.efficiency(downlink.both),
        };
        let best = |candidates: Vec<Candidate>| {
            let rounds = candidates.iter().filter_map(|candidate| {
                self.best_burst_lengths(candidate, backlog, saturated, downlink, options.sfo)
            });
            Some(best_by(rounds, |(_, goodput)| goodput)?.0)
        };
        let mut unprecoded = if options.unaligned {
            candidates.unaligned()
        } else {
            Vec::new()
        };
        unprecoded.push(candidates.time_division(single_user));
        let (unprecoded, goodput) = best(unprecoded)?;
        let aligned = options
            .aligned
            .and_then(|(olla, snrs)| best(candidates.aligned(olla, snrs)));
        let aligned_goodput = aligned.map_or(0.0, |(_, goodput)| goodput);
        let chosen = aligned.filter(|_| options.has_room && aligned_goodput > goodput);
        Some(RateChoice {
            may_precode_later: aligned_goodput > NEAR_BEST * goodput,
            ..chosen.map_or(unprecoded, |(choice, _)| choice)
        })
    }

    /// A candidate with its best numbers of packets, and its goodput in bytes for each cell.
    fn best_burst_lengths(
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
        let longest =
            ((MAX_DRIFT / drift) as usize).clamp(*BURST_FRAMES.start(), *BURST_FRAMES.end());
        // For each number of bundles from one up: the bits to forward, and the expected bytes
        // delivered.
        let totals = PerUser::from_fn(|user| {
            let formats = || {
                self.link
                    .phy
                    .formats_in(user, candidate.coding[user], 0..bundle as u8)
            };
            let bits: usize = formats().map(|format| format.forwarded_bits()).sum();
            let bundle_bytes = formats().map(|format| format.capacity(user)).sum::<u64>() as f64;
            let (wanted, probability) = (
                backlog[user] as f64 + ACK_BYTES,
                f64::from(candidate.probabilities[user]),
            );
            let bundles = ((wanted / bundle_bytes).ceil() as usize)
                .min(MAX_BUNDLES.into())
                .min(longest / bundle);
            (1..=bundles)
                .map(|count| {
                    (
                        count * bits,
                        wanted.min(count as f64 * bundle_bytes) * probability,
                    )
                })
                .collect::<Vec<_>>()
        });
        let goodput = |bundles: PerUser<usize>| {
            let PerUser { a, b } = PerUser::from_fn(|user| totals[user][bundles[user] - 1]);
            let sections = downlink.sections(&self.link.phy, PerUser { a: a.0, b: b.0 });
            let uplink = if candidate.access != Access::TimeDivision {
                bundles.a.max(bundles.b)
            } else {
                bundles.a + bundles.b
            };
            let surplus = if saturated { SURPLUS_WEIGHT } else { 1.0 };
            let bytes = 2.0 * a.1.min(b.1) + surplus * (a.1 - b.1).abs();
            let fits = sections.frames <= longest || bundles == PerUser::both(1);
            if fits {
                bytes / (OVERHEAD_CELLS + uplink * bundle * frame + sections.cells) as f64
            } else {
                0.0
            }
        };
        let counts =
            (1..=totals.a.len()).flat_map(|a| (1..=totals.b.len()).map(move |b| PerUser { a, b }));
        let (bundles, goodput) = best_by(counts, goodput)?;
        let choice = RateChoice {
            coding: candidate.coding,
            packets: bundles.map(|bundles| (bundles * bundle) as u8),
            collide: candidate.access != Access::TimeDivision,
            precoded: candidate.access == Access::Aligned,
            may_precode_later: false,
            backoff: match candidate.access {
                Access::Unaligned(ratio) => self.forecast.backoffs(self.link, ratio),
                Access::TimeDivision | Access::Aligned => PerUser::default(),
            },
            downlink,
        };
        Some((choice, goodput))
    }
}
