//! One late echo.

use std::f32::consts::TAU;
use std::fmt;

use num_complex::Complex32;
use rand::Rng;

use super::multipath::with_unit_gain;
use crate::channel::notation::{pair, written_as};
use crate::error::within;
use crate::units::Decibels;

/// A late copy of a path, written as `-3@12`: 3 dB weaker than the path, and 12 samples after it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Echo {
    level: Decibels,
    delay: u32,
}

written_as!(
    Echo,
    "a level in dB and a whole number of samples, such as -3@12"
);

impl fmt::Display for Echo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}@{}", self.level, self.delay)
    }
}

impl Echo {
    fn read(text: &str) -> Option<Self> {
        pair(text, '@').map(|(level, delay)| Self { level, delay })
    }

    pub(crate) fn check(self) -> anyhow::Result<()> {
        within("echo level", self.level.0, -100.0..=20.0)?;
        within("echo delay", self.delay.into(), 1.0..=1000.0)
    }

    /// The impulse response with its echo, at a mean power gain of one over `band`.
    pub(crate) fn add_to(
        self,
        taps: &[Complex32],
        band: &[f32],
        rng: &mut impl Rng,
    ) -> Vec<Complex32> {
        let gain = Complex32::from_polar(self.level.amplitude() as f32, rng.random_range(0.0..TAU));
        let delay = self.delay as usize;
        let mut both = taps.to_vec();
        both.resize(taps.len() + delay, Complex32::ZERO);
        for (sum, tap) in both[delay..].iter_mut().zip(taps) {
            *sum += tap * gain;
        }
        with_unit_gain(&both, band)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::rng;

    #[test]
    fn an_echo_of_a_quarter_takes_a_fifth_of_the_power_at_a_phase_from_the_seed() {
        let band: Vec<f32> = (0..64).map(|k| k as f32 / 64.0).collect();
        let echo: Echo = "-6.0206@12".parse().unwrap();
        let [taps, other] =
            [1, 2].map(|seed| echo.add_to(&[Complex32::ONE], &band, &mut rng(seed)));
        assert_eq!(taps.len(), 13);
        assert!((taps[0].norm_sqr() - 0.8).abs() < 1e-4, "{taps:?}");
        assert!((taps[12].norm_sqr() - 0.2).abs() < 1e-4, "{taps:?}");
        assert_ne!(taps[12].arg(), other[12].arg());
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(64))]

        #[test]
        fn what_is_shown_reads_back(level in -1e3..1e3, delay: u32) {
            let echo = Echo { level: Decibels(level), delay };
            prop_assert_eq!(echo.to_string().parse(), Ok(echo));
        }
    }
}
