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
    /// The codewords that were checked one by one. Frames from a checkpoint that has no such count
    /// add nothing to this field or the next two.
    #[serde(default)]
    pub(crate) codewords: u64,
    #[serde(default)]
    pub(crate) codeword_errors: u64,
    /// The sum of the squares of each frame's wrong codewords.
    #[serde(default)]
    pub(crate) codeword_error_squares: u64,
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
    pub(in crate::lab::ber) fn of_frame(
        errors: Errors,
        codewords: usize,
        verdict: Verdict,
    ) -> Self {
        let bit_errors = errors.bits;
        Self {
            frames: 1,
            frame_errors: (bit_errors > 0).into(),
            undetected_errors: (bit_errors > 0 && verdict.converged).into(),
            bit_errors,
            bit_error_squares: bit_errors * bit_errors,
            symbol_errors: errors.symbols,
            iterations: verdict.iterations.into(),
            codewords: codewords as u64,
            codeword_errors: errors.codewords,
            codeword_error_squares: errors.codewords * errors.codewords,
            ..Self::default()
        }
    }

    /// The same counts, if each frame is one codeword. The frames' counts are then the codewords'.
    pub(in crate::lab::ber) fn with_frames_as_codewords(self) -> Self {
        Self {
            codewords: self.frames,
            codeword_errors: self.frame_errors,
            codeword_error_squares: self.frame_errors,
            ..self
        }
    }

    /// Whether any frames of this size could have given these counts.
    pub(in crate::lab::ber) fn is_possible(
        &self,
        bits_per_frame: usize,
        codewords_per_frame: usize,
    ) -> bool {
        let codewords_in = |frames: u64| frames.saturating_mul(codewords_per_frame as u64);
        let most_bits = self.frame_errors.saturating_mul(bits_per_frame as u64);
        (self.undetected_errors..=self.frames).contains(&self.frame_errors)
            && (self.frame_errors..=most_bits).contains(&self.bit_errors)
            && (self.codeword_errors..=codewords_in(self.frames)).contains(&self.codewords)
            && self.codeword_errors <= codewords_in(self.frame_errors)
    }

    pub(crate) fn frame_error_rate(&self) -> Estimate {
        wilson(self.frame_errors as f64, self.frames as f64)
    }

    pub(crate) fn bit_error_rate(&self, bits_per_frame: usize) -> Estimate {
        let frames = self.frames as f64;
        clustered(
            self.bit_errors,
            self.bit_error_squares,
            frames,
            bits_per_frame,
        )
    }

    /// The error rate of single codewords, or `None` if none has been counted.
    pub(crate) fn block_error_rate(&self, codewords_per_frame: usize) -> Option<Estimate> {
        if codewords_per_frame == 1 {
            return Some(self.frame_error_rate());
        }
        let frames = self.codewords as f64 / codewords_per_frame as f64;
        let (errors, squares) = (self.codeword_errors, self.codeword_error_squares);
        (self.codewords > 0).then(|| clustered(errors, squares, frames, codewords_per_frame))
    }
}

/// The error rate of the bits or codewords in some frames, whose errors cluster within a frame.
///
/// The interval is Wilson's for Kish's effective sample size n / D. The design effect D is the
/// variance of a frame's errors over the binomial variance that independent errors would have.
fn clustered(errors: u64, squares: u64, frames: f64, trials_per_frame: usize) -> Estimate {
    if errors == 0 {
        return wilson(0.0, frames);
    }
    let (errors, per_frame) = (errors as f64, trials_per_frame as f64);
    let mean = errors / frames;
    let variance = (squares as f64 / frames - mean * mean) * frames / (frames - 1.0);
    let design_effect = match variance / (mean * (1.0 - mean / per_frame)) {
        ratio if ratio.is_finite() => ratio.clamp(1.0, per_frame),
        // One frame shows no spread, and counts as one trial.
        _ => per_frame,
    };
    Estimate {
        rate: mean / per_frame,
        ..wilson(errors / design_effect, frames * per_frame / design_effect)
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
            codewords: self.codewords.saturating_add(other.codewords),
            codeword_errors: self.codeword_errors.saturating_add(other.codeword_errors),
            codeword_error_squares: self
                .codeword_error_squares
                .saturating_add(other.codeword_error_squares),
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
    fn codewords_that_always_fail_together_are_no_more_evidence_than_their_frames() {
        let tally = Tally {
            frames: 263,
            frame_errors: 81,
            codewords: 4 * 263,
            codeword_errors: 4 * 81,
            codeword_error_squares: 16 * 81,
            ..Tally::default()
        };
        let Estimate { low, high, .. } = tally.block_error_rate(4).unwrap();
        // Newcombe's first example again.
        assert!((low - 0.2553).abs() < 1e-4 && (high - 0.3662).abs() < 1e-4);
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
            Tally::of_frame(Errors::between(&[0; 40], &decoded), 1, verdict)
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
