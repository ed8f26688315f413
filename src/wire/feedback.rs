//! The precoding feedback, by which the relay brings the users into phase. It travels in a
//! downlink's trailer.
//!
//! It fully describes the one burst that its downlink grants, so a user keeps no state for it.

use num_complex::Complex32;

use super::fields::FieldCoder;
use super::stamp::BurstTimestamp;
use crate::modem::{Precoder, Response, TAPS};
use crate::units::{Decibels, PerUser, Ppm, User};

/// Bits in the field that gives a tap's width.
const WIDTH_BITS: u32 = 4;

/// A quantised channel: the real and imaginary parts of its first [`Response::taps`], as integers.
/// Both users' have the same step.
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

/// Each user's precoding weights, which make the two effective channels equal. On each subcarrier,
///
/// ```text
/// W_A = H_B / √(|H_A|² + |H_B|²)        W_B = H_A / √(|H_A|² + |H_B|²)
/// ```
///
/// and each user's are then scaled to a mean power of one. Channel inversion would spend a user's
/// power on its worst subcarriers. With these weights, `|W_A|² + |W_B|²` is the same on all of them
/// before that scaling.
pub(crate) fn matched_weights(channels: PerUser<&Response>) -> PerUser<Response> {
    PerUser::from_fn(|user| {
        let share = |other: Complex32, own: Complex32| {
            other
                / (own.norm_sqr() + other.norm_sqr())
                    .sqrt()
                    .max(f32::MIN_POSITIVE)
        };
        let weights = channels[user.other()].zip(channels[user], share);
        match weights.power() {
            power if power.is_normal() => weights.scaled(power.sqrt().recip()),
            _ => Response::FLAT,
        }
    })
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
    /// This user's channel, from which both users compute their weights.
    pub(crate) shape: QuantisedChannel,
}

/// Both users' commands.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Feedback(pub(crate) PerUser<PrecodingCommand>);

impl Feedback {
    pub(crate) fn precoder(&self, user: User) -> Precoder {
        let (channels, command) = (
            self.0.each_ref().map(|command| command.shape.response()),
            &self.0[user],
        );
        Precoder {
            weights: matched_weights(channels.each_ref())[user]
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
            trailer in prop::collection::vec(any::<u8>(), 0..105),
        ) {
            let read = Feedback::decode(Version::CURRENT, &trailer);
            prop_assert_eq!(&Feedback::decode(Version::CURRENT, &read.clone().encode()), &read);
            for user in User::BOTH {
                prop_assert!((read.precoder(user).at(50_000).power() - 1.0).abs() < 1e-4);
            }
        }

        #[test]
        fn shapes_arrive_exactly_and_their_weights_make_the_channels_alike(a in shape(), b in shape()) {
            let command = |shape| PrecodingCommand { shape, ..PrecodingCommand::default() };
            let sent = Feedback(PerUser { a, b }.map(command));
            prop_assert_eq!(&Feedback::decode(Version::CURRENT, &sent.clone().encode()), &sent);
            let [a, b] = User::BOTH.map(|user| sent.0[user].shape.response().times(&sent.precoder(user).weights));
            prop_assume!(a.power() > 0.0 && b.power() > 0.0);
            let [a, b] = [a, b].map(|arrives| arrives.scaled(arrives.power().sqrt().recip()));
            prop_assert!(a.zip(&b, |a, b| a - b).power() < 1e-8);
        }
    }
}
