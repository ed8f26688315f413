//! Predicts each MCS's probability of decoding in a coming round, from the channels of past rounds.
//!
//! A measured channel gives the margin `m` that every MCS would have had on it, so no MCS has to be
//! tried. The forecast is an exponential moving average of the resulting probabilities:
//!
//! ```text
//! P ← P + (success_probability(m) − P) · max(1 / rounds, time of a round / memory)
//! ```
//!
//! It keeps one average with a short memory and one with a long one. The short one is used while
//! the channel stays the same over the feedback delay. In faster fading the latest round says
//! little about the next, and the long one gives each MCS's probability over the fading
//! distribution.
//!
//! For HARQ, it averages the further parity that each MCS would have needed in the same way.

use std::collections::VecDeque;
use std::time::Duration;

use super::collision::{Collision, POWER_RATIOS, backoffs};
use super::olla::{OuterLoops, WATERFALL_SCALE, success_probability};
use super::round_timing::RoundTiming;
use crate::link::config::Link;
use crate::phy::CellSnrs;
use crate::phy::{Mcs, expected_parity};
use crate::units::{Decibels, PerUser, User};
use crate::wire::EffectiveSnr;

/// The long average's memory. The short one's is one loop of the pipeline, and at least two rounds.
/// Chosen by hand: a longer one is less noisy, and follows a change later.
const LONG_MEMORY: Duration = Duration::from_secs(15);

/// The loops of the pipeline over which [`FadingDetector`] compares its two predictors, and the most
/// rounds. Chosen by hand: fewer notice fading sooner, and give more false alarms.
const COMPARISON_LOOPS: u32 = 12;
const MAX_COMPARED: u32 = 96;

/// The channel counts as fading if predicting by the latest level errs by more than the first, and
/// predicting by the mean errs by less than the second times as much. Chosen by hand: the first is
/// above the noise of a measured level, and the second favours the steadier predictor in a near
/// tie.
const FADING_ERROR: Decibels = Decibels(1.0);
const FADING_ERROR_RATIO: f64 = 1.2;

/// The channel counts as moving from this error on. HARQ then goes by the long average, since its
/// choices act later than others. Tuned on flat Rician fading of 1 Hz.
const MOVING_ERROR: Decibels = Decibels(0.5);

/// The first rounds are short, and their measurements noisy. Chosen by hand.
const SETTLING_ROUNDS: u32 = 6;

/// The share of its predictor's median error by which each average widens the waterfall. The short
/// one stands for a single channel, and must allow for most of the error. The long one already
/// averages over the fades. Chosen by hand: larger shares give up rate for fewer losses.
const SHORT_SPREAD: f64 = 0.8;
const LONG_SPREAD: f64 = 0.25;

/// The weight of one round in the users' mean power imbalance, unless the channel is fading. Chosen
/// by hand, to follow a change within a few rounds.
const IMBALANCE_GAIN: f64 = 0.3;

/// What one round measured of a user's channels.
#[derive(Clone, Debug)]
pub(super) struct Sounding {
    /// The linear SNRs of some cells of its burst, as they would be at full power, if it sent alone
    /// and if it collided.
    pub(super) alone: Vec<f32>,
    pub(super) collided: Vec<f32>,
    /// On the same cells, the squared correlation of the two users' signatures. Empty with one antenna.
    pub(super) correlations: Vec<f32>,
    /// Its CQI.
    pub(super) downlink: EffectiveSnr,
}

/// How a frame is received. The number in a collision is its index among the [`POWER_RATIOS`].
#[derive(Clone, Copy)]
pub(super) enum Reception {
    /// At the relay, from a user who has the air to itself.
    SingleUser(User),
    /// At this user, from the relay.
    Downlink(User),
    /// At whichever user receives it worse.
    WorseDownlink,
    /// In the first stage of SIC, with the other user as noise.
    SicFirst(usize, User),
    /// In the second stage, with the other user cancelled.
    SicSecond(usize, User),
    /// With both users in the same MCS, by the better of joint decoding and SIC.
    SameMcs(usize),
    /// At a destination, with both users in the same MCS and the XOR of their packets known.
    GivenXor(usize),
}

impl Reception {
    fn all() -> impl Iterator<Item = Self> {
        let collided = |ratio| {
            let [a, b] = User::BOTH;
            [
                Self::SicFirst(ratio, a),
                Self::SicFirst(ratio, b),
                Self::SicSecond(ratio, a),
                Self::SicSecond(ratio, b),
                Self::SameMcs(ratio),
                Self::GivenXor(ratio),
            ]
        };
        let apart = User::BOTH
            .map(Self::SingleUser)
            .into_iter()
            .chain(User::BOTH.map(Self::Downlink))
            .chain([Self::WorseDownlink]);
        apart.chain((0..POWER_RATIOS).flat_map(collided))
    }

