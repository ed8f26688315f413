//! Finds the round with the highest expected goodput: each MCS, each power, and each burst's
//! length.
//!
//! The best round without precoding competes with the best aligned one, and the winner with the best
//! round of HARQ. Each one's goodput is discounted by the track record of its multiple-access mode.

use std::ops::RangeInclusive;

use super::burst_lengths::{LengthSearch, Scored};
use super::candidates::{Candidate, Candidates, best_by};
use super::choice::{
    AlignmentForecast, AlignmentProspect, ConservativeRates, HarqMode, RateChoice,
};
use super::forecast::{Forecast, Reception};
use super::harq_rates::{HarqRates, PARITY_COST};
use super::multiple_access::MultipleAccess;
use super::olla::OuterLoops;
use super::track_record::TrackRecords;
use crate::link::config::Link;
use crate::modem::numerology::{SYMBOL, symbols_for};
use crate::phy::DownlinkRates;
use crate::units::{PerUser, Ppm, Station, User};
use crate::wire::{Bundle, HarqControl, Protocol, Target};

/// Samples by which the sampling frequency offset (SFO) may move a burst's end. Chosen by hand, to
/// leave most of the cyclic prefix to the echoes.
const MAX_DRIFT: f64 = 3.0;

/// The range of the limit on a burst's frames: at a large SFO, and at none. Chosen by hand: longer
/// bursts spend less on overhead, and add delay.
const BURST_FRAMES: RangeInclusive<u8> = 12..=60;

/// If an aligned round reaches this share of the best other round's goodput, later downlinks keep
/// room for precoding feedback. Chosen by hand: a lower share spends more airtime on unused room.
const NEAR_BEST: f64 = 0.97;

/// Bursts are shortened for the sake of later precoding only if that promises this many times the
/// goodput. Chosen by hand, to cover the overhead of the short rounds in between.
const WORTH_SHORTENING: f64 = 1.06;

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

/// What precoding adds to a search.
#[derive(Default)]
struct Precoded {
    /// The best aligned round that this downlink can grant, if it beats the unprecoded one.
    winner: Option<Scored>,
    /// The highest goodput that an aligned round promises, now or later.
    goodput: f64,
    /// See [`RateChoice::may_precode_later`].
    may_pay_later: bool,
    /// The most packets in a burst, if bursts are to be shortened for the sake of later precoding.
    most_packets: Option<u8>,
}

pub(super) struct GoodputSearch<'a> {
    link: &'a Link,
    forecast: &'a Forecast,
}

impl<'a> GoodputSearch<'a> {
    /// `None` until a round has been measured.
    pub(super) fn new(link: &'a Link, forecast: &'a Forecast) -> Option<Self> {
        forecast.is_measured().then_some(Self { link, forecast })
    }

    /// The MCS with the highest `Σ p / (1/η + other_cells)`, summed over the `receptions`.
    ///
    /// `other_cells` is the airtime of a bit on its other hop, which a loss wastes too. `p` is the
    /// probability that all of `frames` frames decode; in fading they share one fate.
    fn best_mcs(&self, receptions: &[Reception], other_cells: f64, frames: u8) -> u8 {
        let fates = if self.forecast.is_fading() {
            1
        } else {
            frames.into()
        };
        let goodput = |mcs: u8| {
            let of =
                |&reception| self.forecast.probabilities(reception)[usize::from(mcs)].powi(fates);
            f64::from(receptions.iter().map(of).sum::<f32>())
                / (self.link.efficiency(mcs).recip() + other_cells)
        };
        best_by(0..self.link.modes().general().len() as u8, goodput).map_or(0, |(mcs, _)| mcs)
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
        let (link, forecast) = (self.link, self.forecast);
        let mut conservative = self.time_division_rates(options.sfo);
        // Each user's backlog, in full bursts.
        let bursts = PerUser::from_fn(|user| {
            let packet = link
                .phy
                .format(conservative.uplink[user])
                .map_or(1, |format| format.capacity(user));
            backlog[user] as f64 / (packet * u64::from(link.phy.wire.most_packets())) as f64
        });
        let mut lengths = LengthSearch {
            link,
            backlog,
            is_saturated: bursts.a.min(bursts.b) >= 1.0,
            downlink: conservative.downlink,
            most_frames: conservative.most_frames.into(),
            harq_share: None,
        };
        let ranking = CandidateRanking {
            records: options.records,
            is_lopsided: (bursts.a >= 1.0) != (bursts.b >= 1.0),
        };
        let candidates = Candidates {
            link,
            forecast,
            downlink_efficiency: link.efficiency(conservative.downlink.both),
        };
        let time_division = candidates.time_division(conservative.uplink);
        let mut unprecoded = if options.unaligned {
            candidates.unaligned()
        } else {
            Vec::new()
        };
        unprecoded.push(time_division);
        let unprecoded = ranking.best(unprecoded, lengths, options.most_packets, 0)?;
        let mut precoded = options
            .aligned
            .map_or_else(Precoded::default, |(olla, prospect)| {
                let best = |forecast: &AlignmentForecast| {
                    let aligned = candidates.aligned(olla, &forecast.snrs);
                    ranking.best(
                        aligned,
                        lengths,
                        prospect.packets,
                        prospect.feedback.cells(),
                    )
                };
                Precoded::new(
                    best(&prospect.now),
                    best(&prospect.settled),
                    prospect.packets,
                    unprecoded.goodput,
                )
            });
        let mut chosen = (precoded.winner.filter(|_| options.has_room)).unwrap_or(unprecoded);

        let mut harq = HarqMode::Off;
        if let Some(is_in_use) = options.harq {
            let rates = HarqRates {
                link,
                forecast,
                parity_cost: PARITY_COST,
            };
            let (downlink, share) = rates.downlink();
            conservative.aggressive_downlink = downlink;
            if rates.is_suitable(is_in_use, bursts.a.max(bursts.b)) {
                let with_harq = LengthSearch {
                    downlink,
                    harq_share: Some(share),
                    ..lengths
                };
                // The trailer of a typical round: two groups of each user, and six requests.
                let trailer = HarqControl::size_for(4, 6).cells();
                let best = ranking.best(
                    rates.uplinks(options.unaligned),
                    with_harq,
                    options.most_packets,
                    trailer,
                );
                let threshold = rates.threshold(is_in_use, conservative.downlink)
                    * unprecoded.goodput.max(precoded.goodput);
                if let Some(best) = best.filter(|best| best.goodput > threshold) {
                    (harq, chosen, lengths) = (HarqMode::Aggressive, best, with_harq);
                }
            } else if is_in_use && backlog != PerUser::both(0) {
                (harq, chosen) = (
                    HarqMode::Conservative,
                    lengths.best(time_division, options.most_packets, 0)?,
                );
            }
        }
        if harq != HarqMode::Off {
            precoded = Precoded::default();
        }

        let candidate = chosen.candidate;
        let most_packets = (options.records.most_packets(candidate.access))
            .min(precoded.most_packets.unwrap_or(u8::MAX));
        if chosen.packets.a.max(chosen.packets.b) > most_packets {
            chosen = lengths.best(candidate, most_packets, 0)?;
        }
        Some(RateChoice {
            coding: candidate.coding,
            packets: chosen.packets,
            collide: candidate.access != MultipleAccess::TimeDivision,
            precoded: candidate.access == MultipleAccess::Aligned,
            may_precode_later: precoded.may_pay_later,
            backoff: candidate.backoff,
            downlink: lengths.downlink,
            predicted: candidate.probabilities,
            harq,
            target: Target::Relay,
            conservative: Some(conservative),
        })
    }

