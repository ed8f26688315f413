//! A transmitter whose phase jumps, as it does when a synthesiser is retuned.

use std::fmt;

use num_complex::Complex32;

use crate::channel::notation::{pair, written_as};
use crate::channel::{Oscillator, TrueTime};
use crate::error::within;
use crate::units::{Degrees, Hertz, SampleTime};

/// A lasting step in a carrier's phase, written as `120@2.5`: 120 degrees, after 2.5 seconds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PhaseJump {
    size: Degrees,
    after_seconds: f64,
}

written_as!(PhaseJump, "an angle in degrees and a time, such as 120@2.5");

impl fmt::Display for PhaseJump {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}@{}", self.size, self.after_seconds)
    }
}

impl PhaseJump {
    fn read(text: &str) -> Option<Self> {
        pair(text, '@').map(|(size, after_seconds)| Self {
            size,
            after_seconds,
        })
    }

    pub(crate) fn check(self) -> anyhow::Result<()> {
        within("phase-jump angle", self.size.0, -360.0..=360.0)?;
        within("phase-jump time", self.after_seconds, 0.0..=1e6)
    }

    pub(crate) fn at(self, sample_rate: Hertz) -> PhaseStep {
        PhaseStep {
            time: TrueTime(self.after_seconds * sample_rate.0),
            turn: Complex32::cis(self.size.radians() as f32),
        }
    }
}

/// A [`PhaseJump`] at a sample rate.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PhaseStep {
    time: TrueTime,
    turn: Complex32,
}

impl PhaseStep {
    pub(in crate::channel) fn apply(
        self,
        clock: Oscillator,
        start: SampleTime,
        burst: &mut [Complex32],
    ) {
        let before = (clock.sample_time(self.time) - start).clamp(0, burst.len() as i64);
        burst[before as usize..]
            .iter_mut()
            .for_each(|sample| *sample *= self.turn);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_sample_from_its_time_on_is_turned() {
        let jump: PhaseJump = "90@0.002".parse().unwrap();
        assert_eq!(jump.to_string(), "90@0.002");
        for (start, unturned) in [(0, 100), (1950, 50), (9000, 0)] {
            let mut burst = [Complex32::ONE; 100];
            jump.at(Hertz(1e6))
                .apply(Oscillator::default(), SampleTime(start), &mut burst);
            assert!(
                burst[..unturned]
                    .iter()
                    .all(|&sample| sample == Complex32::ONE)
            );
            assert!(
                burst[unturned..]
                    .iter()
                    .all(|sample| (sample - Complex32::I).norm() < 1e-6)
            );
        }
    }
}
