//! The random wander of a free crystal's frequency: the two-state clock model.
//!
//! The clock's time error x, in seconds, and its fractional frequency error y follow
//!
//! ```text
//! dx = y dt + sqrt(q1) dW1        white frequency noise
//! dy =        sqrt(q2) dW2        random-walk frequency noise
//! ```
//!
//! for independent Wiener processes W1 and W2. A carrier of frequency f is turned by 2 pi f x. So
//! from a known phase and frequency, its variance grows in a time t by
//! (2 pi f)^2 (q1 t + q2 t^3 / 3).

use std::f64::consts::TAU;
use std::fmt;

use rand::Rng;
use rand_distr::StandardNormal;

use super::crystal::TrueTime;
use crate::channel::notation::{pair, written_as};
use crate::channel::seed::{Generator, Seed};
use crate::error::bad_input;
use crate::units::Tuning;

/// Seconds between the times at which the state (x, y) is drawn.
const STEP: f64 = 1e-3;

/// Within a step, the white noise is drawn at this many further points, about 30 us apart.
const SUBSTEPS: usize = 32;

/// The greatest q1 and q2. They are about a million times a USRP's, and no link survives them.
const MAX_WHITE: f64 = 1e-15;
const MAX_RANDOM_WALK: f64 = 1e-11;

/// The frequency noise of each free crystal, written as `Q1,Q2`.
///
/// In a time t it adds (2 pi f)^2 (q1 t + q2 t^3 / 3) to the variance of the phase of a carrier f.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Wander {
    /// q1, the white frequency noise, in seconds.
    pub white: f64,
    /// q2, the random walk of the frequency, in 1/s.
    pub random_walk: f64,
}

/// The values that a public simulation uses for a USRP N200.
impl Default for Wander {
    fn default() -> Self {
        Self {
            white: 8.47e-22,
            random_walk: 5.51e-18,
        }
    }
}

written_as!(
    Wander,
    "the white and the random-walk frequency noise, such as 8.47e-22,5.51e-18, or 0,0 for none"
);

impl fmt::Display for Wander {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:e},{:e}", self.white, self.random_walk)
    }
}

impl Wander {
    /// A crystal that keeps its frequency exactly.
    pub const NONE: Self = Self {
        white: 0.0,
        random_walk: 0.0,
    };

    fn read(text: &str) -> Option<Self> {
        pair(text, ',').map(|(white, random_walk)| Self { white, random_walk })
    }

    pub(crate) fn check(self) -> anyhow::Result<()> {
        for (name, value, most) in [
            ("Q1", self.white, MAX_WHITE),
            ("Q2", self.random_walk, MAX_RANDOM_WALK),
        ] {
            if !(0.0..=most).contains(&value) {
                return Err(bad_input!(
                    "wander has a {name} of {value:e}, but that must be from 0 to {most:e}"
                ));
            }
        }
        Ok(())
    }
}

/// The clock's state at one time.
#[derive(Clone, Copy, Debug, Default)]
struct State {
    /// The part of x that is due to the white noise, in seconds.
    white: f64,
    /// The part of x that is the integral of y, in seconds.
    integral: f64,
    /// y.
    frequency: f64,
}

/// What the wander has done to a carrier by some time.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct CarrierError {
    /// In radians.
    pub(crate) phase: f64,
    /// In radians per sample.
    pub(crate) frequency: f64,
}

/// One crystal's wander, as a function of true time.
///
/// It depends on the seed alone, and not on when or how often it is read. So a node's transmitter
/// and receiver, and everyone who hears that node, can each hold a copy of the same wander.
#[derive(Clone, Debug)]
pub(crate) struct ClockNoise {
    wander: Wander,
    tuning: Tuning,
    seed: Seed,
    rng: Generator,
    /// The step that was read last, and the states at its two ends.
    step: u64,
    ends: [State; 2],
    /// The white noise's departure from a straight line within that step, in seconds.
    bridge: [f64; SUBSTEPS + 1],
}

impl ClockNoise {
    /// A crystal whose phase and frequency errors are zero at true time zero.
    pub(crate) fn new(wander: Wander, tuning: Tuning, seed: Seed) -> Self {
        let mut noise = Self {
            wander,
            tuning,
            seed,
            rng: seed.generator(),
            step: 0,
            ends: [State::default(); 2],
            bridge: [0.0; SUBSTEPS + 1],
        };
        noise.draw_step();
        noise.draw_bridge();
        noise
    }