    /// Its position in [`Self::all`].
    fn index(self) -> usize {
        match self {
            Self::SingleUser(user) => user as usize,
            Self::Downlink(user) => 2 + user as usize,
            Self::WorseDownlink => 4,
            Self::SicFirst(ratio, user) => 5 + 6 * ratio + user as usize,
            Self::SicSecond(ratio, user) => 7 + 6 * ratio + user as usize,
            Self::SameMcs(ratio) => 9 + 6 * ratio,
            Self::GivenXor(ratio) => 10 + 6 * ratio,
        }
    }
}

/// Compares two predictors of a user's SNR, one loop of the pipeline ahead: the latest value, and
/// the running mean. In fast fading the mean is the better one.
#[derive(Default)]
struct FadingDetector {
    /// The latest levels in dB, each with the mean up to it. Oldest first.
    levels: PerUser<VecDeque<(f64, f64)>>,
    /// The absolute errors in dB of predicting by the latest value, and by the mean.
    errors: VecDeque<[f64; 2]>,
}

impl FadingDetector {
    /// `weight` is that of the new level in the mean.
    fn add(&mut self, user: User, level: f64, weight: f64, timing: RoundTiming) {
        let levels = &mut self.levels[user];
        if let Some(&(old, mean)) = levels.front() {
            self.errors
                .push_back([(level - old).abs(), (level - mean).abs()]);
        }
        let mean = levels
            .back()
            .map_or(level, |&(_, mean)| mean + (level - mean) * weight);
        levels.push_back((level, mean));
        levels.drain(..levels.len().saturating_sub(timing.loops(1) as usize));
        let compared = timing.loops(COMPARISON_LOOPS).min(MAX_COMPARED) as usize;
        self.errors
            .drain(..self.errors.len().saturating_sub(2 * compared));
    }

    /// The median error of each predictor. A mean would mistake one lasting step in the level for
    /// fading.
    fn median_errors(&self) -> [f64; 2] {
        [0, 1].map(|kind| {
            let mut errors: Vec<_> = self.errors.iter().map(|errors| errors[kind]).collect();
            errors.sort_by(f64::total_cmp);
            errors.get(errors.len() / 2).copied().unwrap_or(0.0)
        })
    }
}

/// Each MCS's probability of decoding, for each [`Reception`].
#[derive(Default)]
pub(super) struct Forecast {
    /// Rounds measured.
    rounds: u32,
    fading_detector: FadingDetector,
    /// Whether the average with the long memory is in use.
    is_fading: bool,
    /// A's mean power over B's.
    imbalance: Option<Decibels>,
    /// The short and the long average, each ordered by reception and then by MCS.
    probabilities: [Vec<f32>; 2],
    /// The same for the further parity that a frame needs under HARQ, as a share of its message.
    parity: [Vec<f32>; 2],
    is_moving: bool,
    /// Whether it is for a destination, which may get the XOR of a collision's packets from the relay.
    is_for_destination: bool,
}

impl Forecast {
    /// Makes this a destination's forecast, whose power ratios are those of the `relay`'s.
    pub(super) fn follow(&mut self, relay: &Self) {
        (self.imbalance, self.is_for_destination) = (relay.imbalance, true);
    }

    /// Whether a round has been measured.
    pub(super) fn is_measured(&self) -> bool {
        self.rounds > 0
    }

    /// How far below full power each user is to send, for one of the [`POWER_RATIOS`].
    pub(super) fn backoffs(&self, link: &Link, ratio: usize) -> PerUser<Decibels> {
        backoffs(link, self.imbalance.unwrap_or_default(), ratio)
    }

    pub(super) fn is_fading(&self) -> bool {
        self.is_fading
    }

    /// Each MCS's probability of decoding. Empty until a round has been measured.
    pub(super) fn probabilities(&self, reception: Reception) -> &[f32] {
        self.entries_of(&self.probabilities, reception, self.is_fading)
    }

    /// Whether the channel changes noticeably before a choice can act.
    pub(super) fn is_moving(&self) -> bool {
        self.is_moving
    }

    /// Whether enough rounds have been measured for a small difference between two rates to be real.
    pub(super) fn is_settled(&self) -> bool {
        self.rounds >= SETTLING_ROUNDS
    }

