//! The start time and the carrier of a burst, as a field of headers and of the precoding feedback.

use super::fields::FieldCoder;
use crate::units::{CyclesPerSample, SampleTime};

/// A burst's timestamp by its sender's clock, and the carrier shift that the sender applies from
/// then on. With these the relay can track a user's phase from one burst to the next.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct BurstTimestamp {
    /// The low 12 bits of the first sample's time, as a signed number.
    pub(crate) start: i64,
    pub(crate) cfo: CyclesPerSample,
}

impl BurstTimestamp {
    const START_BITS: u32 = 12;
    const CFO_BITS: u32 = 26;

    /// Quantised as it is on the air.
    pub(crate) fn new(start: SampleTime, cfo: CyclesPerSample) -> Self {
        let mut stamp = Self {
            start: start.0,
            cfo,
        };
        stamp.fields(&mut FieldCoder::writer());
        stamp
    }

    pub(super) fn fields(&mut self, coder: &mut FieldCoder) {
        coder.wrapping(&mut self.start, Self::START_BITS);
        coder.fixed_point(
            &mut self.cfo.0,
            1.0 / f64::from(1 << Self::CFO_BITS),
            Self::CFO_BITS,
        );
    }

    /// The unwrapped start time that is nearest to `guess`.
    pub(crate) fn start_near(self, guess: SampleTime) -> SampleTime {
        let half = 1 << (Self::START_BITS - 1);
        guess + ((self.start - guess.0 + half).rem_euclid(2 * half) - half)
    }
}