    /// The carrier's error at `time`. Calls must not go back in time.
    pub(crate) fn at(&mut self, time: TrueTime) -> CarrierError {
        let steps = time.0 / self.tuning.sample_rate.0 / STEP;
        if self.step < steps as u64 {
            while self.step < steps as u64 {
                self.step += 1;
                self.draw_step();
            }
            self.draw_bridge();
        }
        let u = (steps - self.step as f64).max(0.0);
        let [from, to] = self.ends;
        let substeps = u * SUBSTEPS as f64;
        let bridge = &self.bridge[substeps as usize..];
        let white = lerp(from.white, to.white, u) + lerp(bridge[0], bridge[1], substeps.fract());
        // Given both ends, the mean of an integrated random walk is their cubic Hermite spline.
        let integral = lerp(from.integral, to.integral, u * u * (3.0 - 2.0 * u))
            + STEP * u * (1.0 - u) * ((1.0 - u) * from.frequency - u * to.frequency);
        let radians_per_second = TAU * self.tuning.frequency.0;
        CarrierError {
            phase: radians_per_second * (white + integral),
            frequency: radians_per_second * lerp(from.frequency, to.frequency, u)
                / self.tuning.sample_rate.0,
        }
    }

    /// The model's exact solution over one step T. The changes of the integral and of y have the
    /// covariance q2 [T^3/3, T^2/2; T^2/2, T], and are drawn through its Cholesky factor.
    fn draw_step(&mut self) {
        let [n1, n2, n3]: [f64; 3] = std::array::from_fn(|_| self.rng.sample(StandardNormal));
        let (from, walk) = (self.ends[1], (self.wander.random_walk * STEP).sqrt());
        let to = State {
            white: from.white + (self.wander.white * STEP).sqrt() * n1,
            integral: from.integral
                + STEP * (from.frequency + walk * (n2 / 2.0 + n3 / 12f64.sqrt())),
            frequency: from.frequency + walk * n2,
        };
        self.ends = [from, to];
    }

    /// A Brownian bridge, B(u) = W(u) - u W(1). It has a seed for each step, so that steps which
    /// nobody reads can be skipped.
    fn draw_bridge(&mut self) {
        let mut rng = self.seed.branch(self.step).generator();
        let deviation = (self.wander.white * STEP / SUBSTEPS as f64).sqrt();
        let mut walk = 0.0;
        for point in &mut self.bridge[1..] {
            walk += deviation * rng.sample::<f64, _>(StandardNormal);
            *point = walk;
        }
        for (index, point) in self.bridge.iter_mut().enumerate() {
            *point -= walk * index as f64 / SUBSTEPS as f64;
        }
    }
}

/// Linear interpolation.
fn lerp(from: f64, to: f64, share: f64) -> f64 {
    from + (to - from) * share
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::units::Hertz;

    const CRYSTALS: u64 = 4000;

    fn usrp(frequency: f64, sample_rate: f64, seed: u64) -> ClockNoise {
        let (frequency, sample_rate) = (Hertz(frequency), Hertz(sample_rate));
        let tuning = Tuning {
            frequency,
            sample_rate,
        };
        ClockNoise::new(Wander::default(), tuning, Seed(seed))
    }

    #[test]
    fn the_phase_variance_grows_as_the_two_state_model_says_at_any_carrier_and_sample_rate() {
        // The first span lies within one step, and none starts or ends on a step's edge.
        let spans = [0.5e-3, 0.01, 0.02, 0.05, 0.1, 0.2];
        for (carrier, sample_rate) in [(915e6, 1e6), (2.44e9, 5e6)] {
            let mut variances = spans.map(|_| 0.0);
            for seed in 0..CRYSTALS {
                let (mut crystal, start) = (usrp(carrier, sample_rate, seed), 0.0503 * sample_rate);
                let known = crystal.at(TrueTime(start));
                for (variance, span) in variances.iter_mut().zip(spans) {
                    let samples = span * sample_rate;
                    let predicted = known.phase + known.frequency * samples;
                    let error = crystal.at(TrueTime(start + samples)).phase - predicted;
                    *variance += error * error / CRYSTALS as f64;
                }
            }
            for (found, t) in variances.into_iter().zip(spans) {
                let formula = (TAU * carrier).powi(2) * (8.47e-22 * t + 5.51e-18 * t.powi(3) / 3.0);
                // The estimate's own standard deviation is sqrt(2 / 4000), or 2.2%.
                let ratio = found / formula;
                assert!((ratio - 1.0).abs() < 0.08, "{ratio} at {t} s, {carrier} Hz");
            }
        }
    }

    #[test]
    fn a_copy_that_is_read_late_and_seldom_has_the_same_wander() {
        let (mut often, mut seldom) = (usrp(915e6, 1e6, 1), usrp(915e6, 1e6, 1));
        let times = (0..100_000).map(|run| TrueTime(f64::from(run) * 32.0));
        let errors: Vec<_> = times.map(|time| (time, often.at(time))).collect();
        for &(time, error) in errors.iter().skip(777).step_by(9001) {
            assert_eq!(seldom.at(time), error);
            assert_ne!(error.phase, 0.0);
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(64))]

        #[test]
        fn what_is_shown_reads_back(white in 0.0..MAX_WHITE, random_walk in 0.0..MAX_RANDOM_WALK) {
            let wander = Wander { white, random_walk };
            prop_assert_eq!(wander.to_string().parse(), Ok(wander));
        }
    }
}
