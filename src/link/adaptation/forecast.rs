//! The chance of each MCS in a coming round, from the channels of the rounds before.
//!
//! Each round's measured channel says how every MCS would have fared on it, so nothing needs a
//! trial. While the channel holds still for as long as a choice takes to act, the latest rounds
//! count. When it fades faster, a long history does.

use std::collections::VecDeque;

use super::collision::{Collision, OuterLoops, RATIOS, backoffs};
use super::effective_snr::CellSnrs;
use super::olla::{WATERFALL, chance};
use crate::link::config::Link;
use crate::phy::Mcs;
use crate::units::{Decibels, PerUser, User};
use crate::wire::EffectiveSnr;

/// Rounds that count in a channel that holds still, and in one that fades.
const SHORT_MEMORY: u32 = 2;
const LONG_MEMORY: u32 = 100;

/// Rounds from a measurement to the burst that is chosen by it, with the default pipeline.
const LAG: usize = 4;

/// Rounds over which the two ways of foretelling are compared.
const TRIAL: usize = 24;

/// The weight of one round in the users' mean imbalance.
const IMBALANCE_GAIN: f64 = 0.3;

/// What one round showed of a user's path.
#[derive(Clone, Debug)]
pub(super) struct Sounding {
    /// The linear SNRs of some cells of its burst, as they would be at full power.
    pub(super) uplink: Vec<f32>,
    /// Its CQI.
    pub(super) downlink: EffectiveSnr,
}

/// A way in which a frame may be sent. Collisions are at one of [`RATIOS`], given by its place.
#[derive(Clone, Copy)]
pub(super) enum Way {
    Alone(User),
    DownTo(User),
    /// With the other user as noise.
    First(usize, User),
    /// With the other user subtracted.
    Second(usize, User),
    /// With the other user in the same MCS, by whichever decoder.
    Shared(usize),
}

impl Way {
    fn all() -> impl Iterator<Item = Self> {
        let collided = |ratio| {
            let [a, b] = User::BOTH;
            [
                Self::First(ratio, a),
                Self::First(ratio, b),
                Self::Second(ratio, a),
                Self::Second(ratio, b),
                Self::Shared(ratio),
            ]
        };
        let apart = User::BOTH
            .map(Self::Alone)
            .into_iter()
            .chain(User::BOTH.map(Self::DownTo));
        apart.chain((0..RATIOS).flat_map(collided))
    }

    /// Its place among [`Self::all`].
    fn index(self) -> usize {
        match self {
            Self::Alone(user) => user as usize,
            Self::DownTo(user) => 2 + user as usize,
            Self::First(ratio, user) => 4 + 5 * ratio + user as usize,
            Self::Second(ratio, user) => 6 + 5 * ratio + user as usize,
            Self::Shared(ratio) => 8 + 5 * ratio,
        }
    }
}

/// Whether a user's level is better foretold by its latest value or by its mean.
#[derive(Default)]
struct Steadiness {
    /// The latest levels in dB, each with the mean up to it. Oldest first.
    levels: PerUser<VecDeque<(f64, f64)>>,
    /// The errors of foretelling by the latest value, and by the mean.
    errors: VecDeque<[f64; 2]>,
}

impl Steadiness {
    fn add(&mut self, user: User, level: f64, rounds: u32) {
        let levels = &mut self.levels[user];
        if let Some(&(old, mean)) = levels.front() {
            self.errors
                .push_back([(level - old).abs(), (level - mean).abs()]);
        }
        let mean = levels.back().map_or(level, |&(_, mean)| {
            mean + (level - mean) / f64::from(rounds)
        });
        levels.push_back((level, mean));
        levels.drain(..levels.len().saturating_sub(LAG));
        self.errors
            .drain(..self.errors.len().saturating_sub(2 * TRIAL));
    }

    /// Medians, so that one lasting step in the level counts as no fading.
    fn typical_errors(&self) -> [f64; 2] {
        [0, 1].map(|kind| {
            let mut errors: Vec<_> = self.errors.iter().map(|errors| errors[kind]).collect();
            errors.sort_by(f64::total_cmp);
            errors.get(errors.len() / 2).copied().unwrap_or(0.0)
        })
    }
}

#[derive(Default)]
pub(super) struct Forecast {
    rounds: u32,
    steadiness: Steadiness,
    /// Whether the long history counts.
    is_fading: bool,
    /// A's mean power over B's.
    imbalance: Option<Decibels>,
    /// For each way, the chance of each MCS: lately, and in the long run.
    chances: [Vec<f32>; 2],
}

impl Forecast {
    /// How far below full power each user is to send, for one of [`RATIOS`].
    pub(super) fn backoffs(&self, link: &Link, ratio: usize) -> PerUser<Decibels> {
        backoffs(link, self.imbalance.unwrap_or_default(), ratio)
    }

    pub(super) fn is_fading(&self) -> bool {
        self.is_fading
    }

