//! The start time and the carrier of a burst, as a field of headers and of the precoding feedback.

use super::fields::FieldCoder;
use crate::units::{CyclesPerSample, SampleTime};

/// When a burst starts by its sender's clock, and how far its carrier is moved from then on. With
/// that, the relay can relate the phases of a user's bursts to each other.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Stamp {
    /// Its low bits.
    pub(crate) start: i64,
    pub(crate) cfo: CyclesPerSample,
}

impl Stamp {
    const START_BITS: u32 = 12;
    const CFO_BITS: u32 = 26;

    /// As it is sent.
    pub(crate) fn new(start: SampleTime, cfo: CyclesPerSample) -> Self {
        let mut stamp = Self {
            start: start.0,
            cfo,
        };
        stamp.fields(&mut FieldCoder::writer());
        stamp
    }

    pub(super) fn fields(&mut self, codec: &mut FieldCoder) {
        codec.wrapping(&mut self.start, Self::START_BITS);
        codec.fixed_point(
            &mut self.cfo.0,
            1.0 / f64::from(1 << Self::CFO_BITS),
            Self::CFO_BITS,
        );
    }

    /// The start that it may stand for which is nearest to a guess.
    pub(crate) fn start_near(self, guess: SampleTime) -> SampleTime {
        let half = 1 << (Self::START_BITS - 1);
        guess + ((self.start - guess.0 + half).rem_euclid(2 * half) - half)
    }
}
