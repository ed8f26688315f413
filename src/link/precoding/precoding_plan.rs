//! The precoding for a coming round: each user's weights, phase, timing and back-off.
//!
//! Inverting a channel would waste power in its nulls. Instead each user is weighted by the other's
//! channel, so that both arrive through the same one:
//!
//! ```text
//! w_A ∝ H_B / √(|H_A|² + |H_B|²)        w_B ∝ H_A / √(|H_A|² + |H_B|²)
//! ```
//!
//! The relay feeds back both shapes as quantised taps, with the negatives of the predicted phase
//! and delay. A plan is made even for a round that is not precoded, to measure how it would have
//! done.

use std::f64::consts::TAU;

use super::channel_tracker::{ChannelTracker, PhaseAndDelay, RMS_BANDWIDTH, applied_phase};
use super::gain_mismatch::GainMismatch;
use super::kalman::KalmanState;
use crate::modem::{Response, TrailerSize};
use crate::units::{CyclesPerSample, Decibels, PerUser, PowerRatio, Ppm, SampleTime, User};
use crate::wire::{BurstTimestamp, Feedback, PrecodingCommand, QuantisedChannel, matched_weights};

/// The squared quantisation step of a shape's taps, relative to the noise. Each of the 17 complex
/// taps has an error of `step² / 6`, so together they add 2% to the noise.
const QUANTISATION: f32 = 0.007;

/// The finest and the coarsest step, relative to a shape's rms. Chosen by hand: a finer step takes
/// more bits of feedback.
const STEP_RANGE: std::ops::RangeInclusive<f32> = 0.004..=0.1;

/// The ratios of the two shapes' amplitudes that are tried. The user with the larger shape gets
/// weights nearer to the inverse of its channel, so one ratio lets both use nearly all their power.
/// The grid, in steps of about 3 dB, was chosen by hand.
const BALANCES: [f32; 9] = [1.0, 1.4, 0.7, 2.0, 0.5, 2.8, 0.35, 4.0, 0.25];

/// Bytes to spare in the trailer that is asked for, since the shapes change a little before it is
/// filled. Chosen by hand.
const SPARE_BYTES: usize = 2;

/// One user's part of a plan.
#[derive(Clone, Debug)]
struct UserPlan {
    phase: KalmanState,
    delay: KalmanState,
    /// The fraction of a sample that is moved from the shape to the delay, so that one ray is one tap.
    fraction: f64,
    shape: QuantisedChannel,
    /// The weights on the subcarriers, back-off included.
    weights: Response,
    backoff: Decibels,
}

#[derive(Clone, Debug)]
pub(crate) struct PrecodingPlan {
    users: PerUser<UserPlan>,
    /// The channel through which both users should arrive. If they are to differ in power, it is
    /// B's.
    pub(super) common: Response,
    /// The mismatch that the quantisation of the shapes leaves.
    quantisation_error: GainMismatch,
    /// The earlier of the two trackers' latest measurements.
    pub(super) last_measured: SampleTime,
    /// The trailer that would hold it in full precision.
    pub(crate) wanted: TrailerSize,
}

/// The weights that follow from these `shapes`, with one user backed off so that the `channels`
/// arrive in the given ratio of powers.
fn balanced_weights(
    shapes: PerUser<&Response>,
    channels: &PerUser<Response>,
    ratio: PowerRatio,
) -> PerUser<Response> {
    let weights = matched_weights(shapes);
    let shares = PerUser {
        a: ratio.0 as f32,
        b: 1.0,
    };
    let powers = PerUser::from_fn(|user| {
        (weights[user].times(&channels[user]).power() / shares[user]).max(f32::MIN_POSITIVE)
    });
    PerUser::from_fn(|user| weights[user].scaled((powers.a.min(powers.b) / powers[user]).sqrt()))
}

/// The length of the feedback that carries these shapes.
fn bytes_for(shapes: &PerUser<QuantisedChannel>) -> usize {
    Feedback(shapes.clone().map(|shape| PrecodingCommand {
        shape,
        ..PrecodingCommand::default()
    }))
    .encode()
    .len()
}

/// The channels, scaled to an rms of one or more, in the one of [`BALANCES`] that gives the common
/// channel the highest capacity, `Σ ln(1 + |H|² / noise)`.
fn balanced(channels: &PerUser<Response>, noise: f32, ratio: PowerRatio) -> PerUser<Response> {
    let scaled = |balance: f32| {
        let sizes = PerUser {
            a: balance.max(1.0),
            b: balance.recip().max(1.0),
        };
        PerUser::from_fn(|user| {
            channels[user].scaled(sizes[user] / channels[user].power().sqrt().max(1e-18))
        })
    };
    let capacity = |shapes: &PerUser<Response>| -> f32 {
        let common = balanced_weights(shapes.each_ref(), channels, ratio)
            .b
            .times(&channels.b);
        common
            .0
            .iter()
            .map(|gain| (gain.norm_sqr() / noise).ln_1p())
            .sum()
    };
    let valued = BALANCES
        .into_iter()
        .map(scaled)
        .map(|shapes| (capacity(&shapes), shapes));
    // An even balance takes the fewest bits, so a later one must gain 0.2% to be preferred.
    let best = valued.reduce(|best, next| if next.0 > 1.002 * best.0 { next } else { best });
    best.expect("there are balances").1
}

