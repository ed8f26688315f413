//! Counts of frames and errors, and what they say about the true rates.

use std::ops::Add;

use serde::{Deserialize, Serialize};

use crate::scheme::{Errors, Verdict};

/// The standard normal's 97.5th percentile, for intervals of 95%.
const Z: f64 = 1.959_964;

/// Sums over some frames.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Tally {
    pub(crate) frames: u64,
    pub(crate) frame_errors: u64,
    /// Wrong frames that the decoder took for codewords.
    pub(crate) undetected_errors: u64,
    pub(crate) bit_errors: u64,
    /// The sum of the squares of each frame's bit errors, which shows how they cluster.
    pub(crate) bit_error_squares: u64,
    /// Counted only where a message is made of symbols that are not bits.
    #[serde(default)]
    pub(crate) symbol_errors: u64,
    pub(crate) iterations: u64,
    /// Where the other counts are a destination's: the relay's, on the words that it decodes.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub(crate) relay_frame_errors: u64,
    #[serde(default, skip_serializing_if = "is_zero")]
    pub(crate) relay_bit_errors: u64,
}

fn is_zero(count: &u64) -> bool {
    *count == 0
}

/// An error rate with its 95% confidence interval.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Estimate {
    pub(crate) rate: f64,
    pub(crate) low: f64,
    pub(crate) high: f64,
}

impl Tally {
    pub(super) fn of_frame(errors: Errors, verdict: Verdict) -> Self {
        let bit_errors = errors.bits;
        Self {
            frames: 1,
            frame_errors: (bit_errors > 0).into(),
            undetected_errors: (bit_errors > 0 && verdict.converged).into(),
            bit_errors,
            bit_error_squares: bit_errors * bit_errors,
            symbol_errors: errors.symbols,
            iterations: verdict.iterations.into(),
            ..Self::default()
        }
    }

    /// Whether any frames of this length could have given these counts.
    pub(super) fn is_possible(&self, bits_per_frame: usize) -> bool {
        let most_bits = self.frame_errors.saturating_mul(bits_per_frame as u64);
        (self.undetected_errors..=self.frames).contains(&self.frame_errors)
            && (self.frame_errors..=most_bits).contains(&self.bit_errors)
    }

    pub(crate) fn frame_error_rate(&self) -> Estimate {
        wilson(self.frame_errors as f64, self.frames as f64)
    }

    /// Bit errors come in bursts, so the bits count for only as many independent trials as would
    /// give the spread seen between frames.
    pub(crate) fn bit_error_rate(&self, bits_per_frame: usize) -> Estimate {
        let (frames, bits) = (self.frames as f64, bits_per_frame as f64);
        if self.bit_errors == 0 {
            return wilson(0.0, frames);
        }
        let mean = self.bit_errors as f64 / frames;
        let variance =
            (self.bit_error_squares as f64 / frames - mean * mean) * frames / (frames - 1.0);
        let clustering = variance / (mean * (1.0 - mean / bits));
        // One frame shows no spread, and is one trial.
        let burst = if clustering.is_finite() {
            clustering.clamp(1.0, bits)
        } else {
            bits
        };
        Estimate {
            rate: mean / bits,
            ..wilson(self.bit_errors as f64 / burst, frames * bits / burst)
        }
    }
}

/// Wilson's score interval, which stays sound with few errors or none.
pub(crate) fn wilson(errors: f64, trials: f64) -> Estimate {
    if trials == 0.0 {
        return Estimate {
            rate: 0.0,
            low: 0.0,
            high: 1.0,
        };
    }
    let rate = errors / trials;
    let spread = Z * (errors * (1.0 - rate) + Z * Z / 4.0).sqrt();
    let bound = |spread: f64| (errors + Z * Z / 2.0 + spread) / (trials + Z * Z);
    Estimate {
        rate,
        low: bound(-spread).clamp(0.0, rate),
        high: bound(spread).clamp(rate, 1.0),
    }
}

impl Add for Tally {
    type Output = Self;

    /// Saturates, since a checkpoint may hold any numbers.
    fn add(self, other: Self) -> Self {
        Self {
            frames: self.frames.saturating_add(other.frames),
            frame_errors: self.frame_errors.saturating_add(other.frame_errors),
            undetected_errors: self
                .undetected_errors
                .saturating_add(other.undetected_errors),
            bit_errors: self.bit_errors.saturating_add(other.bit_errors),
            bit_error_squares: self
                .bit_error_squares
                .saturating_add(other.bit_error_squares),
            symbol_errors: self.symbol_errors.saturating_add(other.symbol_errors),
            iterations: self.iterations.saturating_add(other.iterations),
            relay_frame_errors: self
                .relay_frame_errors
                .saturating_add(other.relay_frame_errors),
            relay_bit_errors: self.relay_bit_errors.saturating_add(other.relay_bit_errors),
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;

    /// Newcombe (1998), "Two-sided confidence intervals for the single proportion", method 3.
    #[test]
    fn the_interval_matches_published_examples() {
        for (errors, trials, low, high) in [
            (81.0, 263.0, 0.2553, 0.3662),
            (0.0, 20.0, 0.0, 0.1611),
            (1.0, 29.0, 0.0061, 0.1718),
        ] {
            let estimate = wilson(errors, trials);
            assert!(
                (estimate.low - low).abs() < 1e-4 && (estimate.high - high).abs() < 1e-4,
                "{estimate:?}"
            );
        }
    }

    #[test]
    fn the_bit_interval_covers_the_truth_although_errors_come_in_bursts() {
        let mut rng = crate::testing::rng(1);
        let verdict = Verdict {
            converged: false,
            iterations: 1,
        };
        // One frame in ten fails, with 1 to 39 of its 40 bits wrong.
        let truth = 0.1 * 0.5;
        let mut frame = || {
            let mut decoded = [0; 40];
            if rng.random_bool(0.1) {
                decoded[..rng.random_range(1..40)].fill(1);
            }
            Tally::of_frame(Errors::between(&[0; 40], &decoded), verdict)
        };
        let estimates = (0..1000).map(|_| {
            (0..500)
                .fold(Tally::default(), |sum, _| sum + frame())
                .bit_error_rate(40)
        });
        let covered = estimates
            .filter(|estimate| (estimate.low..estimate.high).contains(&truth))
            .count();
        assert!((925..=975).contains(&covered), "{covered}");
    }
}
