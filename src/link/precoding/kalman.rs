//! Follows a phase or a delay from burst to burst, and foretells it.
//!
//! Nobody says how steady the radios are, so a Kalman filter runs for each of a few kinds, and the
//! one that has been least surprised lately speaks for all.

use std::f64::consts::TAU;

use crate::units::SampleTime;

/// The part of a filter's cost that is left after each measurement: those of some eight rounds count.
const MEMORY: f64 = 0.97;

/// That a measurement has nothing to do with those before, and lies anywhere within one unit.
const JUMP_CHANCE: f64 = 0.003;

/// After this many jumps in a row, or this many deviations from a hint, a filter's slope is wrong.
const MOST_JUMPS: u8 = 4;
const MOST_DEVIATIONS: f64 = 6.0;

/// How a quantity may move. All are variances, and time is in samples.
#[derive(Clone, Copy, Debug)]
pub(super) struct ProcessModel {
    /// Whether its slope starts near zero, and not near the hint.
    pub(super) is_locked: bool,
    pub(super) first_slope: f64,
    /// What moves within a burst, and is of no use for the next.
    pub(super) jitter: f64,
    /// What each sample adds to the value, and to the slope.
    pub(super) walk: f64,
    pub(super) swerve: f64,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Reading {
    pub(super) time: SampleTime,
    pub(super) value: f64,
    pub(super) variance: f64,
    /// A rough slope from elsewhere, and its variance.
    pub(super) hint: f64,
    pub(super) hint_variance: f64,
}

/// A straight line, and how far it can be trusted.
#[derive(Clone, Copy, Debug)]
pub(super) struct KalmanState {
    motion: ProcessModel,
    time: SampleTime,
    value: f64,
    pub(super) slope: f64,
    value_variance: f64,
    covariance: f64,
    slope_variance: f64,
}

impl KalmanState {
    fn new(motion: ProcessModel, first: Reading) -> Self {
        Self {
            motion,
            time: first.time,
            value: first.value,
            slope: if motion.is_locked { 0.0 } else { first.hint },
            value_variance: first.variance + motion.jitter,
            covariance: 0.0,
            slope_variance: motion.first_slope,
        }
    }

    pub(super) fn at(&self, time: SampleTime) -> f64 {
        self.value + self.slope * (time - self.time) as f64
    }

    /// That of the truth about the line, at a later time.
    pub(super) fn variance_at(&self, time: SampleTime) -> f64 {
        self.moved_to(time).value_variance + self.motion.jitter
    }

    fn moved_to(&self, time: SampleTime) -> Self {
        let (span, ProcessModel { walk, swerve, .. }) =
            ((time - self.time).max(0) as f64, self.motion);
        let spread = 2.0 * self.covariance + span * (self.slope_variance + span * swerve / 3.0);
        Self {
            time,
            value: self.at(time),
            value_variance: self.value_variance + span * (walk + spread),
            covariance: self.covariance + span * (self.slope_variance + span * swerve / 2.0),
            slope_variance: self.slope_variance + span * swerve,
            ..*self
        }
    }

    fn correct(&mut self, error: f64, error_variance: f64) {
        let (of_value, of_slope) = (
            self.value_variance / error_variance,
            self.covariance / error_variance,
        );
        self.value += of_value * error;
        self.slope += of_slope * error;
        self.slope_variance = (self.slope_variance - of_slope * self.covariance).max(0.0);
        self.covariance *= 1.0 - of_value;
        self.value_variance *= 1.0 - of_value;
    }
}

#[derive(Clone, Copy, Debug)]
struct Filter {
    line: KalmanState,
    /// The negative log-likelihood of the latest measurements.
    cost: f64,
    jumps: u8,
}

#[derive(Clone, Debug)]
pub(super) struct KalmanBank {
    filters: Vec<Filter>,
    /// Whether values that differ by one are the same, as with a phase in cycles.
    wraps: bool,
}

impl KalmanBank {
    pub(super) fn new(motions: &[ProcessModel], wraps: bool, first: Reading) -> Self {
        let filter = |&motion| {
            let line = KalmanState::new(motion, first);
            Filter {
                line,
                cost: hint_cost(&line, first),
                jumps: 0,
            }
        };
        Self {
            filters: motions.iter().map(filter).collect(),
            wraps,
        }
    }

