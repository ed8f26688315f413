//! A receiver's own flaws: noise, a DC offset and a converter of few bits.

use std::f32::consts::TAU;

use num_complex::Complex32;
use rand::Rng;
use rand_distr::StandardNormal;

use crate::channel::seed::Generator;
use crate::simd::vectorised;

/// The rms level, of full scale, at which the gain puts the strongest expected input.
const LEVEL: f32 = 0.2;

/// The DC offset's magnitude, of full scale: 20 dB under the signal, as on an uncorrected mixer.
const DC_OFFSET: f32 = 0.02;

/// Steps from zero to full scale in a 12-bit converter, as in a USRP B2xx.
const STEPS: f32 = 2048.0;

/// Turns the field at an antenna into what the converter delivers.
pub(crate) struct FrontEnd {
    gain: f32,
    /// The noise's standard deviation on each axis, after the gain.
    deviation: f32,
    dc_offset: Complex32,
    rng: Generator,
}

impl FrontEnd {
    /// Both powers are per sample, at the antenna.
    pub(crate) fn new(signal_power: f64, noise_power: f64, mut rng: Generator) -> Self {
        let gain = LEVEL / (signal_power + noise_power).sqrt() as f32;
        Self {
            gain,
            deviation: gain * (noise_power / 2.0).sqrt() as f32,
            dc_offset: Complex32::from_polar(DC_OFFSET, rng.random_range(0.0..TAU)),
            rng,
        }
    }

    /// Turns the gain down for an input that may have this many times the expected power. The DC
    /// offset arises before the gain, and so keeps its level against the signal.
    pub(crate) fn with_headroom(self, headroom: f64) -> Self {
        let scale = headroom.sqrt().recip() as f32;
        Self {
            gain: self.gain * scale,
            deviation: self.deviation * scale,
            dc_offset: self.dc_offset * scale,
            rng: self.rng,
        }
    }

    /// From the field at the antenna to full scale.
    pub(crate) fn gain(&self) -> f32 {
        self.gain
    }

    pub(crate) fn convert(&mut self, samples: &mut [Complex32]) {
        for sample in samples.iter_mut() {
            let noise = Complex32::new(
                self.rng.sample(StandardNormal),
                self.rng.sample(StandardNormal),
            );
            *sample = *sample * self.gain + noise * self.deviation + self.dc_offset;
        }
        vectorised(
            #[inline(always)]
            || {
                for sample in samples {
                    *sample = Complex32::new(quantise(sample.re), quantise(sample.im));
                }
            },
        );
    }

    /// What the converter delivers while the antenna is switched to the transmitter.
    pub(crate) fn blank(&self, samples: &mut [Complex32]) {
        samples.fill(Complex32::new(
            quantise(self.dc_offset.re),
            quantise(self.dc_offset.im),
        ));
    }
}

/// One axis of a 12-bit converter, which clips at a full scale of one.
#[inline(always)]
pub(crate) fn quantise(value: f32) -> f32 {
    // Adding 1.5 * 2^23 rounds to a whole number, and unlike `round` it vectorises on any x86.
    const ROUNDER: f32 = 12_582_912.0;
    ((value * STEPS).clamp(-STEPS, STEPS - 1.0) + ROUNDER - ROUNDER) / STEPS
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::rng;

    #[test]
    fn the_output_has_the_stated_noise_a_dc_offset_and_twelve_bits() {
        let signal = |n: usize| Complex32::new(if n.is_multiple_of(2) { 1.0 } else { -1.0 }, 0.0);
        let mut samples: Vec<_> = (0..100_000).map(signal).collect();
        FrontEnd::new(1.0, 0.1, rng(1)).convert(&mut samples);
        let mean =
            |value: &dyn Fn(usize) -> Complex32| (0..100_000).map(value).sum::<Complex32>() / 1e5;
        let dc = mean(&|n| samples[n]);
        let gain = mean(&|n| samples[n] * signal(n));
        let noise = mean(&|n| (samples[n] - dc - gain * signal(n)).norm_sqr().into()).re;
        assert!((gain.norm_sqr() / noise - 10.0).abs() < 0.2);
        assert!((dc.norm() - 0.02).abs() < 1e-3);
        assert!(samples.iter().all(|x| (x.re * 2048.0).fract() == 0.0));
    }
}
