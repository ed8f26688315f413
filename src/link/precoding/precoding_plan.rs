//! The precoding for a coming round: each user's weights, phase, timing and back-off.
//!
//! The relay feeds back both users' channels and the target response as quantised taps, with the
//! negatives of the predicted phase and delay. A plan is made even for a round that is not precoded,
//! to measure how it would have done.

use std::f64::consts::TAU;

use super::channel_tracker::{ChannelTracker, PhaseAndDelay, RMS_BANDWIDTH, applied_phase};
use super::gain_mismatch::GainMismatch;
use super::kalman::KalmanState;
use super::target_response::{Channels, Precoded, TARGET_STEP};
use crate::modem::{Response, TrailerSize};
use crate::units::{CyclesPerSample, Decibels, PerUser, PowerRatio, Ppm, SampleTime, User};
use crate::wire::{BurstTimestamp, Feedback, PrecodingCommand, QuantisedChannel};

/// The squared quantisation step of a shape's taps, relative to the noise. Each of the 17 complex
/// taps has an error of `step² / 6`, so together they add 2% to the noise.
const QUANTISATION: f32 = 0.007;

/// The finest and the coarsest step, relative to a shape's rms. Chosen by hand: a finer step takes
/// more bits of feedback.
const STEP_RANGE: std::ops::RangeInclusive<f32> = 0.004..=0.1;

/// Bytes to spare in the trailer that is asked for, since the shapes change a little before it is
/// filled. Chosen by hand.
const SPARE_BYTES: usize = 2;

/// What a user's phase is predicted from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Predictor {
    /// The relay's measurements of the uplink alone. That is best on a shared reference, and where
    /// the channel moves more than the crystals.
    #[default]
    Uplink,
    /// The user's measurements of the downlink, with the relay's of the round-trip phase.
    RoundTrip,
}

impl Predictor {
    pub(super) const BOTH: [Self; 2] = [Self::Uplink, Self::RoundTrip];
}

/// How far ahead a burst must be predicted, in samples.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Horizon {
    /// From the relay's latest measurement to the burst's middle.
    pub(super) after_uplink: i64,
    /// From the end of the downlink that grants the burst to its middle.
    pub(super) after_downlink: i64,
    pub(super) length: i64,
}

/// One user's part of a plan.
#[derive(Clone, Debug)]
struct UserPlan {
    phase: KalmanState,
    round_trip: Option<KalmanState>,
    delay: KalmanState,
    /// The fraction of a sample that is moved from the shape to the delay, so that one ray is one tap.
    fraction: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct PrecodingPlan {
    users: PerUser<UserPlan>,
    /// The quantised shapes and target, in feedback that is otherwise empty.
    shapes: Feedback,
    pub(super) precoded: Precoded,
    pub(super) predictor: Predictor,
    /// The earlier of the two trackers' latest measurements.
    last_measured: SampleTime,
    /// The end of the downlink that carries the feedback.
    pub(super) granted: SampleTime,
    wanted: TrailerSize,
}

impl PrecodingPlan {
    /// A plan whose feedback fits in `room`, with the shapes quantised more coarsely if need be.
    /// `noise` is the noise variance on a cell.
    pub(super) fn new(
        trackers: PerUser<&ChannelTracker>,
        noise: f32,
        ratio: PowerRatio,
        room: TrailerSize,
        granted: SampleTime,
    ) -> Self {
        let fractions = trackers
            .map(|tracker| tracker.shape.mean_delay())
            .map(|delay| delay - delay.round());
        let channels = Channels {
            responses: PerUser::from_fn(|user| trackers[user].shape.delayed(-fractions[user])),
            noise,
            ratio,
        };
        let (target, powers) = (channels.target(), channels.responses.map(|it| it.power()));
        let quantised = |step: f32| Feedback {
            commands: PerUser::from_fn(|user| {
                let scale = (step * powers[user].sqrt()).max(1e-18).recip();
                PrecodingCommand {
                    shape: QuantisedChannel::of(&channels.responses[user].scaled(scale)),
                    ..PrecodingCommand::default()
                }
            }),
            target: QuantisedChannel::of(&target.scaled(step.max(TARGET_STEP).recip())),
            adds_downlink_phase: false,
        };
        let size =
            |shapes: &mut Feedback, spare| TrailerSize::for_bytes(shapes.encode().len() + spare);
        let mut step = (QUANTISATION * noise / powers.a.min(powers.b))
            .sqrt()
            .min(*STEP_RANGE.end())
            .max(*STEP_RANGE.start());
        let mut shapes = quantised(step);
        let wanted = size(&mut shapes, SPARE_BYTES).min(TrailerSize::LARGEST);
        while size(&mut shapes, 0) > room {
            step *= 1.3;
            shapes = quantised(step);
        }
        let responses = shapes.commands.each_ref().map(|it| it.shape.response());
        Self {
            users: PerUser::from_fn(|user| UserPlan {
                phase: trackers[user].phase.best(),
                round_trip: trackers[user].round_trip.as_ref().map(|bank| bank.best()),
                delay: trackers[user].delay.best(),
                fraction: fractions[user],
            }),
            precoded: channels.precoded(&shapes.target.response(), responses.each_ref()),
            shapes,
            predictor: Predictor::default(),
            last_measured: trackers.a.last_measured.min(trackers.b.last_measured),
            granted,
            wanted,
        }
    }

