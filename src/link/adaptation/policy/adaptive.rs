//! Adaptive modulation and coding: for each round, whether the users collide, and each MCS.

use crate::link::adaptation::choice::{RateChoice, Situation};
use crate::link::adaptation::collision::{Collision, OuterLoops};
use crate::link::adaptation::effective_snr::CellSnrs;
use crate::link::adaptation::forecast::Forecast;
use crate::link::adaptation::goodput_search::{GoodputSearch, Options};
use crate::link::adaptation::outcome::RoundOutcome;
use crate::link::config::{Link, Precoding};
use crate::units::{Decibels, PerUser, Ppm, User};
use crate::wire::{EffectiveSnr, Protocol};

/// Until a payload has shown it, which keeps the first bursts short.
const FEARED_SFO: Ppm = Ppm(100.0);

/// The weight of one round in the mean SFO.
const SFO_GAIN: f64 = 0.2;

#[derive(Default)]
pub(crate) struct AdaptivePolicy {
    forecast: Forecast,
    margins: OuterLoops,
    /// The mean size of the greater of the users' SFOs.
    sfo: Option<Ppm>,
}

impl AdaptivePolicy {
    /// `None` until a round has been measured.
    pub(super) fn choose(&self, link: &Link, situation: &Situation) -> Option<RateChoice> {
        let options = Options {
            unaligned: situation.may_collide && link.precoding() != Precoding::On,
            aligned: situation
                .prospect
                .map(|prospect| (&self.margins, &prospect.snrs[..])),
            has_room: situation.has_room,
            sfo: self.sfo.unwrap_or(FEARED_SFO),
        };
        GoodputSearch::new(link, &self.forecast)?.choose(situation.backlog, options)
    }

    /// From this round on, every MCS is to have `relief` more to spare.
    pub(super) fn learn(&mut self, link: &Link, round: &RoundOutcome, relief: Decibels) {
        if let Some((a, b)) = round.users.a.sfo.zip(round.users.b.sfo) {
            let latest = a.0.abs().max(b.0.abs());
            self.sfo = Some(Ppm(self
                .sfo
                .map_or(latest, |mean| mean.0 + SFO_GAIN * (latest - mean.0))));
        }
        self.margins.relief = Decibels(0.0);
        if round.is_late {
            // Its losses are not the channel's.
        } else if let Some(snr) = round.aligned_snr {
            self.learn_aligned(link, round, snr);
        } else if !round.grant.is_precoded() {
            self.learn_margins(link, round);
        }
        self.margins.relief = relief;
        let may_collide = link.settings.protocol == Protocol::Pnc;
        self.forecast
            .add(link, &self.margins, &round.soundings(), may_collide);
    }

    fn learn_aligned(&mut self, link: &Link, round: &RoundOutcome, snr: EffectiveSnr) {
        let filled = round.filled();
        let mcs = &link.modes().all()[usize::from(round.grant.coding.a.mcs)];
        if let Some(spare) = self.margins.spare_aligned(snr, mcs) {
            let sums = (0..filled.a.min(filled.b)).map(|slot| (spare, round.has(User::A, slot)));
            self.margins.aligned[EffectiveSnr::index(mcs.label_bits())]
                .learn(&sums.collect::<Vec<_>>());
        }
    }

    /// Each packet is put down to the way of decoding that was likeliest to bring it.
    fn learn_margins(&mut self, link: &Link, round: &RoundOutcome) {
        let (filled, snrs) = (round.filled(), round.users.map(|user| user.snrs));
        let (margins, collision) = (&self.margins, Collision::new(snrs, PerUser::default()));
        let apart = snrs.map(|snrs| CellSnrs::new(snrs.iter().copied()).alone());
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
