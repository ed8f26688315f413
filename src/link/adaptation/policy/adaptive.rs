//! Adaptive modulation and coding (AMC): for each round, whether the users collide, and each MCS.
//!
//! A finished round updates the track records, the outer loops and the forecast. A choice is a
//! goodput search on that forecast.

use crate::link::adaptation::choice::{RateChoice, Situation};
use crate::link::adaptation::collision::Collision;
use crate::link::adaptation::forecast::Forecast;
use crate::link::adaptation::goodput_search::{GoodputSearch, Options};
use crate::link::adaptation::multiple_access::MultipleAccess;
use crate::link::adaptation::olla::{OuterLoops, WATERFALL_SCALE, success_probability};
use crate::link::adaptation::outcome::{RoundOutcome, UserOutcome};
use crate::link::adaptation::track_record::{FAILED, TrackRecords};
use crate::link::config::{Link, Precoding};
use crate::phy::CellSnrs;
use crate::units::{Decibels, PerUser, Ppm, User};
use crate::wire::{EffectiveSnr, Grant};

/// The sampling frequency offset (SFO) that is assumed until one is measured. Chosen by hand, as
/// that of poor crystals, so that the first bursts are short.
const ASSUMED_SFO: Ppm = Ppm(100.0);

/// The weight of one round in the mean SFO. Chosen by hand: crystals drift slowly, so a few rounds
/// can be averaged.
const SFO_GAIN: f64 = 0.2;

#[derive(Default)]
pub(crate) struct AdaptivePolicy {
    pub(super) forecast: Forecast,
    olla: OuterLoops,
    pub(super) records: TrackRecords,
    /// The running mean of the larger of the two users' absolute SFOs.
    sfo: Option<Ppm>,
}

impl AdaptivePolicy {
    /// `None` until a round has been measured.
    pub(super) fn choose(&self, link: &Link, situation: &Situation) -> Option<RateChoice> {
        let options = Options {
            unaligned: situation.may_collide && link.precoding() != Precoding::On,
            aligned: situation.prospect.map(|prospect| (&self.olla, prospect)),
            records: &self.records,
            most_packets: situation.most_packets,
            has_room: situation.has_room,
            sfo: self.sfo(),
            harq: situation.may_use_harq.then_some(situation.is_using_harq),
        };
        GoodputSearch::new(link, &self.forecast)?.choose(situation.backlog, options)
    }

    pub(super) fn sfo(&self) -> Ppm {
        self.sfo.unwrap_or(ASSUMED_SFO)
    }

    /// Takes a finished round. From this round on, every MCS must have `load_margin` more margin.
    pub(super) fn learn(&mut self, link: &Link, round: &RoundOutcome, load_margin: Decibels) {
        if let Some((a, b)) = round.users.a.sfo.zip(round.users.b.sfo) {
            let latest = a.0.abs().max(b.0.abs());
            self.sfo = Some(Ppm(self
                .sfo
                .map_or(latest, |mean| mean.0 + SFO_GAIN * (latest - mean.0))));
        }
        let (access, filled) = (MultipleAccess::of(&round.grant), round.filled());
        let (mut ratio, correlations) = (round.delivery_ratio(), round.correlations());
        self.olla.forget(round.timing.elapsed);
        // The outer loops compare outcomes with the true margins, without that of load control.
        self.olla.load_margin = Decibels(0.0);
        if round.is_late {
            // The decoder ran out of time, so the losses say nothing about the thresholds.
        } else if let Some(snr) = round.aligned_snr {
            self.learn_aligned(link, round, snr);
        } else if !round.grant.is_precoded() {
            // Under HARQ many frames are expected to fail, so a mode is judged by those that had the
            // margin to decode.
            let of_expected = self.learn_unprecoded(link, round, &correlations);
            ratio = if round.grant.harq {
                Some(of_expected)
            } else {
                ratio
            };
        }
        self.records
            .learn(access, ratio, filled.a.max(filled.b), round.timing);
        self.olla.load_margin = load_margin;
        // Whatever spoilt a precoded round may have spoilt its measurements too.
        if access == MultipleAccess::Aligned && ratio.is_some_and(|ratio| ratio < FAILED) {
            return;
        }
        let may_collide = link.settings.protocol.allows_collisions();
        self.forecast.add(
            link,
            &self.olla,
            &round.soundings(&correlations),
            may_collide,
            round.timing,
        );
    }

