//! The phase predictor: a bank of Kalman filters that tracks a phase, or a delay, from burst to
//! burst.
//!
//! Each filter has the two-state clock model. Its state is `x = (value, slope)`: a phase in cycles
//! and its frequency offset, or a delay in samples and its rate. `z` is the measured value, and `R`
//! its variance plus the model's jitter. For a phase, `e` is wrapped to ±½ cycle. Over `T` samples,
//! with white frequency noise `q₁` and random-walk frequency noise `q₂`:
//!
//! ```text
//! F = | 1  T |    Q = | q₁T + q₂T³/3   q₂T²/2 |    H = | 1  0 |
//!     | 0  1 |        | q₂T²/2         q₂T    |
//!
//! predict:  x ← F x,    P ← F P Fᵀ + Q
//! update:   e = z − H x,    S = H P Hᵀ + R,    K = P Hᵀ / S,    x ← x + K e,    P ← (I − K H) P
//! ```
//!
//! The radios' stability is unknown, so one filter runs for each process model (multiple-model
//! estimation). The prediction comes from the filter with the lowest cost, which is its recent
//! negative log-likelihood:
//!
//! ```text
//! c    = (e²/S + ln 2πS) / 2
//! cost ← exp(−T / memory) · cost + min(c, −ln JUMP_PROBABILITY) + min(D, MAX_DEVIATIONS)² / 2
//! ```
//!
//! `D` is the distance of the slope from the burst's own estimate of it, the *coarse slope*, in
//! standard deviations. If `c ≥ −ln JUMP_PROBABILITY`, the measurement is taken as a jump, which
//! resets the value and keeps the slope. No cost is left more than `MAX_HANDICAP` above the lowest.

use std::f64::consts::TAU;

use crate::units::SampleTime;

/// The most by which a filter's cost may exceed the lowest, so that a model which fitted badly at
/// first can still take over soon. Chosen by hand: a lower limit changes the model more often.
const MAX_HANDICAP: f64 = 15.0;

/// The prior probability of a jump at each measurement. Its size is taken as uniform over one cycle
/// of phase, or one sample of delay. Chosen by hand: a higher probability takes more of the noise for jumps.
const JUMP_PROBABILITY: f64 = 0.003;

/// A filter restarts after this many jumps in a row, or if its slope is this many standard
/// deviations from the coarse slope. Chosen by hand: lower limits recover sooner from a wrong
/// slope, and discard more good ones.
const MAX_JUMPS: u8 = 4;
const MAX_DEVIATIONS: f64 = 6.0;

/// The process model of one filter. Its numbers are variances, with time in samples.
#[derive(Clone, Copy, Debug)]
pub(super) struct ProcessModel {
    /// Whether the radios share a reference, so that the slope starts at zero and not at the coarse
    /// slope.
    pub(super) is_locked: bool,
    /// Its cost before any measurement: the negative log of how common such radios are.
    pub(super) prior_cost: f64,
    pub(super) initial_slope_variance: f64,
    /// White noise on the value, which changes within a burst and cannot be predicted. It adds to
    /// `R`.
    pub(super) jitter: f64,
    /// `q₁`: the variance that each sample adds to the value.
    pub(super) white_frequency_noise: f64,
    /// `q₂`: the variance that each sample adds to the slope.
    pub(super) random_walk_frequency_noise: f64,
}

/// A measurement `z` of the value, with its variance `R`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Measurement {
    pub(super) time: SampleTime,
    pub(super) value: f64,
    pub(super) variance: f64,
    /// An independent estimate of the slope, such as the CFO of the burst's preamble and header.
    pub(super) coarse_slope: f64,
    pub(super) coarse_slope_variance: f64,
}

/// One filter's state `x` and covariance `P`, at `time`.
#[derive(Clone, Copy, Debug)]
pub(super) struct KalmanState {
    model: ProcessModel,
    time: SampleTime,
    value: f64,
    pub(super) slope: f64,
    value_variance: f64,
    covariance: f64,
    slope_variance: f64,
}

impl KalmanState {
    fn new(model: ProcessModel, first: Measurement) -> Self {
        Self {
            model,
            time: first.time,
            value: first.value,
            slope: if model.is_locked {
                0.0
            } else {
                first.coarse_slope
            },
            value_variance: first.variance + model.jitter,
            covariance: 0.0,
            slope_variance: model.initial_slope_variance,
        }
    }

    /// The predicted value at a time.
    pub(super) fn at(&self, time: SampleTime) -> f64 {
        self.value + self.slope * (time - self.time) as f64
    }

    /// The variance of the error in predicting so many samples past the latest measurement, jitter
    /// included.
    pub(super) fn variance_after(&self, lag: i64) -> f64 {
        self.predicted(self.time + lag).value_variance + self.model.jitter
    }