    /// The best rates for users who take turns, without HARQ.
    ///
    /// The best uplink MCS depends on the downlink's airtime, and the reverse. A first pass ignores
    /// the downlink. The second takes it as half of the two uplinks' airtime, and charges each user
    /// half of that.
    pub(super) fn time_division_rates(&self, sfo: Ppm) -> ConservativeRates {
        let cells = |mcs: PerUser<u8>| {
            self.link.efficiency(mcs.a).recip() + self.link.efficiency(mcs.b).recip()
        };
        let best = |other_cells| {
            PerUser::from_fn(|user| {
                self.best_mcs(&[Reception::SingleUser(user)], other_cells, BUNDLE)
            })
        };
        let uplink = best(cells(best(0.0)) / 4.0);
        // The downlink has its own MCS, so most packets straddle two of its frames.
        let downlink = self.downlink(cells(uplink), 2);
        let frame = symbols_for(self.link.modes().all()[0].symbols(Station::Relay)) * SYMBOL;
        let most_frames = (MAX_DRIFT / (sfo.fraction().abs() * frame as f64)) as u8;
        ConservativeRates {
            uplink,
            downlink,
            aggressive_downlink: downlink,
            most_frames: most_frames.clamp(*BURST_FRAMES.start(), *BURST_FRAMES.end()),
        }
    }
}

impl Precoded {
    /// Compares the best aligned rounds, `now` and once all bursts are `settled` at so many `packets`,
    /// with the goodput of the best `unprecoded` round.
    fn new(now: Option<Scored>, settled: Option<Scored>, packets: u8, unprecoded: f64) -> Self {
        let goodput = |round: Option<Scored>| round.map_or(0.0, |it| it.goodput);
        let best = goodput(now).max(goodput(settled));
        Self {
            winner: now.filter(|it| it.goodput > unprecoded),
            goodput: best,
            may_pay_later: best > NEAR_BEST * unprecoded,
            most_packets: (goodput(settled) > WORTH_SHORTENING * unprecoded).then_some(packets),
        }
    }
}

/// Compares candidates by their goodput and by their track records.
struct CandidateRanking<'a> {
    records: &'a TrackRecords,
    /// Whether one user will soon have nothing left to send. The short bursts of a trial would not
    /// pay off later then, so they count against a candidate.
    is_lopsided: bool,
}

impl CandidateRanking<'_> {
    fn best(
        &self,
        candidates: Vec<Candidate>,
        lengths: LengthSearch,
        most_packets: u8,
        trailer_cells: usize,
    ) -> Option<Scored> {
        let scored = candidates.into_iter().filter_map(|candidate| {
            let trial = match self.is_lopsided {
                true => self.records.most_packets(candidate.access),
                false => u8::MAX,
            };
            let scored = lengths.best(candidate, most_packets.min(trial), trailer_cells)?;
            let goodput = scored.goodput * self.records.trust(candidate.access);
            Some(Scored { goodput, ..scored })
        });
        Some(best_by(scored, |scored| scored.goodput)?.0)
    }
}
