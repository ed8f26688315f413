//! The phase noise of a carrier's synthesiser, against the crystal or reference that it is locked to.
//!
//! A phase-locked loop keeps its error bounded. The error has a fast part, the jitter, and a slow
//! part, the thermal drift. Both are built from Ornstein-Uhlenbeck processes, which have the
//! autocorrelation exp(-t / tau). All the figures here are guesses, and none was measured.

use std::f64::consts::{SQRT_2, TAU};

use num_complex::Complex32;
use rand::Rng;
use rand_distr::StandardNormal;

use super::crystal::Oscillator;
use crate::channel::seed::Generator;
use crate::units::{Degrees, Hertz, SampleTime};

/// The jitter's rms on a shared reference, unless the user gives another.
const USUAL_JITTER: Degrees = Degrees(1.0);

/// The jitter's correlation time, in seconds.
const JITTER_TIME: f64 = 1e-3;

/// Cables and chips warm and cool. This is the drift's rms, and its correlation time in seconds.
/// Their ratio, 3 degrees a second, is the rms of its speed.
const DRIFT: Degrees = Degrees(15.0);
const DRIFT_TIME: f64 = 5.0;

/// Samples for which the phase is held.
const RUN: usize = 32;

/// The phase error of one transmitter's or one receiver's synthesiser.
#[derive(Clone, Debug)]
pub(crate) struct Synthesiser {
    sample_rate: Hertz,
    /// As the user gave it, if at all.
    jitter_rms: Option<Degrees>,
    drift_rms: Degrees,
    /// The phase at which the loop happened to lock, in radians.
    offset: f64,
    /// These three have a variance of one. The drift is `heat` after a low-pass filter.
    jitter: f64,
    heat: f64,
    drift: f64,
    /// The time that they belong to.
    reached: Option<SampleTime>,
    rng: Generator,
}

impl Synthesiser {
    pub(crate) fn new(jitter_rms: Option<Degrees>, sample_rate: Hertz, mut rng: Generator) -> Self {
        let offset = rng.random_range(0.0..TAU);
        let [jitter, heat, rest]: [f64; 3] = std::array::from_fn(|_| rng.sample(StandardNormal));
        Self {
            sample_rate,
            jitter_rms,
            drift_rms: DRIFT,
            offset,
            jitter,
            heat,
            drift: (heat + rest) / SQRT_2,
            reached: None,
            rng,
        }
    }

    /// As it is in a radio with this oscillator, or `None` if it then has no effect.
    ///
    /// A free crystal's offset and wander hide the phase of the lock and the drift. They leave only
    /// a jitter that the user has asked for.
    pub(in crate::channel) fn driven_by(mut self, oscillator: Oscillator) -> Option<Self> {
        if oscillator.is_locked() {
            return Some(self);
        }
        (self.offset, self.drift_rms) = (0.0, Degrees(0.0));
        self.jitter_rms.filter(|rms| rms.0 > 0.0).map(|_| self)
    }

    /// Turns the samples from `start` on. The phase also moves in the time between two calls.
    pub(in crate::channel) fn apply(&mut self, start: SampleTime, samples: &mut [Complex32]) {
        let jitter_rms = self.jitter_rms.unwrap_or(USUAL_JITTER);
        for (index, run) in samples.chunks_mut(RUN).enumerate() {
            self.advance(start + (index * RUN) as i64);
            let error = self.drift_rms.radians() * self.drift + jitter_rms.radians() * self.jitter;
            let turn = Complex32::cis((self.offset + error) as f32);
            run.iter_mut().for_each(|sample| *sample *= turn);
        }
    }

