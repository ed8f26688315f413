//! The relay's interface to precoding.
//!
//! In each round it calls [`Aligner::prospect`] for a plan before the grant, [`Aligner::observe`]
//! for each user's burst, and [`Aligner::learn`] to compare the two users' gains with what the plan
//! predicted.

use super::burst_length::Conditions;
use super::channel_tracker::{ChannelTracker, MeasuredBurst, Precompensation};
use super::error_history::{ErrorHistory, PredictedError};
use super::gain_mismatch::GainMismatch;
use super::outlook::WANDER_TIME;
use super::precoding_plan::{Horizon, PrecodingPlan, Predictor};
use crate::link::adaptation::{AlignmentForecast, AlignmentProspect};
use crate::link::config::{Link, Pipeline, samples_in};
use crate::link::stats::AlignmentStatus;
use crate::modem::{BurstMeasurements, Csi, Response, TrailerSize};
use crate::units::{Degrees, PerUser, SampleTime, Tuning, User};
use crate::wire::{Feedback, UplinkControl};

/// At a fixed rate, the users are precoded if the phase error stays under this angle with at least
/// this probability. Chosen by hand: stricter limits lose fewer rounds, and precode less often.
const TOLERANCE: Degrees = Degrees(20.0);
const CONFIDENCE: f32 = 0.8;

/// An MCS is chosen for mismatches this many times those foreseen, since their mean is known only
/// roughly. On free crystals at 5 MS/s, 1 to 1.5 carried about as much, and the larger lost less.
const MISMATCH_SAFETY_FACTOR: f64 = 1.3;

/// Bursts after which the trackers count as converged, whatever their error. Chosen by hand: more
/// delay the first precoded round, and make it safer.
const CONVERGED_AFTER: u32 = 16;

/// The memory, in rounds, of the errors that are reported. It affects no decision.
const REPORTED_ROUNDS: u32 = 32;

/// When the next uplink could be, and what limits it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct UplinkWindow {
    /// The end of the downlink that grants it.
    pub(crate) granted: SampleTime,
    /// Its earliest start.
    pub(crate) start: SampleTime,
    /// The room for feedback in that downlink.
    pub(crate) room: TrailerSize,
    pub(crate) pipeline: Pipeline,
    /// The most packets that the traffic allows in a burst.
    pub(crate) most_packets: u8,
}

/// The gains with which one user arrived in a round, or would have if it had followed the round's
/// plan.
#[derive(Clone, Debug)]
pub(crate) struct ArrivalGains {
    was_precoded: bool,
    /// The middle of its payload.
    time: SampleTime,
    /// For each [`Predictor`], the frequency response at a few times in the burst. Empty if the
    /// predictor had nothing to go on.
    gains: [Vec<Response>; 2],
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
    /// One for each [`Predictor`], and the time of their latest round.
    histories: [ErrorHistory; 2],
    last_learnt: Option<SampleTime>,
    /// The mean mismatch of rounds that were not precoded, and of those that were.
    means: [MeanMismatch; 2],
    wander: Option<Degrees>,
    /// The error that precoding would have left in the round last learnt, if that was not precoded.
    pub(crate) untried_error: Option<Degrees>,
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
        let feedback = match was_precoded {
            true => Some(feedback?.resolved(user, control.downlink_phase)?),
            false => None,
        };
        let precoder = feedback.as_ref().map(|feedback| feedback.precoder(user));
        // Without a plan the relay has not noted when the grant ended, and takes the prediction as
        // one over a turnaround.
        let lag = plan.map_or(link.timing.latency, |plan| {
            middle(sender.arrival, &sender.csi) - plan.granted
        });
        let applied = Precompensation {
            stamp: control.stamp,
            backoff: feedback.map_or(control.backoff, |feedback| feedback.commands[user].backoff),
            precoder: precoder.as_ref(),
            downlink_phase: control.downlink_phase.map(|ramp| (ramp, lag)),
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
        let gains = |predictor| match was_precoded && predictor == plan.predictor {
            true => burst.csi.iter().map(|csi| csi.response).collect(),
            false => (estimates.iter())
                .filter_map(|&estimate| plan.outcome(predictor, user, shape, estimate))
                .collect(),
        };
        Some(ArrivalGains {
            was_precoded,
            time: middle(burst.arrival, burst.csi),
            gains: Predictor::BOTH.map(gains),
            unprecoded_snrs: was_precoded.then(|| self.snrs(shape, 0.0)),
        })
    }

