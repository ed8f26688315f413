//! Link adaptation. The relay chooses for each round whether the users collide, and each MCS.

use super::alignment::{Mismatch, Prospect};
use super::collision::{Collision, Margins};
use super::forecast::{Forecast, Sounding};
use super::round::{Choice, Round};
use super::scheduler::{Options, Scheduler};
use crate::link::forwarding::DownlinkRates;
use crate::link::information::{Cells, EffectiveSnr};
use crate::link::mcs::Coding;
use crate::link::{Link, Precoding, Protocol};
use crate::units::{Decibels, PerUser, Ppm, User};

/// With nested MCSs, new frames step down by this many MCSs if all of them needed increments,
/// and up by the other if none did. That settles where one in eleven needs one.
const STEP_DOWN: f64 = 1.0;
const STEP_UP: f64 = 0.1;

/// A lone packet gets no increments, so its failure weighs as much as this many others.
const LONE_WEIGHT: f64 = 4.0;

/// Until a payload has shown it, which keeps the first bursts short.
const FEARED_SFO: Ppm = Ppm(100.0);

/// The weight of one round in the mean SFO.
const SFO_GAIN: f64 = 0.2;

/// What is known when a choice is made.
pub(super) struct Situation<'a> {
    /// Bytes that each user has waiting.
    pub(super) backlog: PerUser<u64>,
    pub(super) may_collide: bool,
    /// What the link's settings make of the users' powers, for a collision.
    pub(super) backoff: PerUser<Decibels>,
    /// If they may collide, and the link lets them be aligned.
    pub(super) prospect: Option<&'a Prospect>,
    /// Whether the downlink has room for the feedback which that takes.
    pub(super) has_room: bool,
}

#[derive(Default)]
pub(super) struct LinkAdaptation {
    forecast: Forecast,
    margins: Margins,
    /// The mean size of the greater of the users' SFOs.
    sfo: Option<Ppm>,
    /// With nested MCSs: that of new frames, once the forecast has said where to start.
    level: Option<f64>,
}

impl LinkAdaptation {
    pub(super) fn choose(&mut self, link: &Link, situation: &Situation) -> Choice {
        let is_forced = link.precoding() == Precoding::On;
        let would_precode = !link.modes().is_table()
            && situation
                .prospect
                .is_some_and(|prospect| is_forced || prospect.holds);
        let plain = |mcs: u8| Choice {
            precoded: would_precode && situation.has_room,
            may_precode_later: would_precode,
            coding: PerUser::both(Coding::of(mcs)),
            packets: PerUser::from_fn(|user| {
                link.format(mcs).map_or(0, |format| {
                    format
                        .packets_for(user, situation.backlog[user])
                        .next_multiple_of(link.dialect.bundle)
                })
            }),
            together: situation.may_collide,
            backoff: if situation.may_collide {
                situation.backoff
            } else {
                PerUser::default()
            },
            downlink: DownlinkRates::uniform(0),
        };
        match Scheduler::new(link, &self.forecast, self.sfo.unwrap_or(FEARED_SFO)) {
            Some(scheduler) if link.modes().are_nested() => {
                // A frame that fails on the way down gets no increments, and wastes its uplink too.
                let downlink = scheduler
                    .downlink(link.modes().all()[0].efficiency().recip())
                    .both;
                let level = self.level.get_or_insert(downlink.into());
                Choice {
                    downlink: DownlinkRates::uniform(downlink),
                    ..plain(level.round() as u8)
                }
            }
            Some(scheduler) => {
                let options = Options {
                    unaligned: situation.may_collide && !is_forced,
                    aligned: situation
                        .prospect
                        .map(|prospect| (&self.margins, &prospect.snrs[..])),
                    has_room: situation.has_room,
                };
                scheduler
                    .choose(situation.backlog, options)
                    .unwrap_or_else(|| plain(0))
            }
            None => plain(0),
        }
    }