    /// An Ornstein-Uhlenbeck process moves on by x' = a x + sqrt(1 - a^2) n, with a = exp(-t / tau).
    ///
    /// The drift d follows the heat h by tau dd/dt = sqrt(2) h - d, which gives it the
    /// autocorrelation (1 + t / tau) exp(-t / tau). The update is the exact solution for any t.
    fn advance(&mut self, now: SampleTime) {
        let before = self.reached.replace(now).unwrap_or(now);
        if now <= before {
            return;
        }
        let seconds = (now - before) as f64 / self.sample_rate.0;
        let [n1, n2, n3]: [f64; 3] = std::array::from_fn(|_| self.rng.sample(StandardNormal));
        let kept = (-seconds / JITTER_TIME).exp();
        self.jitter = kept * self.jitter + (1.0 - kept * kept).sqrt() * n1;

        // The covariance of what is new in h and d, then a draw through its Cholesky factor.
        let t = seconds / DRIFT_TIME;
        let kept = (-t).exp();
        let of_heat = -(-2.0 * t).exp_m1();
        let of_both = (of_heat - 2.0 * t * kept * kept) / SQRT_2;
        let of_drift = of_heat - 2.0 * t * (1.0 + t) * kept * kept;
        let shared = of_both / of_heat.sqrt();
        let own = (of_drift - shared * shared).max(0.0).sqrt();
        self.drift = kept * (self.drift + SQRT_2 * t * self.heat) + shared * n2 + own * n3;
        self.heat = kept * self.heat + of_heat.sqrt() * n2;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::channel::FrequencyReference::{self, Free, Shared};
    use crate::testing::rng;

    const RADIOS: u64 = 4000;

    fn synthesiser(
        reference: FrequencyReference,
        jitter: Option<Degrees>,
        seed: u64,
    ) -> Option<Synthesiser> {
        let oscillator = Oscillator {
            reference,
            ..Oscillator::default()
        };
        Synthesiser::new(jitter, Hertz(1e6), rng(seed)).driven_by(oscillator)
    }

    fn carrier(synthesiser: &mut Synthesiser, seconds: f64) -> Complex32 {
        let mut sample = [Complex32::ONE];
        synthesiser.apply(SampleTime((seconds * 1e6) as i64), &mut sample);
        sample[0]
    }

    /// The rms change of the phase, in degrees, over a time that passes in eight steps.
    fn change(reference: FrequencyReference, jitter: Option<Degrees>, seconds: f64) -> f32 {
        let square = |seed| {
            let mut synthesiser = synthesiser(reference, jitter, seed).unwrap();
            let carriers: [_; 9] =
                std::array::from_fn(|step| carrier(&mut synthesiser, seconds * step as f64 / 8.0));
            (carriers[8] / carriers[0]).arg().to_degrees().powi(2)
        };
        ((0..RADIOS).map(square).sum::<f32>() / RADIOS as f32).sqrt()
    }

    #[test]
    fn on_a_shared_reference_phases_start_anywhere() {
        let first = |seed| carrier(&mut synthesiser(Shared, None, seed).unwrap(), 0.0);
        assert!((0..RADIOS).map(first).sum::<Complex32>().norm() < 200.0);
    }

    #[test]
    fn on_a_shared_reference_the_phase_jitters_and_drifts_but_stays_bounded() {
        for seconds in [0.01f32, 0.2, 2.0, 10.0, 100.0, 10_000.0] {
            // Twice the variance, less twice the autocovariance, of the jitter and of the drift.
            let kept = (1.0 + seconds / 5.0) * (-seconds / 5.0).exp();
            let expected = (2.0 + 2.0 * 225.0 * (1.0 - kept)).sqrt();
            let found = change(Shared, None, seconds.into());
            assert!(
                (found / expected - 1.0).abs() < 0.04,
                "{found}, {seconds} s"
            );
        }
    }

    #[test]
    fn on_a_free_crystal_there_is_only_the_jitter_that_was_asked_for() {
        assert!(synthesiser(Free, None, 1).is_none());
        for seconds in [0.01, 100.0] {
            let found = change(Free, Some(Degrees(3.0)), seconds);
            assert!((found - 18f32.sqrt()).abs() < 0.17, "{found}, {seconds} s");
        }
    }
}
