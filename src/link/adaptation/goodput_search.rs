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
//! [`SURPLUS_WEIGHT`] while both users have more waiting than a burst holds. The result is
//! discounted by the track record of the candidate's way of sharing the air.

use std::ops::RangeInclusive;

use super::candidates::{Access, Candidate, Candidates, best_by};
use super::choice::{AlignmentForecast, AlignmentProspect, CautiousRates, HarqMode, RateChoice};
use super::forecast::{Forecast, Reception};
use super::harq_rates::HarqRates;
use super::olla::OuterLoops;
use super::track_record::TrackRecords;
use crate::link::config::Link;
use crate::modem::numerology::{DATA_CARRIERS, OVERHEAD_SYMBOLS, SYMBOL, symbols_for};
use crate::phy::DownlinkRates;
use crate::units::{PerUser, Ppm, Station, User};
use crate::wire::{Bundle, HarqControl, Protocol};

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

/// Bursts are shortened for the sake of later precoding only if that promises this many times the
/// goodput. Chosen by hand, to cover the overhead of the short rounds in between.
const WORTH_SHORTENING: f64 = 1.06;

/// HARQ starts if it promises this many times the goodput, and ends if it promises less than the
/// second. The gap is there because each change costs a few short rounds. On a still channel HARQ
/// delivers some 6% less than it promises. Tuned on files of 600 kB, from 5 to 20 dB.
const HARQ_THRESHOLDS_MOVING: [f64; 2] = [1.02, 0.96];
const HARQ_THRESHOLDS_STILL: [f64; 2] = [1.11, 1.06];

/// HARQ starts only if a user has so many of its bursts waiting, and turns cautious under the
/// second. Chosen by hand: a shorter transfer would lose more by waiting for the last increments
/// than it gains.
const HARQ_BURSTS: [f64; 2] = [2.0, 0.5];

/// The packets whose fates are taken together when an MCS is chosen for one user.
const BUNDLE: u8 = Bundle::PAIR.0;

/// The kinds of round that the search may choose. Time division is always allowed.
#[derive(Clone, Copy)]
pub(super) struct Options<'a> {
    /// Whether the users may collide without precoding.
    pub(super) unaligned: bool,
    /// If the users can be precoded: the outer loops, and what precoding could achieve.
    pub(super) aligned: Option<(&'a OuterLoops, &'a AlignmentProspect)>,
    pub(super) records: &'a TrackRecords,
    /// The most packets in a burst that the traffic allows.
    pub(super) most_packets: u8,
    /// Whether this downlink has room for precoding feedback.
    pub(super) has_room: bool,
    /// The greater of the two users' SFOs, which limits a burst's length.
    pub(super) sfo: Ppm,
    /// If HARQ is allowed: whether the latest rounds have used it.
    pub(super) harq: Option<bool>,
}

/// What all the rounds that one search compares have in common.
#[derive(Clone, Copy)]
struct Demand {
    backlog: PerUser<u64>,
    /// Whether both users have more waiting than a burst holds.
    is_saturated: bool,
    downlink: DownlinkRates,
    /// The most frames in any burst, which the SFO sets.
    most_frames: usize,
    /// Under HARQ: the share of the downlink's airtime that is left for data.
    harq_share: Option<f64>,
}

