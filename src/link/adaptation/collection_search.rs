//! The best uplink for two sources that send to one destination.
//!
//! The sources' bits are not combined one for one, as two users' are. So the search maximises a
//! weighted sum of their bytes `a` and `b`, and the policy moves the weights to keep them level:
//!
//! ```text
//! goodput = (w_A a + w_B b) / (overhead + uplink cells + lacking bits / η_down)
//! ```
//!
//! The *lacking bits* are those that the relay must send, since the destination cannot get them from
//! what it has overheard. They are all of the bits in two hops, and none if the destination is the
//! uplink's target.
//!
//! As a rule the best collision has one fast source and one slow one. The relay decodes both and
//! forwards the fast one, and the destination cancels that and decodes the slow one by itself.

use super::burst_lengths::{ACK_BYTES, OVERHEAD_CELLS};
use super::candidates::{Candidate, best_by};
use super::collision::allowed_ratios;
use super::forecast::{Forecast, Reception};
use super::harq_rates::HarqRates;
use super::multiple_access::MultipleAccess;
use super::track_record::TrackRecords;
use crate::modem::numerology::{DATA_CARRIERS, OVERHEAD_SYMBOLS};
use crate::units::{Decibels, PerUser, Snr, Station, User};
use crate::wire::Coding;

/// What a destination adds to a round's fixed airtime, in cells: its report's preamble and header,
/// 4 symbols of guard times, and the 12 symbols of each of two trailers.
const REPORT_CELLS: usize = (OVERHEAD_SYMBOLS + 4 + 2 * 12) * DATA_CARRIERS;

/// In a collision, at least this share of each source's bits must be data. A source that needed more
/// parity would hardly get that parity through. Chosen by hand.
const LEAST_DATA_SHARE: f64 = 0.5;

/// The least share of data that is assumed for an MCS of one bit in a cell.
const HOPELESS_SHARE: f64 = 0.004;

/// A source is not backed off below this SNR at a destination that is to hear it. Headers need
/// about −3 dB.
const AUDIBLE: Snr = Snr(-1.5);

/// The share of a downlink's most frames that an uplink may be expected to fill. The rest is for
/// the downlink's own increments, and for uplinks that need more help than expected.
const DOWNLINK_LOAD: f64 = 0.75;

/// What the destination hears of the sources.
#[derive(Clone, Copy)]
pub(super) struct DirectPathForecast<'a> {
    pub(super) forecast: &'a Forecast,
    /// Each source's mean SNR there, at full power.
    pub(super) snrs: PerUser<Snr>,
}

#[derive(Clone, Copy)]
pub(super) struct CollectionSearch<'a> {
    /// The forecast of the uplink's target, and what parity costs.
    pub(super) rates: HarqRates<'a>,
    pub(super) records: &'a TrackRecords,
    /// `None` if the destination decodes nothing of the sources' own bursts.
    pub(super) overhearing: Option<DirectPathForecast<'a>>,
    /// The bits of data in a cell of the downlink. `None` if the destination is the target.
    pub(super) downlink_efficiency: Option<f64>,
    pub(super) backlog: PerUser<u64>,
    pub(super) weights: PerUser<f64>,
    /// The most packets in an uplink burst, and the most frames in a downlink.
    pub(super) most_packets: u8,
    pub(super) most_frames: u8,
}

/// An uplink with its lengths.
#[derive(Clone, Copy, Debug)]
pub(super) struct Uplink {
    /// Its `probabilities` are the shares of each source's bits that are data.
    pub(super) candidate: Candidate,
    pub(super) packets: PerUser<u8>,
    /// The bytes that each source is expected to deliver.
    pub(super) bytes: PerUser<f64>,
    /// In weighted bytes for each cell of airtime.
    pub(super) goodput: f64,
}