    /// The trailer that would hold it in full precision.
    pub(crate) fn wanted(&self) -> TrailerSize {
        self.wanted
    }

    /// The horizon of a burst of this length, whose middle is at `time`.
    pub(super) fn horizon(&self, time: SampleTime, length: i64) -> Horizon {
        Horizon {
            after_uplink: time - self.last_measured,
            after_downlink: time - self.granted,
            length,
        }
    }

    /// The mismatch that the filters predict: the quantisation error plus `σ² / 2`, where `σ²` is the
    /// variance of the users' phase difference in square radians, delay errors included. It is
    /// averaged over the burst by two-point Gaussian quadrature. `None` if the predictor lacks a
    /// user's reports.
    pub(super) fn expected(&self, predictor: Predictor, horizon: Horizon) -> Option<GainMismatch> {
        let node = (horizon.length as f64 / 12f64.sqrt()) as i64;
        let mut cycles = 0.0;
        for (plan, shift) in User::BOTH
            .map(|user| &self.users[user])
            .into_iter()
            .flat_map(|plan| [(plan, -node), (plan, node)])
        {
            let (uplink, downlink) = (horizon.after_uplink + shift, horizon.after_downlink + shift);
            let phase = match predictor {
                Predictor::Uplink => plan.phase.variance_after(uplink),
                Predictor::RoundTrip => {
                    plan.round_trip?.variance_after(uplink) + plan.phase.variance_after(downlink)
                }
            };
            cycles += (phase + RMS_BANDWIDTH.0.powi(2) * plan.delay.variance_after(uplink)) / 2.0;
        }
        let of_phase = GainMismatch::of_radians(TAU * cycles.sqrt());
        Some(GainMismatch(self.precoded.mismatch.0 + of_phase.0))
    }

    /// The gains with which a user would have arrived under this plan and a predictor, given the
    /// shape, phase and delay that its channel turned out to have.
    pub(super) fn outcome(
        &self,
        predictor: Predictor,
        user: User,
        shape: &Response,
        estimate: PhaseAndDelay,
    ) -> Option<Response> {
        let plan = &self.users[user];
        let late = estimate.delay - plan.delay.at(estimate.time) - plan.fraction;
        let error = match predictor {
            Predictor::Uplink => estimate.phase - plan.phase.at(estimate.time),
            Predictor::RoundTrip => estimate.round_trip? - plan.round_trip?.at(estimate.time),
        };
        let arriving = self.precoded.weights[user].times(shape);
        Some(arriving.delayed(late).turned(error))
    }

    /// The precoding commands for bursts that are to arrive at these times.
    pub(crate) fn feedback(&self, due: PerUser<SampleTime>) -> Feedback {
        let adds_downlink_phase = self.predictor == Predictor::RoundTrip;
        let command = |user: User| {
            let (plan, due) = (&self.users[user], due[user]);
            let round_trip = plan.round_trip.filter(|_| adds_downlink_phase);
            let phase = round_trip.unwrap_or(plan.phase);
            let whole = (plan.delay.at(due) + plan.fraction).round();
            let late = plan.delay.at(due) - whole;
            let cfo = CyclesPerSample(-phase.slope / (1.0 - plan.delay.slope));
            let stamp = BurstTimestamp::new(due - whole as i64, cfo);
            PrecodingCommand {
                stamp,
                delay: -(late + plan.fraction),
                sfo: Ppm(-1e6 * plan.delay.slope),
                phase: -(phase.at(due) + applied_phase(stamp.cfo, 0, late)).fract(),
                backoff: Decibels::from_power(self.precoded.weights[user].power().recip().into()),
                shape: self.shapes.commands[user].shape.clone(),
            }
        };
        Feedback {
            commands: PerUser::from_fn(command),
            target: self.shapes.target.clone(),
            adds_downlink_phase,
        }
    }
}
