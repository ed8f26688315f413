//! A mixer whose two branches differ in gain and are not at right angles.

use std::fmt;

use num_complex::Complex32;

use crate::channel::notation::{pair, written_as};
use crate::error::within;
use crate::simd::vectorised;
use crate::units::{Decibels, Degrees};

/// IQ imbalance, written as `0.5,3`: I is 0.5 dB stronger than Q, and they are 3 degrees from
/// quadrature.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct IqImbalance {
    pub(crate) gain: Decibels,
    pub(crate) phase: Degrees,
}

written_as!(
    IqImbalance,
    "a gain in dB and an angle in degrees, such as 0.5,3"
);

impl fmt::Display for IqImbalance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{},{}", self.gain, self.phase)
    }
}

impl IqImbalance {
    fn read(text: &str) -> Option<Self> {
        pair(text, ',').map(|(gain, phase)| Self { gain, phase })
    }

    pub(crate) fn check(self) -> anyhow::Result<()> {
        within("iq-imbalance gain", self.gain.0, -6.0..=6.0)?;
        within("iq-imbalance angle", self.phase.0, -45.0..=45.0)
    }

    /// Adds the signal's mirror image, with their power together unchanged.
    pub(super) fn apply(self, samples: &mut [Complex32]) {
        let q_gain = (2.0 / (1.0 + self.gain.power())).sqrt() as f32;
        let skew = self.phase.radians() as f32 / 2.0;
        let i_axis = Complex32::from_polar(q_gain * self.gain.amplitude() as f32, skew);
        let q_axis = Complex32::from_polar(q_gain, -skew) * Complex32::I;
        vectorised(
            #[inline(always)]
            || {
                for sample in samples {
                    *sample = i_axis * sample.re + q_axis * sample.im;
                }
            },
        );
    }
}

#[cfg(test)]
mod tests {
    use std::f32::consts::TAU;

    use proptest::prelude::*;

    use super::*;

    #[test]
    fn a_tones_image_has_the_level_of_the_closed_form() {
        let tone = |n: usize| Complex32::cis(TAU * n as f32 / 16.0);
        for (gain, phase) in [(1.0, 0.0), (0.0, 5.0), (-0.5, 3.0), (6.0, -45.0)] {
            let (gain, phase) = (Decibels(gain), Degrees(phase));
            let mut samples: Vec<_> = (0..16).map(tone).collect();
            IqImbalance { gain, phase }.apply(&mut samples);
            let power = |along: &dyn Fn(usize) -> Complex32| {
                let sum: Complex32 = (0..16).map(|n| samples[n] * along(n)).sum();
                f64::from((sum / 16.0).norm_sqr())
            };
            let (wanted, image) = (power(&|n| tone(n).conj()), power(&tone));
            let cross = 2.0 * gain.amplitude() * phase.radians().cos();
            let expected = (1.0 + gain.power() - cross) / (1.0 + gain.power() + cross);
            assert!((image / wanted / expected - 1.0).abs() < 1e-3, "{image}");
            assert!((wanted + image - 1.0).abs() < 1e-5, "{wanted}");
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(64))]

        #[test]
        fn what_is_shown_reads_back(gain in -1e3..1e3, phase in -1e3..1e3) {
            let imbalance = IqImbalance { gain: Decibels(gain), phase: Degrees(phase) };
            prop_assert_eq!(imbalance.to_string().parse(), Ok(imbalance));
        }
    }
}
