//! A count of the work that decoding takes.

use serde::Serialize;

use crate::scheme::Verdict;

/// The work that a decoder has done.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Effort {
    /// Frames that it tried.
    pub frames: u64,
    /// Iterations over all of them.
    pub iterations: u64,
}

impl Effort {
    pub(in crate::phy) fn count(&mut self, frame: Verdict) {
        self.frames += 1;
        self.iterations += u64::from(frame.iterations);
    }
}

impl std::ops::AddAssign for Effort {
    fn add_assign(&mut self, more: Self) {
        self.frames += more.frames;
        self.iterations += more.iterations;
    }
}
