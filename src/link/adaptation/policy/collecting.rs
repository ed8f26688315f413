//! Link adaptation for two sources and a destination: each round's rates, and its target.
//!
//! It is two adaptive policies' forecasts side by side. One learns from the relay's own receiver, and
//! the other from the destination's reports. A `CollectionSearch` is run for each target that the
//! protocol allows, and the better one is taken.

use super::adaptive::AdaptivePolicy;
use crate::link::adaptation::candidates::best_by;
use crate::link::adaptation::choice::{ConservativeRates, HarqMode, RateChoice, Situation};
use crate::link::adaptation::collection_search::{CollectionSearch, DirectPathForecast, Uplink};
use crate::link::adaptation::forecast::Forecast;
use crate::link::adaptation::goodput_search::GoodputSearch;
use crate::link::adaptation::harq_rates::{HarqRates, PARITY_COST};
use crate::link::adaptation::multiple_access::MultipleAccess;
use crate::link::adaptation::outcome::RoundOutcome;
use crate::link::config::Link;
use crate::units::{Decibels, PerUser, Snr, User};
use crate::wire::{Protocol, Target};

/// What a bit of further parity costs on a still channel, where the rate just below needs none, and in
/// the last half burst of a backlog, where waiting for it leaves the air idle. Tuned from 0 to 6 dB.
const STILL_PARITY_COST: f64 = 2.5;
const ENDING_PARITY_COST: f64 = 6.0;
const ENDING_BURSTS: f64 = 0.5;

/// The target changes only if the other promises this many times the goodput, and only with so many
/// bursts waiting. Chosen by hand: each change costs a few short rounds.
const WORTH_CHANGING: f64 = 1.04;
const CHANGING_BURSTS: f64 = 2.0;

/// A source that is this many bursts ahead of the other has `1/e` of its weight. Chosen by hand: with
/// fewer, the weights swing enough to cost goodput.
const LEAD_BURSTS: f64 = 8.0;

/// The weight of one round in a source's mean SNR at the destination.
const SNR_GAIN: f64 = 0.25;

#[derive(Default)]
pub(crate) struct CollectingPolicy {
    pub(super) relay: AdaptivePolicy,
    destination: AdaptivePolicy,
    /// Each source's mean SNR at the destination, at full power.
    snrs: Option<PerUser<Snr>>,
    /// That of the latest round.
    target: Option<Target>,
    /// The bursts by which A has been granted more than B, while both had bytes waiting.
    lead: f64,
}

impl CollectingPolicy {
    /// Takes what the destination has made of a round.
    pub(super) fn learn_from_destination(&mut self, link: &Link, round: &RoundOutcome) {
        self.destination.forecast.follow(&self.relay.forecast);
        self.destination.learn(link, round, Decibels(0.0));
        self.destination.forecast.follow(&self.relay.forecast);
        let means = self.snrs;
        self.snrs = Some(PerUser::from_fn(|user| {
            let cells = round.users[user].snrs;
            let mean = f64::from(cells.iter().sum::<f32>()) / cells.len() as f64;
            let latest = Snr::from_linear(mean).0 + round.grant.backoff[user].0;
            Snr(means.map_or(latest, |means| {
                means[user].0 + SNR_GAIN * (latest - means[user].0)
            }))
        }));
    }

