//! An oscillator whose phase walks at random.

use std::f64::consts::TAU;

use num_complex::Complex32;
use rand::Rng;
use rand_distr::StandardNormal;

use crate::channel::seed::Generator;
use crate::units::{CyclesPerSample, SampleTime};

/// Wiener phase noise, which gives a carrier a Lorentzian line.
#[derive(Clone, Debug)]
pub(crate) struct PhaseNoise {
    /// Of one sample's step, in radians.
    deviation: f64,
    phase: f64,
    /// The time up to which the phase has walked.
    reached: Option<SampleTime>,
    rng: Generator,
}

impl PhaseNoise {
    /// `linewidth` is the line's full width at half its height.
    pub(crate) fn new(linewidth: CyclesPerSample, rng: Generator) -> Self {
        Self {
            deviation: (TAU * linewidth.0).sqrt(),
            phase: 0.0,
            reached: None,
            rng,
        }
    }

    /// Turns the samples from `start` on. The phase also walks in the time between two calls.
    pub(in crate::channel) fn apply(&mut self, start: SampleTime, samples: &mut [Complex32]) {
        if let Some(reached) = self.reached.filter(|&reached| reached < start) {
            self.walk(((start - reached) as f64).sqrt());
        }
        self.reached = Some(start + samples.len() as i64);
        self.phase %= TAU;
        for sample in samples {
            *sample *= Complex32::cis(self.phase as f32);
            self.walk(1.0);
        }
    }

    fn walk(&mut self, deviations: f64) {
        self.phase += deviations * self.deviation * self.rng.sample::<f64, _>(StandardNormal);
    }
}

#[cfg(test)]
mod tests {
    use std::f32::consts::PI;

    use super::*;
    use crate::testing::rng;

    #[test]
    fn the_carrier_forgets_its_phase_as_a_lorentzian_line_does_also_across_silence() {
        const LINEWIDTH: f32 = 1e-3;
        let mut noise = PhaseNoise::new(CyclesPerSample(LINEWIDTH.into()), rng(1));
        let burst = |index: i64| {
            let mut samples = [Complex32::ONE; 101];
            noise.apply(SampleTime(400 * index), &mut samples);
            samples
        };
        let bursts: Vec<_> = (0..10_001).map(burst).collect();
        for lag in [10, 100, 400] {
            let product = |pair: &[[Complex32; 101]]| pair[lag / 400][lag % 400] / pair[0][0];
            let found = bursts.windows(2).map(product).sum::<Complex32>() / 1e4;
            let expected = (-PI * LINEWIDTH * lag as f32).exp();
            assert!((found - expected).norm() < 0.02, "{found} after {lag}");
        }
    }
}
