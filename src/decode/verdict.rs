//! How a frame's decoding ended.

/// How a decoder fared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Verdict {
    /// False if the decoder knows that its guess is not a codeword.
    pub converged: bool,
    /// Iterations run, over all of its attempts.
    pub iterations: u32,
}

impl Verdict {
    /// Of a frame before any of its words is decoded.
    pub(crate) const NO_WORDS: Self = Self {
        converged: true,
        iterations: 0,
    };

    /// Of a word before its first iteration.
    pub(crate) const UNTRIED: Self = Self {
        converged: false,
        iterations: 0,
    };

    /// Runs at least one iteration and at most `limit`. Each says whether the word has converged.
    pub(crate) fn of_steps(limit: u32, mut step: impl FnMut() -> bool) -> Self {
        let mut verdict = Self::UNTRIED;
        while !verdict.converged && verdict.iterations < limit.max(1) {
            verdict.converged = step();
            verdict.iterations += 1;
        }
        verdict
    }

    /// A frame's words count as decoded side by side, so it takes as long as its slowest.
    pub(crate) fn beside(self, word: Self) -> Self {
        Self {
            converged: self.converged && word.converged,
            iterations: self.iterations.max(word.iterations),
        }
    }

    /// This attempt, with the cost of one that failed before it.
    pub(crate) fn after(self, failed: Self) -> Self {
        Self {
            iterations: failed.iterations.saturating_add(self.iterations),
            ..self
        }
    }
}
