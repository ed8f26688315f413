//! The start time, the carrier and the phase of a burst, as fields of headers and of the precoding
//! feedback.

use super::fields::FieldCoder;
use crate::units::{CyclesPerSample, SampleTime};

/// In cycles a sample. Rounding to it turns the end of the longest burst by a third of a degree.
const CFO_STEP: f64 = 1.0 / (1 << BurstTimestamp::CFO_BITS) as f64;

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
        coder.fixed_point(&mut self.cfo.0, CFO_STEP, Self::CFO_BITS);
    }

    /// The unwrapped start time that is nearest to `guess`.
    pub(crate) fn start_near(self, guess: SampleTime) -> SampleTime {
        let half = 1 << (Self::START_BITS - 1);
        guess + ((self.start - guess.0 + half).rem_euclid(2 * half) - half)
    }
}

/// A phase that grows evenly over a burst: `start + slope · n` cycles at its sample `n`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct PhaseRamp {
    pub(crate) start: f64,
    pub(crate) slope: CyclesPerSample,
}

impl PhaseRamp {
    const PHASE_BITS: u32 = 10;
    /// The slope is sent as its difference from the burst's carrier shift. The two lie close
    /// together if one crystal drives the user's transmitter and its receiver.
    const SLOPE_BITS: u32 = 16;

    /// Quantised as it is on the air.
    pub(crate) fn new(start: f64, slope: CyclesPerSample) -> Self {
        let steps = f64::from(1 << Self::PHASE_BITS);
        Self {
            start: ((start * steps).round() / steps + 0.5).rem_euclid(1.0) - 0.5,
            slope: CyclesPerSample((slope.0 / CFO_STEP).round() * CFO_STEP),
        }
    }

    /// Whether a header with this stamp can hold it.
    pub(crate) fn fits(self, stamp: BurstTimestamp) -> bool {
        (self.slope.0 - stamp.cfo.0).abs() < CFO_STEP * f64::from(1 << (Self::SLOPE_BITS - 1))
    }

    pub(super) fn fields(&mut self, coder: &mut FieldCoder, stamp: BurstTimestamp) {
        let step = f64::from(1 << Self::PHASE_BITS).recip();
        coder.fixed_point(&mut self.start, step, Self::PHASE_BITS);
        let mut difference = self.slope.0 - stamp.cfo.0;
        coder.fixed_point(&mut difference, CFO_STEP, Self::SLOPE_BITS);
        self.slope.0 = stamp.cfo.0 + difference;
    }
}