    /// For each MCS, the further parity that a frame needs under HARQ, as a share of its message.
    pub(super) fn parity(&self, reception: Reception) -> &[f32] {
        self.entries_of(&self.parity, reception, self.is_moving)
    }

    fn entries_of<'a>(
        &self,
        averages: &'a [Vec<f32>; 2],
        reception: Reception,
        is_long: bool,
    ) -> &'a [f32] {
        let all = &averages[usize::from(is_long)];
        let entries = all.len() / Reception::SicFirst(POWER_RATIOS, User::A).index();
        &all[reception.index() * entries..][..entries]
    }

    /// Takes one round's measurements. Collisions are predicted only if the users `may_collide`.
    pub(super) fn add(
        &mut self,
        link: &Link,
        olla: &OuterLoops,
        soundings: &PerUser<Sounding>,
        may_collide: bool,
        timing: RoundTiming,
    ) {
        self.rounds = self.rounds.saturating_add(1);
        let short = f64::from(timing.loops(1).max(2)).recip();
        let weights = [short, timing.forgotten(LONG_MEMORY)]
            .map(|weight| weight.max(f64::from(self.rounds).recip()));
        let single_user = soundings
            .each_ref()
            .map(|sounding| CellSnrs::new(sounding.alone.iter().copied()).single_user());
        let power = soundings
            .each_ref()
            .map(|sounding| f64::from(sounding.collided.iter().sum::<f32>()).max(1e-9));
        let imbalance = Decibels::from_power(power.a / power.b);
        self.imbalance.get_or_insert(imbalance);
        let snrs = soundings.each_ref().map(|sounding| &sounding.collided[..]);
        let ratios = if may_collide { 0..POWER_RATIOS } else { 0..0 };
        let collisions: Vec<_> = ratios
            .map(|ratio| {
                Collision::new(
                    snrs,
                    &soundings.a.correlations,
                    self.backoffs(link, ratio),
                    self.is_for_destination,
                )
            })
            .collect();

        for user in User::BOTH {
            self.fading_detector
                .add(user, single_user[user].level().0, weights[1], timing);
        }
        let [error_of_latest, error_of_mean] = self.fading_detector.median_errors();
        self.is_fading = error_of_latest > FADING_ERROR.0
            && error_of_mean < FADING_ERROR_RATIO * error_of_latest;
        self.is_moving = error_of_latest > MOVING_ERROR.0;
        let spreads = [SHORT_SPREAD * error_of_latest, LONG_SPREAD * error_of_mean].map(Decibels);

        let downlink = |user: User, mcs: &Mcs| {
            soundings[user].downlink.of(mcs.label_bits()).0 - mcs.single_user_threshold.0
        };
        let margin = |reception, mcs: &Mcs| match reception {
            Reception::SingleUser(user) => olla.single_user_margin(single_user[user], mcs),
            Reception::Downlink(user) => Decibels(downlink(user, mcs)),
            Reception::WorseDownlink => {
                Decibels(downlink(User::A, mcs).min(downlink(User::B, mcs)))
            }
            Reception::SicFirst(ratio, user) => collisions[ratio].sic_first_margin(olla, user, mcs),
            Reception::SicSecond(ratio, user) => {
                collisions[ratio].sic_second_margin(olla, user, mcs)
            }
            Reception::SameMcs(ratio) => collisions[ratio].same_mcs_margin(olla, mcs),
            Reception::GivenXor(ratio) => collisions[ratio].given_xor_margin(olla, mcs),
        };
        let (table, receptions) = (
            link.modes().general(),
            Reception::SicFirst(collisions.len(), User::A).index(),
        );
        let margins: Vec<_> = (Reception::all().take(receptions))
            .flat_map(|reception| table.iter().map(move |mcs| margin(reception, mcs)))
            .collect();
        for (memory, spread) in spreads.into_iter().enumerate() {
            let scale = Decibels(spread.0.hypot(WATERFALL_SCALE.0));
            let probabilities = margins
                .iter()
                .map(|&margin| success_probability(margin, scale));
            average(
                &mut self.probabilities[memory],
                table.len(),
                probabilities,
                weights[memory],
            );
            if link.has_harq() {
                let parity = parity_of_round(link, &margins, spread);
                average(
                    &mut self.parity[memory],
                    table.len(),
                    parity,
                    weights[memory],
                );
            }
        }
        let gain = if self.is_fading {
            weights[1]
        } else {
            IMBALANCE_GAIN
        };
        self.imbalance = self
            .imbalance
            .map(|mean| Decibels(mean.0 + gain * (imbalance.0 - mean.0)));
    }
}

