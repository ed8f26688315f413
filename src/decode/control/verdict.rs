//! How a frame's decoding ended.

/// The outcome of decoding: whether it converged, and after how many iterations.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[doc(alias("DecodeStatus", "convergence"))]
pub struct Verdict {
    /// False if the decoder knows that its guess is not a codeword.
    pub converged: bool,
    /// Iterations run, over all of its attempts.
    pub iterations: u32,
}

impl Verdict {
    /// The starting value for [`beside`](Self::beside): a frame of no codewords has converged.
    pub(crate) const NO_WORDS: Self = Self {
        converged: true,
        iterations: 0,
    };

    /// The starting value for [`after`](Self::after): not converged, and no iteration run.
    pub(crate) const UNTRIED: Self = Self {
        converged: false,
        iterations: 0,
    };

    /// Calls `iteration` until it reports convergence: at least once, and at most `limit` times.
    pub(crate) fn until_converged(limit: u32, mut iteration: impl FnMut() -> bool) -> Self {
        let mut verdict = Self::UNTRIED;
        while !verdict.converged && verdict.iterations < limit.max(1) {
            verdict.converged = iteration();
            verdict.iterations += 1;
        }
        verdict
    }

    /// Combines the codewords of one frame. They count as decoded in parallel, so the frame has
    /// converged if all have, in as many iterations as its slowest.
    pub(crate) fn beside(self, word: Self) -> Self {
        Self {
            converged: self.converged && word.converged,
            iterations: self.iterations.max(word.iterations),
        }
    }

    /// Combines successive attempts: the outcome of this one, with the iterations of both.
    pub(crate) fn after(self, failed: Self) -> Self {
        Self {
            iterations: failed.iterations.saturating_add(self.iterations),
            ..self
        }
    }
}