    fn snrs(&self, gains: &Response, more_noise: f32) -> Vec<f32> {
        gains
            .0
            .iter()
            .zip(&self.noise)
            .map(|(gain, noise)| gain.norm_sqr() / (noise + more_noise))
            .collect()
    }

    /// Enters the mismatches of a finished round in the histories, and gives the true one if it was
    /// precoded. Its uplink was `length` samples long. A round in which only one user was precoded is
    /// ignored.
    pub(crate) fn learn(
        &mut self,
        link: &Link,
        plan: &PrecodingPlan,
        PerUser { a, b }: PerUser<&ArrivalGains>,
        length: i64,
    ) -> Option<GainMismatch> {
        if a.was_precoded != b.was_precoded {
            return None;
        }
        let before = self.last_learnt.replace(b.time).unwrap_or(b.time);
        let (horizon, elapsed) = (
            plan.horizon(b.time, length),
            link.tuning().duration(b.time - before),
        );
        let mismatches = Predictor::BOTH.map(|predictor| {
            let pairs = a.gains[predictor as usize]
                .iter()
                .zip(&b.gains[predictor as usize]);
            let each =
                pairs.map(|(a, b)| GainMismatch::between(PerUser { a, b }, link.power_ratio()).0);
            let count = Some(each.len()).filter(|&count| count > 0)?;
            let mismatch = GainMismatch(each.sum::<f64>() / count as f64);
            let predicted = prediction(plan, predictor, horizon)?;
            self.histories[predictor as usize].add(predicted, mismatch, length, elapsed);
            Some(mismatch)
        });
        let lag = link.tuning().samples(WANDER_TIME);
        let standard = Horizon {
            after_uplink: lag,
            after_downlink: lag,
            length: 0,
        };
        self.wander = Some(self.better_predictor(plan, standard).1.degrees());
        let mismatch = mismatches[plan.predictor as usize]?;
        let mean = &mut self.means[usize::from(a.was_precoded)];
        mean.rounds = REPORTED_ROUNDS.min(mean.rounds + 1);
        mean.mismatch.0 += (mismatch.0 - mean.mismatch.0) / f64::from(mean.rounds);
        self.untried_error = (!a.was_precoded).then(|| mismatch.degrees());
        a.was_precoded.then_some(mismatch)
    }

    pub(crate) fn status(&self) -> AlignmentStatus {
        let [untried_error_degrees, error_degrees] =
            (self.means.each_ref()).map(|mean| (mean.rounds > 0).then(|| mean.mismatch.degrees()));
        AlignmentStatus {
            error_degrees,
            untried_error_degrees,
            wander_degrees: self.wander,
        }
    }