/// Moves a table with so many MCSs towards one round's values.
fn average(means: &mut Vec<f32>, mcss: usize, values: impl IntoIterator<Item = f32>, weight: f64) {
    means.resize(Reception::all().count() * mcss, 0.0);
    for (mean, value) in means.iter_mut().zip(values) {
        *mean += weight as f32 * (value - *mean);
    }
}

/// The further parity that frames with these `margins` would need, if each margin has a logistic
/// error of the scale `spread`. Three points stand for that distribution.
fn parity_of_round(link: &Link, margins: &[Decibels], spread: Decibels) -> Vec<f32> {
    /// A frame that needs more than its message is given up, and sent again.
    const MOST: f32 = 1.0;
    // The mean over those points of what a frame costs if it fails, times its probability of failing.
    let mean_cost = |margin: Decibels, cost: &dyn Fn(Decibels) -> f32| {
        let at = |(error, share): (f64, f32)| {
            let margin = Decibels(margin.0 + error * spread.0);
            match 1.0 - success_probability(margin, WATERFALL_SCALE) {
                ..0.001 => 0.0,
                fails => share * fails * cost(margin),
            }
        };
        [(-2.34, 0.3), (0.0, 0.4), (2.34, 0.3)]
            .map(at)
            .iter()
            .sum::<f32>()
    };
    let needed = |(mcs, &margin): (&Mcs, &Decibels)| match margin.0.is_finite() {
        true => mean_cost(margin, &|margin| expected_parity(mcs, margin).min(MOST)),
        false => MOST,
    };
    let table = link.modes().general();
    let mut parity: Vec<_> = table.iter().cycle().zip(margins).map(needed).collect();
    // Further parity opens a collision by SIC, in the order that needs less.
    let at = |reception: Reception, mcs| reception.index() * table.len() + mcs;
    for ratio in
        (0..POWER_RATIOS).take_while(|&ratio| at(Reception::SameMcs(ratio), 0) < margins.len())
    {
        for mcs in 0..table.len() {
            let [a, b] = User::BOTH.map(|first| {
                parity[at(Reception::SicFirst(ratio, first), mcs)]
                    + parity[at(Reception::SicSecond(ratio, first.other()), mcs)]
            });
            let same = at(Reception::SameMcs(ratio), mcs);
            let fails = match table[mcs].can_use_xor() {
                true => mean_cost(margins[same], &|_| 1.0),
                false => 1.0,
            };
            parity[same] = fails * a.min(b) / 2.0;
        }
    }
    parity
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;
    use crate::link::tests::network::link_of;
    use crate::testing::rng;
    use crate::units::Snr;

    const TIMING: RoundTiming = RoundTiming {
        elapsed: Duration::from_millis(150),
        depth: 2,
    };

    /// After flat rounds of these SNRs in dB.
    fn after(levels: impl Iterator<Item = f64>) -> Forecast {
        let (link, mut forecast) = (link_of("--rate auto"), Forecast::default());
        for level in levels {
            let sounding = |_| Sounding {
                alone: vec![Decibels(level).power() as f32; 8],
                collided: vec![Decibels(level).power() as f32; 8],
                correlations: Vec::new(),
                downlink: EffectiveSnr([Snr(level); 4]),
            };
            forecast.add(
                &link,
                &OuterLoops::default(),
                &PerUser::from_fn(sounding),
                true,
                TIMING,
            );
        }
        forecast
    }

    #[test]
    fn a_step_in_the_level_is_followed_and_is_no_fading() {
        let forecast = after([20.0; 60].into_iter().chain([5.0; 12]));
        assert!(!forecast.is_fading());
        // One user needs 4.1 dB for QPSK at rate 3/4, and 6.3 dB for 16-QAM at rate 1/2.
        let probabilities = forecast.probabilities(Reception::SingleUser(User::A));
        assert!(
            probabilities[8] > 0.95 && probabilities[10] < 0.05,
            "{probabilities:?}"
        );
    }

    #[test]
    fn in_fast_fading_a_probability_is_the_share_of_rounds_that_would_have_served() {
        let mut rng = rng(1);
        let forecast = after((0..400).map(|_| rng.random_range(2.0..22.0)));
        assert!(forecast.is_fading());
        // 16-QAM at rate 5/6 needs 11.6 dB.
        let probability = forecast.probabilities(Reception::Downlink(User::B))[14];
        assert!((probability - 0.52).abs() < 0.1, "{probability}");
    }

    #[test]
    fn each_reception_has_its_own_index() {
        assert!(
            Reception::all()
                .map(Reception::index)
                .eq(0..5 + 6 * POWER_RATIOS)
        );
    }
}
