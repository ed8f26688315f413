//! The distribution of the next plan's gain mismatch, from the filters' variance and the errors of
//! recent plans.
//!
//! The Kalman filters' variance is right only if a process model is, and it counts the relay's
//! crystal for both users although that cancels between them. So each plan's predicted mismatch is
//! compared with the measured one, and the mean of their ratio corrects the next prediction. The
//! phase error is taken as Gaussian: a few dozen rounds could not show its tail by themselves.

use std::collections::VecDeque;
use std::time::Duration;

use super::gain_mismatch::GainMismatch;

/// The time constant, in seconds, with which a round's weight decays, and the most rounds that are
/// kept. Chosen by hand: a longer memory gives a steadier mean, and follows a change later.
const MEMORY_SECONDS: f64 = 2.0;
const KEPT: usize = 64;

/// The ratio that is assumed at first, and its weight, which is that of so many samples of bursts.
/// On free crystals at 5 MS/s it settles at about this value.
const PRIOR_RATIO: f64 = 0.5;
const PRIOR_WEIGHT: f64 = 100_000.0;

/// A measured mismatch counts for at most this many times what was foreseen, so that one jump of the
/// phase does not stop precoding. A Gaussian error passes it in one round of 200.
const MAX_SURPRISE: f64 = 8.0;

/// A squared Gaussian error of variance one, as six ranges: the mean in each, and its probability.
const SQUARED_GAUSSIAN: [(f64, f32); 6] = [
    (0.088, 0.40),
    (0.605, 0.30),
    (1.505, 0.15),
    (2.594, 0.08),
    (4.120, 0.05),
    (7.200, 0.02),
];

/// The mismatch that the Kalman filters predicted for a plan.
#[derive(Clone, Copy, Debug)]
pub(super) struct PredictedError {
    pub(super) expected: GainMismatch,
    /// The part of it that is about the same in every round: quantisation and jitter.
    pub(super) steady: GainMismatch,
    /// Samples from the latest measurement to the burst.
    pub(super) lag: i64,
}

/// One plan's prediction, and the mismatch that was then measured.
struct Sample {
    predicted: PredictedError,
    measured: GainMismatch,
    /// Its burst's length in samples, decayed by its age.
    weight: f64,
}

pub(super) struct ErrorHistory {
    /// The latest comes first.
    samples: VecDeque<Sample>,
    prior_weight: f64,
}

impl Default for ErrorHistory {
    fn default() -> Self {
        Self {
            samples: VecDeque::new(),
            prior_weight: PRIOR_WEIGHT,
        }
    }
}

impl ErrorHistory {
    /// Takes a burst of `length` samples, which came `elapsed` after the one before.
    pub(super) fn add(
        &mut self,
        predicted: PredictedError,
        measured: GainMismatch,
        length: i64,
        elapsed: Duration,
    ) {
        let most = MAX_SURPRISE * self.mean(predicted).0;
        let decay = (-elapsed.as_secs_f64() / MEMORY_SECONDS).exp();
        // The prior stays above zero, so that the weights never all vanish.
        self.prior_weight = (self.prior_weight * decay).max(1.0);
        self.samples
            .iter_mut()
            .for_each(|sample| sample.weight *= decay);
        self.samples.push_front(Sample {
            predicted,
            measured: GainMismatch(measured.0.min(most)),
            weight: length as f64,
        });
        self.samples.truncate(KEPT);
    }

    /// The mean mismatch that a new prediction will end in. Each earlier round contributes
    ///
    /// ```text
    /// measured_old · min(expected_new / expected_old, max(1, lag_new / lag_old)³)
    /// ```
    ///
    /// Only a longer lag scales an old error up, and at most as fast as a random walk of the
    /// frequency would. The filters may expect more because of that very error, which must not count
    /// twice.
    pub(super) fn mean(&self, new: PredictedError) -> GainMismatch {
        let mut weights = self.prior_weight;
        let mut sum = weights * PRIOR_RATIO * new.expected.0;
        for sample in &self.samples {
            let old = sample.predicted;
            let longer = (new.lag as f64 / old.lag.max(1) as f64).max(1.0);
            let scale = (new.expected.0 / old.expected.0).min(longer.powi(3));
            sum += sample.weight * sample.measured.0 * scale;
            weights += sample.weight;
        }
        GainMismatch(sum / weights)
    }

    /// The mismatches that it may end in, each with its probability.
    pub(super) fn outcomes(&self, new: PredictedError) -> [(GainMismatch, f32); 6] {
        let mean = self.mean(new).0;
        let steady = (mean * new.steady.0 / new.expected.0).min(new.steady.0);
        SQUARED_GAUSSIAN
            .map(|(square, share)| (GainMismatch(steady + (mean - steady) * square), share))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn predicted(expected: f64, lag: i64) -> PredictedError {
        PredictedError {
            expected: GainMismatch(expected),
            steady: GainMismatch(0.0),
            lag,
        }
    }

    /// After a long run of rounds with a mismatch of 0.02, where 0.001 was expected.
    fn measured() -> ErrorHistory {
        let mut history = ErrorHistory::default();
        for seconds in [100; 10].into_iter().chain([0; KEPT]) {
            let elapsed = Duration::from_secs(seconds);
            history.add(
                predicted(0.001, 100_000),
                GainMismatch(0.02),
                100_000,
                elapsed,
            );
        }
        history
    }

    #[test]
    fn measured_errors_replace_the_prior_and_grow_only_with_the_lag() {
        assert_eq!(ErrorHistory::default().mean(predicted(0.01, 1)).0, 0.005);
        for (expected, lag, outcome) in [
            (0.001, 100_000, 0.02),
            (0.02, 100_000, 0.02),
            (0.02, 200_000, 0.16),
            (0.0005, 300_000, 0.01),
        ] {
            let found = measured().mean(predicted(expected, lag)).0;
            assert!((found - outcome).abs() < 1e-6, "{expected} after {lag}");
        }
    }

    #[test]
    fn a_round_weighs_as_its_length_loses_weight_with_time_and_counts_at_most_eightfold() {
        // The other 63 rounds weigh 6,300,000, or that over e after two seconds.
        for (length, seconds, share) in [
            (6_300_000, 0, 0.5),
            (6_300_000, 2, 0.731),
            (100_000, 0, 1.0 / 64.0),
        ] {
            let (mut history, new) = (measured(), predicted(0.001, 100_000));
            history.add(new, GainMismatch(2.0), length, Duration::from_secs(seconds));
            assert!((history.mean(new).0 - 0.02 - 0.14 * share).abs() < 1e-4);
        }
    }

    #[test]
    fn the_outcomes_have_the_mean_and_nearly_the_variance_of_a_squared_gaussian_above_the_steady_part()
     {
        let new = PredictedError {
            steady: GainMismatch(0.5),
            ..predicted(2.5, 1)
        };
        // The prior halves both parts, to 0.25 and 1. A squared Gaussian has a second moment of 3.
        let outcomes = ErrorHistory::default().outcomes(new);
        let moment = |power| {
            outcomes
                .map(|(it, share)| (it.0 - 0.25).powi(power) * f64::from(share))
                .iter()
                .sum::<f64>()
        };
        assert!((moment(0) - 1.0).abs() < 1e-6 && (moment(1) - 1.0).abs() < 0.02);
        assert!((2.8..3.0).contains(&moment(2)), "{}", moment(2));
    }
}
