//! The distribution of the next plan's gain mismatch, estimated from the errors of recent plans.
//!
//! The Kalman filters' variance is right only if a process model is. So each plan's predicted
//! mismatch is kept beside the measured one, and those pairs serve as weighted samples.

use std::collections::VecDeque;

use super::gain_mismatch::GainMismatch;

/// The weight of a round relative to the next one, and the rounds that are kept; the oldest has 5%
/// of the newest's weight. Chosen by hand: a longer memory holds more of the rare large errors, and
/// follows a change later.
const FORGETTING: f32 = 0.94;
const KEPT: usize = 48;

/// The quantiles at 1/6, 1/2 and 5/6 of the chi-squared distribution with one degree of freedom:
/// three equally likely values of a squared Gaussian error of variance one.
const PRIOR: [f64; 3] = [0.044, 0.455, 1.91];

/// The mismatch that the Kalman filters predicted for a plan.
#[derive(Clone, Copy, Debug)]
pub(super) struct PredictedError {
    pub(super) expected: GainMismatch,
    /// Samples from the latest measurement to the burst.
    pub(super) lag: i64,
}

/// Each prediction with the mismatch that was then measured, the latest first.
pub(super) struct ErrorHistory(VecDeque<(PredictedError, GainMismatch)>);

/// The history starts as if the filters' variance were right.
impl Default for ErrorHistory {
    fn default() -> Self {
        let prediction = PredictedError {
            expected: GainMismatch(1.0),
            lag: 1,
        };
        Self(PRIOR.map(|share| (prediction, GainMismatch(share))).into())
    }
}

impl ErrorHistory {
    pub(super) fn add(&mut self, prediction: PredictedError, outcome: GainMismatch) {
        self.0.push_front((prediction, outcome));
        self.0.truncate(KEPT);
    }

    /// The mismatches that a new prediction may end in, each with its probability:
    ///
    /// ```text
    /// measured_old · min(expected_new / expected_old, max(1, lag_new / lag_old))
    /// ```
    ///
    /// Only a longer lag scales an old error up. The filters may expect more because of that very
    /// error, which must not count twice.
    pub(super) fn outcomes(
        &self,
        new: PredictedError,
    ) -> impl Iterator<Item = (GainMismatch, f32)> {
        let total = (1.0 - FORGETTING.powi(self.0.len() as i32)) / (1.0 - FORGETTING);
        (0..).zip(&self.0).map(move |(age, (old, outcome))| {
            let longer = (new.lag as f64 / old.lag.max(1) as f64).max(1.0);
            let scale = (new.expected.0 / old.expected.0).min(longer);
            (
                GainMismatch(outcome.0 * scale),
                FORGETTING.powi(age) / total,
            )
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn mean(history: &ErrorHistory, expected: f64, lag: i64) -> f64 {
        let outcomes = history.outcomes(PredictedError {
            expected: GainMismatch(expected),
            lag,
        });
        outcomes
            .map(|(outcome, probability)| outcome.0 * f64::from(probability))
            .sum()
    }

    #[test]
    fn measured_errors_replace_the_prior_and_grow_only_with_the_lag() {
        let mut history = ErrorHistory::default();
        assert!((0.006..0.01).contains(&mean(&history, 0.01, 500_000)));
        (0..KEPT).for_each(|_| {
            history.add(
                PredictedError {
                    expected: GainMismatch(0.001),
                    lag: 100_000,
                },
                GainMismatch(0.02),
            )
        });
        for (expected, lag, outcome) in [
            (0.001, 100_000, 0.02),
            (0.02, 100_000, 0.02),
            (0.02, 300_000, 0.06),
            (0.0005, 300_000, 0.01),
        ] {
            assert!(
                (mean(&history, expected, lag) - outcome).abs() < 1e-6,
                "{expected} after {lag}"
            );
        }
    }
}