/// A candidate at its best length.
#[derive(Clone, Copy)]
struct Scored {
    candidate: Candidate,
    packets: PerUser<u8>,
    /// In bytes for each cell of airtime.
    goodput: f64,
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
            self.best_mcs(&[Reception::SingleUser(user)], 0.0, BUNDLE)
        }));
        let single_user = PerUser::from_fn(|user| {
            self.best_mcs(
                &[Reception::SingleUser(user)],
                rough_uplink_cells / 4.0,
                BUNDLE,
            )
        });
        let full = |user: User| {
            self.link.phy.format(single_user[user]).map_or(0, |format| {
                format.capacity(user) * u64::from(self.link.phy.wire.most_packets())
            })
        };
        let frame = symbols_for(self.link.modes().all()[0].symbols(Station::Relay)) * SYMBOL;
        let drift = options.sfo.fraction().abs() * frame as f64;
        let demand = Demand {
            backlog,
            is_saturated: User::BOTH.iter().all(|&user| backlog[user] >= full(user)),
            // The downlink has its own MCS, so most packets straddle two of its frames.
            downlink: self.downlink(cells(single_user), 2),
            most_frames: ((MAX_DRIFT / drift) as usize)
                .clamp(*BURST_FRAMES.start(), *BURST_FRAMES.end()),
            harq_share: None,
        };
        let candidates = Candidates {
            link: self.link,
            forecast: self.forecast,
            downlink_efficiency: self.efficiency(demand.downlink.both),
        };
        // A trial's short bursts pay off later, unless one user will soon have nothing left to send.
        let is_lopsided = (backlog.a >= full(User::A)) != (backlog.b >= full(User::B));
        let best = |candidates: Vec<Candidate>,
                    demand: Demand,
                    most_packets: u8,
                    feedback_cells: usize| {
            let scored = candidates.into_iter().filter_map(|candidate| {
                let way = candidate.access.way();
                let trial = if is_lopsided {
                    options.records.most_packets(way)
                } else {
                    u8::MAX
                };
                let scored = self.at_best_length(
                    candidate,
                    demand,
                    most_packets.min(trial),
                    feedback_cells,
                )?;
                let goodput = scored.goodput * options.records.trust(way);
                Some(Scored { goodput, ..scored })
            });
            Some(best_by(scored, |scored| scored.goodput)?.0)
        };
        let mut unprecoded = if options.unaligned {
            candidates.unaligned()
        } else {
            Vec::new()
        };
        unprecoded.push(candidates.time_division(single_user));
        let unprecoded = best(unprecoded, demand, options.most_packets, 0)?;
        let mut best_without_harq = unprecoded.goodput;
        let (mut chosen, mut most_packets, mut may_precode_later) = (unprecoded, u8::MAX, false);
        if let Some((olla, prospect)) = options.aligned {
            let aligned = |forecast: &AlignmentForecast| {
                let candidates = candidates.aligned(olla, &forecast.snrs);
                best(
                    candidates,
                    demand,
                    prospect.packets,
                    prospect.feedback.cells(),
                )
            };
            let (now, settled) = (aligned(&prospect.now), aligned(&prospect.settled));
            best_without_harq = [now, settled]
                .iter()
                .flatten()
                .map(|it| it.goodput)
                .fold(best_without_harq, f64::max);
            let beats = |round: Option<Scored>, factor: f64| {
                round.filter(|round| round.goodput > factor * unprecoded.goodput)
            };
            may_precode_later = beats(now, NEAR_BEST)
                .or(beats(settled, NEAR_BEST))
                .is_some();
            chosen = beats(now, 1.0)
                .filter(|_| options.has_room)
                .unwrap_or(unprecoded);
            if beats(settled, WORTH_SHORTENING).is_some() {
                most_packets = prospect.packets;
            }
        }
        let mut cautious = CautiousRates {
            uplink: single_user,
            downlink: demand.downlink,
            bold_downlink: demand.downlink,
            most_frames: demand.most_frames as u8,
        };
        let (mut harq, mut demand) = (HarqMode::Off, demand);
        if let Some(is_in_use) = options.harq {
            let rates = HarqRates {
                link: self.link,
                forecast: self.forecast,
            };
            let (downlink, share) = rates.downlink();
            cautious.bold_downlink = downlink;
            let bursts = |count: f64| {
                User::BOTH
                    .iter()
                    .any(|&user| backlog[user] as f64 >= count * full(user) as f64)
            };
            let bold_demand = Demand {
                downlink,
                harq_share: Some(share),
                ..demand
            };
            // The trailer of a typical round: two groups of each user, and six requests.
            let trailer = HarqControl::size_for(4, 6).cells();
            let bold = || {
                best(
                    rates.uplinks(options.unaligned),
                    bold_demand,
                    options.most_packets,
                    trailer,
                )
            };
            let thresholds = if self.forecast.is_moving() {
                HARQ_THRESHOLDS_MOVING
            } else {
                HARQ_THRESHOLDS_STILL
            };
            let threshold = thresholds[usize::from(is_in_use)]
                * self.delivered(demand.downlink)
                * best_without_harq;
            let is_known = is_in_use || self.forecast.is_moving() || self.forecast.is_settled();
            if is_known && bursts(HARQ_BURSTS[usize::from(is_in_use)]) {
                if let Some(bold) = bold().filter(|bold| bold.goodput > threshold) {
                    (harq, chosen, demand) = (HarqMode::Bold, bold, bold_demand);
                }
            } else if is_in_use && backlog != PerUser::both(0) {
                let candidate = candidates.time_division(single_user);
                chosen = self.at_best_length(candidate, demand, options.most_packets, 0)?;
                harq = HarqMode::Cautious;
            }
        }
        if harq != HarqMode::Off {
            (most_packets, may_precode_later) = (u8::MAX, false);
        }
        let candidate = chosen.candidate;
        let most_packets = most_packets.min(options.records.most_packets(candidate.access.way()));
        if chosen.packets.a.max(chosen.packets.b) > most_packets {
            chosen = self.at_best_length(candidate, demand, most_packets, 0)?;
        }
        Some(RateChoice {
            coding: candidate.coding,
            packets: chosen.packets,
            collide: candidate.access != Access::TimeDivision,
            precoded: candidate.access == Access::Aligned,
            may_precode_later,
            backoff: match candidate.access {
                Access::Unaligned(ratio) => self.forecast.backoffs(self.link, ratio),
                Access::TimeDivision | Access::Aligned => PerUser::default(),
            },
            downlink: demand.downlink,
            predicted: candidate.probabilities,
            harq,
            cautious: Some(cautious),
        })
    }

    /// The share of a downlink's packets that arrives without HARQ.
    fn delivered(&self, rates: DownlinkRates) -> f64 {
        let is_routed = self.link.settings.protocol == Protocol::Routing;
        let [a, b] = User::BOTH.map(|user| {
            let mcs = if is_routed {
                rates.to[user]
            } else {
                rates.both
            };
            f64::from(self.forecast.probabilities(Reception::Downlink(user))[usize::from(mcs)])
        });
        f64::midpoint(a, b)
    }

    /// For each number of a user's packets from one up: the bits to forward, and the bytes that it
    /// is expected to deliver. It ends with the whole bundle that holds the backlog.
    fn totals(
        &self,
        candidate: &Candidate,
        user: User,
        backlog: u64,
        most: u8,
    ) -> Vec<(usize, f64)> {
        let (wanted, probability) = (backlog as f64 + ACK_BYTES, candidate.probabilities[user]);
        let (mut totals, mut bits, mut bytes) = (Vec::new(), 0, 0.0);
        for format in self
            .link
            .phy
            .formats_in(user, candidate.coding[user], 0..most)
        {
            if bytes >= wanted && totals.len().is_multiple_of(BUNDLE.into()) {
                break;
            }
            bits += format.forwarded_bits();
            bytes += format.capacity(user) as f64;
            totals.push((bits, wanted.min(bytes) * f64::from(probability)));
        }
        totals
    }

    /// A candidate with its best numbers of packets, up to `most_packets`.
    fn at_best_length(
        &self,
        candidate: Candidate,
        demand: Demand,
        most_packets: u8,
        feedback_cells: usize,
    ) -> Option<Scored> {
        let frame = self.link.modes().all()[0].symbols(Station::Relay);
        let most =
            (most_packets.min(self.link.phy.wire.most_packets())).min(demand.most_frames as u8);
        let totals =
            PerUser::from_fn(|user| self.totals(&candidate, user, demand.backlog[user], most));
        let goodput = |packets: PerUser<u8>| {
            let PerUser { a, b } =
                PerUser::from_fn(|user| totals[user][usize::from(packets[user]) - 1]);
            // Under HARQ, only the packets that hold data are forwarded.
            let shares = demand
                .harq_share
                .map_or(PerUser::both(1.0), |_| candidate.probabilities);
            let bits = PerUser {
                a: (a.0, shares.a),
                b: (b.0, shares.b),
            };
            let bits = bits.map(|(bits, share)| (bits as f64 * f64::from(share)) as usize);
            let sections = (demand.downlink).sections(&self.link.phy, bits);
            if sections.frames > demand.most_frames && packets != PerUser::both(1) {
                return 0.0;
            }
            let frames = match candidate.access {
                Access::TimeDivision => packets.a + packets.b,
                Access::Unaligned(_) | Access::Aligned => packets.a.max(packets.b),
            };
            let surplus = if demand.is_saturated {
                SURPLUS_WEIGHT
            } else {
                1.0
            };
            let bytes = 2.0 * a.1.min(b.1) + surplus * (a.1 - b.1).abs();
            let downlink = sections.cells as f64 / demand.harq_share.unwrap_or(1.0);
            bytes
                / ((OVERHEAD_CELLS + feedback_cells + usize::from(frames) * frame) as f64
                    + downlink)
        };
        let counts = totals.each_ref().map(|totals| 1..=totals.len() as u8);
        let pairs = (counts.a).flat_map(|a| counts.b.clone().map(move |b| PerUser { a, b }));
        let in_whole_bundles = |&PerUser { a, b }: &PerUser<u8>| {
            let Bundle(size) = Bundle::for_packets(a.max(b));
            a.is_multiple_of(size) && b.is_multiple_of(size)
        };
        let (packets, goodput) = best_by(pairs.filter(in_whole_bundles), goodput)?;
        Some(Scored {
            candidate,
            packets,
            goodput,
        })
    }
}
