//! When a decoder gives up on a frame before its last iteration.

use super::Verdict;

/// A decoder that is at work on a frame.
pub(crate) trait Iterate {
    /// Goes on, for at least one iteration and at most `limit`.
    fn iterate(&mut self, limit: u32) -> Verdict;

    /// How many checks failed after the last iteration.
    fn failing(&self) -> u32;

    /// The same, for as long as the `patience` lasts.
    fn persist(&mut self, limit: u32, mut patience: Patience) -> Verdict {
        /// Counting the failing checks costs a part of an iteration.
        const BETWEEN_COUNTS: u32 = 2;
        if patience.iterations >= limit {
            return self.iterate(limit);
        }
        let mut verdict = Verdict::UNTRIED;
        loop {
            let allowed = BETWEEN_COUNTS.min(limit - verdict.iterations);
            verdict = self.iterate(allowed).after(verdict);
            if verdict.converged
                || verdict.iterations >= limit
                || patience.is_spent(verdict.iterations, self.failing())
            {
                return verdict;
            }
        }
    }
}

/// For how many iterations the number of failing checks may stand still.
///
/// On a frame that is going to decode, it falls with few pauses. On a hopeless one it soon levels out.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Patience {
    iterations: u32,
    /// The number that counts as progress, and the iteration that last made some.
    target: u32,
    since: u32,
}

impl Patience {
    pub(crate) const ENDLESS: Self = Self::of(u32::MAX);

    /// For a decoder that is tried only because it is cheap.
    pub(crate) const BRIEF: Self = Self::of(4);
    /// For one that has a stronger one behind it.
    pub(crate) const MODERATE: Self = Self::of(6);
    /// For the last, if it has many states, and if it has two.
    pub(crate) const LONG: Self = Self::of(10);
    pub(crate) const LONGEST: Self = Self::of(16);

    const fn of(iterations: u32) -> Self {
        Self {
            iterations,
            target: u32::MAX,
            since: 0,
        }
    }

    /// The checks of a code above rate 1/2 are so long that most fail until the frame is nearly right.
    pub(crate) fn at_rate(self, rate: f64) -> Self {
        Self::of((f64::from(self.iterations) * (0.5 / (1.0 - rate)).max(1.0)) as u32)
    }

    /// Takes note of how many checks fail after an iteration.
    pub(crate) fn is_spent(&mut self, iteration: u32, failing: u32) -> bool {
        if failing < self.target {
            (self.target, self.since) = (failing - failing / 32, iteration);
        }
        iteration - self.since >= self.iterations
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The failing checks after each iteration.
    type Script = fn(u32) -> u32;

    /// That, and the iterations done.
    struct Scripted(Script, u32);

    impl Iterate for Scripted {
        fn iterate(&mut self, limit: u32) -> Verdict {
            let iterations = (1..limit)
                .find(|&more| self.0(self.1 + more) == 0)
                .unwrap_or(limit);
            self.1 += iterations;
            Verdict {
                converged: self.failing() == 0,
                iterations,
            }
        }

        fn failing(&self) -> u32 {
            self.0(self.1)
        }
    }

    #[test]
    fn only_a_frame_that_has_stopped_improving_is_given_up() {
        let end = |script, patience| {
            let verdict = Scripted(script, 0).persist(49, patience);
            (verdict.converged, verdict.iterations)
        };
        let (slow, level): (Script, Script) = (
            |done| 410 - 10 * done,
            |done| 400 - 20 * done.min(4) - done / 4,
        );
        assert_eq!(end(slow, Patience::of(6)), (true, 41));
        assert_eq!(end(level, Patience::of(6)), (false, 10));
        assert_eq!(end(level, Patience::of(6).at_rate(0.75)), (false, 16));
        assert_eq!(end(level, Patience::ENDLESS), (false, 49));
        assert_eq!(end(|done| 600 - 10 * done, Patience::of(6)), (false, 49));
    }
}
