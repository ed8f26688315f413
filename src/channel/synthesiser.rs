//! What is left of a carrier's freedom once its synthesiser is locked to a shared reference.

use std::f64::consts::TAU;

use num_complex::Complex32;
use rand::Rng;
use rand_distr::StandardNormal;

use super::seed::Generator;
use crate::units::{Degrees, Hertz, SampleTime};

/// The loop's phase noise, as an rms, and the seconds in which it is forgotten.
const JITTER: Degrees = Degrees(1.0);
const JITTER_LASTS: f64 = 1e-3;

/// Cables and chips warm and cool: the rms of the drift in each second, and likewise.
const DRIFT: Degrees = Degrees(3.0);
const DRIFT_LASTS: f64 = 20.0;

/// Samples for which the phase is held.
const RUN: usize = 32;

/// A phase that starts anywhere, jitters, and drifts at a speed which itself changes slowly.
#[derive(Clone, Debug)]
pub(crate) struct Synthesiser {
    sample_rate: Hertz,
    /// In radians.
    phase: f64,
    /// Each has a variance of one.
    jitter: f64,
    drift: f64,
    /// The time that the three belong to.
    reached: Option<SampleTime>,
    rng: Generator,
}

impl Synthesiser {
    pub(crate) fn new(sample_rate: Hertz, mut rng: Generator) -> Self {
        Self {
            sample_rate,
            phase: rng.random_range(0.0..TAU),
            jitter: rng.sample(StandardNormal),
            drift: rng.sample(StandardNormal),
            reached: None,
            rng,
        }
    }

    /// Turns the samples from `start` on. The phase also moves in the time between two calls.
    pub(super) fn apply(&mut self, start: SampleTime, samples: &mut [Complex32]) {
        for (index, run) in samples.chunks_mut(RUN).enumerate() {
            self.advance(start + (index * RUN) as i64);
            let turn = Complex32::cis((self.phase + JITTER.radians() * self.jitter) as f32);
            run.iter_mut().for_each(|sample| *sample *= turn);
        }
    }

    fn advance(&mut self, now: SampleTime) {
        let samples = self
            .reached
            .replace(now)
            .map_or(0, |before| (now - before).max(0));
        let seconds = samples as f64 / self.sample_rate.0;
        self.phase = (self.phase + DRIFT.radians() * self.drift * seconds) % TAU;
        for (state, lasts) in [
            (&mut self.jitter, JITTER_LASTS),
            (&mut self.drift, DRIFT_LASTS),
        ] {
            let (kept, new) = (
                (-seconds / lasts).exp(),
                self.rng.sample::<f64, _>(StandardNormal),
            );
            *state = kept * *state + (1.0 - kept * kept).sqrt() * new;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::rng;

    #[test]
    fn phases_start_anywhere_jitter_by_a_degree_and_drift_by_three_in_a_second() {
        let courses = (0..4000).map(|seed| {
            let mut synthesiser = Synthesiser::new(Hertz(1e6), rng(seed));
            [0, 10_000, 2_000_000].map(|time| {
                let mut sample = [Complex32::ONE];
                synthesiser.apply(SampleTime(time), &mut sample);
                sample[0]
            })
        });
        let courses: Vec<_> = courses.collect();
        let change = |later: usize| {
            let squares = courses
                .iter()
                .map(|course| (course[later] / course[0]).arg().to_degrees().powi(2));
            (squares.sum::<f32>() / 4000.0).sqrt()
        };
        assert!(
            courses
                .iter()
                .map(|course| course[0])
                .sum::<Complex32>()
                .norm()
                < 200.0
        );
        assert!((change(1) - 2f32.sqrt()).abs() < 0.07, "{}", change(1));
        assert!((change(2) - 38f32.sqrt()).abs() < 0.3, "{}", change(2));
    }
}
