//! The relay's interface to precoding.
//!
//! In each round it calls [`Aligner::prospect`] for a plan before the grant, [`Aligner::observe`]
//! for each user's burst, and [`Aligner::learn`] to compare the two users' gains with what the plan
//! predicted.

use super::channel_tracker::{ChannelTracker, MeasuredBurst, Precompensation};
use super::error_history::{ErrorHistory, PredictedError};
use super::gain_mismatch::GainMismatch;
use super::precoding_plan::PrecodingPlan;
use crate::link::adaptation::AlignmentProspect;
use crate::link::config::Link;
use crate::link::stats::AlignmentStatus;
use crate::modem::{BurstMeasurements, Response, TrailerSize};
use crate::units::{Degrees, PerUser, PowerRatio, SampleTime, Tuning, User};
use crate::wire::{Feedback, UplinkControl};

/// At a fixed rate, the users are precoded if the phase error stays under this angle with at least
/// this probability. Chosen by hand: stricter limits lose fewer rounds, and precode less often.
const TOLERANCE: Degrees = Degrees(20.0);
const CONFIDENCE: f32 = 0.8;

/// An MCS is chosen for mismatches this many times those in the history. Rounds that are in flight
/// together have similar errors, so the history holds few independent ones and lacks the worst.
/// Chosen by hand: a larger factor gives up rate for fewer losses.
const MISMATCH_SAFETY_FACTOR: f64 = 1.6;

/// Bursts after which the trackers count as converged, whatever their error. Chosen by hand: more
/// delay the first precoded round, and make it safer.
const SETTLED_AFTER: u32 = 16;

/// The memory, in rounds, of the errors that are reported. It affects no decision.
const REPORTED_ROUNDS: u32 = 32;

/// The gains with which one user arrived in a round, or would have if it had followed the round's
/// plan.
#[derive(Clone, Debug)]
pub(crate) struct ArrivalGains {
    was_precoded: bool,
    /// The frequency response at a few times in the burst.
    gains: Vec<(SampleTime, Response)>,
    /// If it was precoded: the linear SNRs that it would have had without precoding, at full power.
    pub(crate) unprecoded_snrs: Option<Vec<f32>>,
}

/// A running mean of mismatches.
#[derive(Default)]
struct MeanMismatch {
    rounds: u32,
    mismatch: GainMismatch,
}

/// Both users' channel trackers, and the record of how well their predictions came true.
#[derive(Default)]
pub(crate) struct Aligner {
    channels: PerUser<Option<ChannelTracker>>,
    /// The noise variance on each subcarrier, in the latest burst.
    noise: Vec<f32>,
    history: ErrorHistory,
    /// The mean mismatch of rounds that were not precoded, and of those that were.
    means: [MeanMismatch; 2],
}

/// The power of A over that of B which precoding aims at.
fn ratio(link: &Link) -> PowerRatio {
    link.settings.power_match.unwrap_or(PowerRatio(1.0))
}

impl Aligner {
    /// Takes a user's burst, with the plan and any feedback of its round. A precoded burst is
    /// ignored if its feedback is unknown, since the precoder cannot then be removed.
    pub(crate) fn observe(
        &mut self,
        link: &Link,
        (user, sender, control): (User, &BurstMeasurements, &UplinkControl),
        plan: Option<&PrecodingPlan>,
        feedback: Option<&Feedback>,
    ) -> Option<ArrivalGains> {
        let was_precoded = sender.header.is_precoded();
        let feedback = if was_precoded { Some(feedback?) } else { None };
        let precoder = feedback.map(|feedback| feedback.precoder(user));
        let applied = Precompensation {
            stamp: control.stamp,
            backoff: feedback.map_or(control.backoff, |feedback| feedback.0[user].backoff),
            precoder: precoder.as_ref(),
        };
        let burst = MeasuredBurst {
            arrival: sender.arrival,
            cfo: sender.offset,
            csi: &sender.csi,
        };
        self.track(
            link.tuning(),
            user,
            &burst,
            &sender.cell_noise[..],
            &applied,
            plan,
        )
    }