    /// No packets are granted until both receivers have measured a round.
    pub(super) fn choose(&mut self, link: &Link, situation: &Situation) -> Option<RateChoice> {
        let targets = match link.settings.protocol {
            Protocol::Direct => &[Target::Destination][..],
            Protocol::TwoHop => &[Target::Relay],
            _ => &[Target::Destination, Target::Relay],
        };
        let options: Vec<_> = targets
            .iter()
            .map(|&target| self.search(link, situation, target))
            .collect::<Option<_>>()?;
        let current = options.iter().find(|it| Some(it.target) == self.target);
        let best = best_by(&options, |it| it.uplink.goodput)?.0;
        let pays = |current: &&Plan| {
            best.bursts >= CHANGING_BURSTS
                && best.uplink.goodput > WORTH_CHANGING * current.uplink.goodput
        };
        if let Some(current) = current.filter(pays).filter(|_| situation.has_open_packets) {
            // The old target's packets get their parity first.
            return Some(RateChoice {
                target: current.target,
                conservative: Some(current.conservative),
                ..RateChoice::default()
            });
        }
        let Plan {
            target,
            uplink,
            conservative,
            bursts,
            burst_bytes,
        } = *current.filter(|it| !pays(it)).unwrap_or(best);
        self.target = Some(target);
        let granted = PerUser::from_fn(|user| uplink.bytes[user] / burst_bytes);
        self.lead = match situation.backlog.a.min(situation.backlog.b) {
            0 => 0.0,
            _ => (self.lead + granted.a - granted.b).clamp(-2.0 * LEAD_BURSTS, 2.0 * LEAD_BURSTS),
        };
        Some(RateChoice {
            coding: uplink.candidate.coding,
            packets: uplink.packets,
            collide: uplink.candidate.access != MultipleAccess::TimeDivision,
            backoff: uplink.candidate.backoff,
            downlink: conservative.aggressive_downlink,
            predicted: uplink.candidate.probabilities,
            harq: if bursts < ENDING_BURSTS {
                HarqMode::Conservative
            } else {
                HarqMode::Aggressive
            },
            target,
            conservative: Some(conservative),
            ..RateChoice::default()
        })
    }

    /// The best round for one target.
    fn search(&self, link: &Link, situation: &Situation, target: Target) -> Option<Plan> {
        let policy = match target {
            Target::Relay => &self.relay,
            Target::Destination => &self.destination,
        };
        let overhearing = match link.settings.protocol {
            Protocol::TwoHop => None,
            _ => Some(DirectPathForecast {
                forecast: &self.destination.forecast,
                snrs: self.snrs?,
            }),
        };
        let forecast = &policy.forecast;
        let mut conservative =
            GoodputSearch::new(link, forecast)?.time_division_rates(self.relay.sfo());
        let packet = |user: User| {
            link.phy
                .format(conservative.uplink[user])
                .map_or(1, |it| it.capacity(user))
        };
        let burst_bytes =
            (packet(User::A).max(packet(User::B)) * u64::from(link.phy.wire.most_packets())) as f64;
        let bursts = situation.backlog.a.max(situation.backlog.b) as f64 / burst_bytes;
        let rates = HarqRates {
            link,
            forecast,
            parity_cost: parity_cost(forecast, bursts),
        };
        let (downlink, share) = rates.downlink();
        conservative.aggressive_downlink = downlink;
        let tilt = (self.lead / LEAD_BURSTS / 2.0).tanh();
        let search = CollectionSearch {
            rates,
            records: &policy.records,
            overhearing,
            downlink_efficiency: (target == Target::Relay)
                .then(|| link.efficiency(downlink.both) * share),
            backlog: situation.backlog,
            weights: PerUser {
                a: 1.0 - tilt,
                b: 1.0 + tilt,
            },
            most_packets: situation.most_packets.min(conservative.most_frames),
            most_frames: conservative.most_frames,
        };
        Some(Plan {
            target,
            uplink: search.best(situation.may_collide)?,
            conservative,
            bursts,
            burst_bytes,
        })
    }
}

/// The best round for one target.
#[derive(Clone, Copy)]
struct Plan {
    target: Target,
    uplink: Uplink,
    conservative: ConservativeRates,
    /// The longer backlog in full bursts, and the bytes of one.
    bursts: f64,
    burst_bytes: f64,
}

fn parity_cost(forecast: &Forecast, bursts: f64) -> f64 {
    match forecast.is_moving() {
        _ if bursts < ENDING_BURSTS => ENDING_PARITY_COST,
        true => PARITY_COST,
        false => STILL_PARITY_COST,
    }
}