impl PrecodingPlan {
    /// A plan whose feedback fits in `room`, with the shapes quantised more coarsely if need be.
    /// `noise` is the noise variance on a cell.
    pub(super) fn new(
        trackers: PerUser<&ChannelTracker>,
        noise: f32,
        ratio: PowerRatio,
        room: TrailerSize,
    ) -> Self {
        let fractions = trackers
            .map(|tracker| tracker.shape.mean_delay())
            .map(|delay| delay - delay.round());
        let channels = PerUser::from_fn(|user| trackers[user].shape.delayed(-fractions[user]));
        let (scaled, weaker) = (
            balanced(&channels, noise, ratio),
            channels.a.power().min(channels.b.power()),
        );
        let quantised = |step: f32| {
            scaled
                .each_ref()
                .map(|shape| QuantisedChannel::of(&shape.scaled(step.recip())))
        };
        let mut step = (QUANTISATION * noise / weaker)
            .sqrt()
            .min(*STEP_RANGE.end())
            .max(*STEP_RANGE.start());
        let mut shapes = quantised(step);
        let wanted =
            TrailerSize::for_bytes(bytes_for(&shapes) + SPARE_BYTES).min(TrailerSize::LARGEST);
        while TrailerSize::for_bytes(bytes_for(&shapes)) > room {
            step *= 1.3;
            shapes = quantised(step);
        }
        let weights = balanced_weights(
            shapes.each_ref().map(QuantisedChannel::response).each_ref(),
            &channels,
            ratio,
        );
        let arriving = PerUser::from_fn(|user| weights[user].times(&channels[user]));
        Self {
            users: PerUser::from_fn(|user| UserPlan {
                phase: trackers[user].phase.best(),
                delay: trackers[user].delay.best(),
                fraction: fractions[user],
                shape: shapes[user].clone(),
                weights: weights[user],
                backoff: Decibels::from_power(weights[user].power().recip().into()),
            }),
            common: arriving.b,
            quantisation_error: GainMismatch::between(arriving.each_ref(), ratio),
            last_measured: trackers.a.last_measured.min(trackers.b.last_measured),
            wanted,
        }
    }

    /// The mismatch that the filters predict at a time: the quantisation error plus `σ² / 2`, where
    /// `σ²` is the variance of the users' phase difference in square radians, delay errors
    /// included.
    pub(super) fn expected(&self, time: SampleTime) -> GainMismatch {
        let cycles = |plan: &UserPlan| {
            plan.phase.variance_at(time) + RMS_BANDWIDTH.0.powi(2) * plan.delay.variance_at(time)
        };
        let variance = TAU * TAU * (cycles(&self.users.a) + cycles(&self.users.b));
        GainMismatch(self.quantisation_error.0 + GainMismatch::of_radians(variance.sqrt()).0)
    }

    /// The gains with which a user would have arrived under this plan, given the shape, phase and
    /// delay that its channel turned out to have.
    pub(super) fn outcome(
        &self,
        user: User,
        shape: &Response,
        estimate: PhaseAndDelay,
    ) -> Response {
        let plan = &self.users[user];
        let late = estimate.delay - plan.delay.at(estimate.time) - plan.fraction;
        plan.weights
            .times(shape)
            .delayed(late)
            .turned(estimate.phase - plan.phase.at(estimate.time))
    }

    /// The precoding commands for bursts that are to arrive at these times.
    pub(crate) fn feedback(&self, due: PerUser<SampleTime>) -> Feedback {
        Feedback(PerUser::from_fn(|user| {
            let (plan, due) = (&self.users[user], due[user]);
            let whole = (plan.delay.at(due) + plan.fraction).round();
            let late = plan.delay.at(due) - whole;
            let cfo = CyclesPerSample(-plan.phase.slope / (1.0 - plan.delay.slope));
            let stamp = BurstTimestamp::new(due - whole as i64, cfo);
            PrecodingCommand {
                stamp,
                delay: -(late + plan.fraction),
                sfo: Ppm(-1e6 * plan.delay.slope),
                phase: -(plan.phase.at(due) + applied_phase(stamp.cfo, 0, late)).fract(),
                backoff: plan.backoff,
                shape: plan.shape.clone(),
            }
        }))
    }
}