    /// Takes a round that is over, with its mismatch if it was precoded. One in which a head went unheard says nothing of any MCS.
    /// From now on, every MCS is to have `relief` more to spare.
    pub(super) fn learn(
        &mut self,
        link: &Link,
        round: &Round,
        mismatch: Option<Mismatch>,
        relief: Decibels,
    ) {
        let (
            PerUser {
                a: Some(a),
                b: Some(b),
            },
            2..,
        ) = (&round.measured, link.modes().all().len())
        else {
            return;
        };
        let measured = PerUser { a, b };
        if let Some((a, b)) = a.sfo.zip(b.sfo) {
            let latest = a.0.abs().max(b.0.abs());
            self.sfo = Some(Ppm(self
                .sfo
                .map_or(latest, |mean| mean.0 + SFO_GAIN * (latest - mean.0))));
        }
        let filled = measured.map(|measured| measured.slots);
        let snrs = measured.map(|measured| &measured.snrs[..]);
        self.margins.relief = Decibels(0.0);
        if round.is_late {
            // Its losses are not the channel's.
        } else if link.modes().are_nested() {
            self.step_level(link, round, filled);
        } else if let Some(mismatch) = mismatch {
            self.learn_aligned(link, round, filled, mismatch.effective_snr(snrs.b));
        } else if !round.grant.is_precoded() {
            self.learn_margins(link, round, filled, snrs);
        }
        self.margins.relief = relief;
        let soundings = PerUser::from_fn(|user| {
            let restore = round.grant.backoff[user].power() as f32;
            let plain = measured[user]
                .arrived
                .as_ref()
                .and_then(|arrived| arrived.plain_snrs.clone());
            Sounding {
                uplink: plain
                    .unwrap_or_else(|| snrs[user].iter().map(|snr| snr * restore).collect()),
                downlink: measured[user].cqi,
            }
        });
        let may_collide = link.settings.protocol == Protocol::Pnc && link.modes().is_table();
        self.forecast
            .add(link, &self.margins, &soundings, may_collide);
    }

    fn step_level(&mut self, link: &Link, round: &Round, filled: PerUser<u8>) {
        let (mut packets, mut failed) = (0.0, 0.0);
        for user in User::BOTH {
            for slot in round.grant.coding[user].increments..filled[user] {
                let in_pair = round.grant.together && slot < filled[user.other()];
                failed +=
                    f64::from(!round.has(user, slot)) * if in_pair { 1.0 } else { LONE_WEIGHT };
                packets += 1.0;
            }
        }
        if let Some(level) = self.level.as_mut().filter(|_| packets > 0.0) {
            let failed = (failed / packets).min(1.0);
            let highest = (link.modes().all().len() - 1) as f64;
            *level = (*level + STEP_UP * (1.0 - failed) - STEP_DOWN * failed).clamp(0.0, highest);
        }
    }

    fn learn_aligned(
        &mut self,
        link: &Link,
        round: &Round,
        filled: PerUser<u8>,
        snr: EffectiveSnr,
    ) {
        let mcs = &link.modes().all()[usize::from(round.grant.coding.a.mcs)];
        if let Some(spare) = self.margins.spare_aligned(snr, mcs) {
            let sums = (0..filled.a.min(filled.b)).map(|slot| (spare, round.has(User::A, slot)));
            self.margins.aligned[EffectiveSnr::index(mcs.label_bits())]
                .learn(&sums.collect::<Vec<_>>());
        }
    }

    /// Each packet is put down to the way of decoding that was likeliest to bring it.
    fn learn_margins(
        &mut self,
        link: &Link,
        round: &Round,
        filled: PerUser<u8>,
        snrs: PerUser<&[f32]>,
    ) {
        let (margins, collision) = (&self.margins, Collision::new(snrs, PerUser::default()));
        let apart = snrs.map(|snrs| Cells::new(snrs.iter().copied()).alone());
        let [mut alone, mut first, mut second, mut joint] = [const { Vec::new() }; 4];
        let mut modulation = 0;
        for slot in 0..filled.a.max(filled.b) {
            let numbers =
                PerUser::from_fn(|user| round.grant.coding[user].in_slot(user, slot.into()));
            let mcs = numbers.map(|number| &link.modes().all()[usize::from(number)]);
            let decoded = PerUser::from_fn(|user| round.has(user, slot));
            if !round.grant.together || slot >= filled.a.min(filled.b) {
                let present = User::BOTH.into_iter().filter(|&user| slot < filled[user]);
                alone.extend(
                    present
                        .map(|user| (margins.spare_alone(apart[user], mcs[user]), decoded[user])),
                );
            } else if numbers.a == numbers.b
                && collision.spare_joint(margins, mcs.a)
                    > collision.spare_successive(margins, mcs.a)
            {
                joint.push((
                    collision.spare_joint(margins, mcs.a),
                    decoded.a && decoded.b,
                ));
                modulation = EffectiveSnr::index(mcs.a.label_bits());
            } else {
                let spare =
                    PerUser::from_fn(|user| collision.spare_first(margins, user, mcs[user]));
                let leader = if spare.a > spare.b { User::A } else { User::B };
                first.push((spare[leader], decoded[leader]));
                let follower = leader.other();
                second.extend(decoded[leader].then(|| {
                    (
                        collision.spare_second(margins, follower, mcs[follower]),
                        decoded[follower],
                    )
                }));
            }
        }
        self.margins.alone.learn(&alone);
        self.margins.first.learn(&first);
        self.margins.second.learn(&second);
        self.margins.joint[modulation].learn(&joint);
    }
}
