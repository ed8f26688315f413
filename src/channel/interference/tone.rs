//! A steady carrier from elsewhere, or a spur.

use std::f64::consts::TAU;
use std::fmt;

use num_complex::Complex32;
use rand::Rng;

use crate::channel::Oscillator;
use crate::channel::notation::{pair, written_as};
use crate::error::{bad_input, within};
use crate::simd::vectorised;
use crate::units::{CyclesPerSample, Decibels, Hertz, SampleTime, Tuning};

/// Samples that share one computed phase.
const RUN: usize = 256;

/// A steady tone, written as `-10@96k`: 10 dB under one user's signal, 96 kHz above the carrier.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tone {
    pub(crate) level: Decibels,
    pub(crate) offset: Hertz,
}

written_as!(Tone, "a level in dB and a frequency, such as -10@96k");

impl fmt::Display for Tone {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}@{}", self.level, self.offset)
    }
}

impl Tone {
    fn read(text: &str) -> Option<Self> {
        pair(text, '@').map(|(level, offset)| Self { level, offset })
    }

    pub(crate) fn check(self, sample_rate: Hertz) -> anyhow::Result<()> {
        within("tone level", self.level.0, -100.0..=60.0)?;
        let edge = sample_rate.0 / 2.0;
        if !(-edge..=edge).contains(&self.offset.0) {
            return Err(bad_input!(
                "tone is {} Hz from the carrier, but a receiver hears {edge} Hz either way at \
                 this sample rate; move the tone, or raise the sample rate",
                self.offset
            ));
        }
        Ok(())
    }
}

/// A tone as one receiver hears it.
pub(crate) struct ToneSource {
    power: f64,
    frequency: CyclesPerSample,
    epoch: SampleTime,
    /// The first run after the epoch. Every other is this one, turned.
    run: Vec<Complex32>,
}

impl ToneSource {
    /// `signal_power` is what the tone's level is set against.
    pub(crate) fn new(
        tone: Tone,
        signal_power: f64,
        tuning: Tuning,
        receiver: Oscillator,
        rng: &mut impl Rng,
    ) -> Self {
        let power = signal_power * tone.level.power();
        let frequency = receiver.hears(tone.offset, tuning);
        let first = Complex32::from_polar(power.sqrt() as f32, rng.random_range(0.0..TAU) as f32);
        Self {
            power,
            frequency,
            epoch: receiver.epoch,
            run: (0..RUN as i64)
                .map(|n| first * turn(frequency, n))
                .collect(),
        }
    }

    pub(super) fn power(&self) -> f64 {
        self.power
    }

    pub(super) fn add_to(&self, start: SampleTime, received: &mut [Complex32]) {
        vectorised(
            #[inline(always)]
            || {
                for (index, run) in received.chunks_mut(RUN).enumerate() {
                    let turn = turn(self.frequency, start - self.epoch + (index * RUN) as i64);
                    for (sum, sample) in run.iter_mut().zip(&self.run) {
                        *sum += sample * turn;
                    }
                }
            },
        );
    }
}

fn turn(frequency: CyclesPerSample, samples: i64) -> Complex32 {
    Complex32::cis((TAU * (frequency.0 * samples as f64).fract()) as f32)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::rng;
    use crate::units::Ppm;

    #[test]
    fn a_fast_crystal_hears_a_tone_lower_and_unbroken() {
        let receiver = Oscillator {
            error: Ppm(20.0),
            epoch: SampleTime(123),
            ..Oscillator::default()
        };
        let tone = "10@-96 kHz".parse().unwrap();
        let source = ToneSource::new(tone, 0.4, Tuning::default(), receiver, &mut rng(1));
        let mut heard = vec![Complex32::ZERO; 3000];
        for (index, piece) in heard.chunks_mut(700).enumerate() {
            source.add_to(SampleTime((1 << 32) + 700 * index as i64), piece);
        }
        // 20 ppm of 915 MHz is 18.3 kHz, and the receiver takes 1,000,020 samples a second.
        for (n, sample) in heard.iter().enumerate() {
            let cycles = (-114_300.0 * n as f64 / 1_000_020.0).fract();
            let expected = Complex32::from_polar(2.0, heard[0].arg() + (TAU * cycles) as f32);
            assert!((sample - expected).norm() < 1e-4, "{sample} at {n}");
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(64))]

        #[test]
        fn what_is_shown_reads_back(level in -1e3..1e3, offset in -1e8..1e8) {
            let tone = Tone { level: Decibels(level), offset: Hertz(offset) };
            prop_assert_eq!(tone.to_string().parse(), Ok(tone));
        }
    }
}