    /// The prediction step: `x ← F x`, `P ← F P Fᵀ + Q`.
    fn predicted(&self, time: SampleTime) -> Self {
        let (
            span,
            ProcessModel {
                white_frequency_noise,
                random_walk_frequency_noise,
                ..
            },
        ) = ((time - self.time).max(0) as f64, self.model);
        let spread = 2.0 * self.covariance
            + span * (self.slope_variance + span * random_walk_frequency_noise / 3.0);
        Self {
            time,
            value: self.at(time),
            value_variance: self.value_variance + span * (white_frequency_noise + spread),
            covariance: self.covariance
                + span * (self.slope_variance + span * random_walk_frequency_noise / 2.0),
            slope_variance: self.slope_variance + span * random_walk_frequency_noise,
            ..*self
        }
    }

    /// The update step, from the innovation `e` and its variance `S`.
    fn update(&mut self, innovation: f64, innovation_variance: f64) {
        let (value_gain, slope_gain) = (
            self.value_variance / innovation_variance,
            self.covariance / innovation_variance,
        );
        self.value += value_gain * innovation;
        self.slope += slope_gain * innovation;
        self.slope_variance = (self.slope_variance - slope_gain * self.covariance).max(0.0);
        self.covariance *= 1.0 - value_gain;
        self.value_variance *= 1.0 - value_gain;
    }
}

#[derive(Clone, Copy, Debug)]
struct Filter {
    state: KalmanState,
    /// The negative log-likelihood of the measurements, with exponential forgetting.
    cost: f64,
    /// Consecutive measurements that were taken as jumps.
    jumps: u8,
}

/// One Kalman filter for each process model, all fed the same measurements.
#[derive(Clone, Debug)]
pub(super) struct KalmanBank {
    filters: Vec<Filter>,
    /// Whether values that differ by one are the same, as with a phase in cycles.
    wraps: bool,
    /// The time constant, in samples, with which the costs are forgotten.
    memory: f64,
}

impl KalmanBank {
    pub(super) fn new(
        models: &[ProcessModel],
        wraps: bool,
        memory: f64,
        first: Measurement,
    ) -> Self {
        let filter = |&model| {
            let state = KalmanState::new(model, first);
            Filter {
                state,
                cost: model.prior_cost + coarse_slope_cost(&state, first),
                jumps: 0,
            }
        };
        Self {
            filters: models.iter().map(filter).collect(),
            wraps,
            memory,
        }
    }

    pub(super) fn add(&mut self, measurement: Measurement) {
        let elapsed = (measurement.time - self.filters[0].state.time).max(0);
        let forgetting = (-elapsed as f64 / self.memory).exp();
        for Filter { state, cost, jumps } in &mut self.filters {
            *state = state.predicted(measurement.time);
            if self.wraps {
                state.value += (measurement.value - state.value).round();
            }
            let (innovation, noise) = (
                measurement.value - state.value,
                measurement.variance + state.model.jitter,
            );
            let variance = state.value_variance + noise;
            let (cost_as_noise, cost_as_jump) = (
                (innovation * innovation / variance + (TAU * variance).ln()) / 2.0,
                -JUMP_PROBABILITY.ln(),
            );
            *cost = forgetting * *cost
                + cost_as_noise.min(cost_as_jump)
                + coarse_slope_cost(state, measurement);
            if cost_as_noise < cost_as_jump {
                state.update(innovation, variance);
                *jumps = 0;
            } else {
                (state.value, state.value_variance, state.covariance) =
                    (measurement.value, noise, 0.0);
                *jumps += 1;
            }
            if *jumps == MAX_JUMPS
                || coarse_slope_cost(state, measurement) == MAX_DEVIATIONS.powi(2) / 2.0
            {
                (*state, *jumps) = (KalmanState::new(state.model, measurement), 0);
            }
        }
        let costs = self.filters.iter().map(|filter| filter.cost);
        let highest = costs.fold(f64::INFINITY, f64::min) + MAX_HANDICAP;
        (self.filters.iter_mut()).for_each(|filter| filter.cost = filter.cost.min(highest));
    }

    /// The state of the filter whose model has been the likeliest lately.
    pub(super) fn best(&self) -> KalmanState {
        let best = self.filters.iter().min_by(|a, b| a.cost.total_cmp(&b.cost));
        best.expect("there are models").state
    }
}

