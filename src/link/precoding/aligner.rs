//! What the rest of the relay asks about alignment.

use super::channel_tracker::{Applied, ChannelTracker};
use super::error_history::{ErrorHistory, PredictedError};
use super::gain_mismatch::GainMismatch;
use super::precoding_plan::PrecodingPlan;
use crate::link::adaptation::AlignmentProspect;
use crate::link::config::Link;
use crate::link::stats::AlignmentStatus;
use crate::modem::{BurstMeasurements, Response, TrailerSize};
use crate::units::{Degrees, PerUser, PowerRatio, SampleTime, User};
use crate::wire::{Feedback, UplinkControl};

/// At a fixed rate, alignment holds if the error stays under this angle with this chance.
const TOLERANCE: Degrees = Degrees(20.0);
const LIKELY: f32 = 0.8;

/// An MCS is chosen for mismatches this much larger than those on record. The errors of rounds that
/// are under way together are alike, so a record holds few independent ones, and lacks the worst.
const CAUTION: f64 = 1.6;

/// Bursts after which the filters know about as much as heads can tell them.
const SETTLED_AFTER: u32 = 16;

/// Rounds that the reported errors cover.
const REPORTED_ROUNDS: u32 = 32;

/// How one user arrived in a round, or would have under the round's plan.
#[derive(Clone, Debug)]
pub(crate) struct Arrived {
    was_precoded: bool,
    /// At a few times.
    gains: Vec<(SampleTime, Response)>,
    /// If it was precoded: the linear SNRs that it would have had otherwise, at full power.
    pub(crate) plain_snrs: Option<Vec<f32>>,
}

/// A running mean of mismatches.
#[derive(Default)]
struct Mean {
    rounds: u32,
    mismatch: GainMismatch,
}

#[derive(Default)]
pub(crate) struct Aligner {
    channels: PerUser<Option<ChannelTracker>>,
    /// On some cells of the latest burst.
    noise: Vec<f32>,
    record: ErrorHistory,
    /// Of rounds that were not precoded, and of those that were.
    means: [Mean; 2],
}

fn ratio(link: &Link) -> PowerRatio {
    link.settings.power_match.unwrap_or(PowerRatio(1.0))
}

impl Aligner {
    /// Takes a user's burst, with the plan and any feedback of its round.
    pub(crate) fn hear(
        &mut self,
        link: &Link,
        (user, sender, control): (User, &BurstMeasurements, &UplinkControl),
        plan: Option<&PrecodingPlan>,
        feedback: Option<&Feedback>,
    ) -> Option<Arrived> {
        let was_precoded = sender.header.is_precoded();
        let feedback = if was_precoded { Some(feedback?) } else { None };
        let precoder = feedback.map(|feedback| feedback.precoder(user));
        let applied = Applied {
            stamp: control.stamp,
            backoff: feedback.map_or(control.backoff, |feedback| feedback.0[user].backoff),
            precoder: precoder.as_ref(),
        };
        let sights =
            ChannelTracker::hear(&mut self.channels[user], sender, &applied, link.tuning());
        self.noise = sender.cell_noise.to_vec();
        let (shape, plan) = (&self.channels[user].as_ref()?.shape, plan?);
        let gains = match was_precoded {
            true => sender
                .csi
                .iter()
                .map(|csi| (csi.time, csi.response))
                .collect(),
            false => sights
                .into_iter()
                .map(|sight| (sight.time, plan.outcome(user, shape, sight)))
                .collect(),
        };
        Some(Arrived {
            was_precoded,
            gains,
            plain_snrs: was_precoded.then(|| self.snrs(shape)),
        })
    }

    fn snrs(&self, gains: &Response) -> Vec<f32> {
        gains
            .0
            .iter()
            .zip(&self.noise)
            .map(|(gain, noise)| gain.norm_sqr() / noise)
            .collect()
    }

    /// Takes a round that is over, and gives its mismatch if it was precoded.
    pub(crate) fn learn(
        &mut self,
        link: &Link,
        plan: &PrecodingPlan,
        arrived: PerUser<&Arrived>,
    ) -> Option<GainMismatch> {
        let (PerUser { a, b }, looks) = (arrived, arrived.a.gains.len().min(arrived.b.gains.len()));
        let &(time, _) = b
            .gains
            .get(looks / 2)
            .filter(|_| a.was_precoded == b.was_precoded)?;
        let each = a
            .gains
            .iter()
            .zip(&b.gains)
            .map(|((_, a), (_, b))| GainMismatch::between(PerUser { a, b }, ratio(link)).0);
        let mismatch = GainMismatch(each.sum::<f64>() / looks as f64);
        self.record.add(bet(plan, time), mismatch);
        let mean = &mut self.means[usize::from(a.was_precoded)];
        mean.rounds = REPORTED_ROUNDS.min(mean.rounds + 1);
        mean.mismatch.0 += (mismatch.0 - mean.mismatch.0) / f64::from(mean.rounds);
        a.was_precoded.then_some(mismatch)
    }

    pub(crate) fn status(&self) -> AlignmentStatus {
        let [untried_error_degrees, error_degrees] =
            (self.means.each_ref()).map(|mean| (mean.rounds > 0).then(|| mean.mismatch.degrees()));
        AlignmentStatus {
            error_degrees,
            untried_error_degrees,
        }
    }

    /// The plan for a collision at about this time, whose feedback has so much room, and how it may
    /// fare. `None` until both users are heard.
    pub(crate) fn prospect(
        &self,
        link: &Link,
        time: SampleTime,
        room: TrailerSize,
    ) -> Option<(PrecodingPlan, AlignmentProspect)> {
        let known = PerUser {
            a: self.channels.a.as_ref()?,
            b: self.channels.b.as_ref()?,
        };
        let noise = self.noise.iter().copied().fold(f32::MAX, f32::min);
        let room = if room == TrailerSize::NONE {
            TrailerSize::LARGEST
        } else {
            room
        };
        let plan = PrecodingPlan::new(known, noise, ratio(link), room);
        let (snrs, outcomes) = (self.snrs(&plan.common), || {
            self.record.outcomes(bet(&plan, time))
        });
        let within = outcomes().filter(|(mismatch, _)| mismatch.degrees() < TOLERANCE);
        let bursts = known.a.bursts.min(known.b.bursts);
        let holds = bursts > 1 && within.map(|(_, chance)| chance).sum::<f32>() > LIKELY;
        let prospect = AlignmentProspect {
            snrs: outcomes()
                .map(|(mismatch, chance)| {
                    (
                        GainMismatch(mismatch.0 * CAUTION).effective_snr(&snrs),
                        chance,
                    )
                })
                .collect(),
            holds,
            is_settled: plan.expected(time).degrees().0 < TOLERANCE.0 / 2.0
                || bursts >= SETTLED_AFTER,
        };
        Some((plan, prospect))
    }
}

fn bet(plan: &PrecodingPlan, time: SampleTime) -> PredictedError {
    PredictedError {
        expected: plan.expected(time),
        lag: time - plan.seen,
    }
}
