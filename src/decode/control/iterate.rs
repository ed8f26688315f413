//! The loop that runs an iterative decoder until it converges or is given up.

use super::{EarlyTermination, Verdict};

/// Iterations between two counts of the syndrome weight, which costs part of an iteration. Chosen
/// by hand: a longer interval notices a stall later.
const SYNDROME_INTERVAL: u32 = 2;

/// An iterative decoder that has been given a frame.
pub(crate) trait Iterate: Sized {
    /// Continues until convergence, for at least one iteration and at most `limit`.
    fn iterate(&mut self, limit: u32) -> Verdict;

    /// The number of unsatisfied checks after the last iteration.
    fn syndrome_weight(&self) -> u32;

    /// As [`iterate`](Self::iterate), with early termination.
    fn iterate_until_stalled(
        &mut self,
        limit: u32,
        early_termination: EarlyTermination,
    ) -> Verdict {
        if early_termination.window >= limit {
            return self.iterate(limit);
        }
        self.iterate_in_rounds(limit, SYNDROME_INTERVAL, early_termination, |_| {})
    }

    /// Runs rounds of `round_length` iterations, and tests for early termination after each.
    ///
    /// `between_rounds` runs whenever another round follows. In iterative detection and decoding,
    /// it is the detector.
    fn iterate_in_rounds(
        &mut self,
        limit: u32,
        round_length: u32,
        mut early_termination: EarlyTermination,
        mut between_rounds: impl FnMut(&mut Self),
    ) -> Verdict {
        let mut verdict = Verdict::UNTRIED;
        loop {
            let allowed = round_length.min(limit - verdict.iterations);
            verdict = self.iterate(allowed).after(verdict);
            if verdict.converged
                || verdict.iterations >= limit
                || early_termination.has_stalled(verdict.iterations, self.syndrome_weight())
            {
                return verdict;
            }
            between_rounds(self);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The syndrome weight after each iteration.
    type Script = fn(u32) -> u32;

    /// A decoder that follows a script, and the iterations that it has run.
    struct Scripted(Script, u32);

    impl Iterate for Scripted {
        fn iterate(&mut self, limit: u32) -> Verdict {
            let iterations = (1..limit)
                .find(|&more| self.0(self.1 + more) == 0)
                .unwrap_or(limit);
            self.1 += iterations;
            Verdict {
                converged: self.syndrome_weight() == 0,
                iterations,
            }
        }

        fn syndrome_weight(&self) -> u32 {
            self.0(self.1)
        }
    }

    #[test]
    fn only_a_frame_that_has_stopped_improving_is_given_up() {
        let end = |script, early_termination| {
            let verdict = Scripted(script, 0).iterate_until_stalled(49, early_termination);
            (verdict.converged, verdict.iterations)
        };
        let (slow, level): (Script, Script) = (
            |done| 410 - 10 * done,
            |done| 400 - 20 * done.min(4) - done / 4,
        );
        assert_eq!(end(slow, EarlyTermination::with_window(6)), (true, 41));
        assert_eq!(end(level, EarlyTermination::with_window(6)), (false, 10));
        assert_eq!(
            end(level, EarlyTermination::with_window(6).at_rate(0.75)),
            (false, 16)
        );
        assert_eq!(end(level, EarlyTermination::NEVER), (false, 49));
        assert_eq!(
            end(|done| 600 - 10 * done, EarlyTermination::with_window(6)),
            (false, 49)
        );
    }

    #[test]
    fn work_between_rounds_follows_every_round_but_the_last() {
        let rounds = |script: Script, limit| {
            let mut pauses = Vec::new();
            let verdict = Scripted(script, 0).iterate_in_rounds(
                limit,
                3,
                EarlyTermination::NEVER,
                |decoder| pauses.push(decoder.1),
            );
            (verdict.converged, verdict.iterations, pauses)
        };
        assert_eq!(rounds(|done| 7 - done, 50), (true, 7, vec![3, 6]));
        assert_eq!(rounds(|_| 9, 10), (false, 10, vec![3, 6, 9]));
        assert_eq!(rounds(|_| 9, 2), (false, 2, vec![]));
    }
}