/// The negative log-likelihood of the coarse slope, up to a limit. It resolves the ambiguity
/// between slopes that differ by whole cycles from one measurement to the next.
fn coarse_slope_cost(state: &KalmanState, measurement: Measurement) -> f64 {
    let deviations =
        (state.slope - measurement.coarse_slope).abs() / measurement.coarse_slope_variance.sqrt();
    deviations.min(MAX_DEVIATIONS).powi(2) / 2.0
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use rand::Rng;
    use rand_distr::StandardNormal;

    use super::*;
    use crate::testing::rng;

    const STEP: i64 = 50_000;

    /// After 60 measurements of a phase, whose coarse slope is off by 1e-6.
    fn follow(slope: f64, mut deviation: impl FnMut(i64) -> f64) -> KalmanState {
        let model = |is_locked, white_frequency_noise| ProcessModel {
            is_locked,
            prior_cost: 0.0,
            initial_slope_variance: if is_locked { 1e-16 } else { 4e-12 },
            jitter: 1e-6,
            white_frequency_noise,
            random_walk_frequency_noise: 0.0,
        };
        let mut measurements = (0..60).map(|step| Measurement {
            time: SampleTime(step * STEP),
            value: (slope * (step * STEP) as f64 + deviation(step)).rem_euclid(1.0),
            variance: 0.0,
            coarse_slope: slope + 1e-6,
            coarse_slope_variance: 4e-12,
        });
        let models = [model(true, 0.0), model(false, 0.0), model(false, 1e-8)];
        let mut bank = KalmanBank::new(
            &models,
            true,
            33.0 * STEP as f64,
            measurements.next().unwrap(),
        );
        measurements.for_each(|measurement| bank.add(measurement));
        bank.best()
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(64))]

        /// Some of these slopes turn whole cycles from one measurement to the next.
        #[test]
        fn any_slope_is_predicted_although_the_phase_jumps(
            slope in prop_oneof![-0.1..0.1f64, (-9..9).prop_map(|cycles| f64::from(cycles) / STEP as f64)],
            jump in 0.05..0.95f64,
            when in 10..58i64,
        ) {
            let state = follow(slope, |step| if step < when { 0.0 } else { jump });
            let later = SampleTime(80 * STEP);
            let innovation = state.at(later) - slope * later.0 as f64 - jump;
            prop_assert!((innovation - innovation.round()).abs() < 1e-3 && (state.slope - slope).abs() < 1e-9, "{:?}", state);
            prop_assert!(state.variance_after(21 * STEP) < 1e-5);
        }
    }

    #[test]
    fn white_frequency_noise_selects_its_own_model() {
        let (mut rng, mut phase) = (rng(1), 0.0);
        let state = follow(0.01, |_| {
            phase += (1e-8 * STEP as f64).sqrt() * rng.sample::<f64, _>(StandardNormal);
            phase
        });
        // Ten steps add 5e-3, and the slope's error a sixth as much.
        assert!(
            (5e-3..6.5e-3).contains(&state.variance_after(10 * STEP)),
            "{state:?}"
        );
    }

    fn measurement(time: i64, value: f64, variance: f64) -> Measurement {
        Measurement {
            time: SampleTime(time),
            value,
            variance,
            coarse_slope: 0.0,
            coarse_slope_variance: f64::INFINITY,
        }
    }

    fn free_running(initial_slope_variance: f64, white: f64, random_walk: f64) -> ProcessModel {
        ProcessModel {
            is_locked: false,
            prior_cost: 0.0,
            initial_slope_variance,
            jitter: 0.0,
            white_frequency_noise: white,
            random_walk_frequency_noise: random_walk,
        }
    }

    #[test]
    fn without_process_noise_a_filter_fits_the_least_squares_line() {
        let mut bank = KalmanBank::new(
            &[free_running(100.0, 0.0, 0.0)],
            false,
            1.0,
            measurement(0, 0.0, 0.01),
        );
        for (time, value) in [(1, 0.2), (2, 0.2), (3, 0.4)] {
            bank.add(measurement(time, value, 0.01));
        }
        // The line is 0.02 + 0.12 t, and its variance 0.01 (1/4 + (t − 1.5)² / 5).
        let (state, time) = (bank.best(), SampleTime(5));
        assert!((state.at(time) - 0.62).abs() < 1e-4, "{state:?}");
        assert!((state.variance_after(2) - 0.027).abs() < 1e-5, "{state:?}");
    }

    #[test]
    fn a_prediction_has_the_clock_models_variance_in_one_step_or_in_two() {
        let state = KalmanState::new(free_running(2.0, 3.0, 6.0), measurement(0, 0.0, 1.0));
        // 1 + 2 T² + 3 T + 6 T³ / 3, at T = 10.
        for state in [state, state.predicted(SampleTime(4))] {
            assert!((state.variance_after(SampleTime(10) - state.time) - 2231.0).abs() < 1e-9);
        }
    }
}
