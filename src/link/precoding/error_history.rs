//! How the latest plans fared, and so how the next one may.

use std::collections::VecDeque;

use super::gain_mismatch::GainMismatch;

/// The weight of each round against the one after it, and the rounds that are kept.
const MEMORY: f32 = 0.94;
const KEPT: usize = 48;

/// The middles of the three thirds of the square of a Gaussian error of variance one.
const PRIOR: [f64; 3] = [0.044, 0.455, 1.91];

/// What was expected of a plan that had to last for some time.
#[derive(Clone, Copy, Debug)]
pub(super) struct PredictedError {
    pub(super) expected: GainMismatch,
    /// Samples from the latest measurement to the burst.
    pub(super) lag: i64,
}

/// Each bet with its outcome, the latest first.
pub(super) struct ErrorHistory(VecDeque<(PredictedError, GainMismatch)>);

/// Until rounds have shown better, the filters are taken at their word.
impl Default for ErrorHistory {
    fn default() -> Self {
        let bet = PredictedError {
            expected: GainMismatch(1.0),
            lag: 1,
        };
        Self(PRIOR.map(|share| (bet, GainMismatch(share))).into())
    }
}

impl ErrorHistory {
    pub(super) fn add(&mut self, bet: PredictedError, outcome: GainMismatch) {
        self.0.push_front((bet, outcome));
        self.0.truncate(KEPT);
    }

    /// The mismatches that a new bet may end in, each with its chance.
    ///
    /// An old outcome is scaled by how much more or less is expected now. But only a longer lag makes
    /// it larger: if the filters have grown wary because of it, it must not count twice.
    pub(super) fn outcomes(
        &self,
        new: PredictedError,
    ) -> impl Iterator<Item = (GainMismatch, f32)> {
        let total = (1.0 - MEMORY.powi(self.0.len() as i32)) / (1.0 - MEMORY);
        (0..).zip(&self.0).map(move |(age, (old, outcome))| {
            let longer = (new.lag as f64 / old.lag.max(1) as f64).max(1.0);
            let scale = (new.expected.0 / old.expected.0).min(longer);
            (GainMismatch(outcome.0 * scale), MEMORY.powi(age) / total)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn mean(record: &ErrorHistory, expected: f64, lag: i64) -> f64 {
        let outcomes = record.outcomes(PredictedError {
            expected: GainMismatch(expected),
            lag,
        });
        outcomes
            .map(|(outcome, chance)| outcome.0 * f64::from(chance))
            .sum()
    }

    #[test]
    fn outcomes_replace_the_filters_word_and_grow_only_with_the_lag() {
        let mut record = ErrorHistory::default();
        assert!((0.006..0.01).contains(&mean(&record, 0.01, 500_000)));
        (0..KEPT).for_each(|_| {
            record.add(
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
                (mean(&record, expected, lag) - outcome).abs() < 1e-6,
                "{expected} after {lag}"
            );
        }
    }
}