    /// The chance of each MCS. Empty until a round has been measured.
    pub(super) fn chances(&self, way: Way) -> &[f32] {
        let all = &self.chances[usize::from(self.is_fading)];
        let entries = all.len() / (Way::Shared(RATIOS - 1).index() + 1);
        &all[way.index() * entries..][..entries]
    }

    pub(super) fn add(
        &mut self,
        link: &Link,
        margins: &OuterLoops,
        soundings: &PerUser<Sounding>,
        may_collide: bool,
    ) {
        self.rounds = LONG_MEMORY.min(self.rounds + 1);
        let alone = soundings
            .each_ref()
            .map(|sounding| CellSnrs::new(sounding.uplink.iter().copied()).alone());
        let power = soundings
            .each_ref()
            .map(|sounding| f64::from(sounding.uplink.iter().sum::<f32>()).max(1e-9));
        let imbalance = Decibels::from_power(power.a / power.b);
        self.imbalance.get_or_insert(imbalance);
        let snrs = soundings.each_ref().map(|sounding| &sounding.uplink[..]);
        let ratios = if may_collide { 0..RATIOS } else { 0..0 };
        let collisions: Vec<_> = ratios
            .map(|ratio| Collision::new(snrs, self.backoffs(link, ratio)))
            .collect();

        for user in User::BOTH {
            self.steadiness
                .add(user, alone[user].level().0, self.rounds);
        }
        let [by_latest, by_mean] = self.steadiness.typical_errors();
        self.is_fading = by_latest > 1.0 && by_mean < 1.2 * by_latest;
        // The short history stands for one channel, and the long one for a sample of them.
        let blurs = [0.8 * by_latest, 0.25 * by_mean].map(|blur| Decibels(blur.hypot(WATERFALL.0)));

        let spare = |way, mcs: &Mcs| match way {
            Way::Alone(user) => margins.spare_alone(alone[user], mcs),
            Way::DownTo(user) => {
                Decibels(soundings[user].downlink.of(mcs.label_bits()).0 - mcs.alone.0)
            }
            Way::First(ratio, user) => collisions[ratio].spare_first(margins, user, mcs),
            Way::Second(ratio, user) => collisions[ratio].spare_second(margins, user, mcs),
            Way::Shared(ratio) => collisions[ratio].spare_shared(margins, mcs),
        };
        let ways = Way::all().take(Way::First(collisions.len(), User::A).index());
        let spares: Vec<_> = ways
            .flat_map(|way| {
                link.modes()
                    .general()
                    .iter()
                    .map(move |mcs| spare(way, mcs))
            })
            .collect();
        for ((chances, memory), blur) in self
            .chances
            .iter_mut()
            .zip([SHORT_MEMORY, LONG_MEMORY])
            .zip(blurs)
        {
            chances.resize(Way::all().count() * link.modes().general().len(), 0.0);
            let weight = 1.0 / self.rounds.min(memory) as f32;
            for (mean, &spare) in chances.iter_mut().zip(&spares) {
                *mean += weight * (chance(spare, blur) - *mean);
            }
        }
        let gain = if self.is_fading {
            1.0 / f64::from(self.rounds)
        } else {
            IMBALANCE_GAIN
        };
        self.imbalance = self
            .imbalance
            .map(|mean| Decibels(mean.0 + gain * (imbalance.0 - mean.0)));
    }
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;
    use crate::link::tests::network::link_of;
    use crate::testing::rng;
    use crate::units::Snr;

    /// After flat rounds of these SNRs in dB.
    fn after(levels: impl Iterator<Item = f64>) -> Forecast {
        let (link, mut forecast) = (link_of("--rate auto"), Forecast::default());
        for level in levels {
            let sounding = |_| Sounding {
                uplink: vec![Decibels(level).power() as f32; 8],
                downlink: EffectiveSnr([Snr(level); 4]),
            };
            forecast.add(
                &link,
                &OuterLoops::default(),
                &PerUser::from_fn(sounding),
                true,
            );
        }
        forecast
    }

    #[test]
    fn a_step_in_the_level_is_followed_and_is_no_fading() {
        let forecast = after([20.0; 60].into_iter().chain([5.0; 12]));
        assert!(!forecast.is_fading());
        // One user needs 4.1 dB for QPSK at rate 3/4, and 6.3 dB for 16-QAM at rate 1/2.
        let chances = forecast.chances(Way::Alone(User::A));
        assert!(chances[8] > 0.95 && chances[10] < 0.05, "{chances:?}");
    }

    #[test]
    fn in_fast_fading_a_chance_is_the_share_of_rounds_that_would_have_served() {
        let mut rng = rng(1);
        let forecast = after((0..400).map(|_| rng.random_range(2.0..22.0)));
        assert!(forecast.is_fading());
        // 16-QAM at rate 5/6 needs 11.6 dB.
        let chance = forecast.chances(Way::DownTo(User::B))[14];
        assert!((chance - 0.52).abs() < 0.1, "{chance}");
    }
}