    /// Takes a round in which a user's burst was not received.
    pub(super) fn miss(&mut self, grant: &Grant) {
        if grant.packets.a > 0 {
            self.records.miss(MultipleAccess::of(grant));
        }
    }

    /// Updates the outer loop of precoded collisions, from the slots that both users filled.
    fn learn_aligned(&mut self, link: &Link, round: &RoundOutcome, snr: EffectiveSnr) {
        let filled = round.filled();
        let mcs = &link.modes().all()[usize::from(round.grant.coding.a.mcs)];
        if let Some(margin) = self.olla.aligned_margin(snr, mcs) {
            let sums = (0..filled.a.min(filled.b)).map(|slot| (margin, round.has(User::A, slot)));
            self.olla.aligned[EffectiveSnr::index(mcs.label_bits())]
                .learn(&sums.collect::<Vec<_>>());
        }
    }

    /// Updates the other outer loops. Each packet counts for the decoder that had the most margin
    /// for it. SIC's second stage counts only where the first succeeded.
    ///
    /// Returns the packets that decoded over those that their margins promised.
    fn learn_unprecoded(&mut self, link: &Link, round: &RoundOutcome, correlations: &[f32]) -> f64 {
        let (filled, snrs) = (
            round.filled(),
            round.users.each_ref().map(UserOutcome::combined_snrs),
        );
        let (olla, collision) = (
            &self.olla,
            Collision::new(snrs, correlations, PerUser::default(), false),
        );
        let single_user_snrs = snrs.map(|snrs| CellSnrs::new(snrs.iter().copied()).single_user());
        let [mut single_user, mut sic_first, mut sic_second, mut joint] = [const { Vec::new() }; 4];
        let mut modulation = 0;
        for slot in 0..filled.a.max(filled.b) {
            let numbers =
                PerUser::from_fn(|user| round.grant.coding[user].in_slot(user, slot.into()));
            let mcs = numbers.map(|number| &link.modes().all()[usize::from(number)]);
            let decoded = PerUser::from_fn(|user| round.has(user, slot));
            if !round.grant.collide || slot >= filled.a.min(filled.b) {
                let present = User::BOTH.into_iter().filter(|&user| slot < filled[user]);
                single_user.extend(present.map(|user| {
                    (
                        olla.single_user_margin(single_user_snrs[user], mcs[user]),
                        decoded[user],
                    )
                }));
            } else if numbers.a == numbers.b
                && (!round.grant.harq || mcs.a.can_use_xor())
                && collision.joint_margin(olla, mcs.a) > collision.sic_margin(olla, mcs.a)
            {
                joint.push((collision.joint_margin(olla, mcs.a), decoded.a && decoded.b));
                modulation = EffectiveSnr::index(mcs.a.label_bits());
            } else {
                let margin =
                    PerUser::from_fn(|user| collision.sic_first_margin(olla, user, mcs[user]));
                let first = if margin.a > margin.b {
                    User::A
                } else {
                    User::B
                };
                sic_first.push((margin[first], decoded[first]));
                let second = first.other();
                sic_second.extend(decoded[first].then(|| {
                    (
                        collision.sic_second_margin(olla, second, mcs[second]),
                        decoded[second],
                    )
                }));
            }
        }
        self.olla.single_user.learn(&single_user);
        self.olla.sic_first.learn(&sic_first);
        self.olla.sic_second.learn(&sic_second);
        self.olla.joint[modulation].learn(&joint);
        // One packet on each side keeps a round with nothing promised from counting as a failure.
        let (mut decoded, mut promised) = (1.0, 1.0);
        for (margin, has_decoded) in [single_user, sic_first, sic_second, joint].concat() {
            decoded += f64::from(has_decoded);
            promised += f64::from(success_probability(margin, WATERFALL_SCALE));
        }
        (decoded / promised).min(1.0)
    }
}
