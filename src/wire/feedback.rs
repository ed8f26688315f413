//! The precoding feedback, by which the relay brings the users into phase. It travels in a
//! downlink's trailer.
//!
//! It fully describes the one burst that its downlink grants, so a user keeps no state for it.

use num_complex::Complex32;

use super::fields::FieldCoder;
use super::stamp::{BurstTimestamp, PhaseRamp};
use crate::modem::{Precoder, Response, TAPS};
use crate::units::{Decibels, PerUser, Ppm, User};

/// Bits in the field that gives a tap's width.
const WIDTH_BITS: u32 = 4;

/// A quantised channel: the real and imaginary parts of its first [`Response::taps`], as integers.
/// The step is not sent, since the weights do not depend on it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct QuantisedChannel(Vec<[i64; 2]>);

impl QuantisedChannel {
    const LARGEST: i64 = (1 << ((1 << WIDTH_BITS) - 2)) - 1;

    /// Rounds each tap to the nearest integers, and drops trailing zeros.
    pub(crate) fn of(response: &Response) -> Self {
        let quantise = |part: f32| (part.round() as i64).clamp(-Self::LARGEST, Self::LARGEST);
        let mut taps = Vec::from(response.taps().map(|tap| [tap.re, tap.im].map(quantise)));
        while taps.pop_if(|tap| *tap == [0, 0]).is_some() {}
        Self(taps)
    }

    pub(crate) fn response(&self) -> Response {
        Response::of_taps(
            self.0
                .iter()
                .map(|&[re, im]| Complex32::new(re as f32, im as f32)),
        )
    }

    pub(super) fn fields(&mut self, coder: &mut FieldCoder) {
        let mut count = self.0.len() as u8;
        coder.unsigned(&mut count, 5);
        self.0.resize(TAPS.min(count.into()), [0, 0]);
        for tap in &mut self.0 {
            let needs = |part: i64| {
                ((2 * part) ^ (part >> 63))
                    .checked_ilog2()
                    .map_or(0, |log| log + 1)
            };
            let mut width = needs(tap[0]).max(needs(tap[1]));
            coder.unsigned(&mut width, WIDTH_BITS);
            tap.iter_mut().for_each(|part| coder.wrapping(part, width));
        }
    }
}

/// The regularisation `δ` of [`precoding_weights`]. It limits the gain in a null to eight times that
/// on an average subcarrier.
const REGULARISATION: f32 = 1.0 / 256.0;

/// The weights that turn a user's channel `H` into the target response `G`, by regularised channel
/// inversion. On each subcarrier,
///
/// ```text
/// W = G H* / (|H|² + δ mean(|H|²))
/// ```
///
/// and the weights are then scaled to a mean power of one.
pub(crate) fn precoding_weights(target: &Response, channel: &Response) -> Response {
    let floor = REGULARISATION * channel.power();
    let weights = target.zip(channel, |target, gain| {
        target * gain.conj() / (gain.norm_sqr() + floor)
    });
    match weights.power() {
        power if power.is_normal() => weights.scaled(power.sqrt().recip()),
        _ => Response::FLAT,
    }
}

/// How one user is to precode its burst.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct PrecodingCommand {
    /// The start time and the carrier shift that the burst is to have.
    pub(crate) stamp: BurstTimestamp,
    /// The fractional delay to apply, between -1 and 1 samples.
    pub(crate) delay: f64,
    /// The rate at which that delay grows, to pre-compensate the sampling frequency offset (SFO).
    pub(crate) sfo: Ppm,
    /// The common phase rotation to apply, in cycles.
    pub(crate) phase: f64,
    pub(crate) backoff: Decibels,
    /// This user's channel.
    pub(crate) shape: QuantisedChannel,
}

impl PrecodingCommand {
    /// Adds a ramp to the phase and the carrier shift that the burst is to have.
    pub(crate) fn add(&mut self, ramp: PhaseRamp) {
        self.phase += ramp.start;
        self.stamp.cfo.0 += ramp.slope.0;
    }
}