impl CollectionSearch<'_> {
    /// The best of the sources' turns and, if they `may_collide`, of their collisions.
    pub(super) fn best(&self, may_collide: bool) -> Option<Uplink> {
        let can_collide = may_collide && self.backlog.a.min(self.backlog.b) > 0;
        let ratios = allowed_ratios(self.rates.link).filter(|_| can_collide);
        let collisions = ratios.flat_map(|ratio| {
            self.pairs()
                .filter_map(move |mcs| self.collision(ratio, mcs))
        });
        Some(best_by(self.time_divisions().chain(collisions), |it| it.goodput)?.0)
    }

    fn mcss(&self) -> std::ops::Range<u8> {
        0..self.rates.link.modes().general().len() as u8
    }

    fn pairs(&self) -> impl Iterator<Item = PerUser<u8>> {
        self.mcss()
            .flat_map(|a| self.mcss().map(move |b| PerUser { a, b }))
    }

    /// For each pair of MCSs: both sources in turn, and each by itself.
    fn time_divisions(&self) -> impl Iterator<Item = Uplink> {
        let senders = [
            PerUser::both(true),
            PerUser { a: true, b: false },
            PerUser { a: false, b: true },
        ];
        // Where no MCS promises anything, this floor makes the most robust one the best.
        let share = |user: User, mcs: u8| {
            let floor = HOPELESS_SHARE / self.rates.link.efficiency(mcs).powi(2);
            self.rates
                .data_share(Reception::SingleUser(user), mcs)
                .max(floor)
        };
        // A source with no new packets may still have increments to send.
        let idle = PerUser::from_fn(|user| {
            best_by(self.mcss(), |mcs| {
                self.rates.link.efficiency(mcs) * share(user, mcs)
            })
            .map_or(0, |(mcs, _)| mcs)
        });
        senders.into_iter().flat_map(move |sends| {
            let sends = PerUser::from_fn(|user| sends[user] && self.backlog[user] > 0);
            let pairs = self.pairs().filter(move |mcs| {
                User::BOTH
                    .iter()
                    .all(|&user| sends[user] || mcs[user] == idle[user])
            });
            pairs.map(move |mcs| {
                let shares = PerUser::from_fn(|user| share(user, mcs[user]));
                self.with_lengths(self.candidate(mcs, None, shares), sends, 0.0)
            })
        })
    }

    /// `None` if the target could not decode it.
    fn collision(&self, ratio: usize, mcs: PerUser<u8>) -> Option<Uplink> {
        let shares = |stages: PerUser<Reception>| {
            PerUser::from_fn(|user| self.rates.data_share(stages[user], mcs[user]))
        };
        let possible = decodings(ratio, mcs)
            .map(shares)
            .filter(|it| it.a.min(it.b) >= LEAST_DATA_SHARE);
        let (shares, _) = best_by(possible, |shares| self.bits(mcs, shares))?;
        let candidate = self.candidate(mcs, Some(ratio), shares);
        let is_audible = |it: &DirectPathForecast| {
            let backoff = candidate.backoff;
            (User::BOTH.iter()).all(|&user| {
                backoff[user] == Decibels(0.0) || it.snrs[user].0 - backoff[user].0 >= AUDIBLE.0
            })
        };
        let lacking = match self.overhearing.filter(is_audible) {
            Some(overhearing) => self.lacking_of_collision(overhearing.forecast, ratio, mcs),
            None if self.downlink_efficiency.is_none() => return None,
            None => self.bits(mcs, PerUser::both(1.0)),
        };
        let data_share = self.bits(mcs, shares) / self.bits(mcs, PerUser::both(1.0));
        Some(self.with_lengths(candidate, PerUser::both(true), lacking * data_share))
    }

    /// The bits that the relay must send for each cell of a collision, by the cheapest of the ways
    /// that `OverheardFrames` chooses among. A parity share of one stands for the whole packet.
    fn lacking_of_collision(&self, destination: &Forecast, ratio: usize, mcs: PerUser<u8>) -> f64 {
        let parity =
            |reception, mcs: u8| f64::from(destination.parity(reception)[usize::from(mcs)]);
        let by_parity = decodings(ratio, mcs).map(|stages| {
            self.bits(
                mcs,
                PerUser::from_fn(|user| parity(stages[user], mcs[user])),
            )
        });
        let by_xor = (mcs.a == mcs.b).then(|| {
            self.rates.link.efficiency(mcs.a) * (1.0 + parity(Reception::GivenXor(ratio), mcs.a))
        });
        by_parity.chain(by_xor).fold(f64::INFINITY, f64::min)
    }

    /// The same for a cell that one source has to itself.
    fn lacking_alone(&self, user: User, mcs: u8) -> f64 {
        let share = (self.overhearing).map_or(1.0, |it| {
            it.forecast.parity(Reception::SingleUser(user))[usize::from(mcs)]
        });
        self.rates.link.efficiency(mcs) * f64::from(share)
    }

    /// Both sources' bits in a cell, of which these shares are counted.
    fn bits(&self, mcs: PerUser<u8>, shares: PerUser<f64>) -> f64 {
        self.rates.link.efficiency(mcs.a) * shares.a + self.rates.link.efficiency(mcs.b) * shares.b
    }

    fn candidate(&self, mcs: PerUser<u8>, ratio: Option<usize>, shares: PerUser<f64>) -> Candidate {
        let HarqRates { link, forecast, .. } = self.rates;
        Candidate::unprecoded(
            link,
            forecast,
            mcs.map(Coding::of),
            ratio,
            shares.map(|it| it as f32),
        )
    }

    /// Gives each source that `sends` the packets that its backlog needs, as far as its burst and the
    /// downlink have room. The relay must send `lacking` bits for each cell on which they collide.
    fn with_lengths(&self, candidate: Candidate, sends: PerUser<bool>, lacking: f64) -> Uplink {
        let (link, mcs) = (self.rates.link, candidate.coding.map(|coding| coding.mcs));
        let shares = candidate.probabilities.map(f64::from);
        let in_packet = PerUser::from_fn(|user| {
            link.phy.format(mcs[user]).map_or(0, |it| it.capacity(user)) as f64 * shares[user]
        });
        let wanted = self.backlog.map(|bytes| bytes as f64 + ACK_BYTES);
        let packets_within = |most: u8| {
            PerUser::from_fn(|user| {
                u8::from(sends[user])
                    * ((wanted[user] / in_packet[user]).ceil() as u8).clamp(1, most.max(1))
            })
        };
        // The frames of the uplink, and of the downlink.
        let frames = |packets: PerUser<u8>| {
            let collided = match candidate.access {
                MultipleAccess::TimeDivision => 0,
                _ => packets.a.min(packets.b),
            };
            let alone = |user: User| {
                f64::from(packets[user] - collided)
                    * shares[user]
                    * self.lacking_alone(user, mcs[user])
            };
            let lacking = f64::from(collided) * lacking + alone(User::A) + alone(User::B);
            (
                f64::from(packets.a + packets.b - collided),
                self.downlink_efficiency.map_or(0.0, |bits| lacking / bits),
            )
        };
        let mut packets = packets_within(self.most_packets);
        let fitting = DOWNLINK_LOAD * f64::from(self.most_frames) / frames(packets).1;
        if fitting < 1.0 {
            packets = packets_within((f64::from(packets.a.max(packets.b)) * fitting) as u8);
        }
        let (up, down) = frames(packets);
        let frame = link.modes().all()[0].symbols(Station::Relay) as f64;
        let bytes =
            PerUser::from_fn(|user| wanted[user].min(f64::from(packets[user]) * in_packet[user]));
        let weighted = self.weights.a * bytes.a + self.weights.b * bytes.b;
        Uplink {
            candidate,
            packets: packets.map(|it| it.min(self.records.most_packets(candidate.access))),
            bytes,
            goodput: self.records.trust(candidate.access) * weighted
                / ((OVERHEAD_CELLS + REPORT_CELLS) as f64 + (up + down) * frame),
        }
    }
}

/// How each source is received in the ways of decoding a collision: SIC in either order, and for one
/// MCS the best that the receiver can do.
fn decodings(ratio: usize, mcs: PerUser<u8>) -> impl Iterator<Item = PerUser<Reception>> {
    let in_order = |first: User| {
        PerUser::from_fn(|user| match user == first {
            true => Reception::SicFirst(ratio, user),
            false => Reception::SicSecond(ratio, user),
        })
    };
    let same = (mcs.a == mcs.b).then_some(PerUser::both(Reception::SameMcs(ratio)));
    User::BOTH.map(in_order).into_iter().chain(same)
}