    /// Updates a user's channel tracker and the noise on each cell. If the round had a `plan`, gives
    /// the gains with which the user arrived under it, or would have.
    pub(super) fn track(
        &mut self,
        tuning: Tuning,
        user: User,
        burst: &MeasuredBurst,
        cell_noise: &[f32],
        applied: &Precompensation,
        plan: Option<&PrecodingPlan>,
    ) -> Option<ArrivalGains> {
        let was_precoded = applied.precoder.is_some();
        let estimates = ChannelTracker::update(&mut self.channels[user], burst, applied, tuning);
        self.noise = cell_noise.to_vec();
        let (shape, plan) = (&self.channels[user].as_ref()?.shape, plan?);
        let gains = match was_precoded {
            true => burst
                .csi
                .iter()
                .map(|csi| (csi.time, csi.response))
                .collect(),
            false => estimates
                .into_iter()
                .map(|estimate| (estimate.time, plan.outcome(user, shape, estimate)))
                .collect(),
        };
        Some(ArrivalGains {
            was_precoded,
            gains,
            unprecoded_snrs: was_precoded.then(|| self.snrs(shape)),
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

    /// Enters a finished round's mismatch in the history, and gives it if the round was precoded. A
    /// round in which only one user was precoded is ignored.
    pub(crate) fn learn(
        &mut self,
        link: &Link,
        plan: &PrecodingPlan,
        arrived: PerUser<&ArrivalGains>,
    ) -> Option<GainMismatch> {
        let (PerUser { a, b }, symbols) =
            (arrived, arrived.a.gains.len().min(arrived.b.gains.len()));
        let &(time, _) = b
            .gains
            .get(symbols / 2)
            .filter(|_| a.was_precoded == b.was_precoded)?;
        let each = a
            .gains
            .iter()
            .zip(&b.gains)
            .map(|((_, a), (_, b))| GainMismatch::between(PerUser { a, b }, ratio(link)).0);
        let mismatch = GainMismatch(each.sum::<f64>() / symbols as f64);
        self.history.add(prediction(plan, time), mismatch);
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

    /// The plan for a collision at about `time`, with feedback that fits in `room`, and its
    /// predicted result. With no room, it plans for the largest trailer. `None` until both users
    /// are tracked.
    pub(crate) fn prospect(
        &self,
        link: &Link,
        time: SampleTime,
        room: TrailerSize,
    ) -> Option<(PrecodingPlan, AlignmentProspect)> {
        let trackers = PerUser {
            a: self.channels.a.as_ref()?,
            b: self.channels.b.as_ref()?,
        };
        let noise = self.noise.iter().copied().fold(f32::MAX, f32::min);
        let room = if room == TrailerSize::NONE {
            TrailerSize::LARGEST
        } else {
            room
        };
        let plan = PrecodingPlan::new(trackers, noise, ratio(link), room);
        let (snrs, outcomes) = (self.snrs(&plan.common), || {
            self.history.outcomes(prediction(&plan, time))
        });
        let within = outcomes().filter(|(mismatch, _)| mismatch.degrees() < TOLERANCE);
        let bursts = trackers.a.bursts.min(trackers.b.bursts);
        let holds =
            bursts > 1 && within.map(|(_, probability)| probability).sum::<f32>() > CONFIDENCE;
        let prospect = AlignmentProspect {
            snrs: outcomes()
                .map(|(mismatch, probability)| {
                    (
                        GainMismatch(mismatch.0 * MISMATCH_SAFETY_FACTOR).effective_snr(&snrs),
                        probability,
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

/// The mismatch that the filters predict for a plan that is used at `time`.
fn prediction(plan: &PrecodingPlan, time: SampleTime) -> PredictedError {
    PredictedError {
        expected: plan.expected(time),
        lag: time - plan.last_measured,
    }
}
