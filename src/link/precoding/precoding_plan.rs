//! The precoding for a coming round. It is made whether or not it is used, to see how it would fare.

use std::f64::consts::TAU;

use super::channel_tracker::{BANDWIDTH, ChannelTracker, PhaseAndDelay, applied_phase};
use super::gain_mismatch::GainMismatch;
use super::kalman::KalmanState;
use crate::modem::{Response, TrailerSize};
use crate::units::{CyclesPerSample, Decibels, PerUser, PowerRatio, Ppm, SampleTime, User};
use crate::wire::{Feedback, PrecodingCommand, Shape, Stamp, matched_weights};

/// The square of a shape's rounding step, against the noise. All its taps then add 2% to the noise.
const ROUNDING: f32 = 0.007;

/// The finest and the coarsest step, against a shape's rms.
const STEPS: std::ops::RangeInclusive<f32> = 0.004..=0.1;

/// The ratios of the two shapes' sizes that are tried. The larger one's user spends its power more
/// evenly, so one of them lets both use nearly all that they have.
const BALANCES: [f32; 9] = [1.0, 1.4, 0.7, 2.0, 0.5, 2.8, 0.35, 4.0, 0.25];

/// Bytes that a trailer is to have to spare, since the shapes change a little before it is filled.
const SPARE_BYTES: usize = 2;

#[derive(Clone, Debug)]
struct Part {
    phase: KalmanState,
    delay: KalmanState,
    /// The fraction of a sample that is moved from the shape to the delay, so that one ray is one tap.
    fraction: f64,
    shape: Shape,
    /// With its back-off.
    weights: Response,
    backoff: Decibels,
}

#[derive(Clone, Debug)]
pub(crate) struct PrecodingPlan {
    parts: PerUser<Part>,
    /// The channel that both users should then have, B's if they are to differ in power.
    pub(super) common: Response,
    /// What the rounding of the shapes leaves.
    rounding: GainMismatch,
    /// When the channels were last seen.
    pub(super) seen: SampleTime,
    /// The trailer that would hold it in full precision.
    pub(crate) wanted: TrailerSize,
}

/// Weights for rounded or scaled `shapes`, with which the `channels` arrive in a ratio of powers.
fn weigh(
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

fn bytes_for(shapes: &PerUser<Shape>) -> usize {
    Feedback(shapes.clone().map(|shape| PrecodingCommand {
        shape,
        ..PrecodingCommand::default()
    }))
    .encode()
    .len()
}

/// The channels, scaled to an rms of one or more, in the balance that carries the most.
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
        let common = weigh(shapes.each_ref(), channels, ratio)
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
    // An even balance takes the fewest bits.
    let best = valued.reduce(|best, next| if next.0 > 1.002 * best.0 { next } else { best });
    best.expect("there are balances").1
}

impl PrecodingPlan {
    /// For a trailer of at most `room`. `noise` is that on a cell.
    pub(super) fn new(
        known: PerUser<&ChannelTracker>,
        noise: f32,
        ratio: PowerRatio,
        room: TrailerSize,
    ) -> Self {
        let fractions = known
            .map(|own| own.shape.mean_delay())
            .map(|delay| delay - delay.round());
        let channels = PerUser::from_fn(|user| known[user].shape.delayed(-fractions[user]));
        let (scaled, weaker) = (
            balanced(&channels, noise, ratio),
            channels.a.power().min(channels.b.power()),
        );
        let rounded = |step: f32| {
            scaled
                .each_ref()
                .map(|shape| Shape::of(&shape.scaled(step.recip())))
        };
        let mut step = (ROUNDING * noise / weaker)
            .sqrt()
            .min(*STEPS.end())
            .max(*STEPS.start());
        let mut shapes = rounded(step);
        let wanted =
            TrailerSize::for_bytes(bytes_for(&shapes) + SPARE_BYTES).min(TrailerSize::LARGEST);
        while TrailerSize::for_bytes(bytes_for(&shapes)) > room {
            step *= 1.3;
            shapes = rounded(step);
        }
        let weights = weigh(
            shapes.each_ref().map(Shape::response).each_ref(),
            &channels,
            ratio,
        );
        let arriving = PerUser::from_fn(|user| weights[user].times(&channels[user]));
        Self {
            parts: PerUser::from_fn(|user| Part {
                phase: known[user].phase.best(),
                delay: known[user].delay.best(),
                fraction: fractions[user],
                shape: shapes[user].clone(),
                weights: weights[user],
                backoff: Decibels::from_power(weights[user].power().recip().into()),
            }),
            common: arriving.b,
            rounding: GainMismatch::between(arriving.each_ref(), ratio),
            seen: known.a.seen.min(known.b.seen),
            wanted,
        }
    }

    /// The mismatch that the filters expect at a time.
    pub(super) fn expected(&self, time: SampleTime) -> GainMismatch {
        let cycles = |part: &Part| {
            part.phase.variance_at(time) + BANDWIDTH.0.powi(2) * part.delay.variance_at(time)
        };
        let variance = TAU * TAU * (cycles(&self.parts.a) + cycles(&self.parts.b));
        GainMismatch(self.rounding.0 + GainMismatch::of_radians(variance.sqrt()).0)
    }

    /// How a user would have arrived under this plan, if its channel then had this shape and sight.
    pub(super) fn outcome(&self, user: User, shape: &Response, sight: PhaseAndDelay) -> Response {
        let part = &self.parts[user];
        let late = sight.delay - part.delay.at(sight.time) - part.fraction;
        part.weights
            .times(shape)
            .delayed(late)
            .turned(sight.phase - part.phase.at(sight.time))
    }

    /// The orders for bursts that are to arrive at these times.
    pub(crate) fn feedback(&self, due: PerUser<SampleTime>) -> Feedback {
        Feedback(PerUser::from_fn(|user| {
            let (part, due) = (&self.parts[user], due[user]);
            let whole = (part.delay.at(due) + part.fraction).round();
            let late = part.delay.at(due) - whole;
            let cfo = CyclesPerSample(-part.phase.slope / (1.0 - part.delay.slope));
            let stamp = Stamp::new(due - whole as i64, cfo);
            PrecodingCommand {
                stamp,
                delay: -(late + part.fraction),
                stretch: Ppm(-1e6 * part.delay.slope),
                phase: -(part.phase.at(due) + applied_phase(stamp.cfo, 0, late)).fract(),
                backoff: part.backoff,
                shape: part.shape.clone(),
            }
        }))
    }
}