/// What the relay tells the users of one precoded collision.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Feedback {
    pub(crate) commands: PerUser<PrecodingCommand>,
    /// The response through which both users are to arrive.
    pub(crate) target: QuantisedChannel,
    /// Whether each user adds the phase that it predicts for the downlink to its command.
    pub(crate) adds_downlink_phase: bool,
}

impl Feedback {
    /// The feedback as it applies to a user who predicts this phase for the downlink. `None` if it
    /// needs such a prediction, and there is none.
    pub(crate) fn resolved(&self, user: User, downlink_phase: Option<PhaseRamp>) -> Option<Self> {
        let mut resolved = self.clone();
        if std::mem::take(&mut resolved.adds_downlink_phase) {
            resolved.commands[user].add(downlink_phase?);
        }
        Some(resolved)
    }

    pub(crate) fn precoder(&self, user: User) -> Precoder {
        let command = &self.commands[user];
        Precoder {
            weights: precoding_weights(&self.target.response(), &command.shape.response())
                .delayed(command.delay)
                .turned(command.phase),
            sfo: command.sfo,
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::modem::Version;

    fn shape() -> impl Strategy<Value = QuantisedChannel> {
        let part = || {
            prop_oneof![
                -2..2i64,
                -QuantisedChannel::LARGEST..=QuantisedChannel::LARGEST
            ]
        };
        prop::collection::vec([part(), part()], 0..=TAPS).prop_map(QuantisedChannel)
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(64))]

        #[test]
        fn any_bytes_read_as_feedback_that_survives_being_sent_and_keeps_the_power(
            trailer in prop::collection::vec(any::<u8>(), 0..141),
        ) {
            let read = Feedback::decode(Version::CURRENT, &trailer);
            prop_assert_eq!(&Feedback::decode(Version::CURRENT, &read.clone().encode()), &read);
            for user in User::BOTH {
                prop_assert!((read.precoder(user).at(50_000).power() - 1.0).abs() < 1e-4);
            }
        }

        #[test]
        fn shapes_arrive_exactly(a in shape(), b in shape(), target in shape(), adds_downlink_phase: bool) {
            let commands = PerUser { a, b }.map(|shape| PrecodingCommand { shape, ..PrecodingCommand::default() });
            let sent = Feedback { commands, target, adds_downlink_phase };
            prop_assert_eq!(&Feedback::decode(Version::CURRENT, &sent.clone().encode()), &sent);
        }
    }

    #[test]
    fn the_weights_turn_a_channel_into_the_target_and_stay_bounded_in_a_null() {
        let with_echo = |gain: f32| {
            Response::FLAT.zip(&Response::FLAT.delayed(4.0), |ray, echo| ray + echo * gain)
        };
        let (target, channel) = (with_echo(-0.3), with_echo(0.5));
        let arrives = precoding_weights(&target, &channel).times(&channel);
        let arrives = arrives.scaled((target.power() / arrives.power()).sqrt());
        assert!(arrives.zip(&target, |found, wanted| found - wanted).power() < 1e-4);
        // An echo as strong as the first ray cancels it on subcarrier 16.
        let weights = precoding_weights(&Response::FLAT, &with_echo(1.0));
        assert!(weights.0.iter().all(|weight| weight.norm() < 3.0));
    }

    #[test]
    fn a_downlink_phase_is_added_only_on_request_and_is_then_needed() {
        let ramp = PhaseRamp::new(0.25, crate::units::CyclesPerSample(1.0 / 1024.0));
        let mut feedback = Feedback::default();
        assert_eq!(
            feedback.resolved(User::A, Some(ramp)),
            Some(feedback.clone())
        );
        feedback.adds_downlink_phase = true;
        assert_eq!(feedback.resolved(User::A, None), None);
        let command = feedback.resolved(User::B, Some(ramp)).unwrap().commands.b;
        assert_eq!((command.phase, command.stamp.cfo.0), (0.25, 1.0 / 1024.0));
    }
}