    pub(super) fn add(&mut self, reading: Reading) {
        for Filter { line, cost, jumps } in &mut self.filters {
            *line = line.moved_to(reading.time);
            if self.wraps {
                line.value += (reading.value - line.value).round();
            }
            let (error, noise) = (
                reading.value - line.value,
                reading.variance + line.motion.jitter,
            );
            let variance = line.value_variance + noise;
            let (in_line, as_jump) = (
                (error * error / variance + (TAU * variance).ln()) / 2.0,
                -JUMP_CHANCE.ln(),
            );
            *cost = MEMORY * *cost + in_line.min(as_jump) + hint_cost(line, reading);
            if in_line < as_jump {
                line.correct(error, variance);
                *jumps = 0;
            } else {
                (line.value, line.value_variance, line.covariance) = (reading.value, noise, 0.0);
                *jumps += 1;
            }
            if *jumps == MOST_JUMPS || hint_cost(line, reading) == MOST_DEVIATIONS.powi(2) / 2.0 {
                (*line, *jumps) = (KalmanState::new(line.motion, reading), 0);
            }
        }
    }

    pub(super) fn best(&self) -> KalmanState {
        let best = self.filters.iter().min_by(|a, b| a.cost.total_cmp(&b.cost));
        best.expect("there are motions").line
    }
}

/// Keeps a filter from a slope that fits the measurements only because it turns whole cycles between them.
fn hint_cost(line: &KalmanState, reading: Reading) -> f64 {
    let deviations = (line.slope - reading.hint).abs() / reading.hint_variance.sqrt();
    deviations.min(MOST_DEVIATIONS).powi(2) / 2.0
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use rand::Rng;
    use rand_distr::StandardNormal;

    use super::*;
    use crate::testing::rng;

    const STEP: i64 = 50_000;

    /// After 60 readings of a phase, whose hint is off by 1e-6.
    fn follow(slope: f64, mut deviation: impl FnMut(i64) -> f64) -> KalmanState {
        let motion = |is_locked, walk| ProcessModel {
            is_locked,
            first_slope: if is_locked { 1e-16 } else { 4e-12 },
            jitter: 1e-6,
            walk,
            swerve: 0.0,
        };
        let mut readings = (0..60).map(|step| Reading {
            time: SampleTime(step * STEP),
            value: (slope * (step * STEP) as f64 + deviation(step)).rem_euclid(1.0),
            variance: 0.0,
            hint: slope + 1e-6,
            hint_variance: 4e-12,
        });
        let motions = [motion(true, 0.0), motion(false, 0.0), motion(false, 1e-8)];
        let mut course = KalmanBank::new(&motions, true, readings.next().unwrap());
        readings.for_each(|reading| course.add(reading));
        course.best()
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(64))]

        /// Some of these slopes turn whole cycles from one reading to the next.
        #[test]
        fn any_slope_is_foretold_although_the_phase_jumps(
            slope in prop_oneof![-0.1..0.1f64, (-9..9).prop_map(|cycles| f64::from(cycles) / STEP as f64)],
            jump in 0.05..0.95f64,
            when in 10..58i64,
        ) {
            let line = follow(slope, |step| if step < when { 0.0 } else { jump });
            let later = SampleTime(80 * STEP);
            let error = line.at(later) - slope * later.0 as f64 - jump;
            prop_assert!((error - error.round()).abs() < 1e-3 && (line.slope - slope).abs() < 1e-9, "{:?}", line);
            prop_assert!(line.variance_at(later) < 1e-5);
        }
    }

    #[test]
    fn a_random_walk_is_known_for_one() {
        let (mut rng, mut walked) = (rng(1), 0.0);
        let line = follow(0.01, |_| {
            walked += (1e-8 * STEP as f64).sqrt() * rng.sample::<f64, _>(StandardNormal);
            walked
        });
        // Ten steps add 5e-3, and the slope's error a sixth as much.
        assert!(
            (5e-3..6.5e-3).contains(&line.variance_at(SampleTime(69 * STEP))),
            "{line:?}"
        );
    }
}