    /// The plan for the next collision, and its predicted result. With no room for feedback, it
    /// plans for the largest trailer. `None` until both users are tracked. Precoded bursts have had
    /// `snr_factor` times the SNR of bursts like the latest.
    pub(crate) fn prospect(
        &self,
        link: &Link,
        window: UplinkWindow,
        snr_factor: f32,
    ) -> Option<(PrecodingPlan, AlignmentProspect)> {
        let trackers = PerUser {
            a: self.channels.a.as_ref()?,
            b: self.channels.b.as_ref()?,
        };
        let noise = self.noise.iter().copied().fold(f32::MAX, f32::min);
        let room = Some(window.room).filter(|&room| room != TrailerSize::NONE);
        let room = room.unwrap_or(TrailerSize::LARGEST);
        let mut plan =
            PrecodingPlan::new(trackers, noise, link.power_ratio(), room, window.granted);
        // Once precoding has been tried, the noise includes the leakage. So the greater counts.
        let more_noise = (noise / snr_factor - noise).max(plan.precoded.leakage);
        let snrs = self.snrs(&plan.precoded.common, more_noise);
        let capacity = snrs.iter().map(|snr| snr.ln_1p()).sum::<f32>() / snrs.len() as f32;
        let conditions = Conditions {
            pipeline: window.pipeline,
            snr: capacity.exp_m1().into(),
            top_efficiency: link.top_efficiency(),
            packet_symbols: link.packet_symbols(),
            most_packets: (link.burst_packets(&link.phy.formats[0])).min(window.most_packets),
            feedback: plan.wanted(),
        };
        let goodputs = conditions.lengths().map(|packets| {
            let (_, mismatch) = self.better_predictor(&plan, conditions.settled_horizon(packets));
            (packets, conditions.goodput(packets, mismatch))
        });
        let (packets, _) = goodputs.max_by(|a, b| a.1.total_cmp(&b.1))?;

        let length = samples_in(conditions.round(packets).uplink);
        let horizon = plan.horizon(window.start + length / 2, length);
        plan.predictor = self.better_predictor(&plan, horizon).0;
        let bursts = trackers.a.bursts.min(trackers.b.bursts);
        let forecast = |horizon| self.forecast(&plan, horizon, &snrs, bursts);
        let expected = plan.expected(plan.predictor, horizon)?;
        let prospect = AlignmentProspect {
            packets,
            feedback: plan.wanted(),
            now: forecast(horizon)?,
            settled: forecast(conditions.settled_horizon(packets))?,
            is_converged: expected.degrees().0 < TOLERANCE.0 / 2.0 || bursts >= CONVERGED_AFTER,
        };
        Some((plan, prospect))
    }

    /// The predictor that has done better over such a horizon, and its mean mismatch.
    fn better_predictor(
        &self,
        plan: &PrecodingPlan,
        horizon: Horizon,
    ) -> (Predictor, GainMismatch) {
        let mean = |predictor: Predictor| {
            let predicted = prediction(plan, predictor, horizon)?;
            Some((
                predictor,
                self.histories[predictor as usize].mean(predicted),
            ))
        };
        let each = Predictor::BOTH.into_iter().filter_map(mean);
        each.min_by(|a, b| a.1.0.total_cmp(&b.1.0))
            .unwrap_or_default()
    }

    /// What the users' sum would be like at a horizon, if each alone has these linear SNRs.
    fn forecast(
        &self,
        plan: &PrecodingPlan,
        horizon: Horizon,
        snrs: &[f32],
        bursts: u32,
    ) -> Option<AlignmentForecast> {
        let (predictor, _) = self.better_predictor(plan, horizon);
        let predicted = prediction(plan, predictor, horizon)?;
        let outcomes = || {
            self.histories[predictor as usize]
                .outcomes(predicted)
                .into_iter()
        };
        let within = outcomes().filter(|(mismatch, _)| mismatch.degrees() < TOLERANCE);
        let snr = |(mismatch, probability): (GainMismatch, f32)| {
            let raised = GainMismatch(mismatch.0 * MISMATCH_SAFETY_FACTOR);
            (raised.effective_snr(snrs), probability)
        };
        Some(AlignmentForecast {
            snrs: outcomes().map(snr).collect(),
            holds: bursts > 1 && within.map(|(_, share)| share).sum::<f32>() > CONFIDENCE,
        })
    }
}

/// The middle of a burst's payload, from the times at which its channel was measured.
fn middle(arrival: SampleTime, csi: &[Csi]) -> SampleTime {
    let ends = csi.first().zip(csi.last());
    ends.map_or(arrival, |(first, last)| {
        first.time + (last.time - first.time) / 2
    })
}

/// The mismatch that the filters predict for a plan.
fn prediction(
    plan: &PrecodingPlan,
    predictor: Predictor,
    horizon: Horizon,
) -> Option<PredictedError> {
    Some(PredictedError {
        expected: plan.expected(predictor, horizon)?,
        steady: plan.expected(predictor, Horizon::default())?,
        lag: match predictor {
            Predictor::Uplink => horizon.after_uplink,
            Predictor::RoundTrip => horizon.after_downlink,
        },
    })
}
