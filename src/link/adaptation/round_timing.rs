//! How fast the rounds follow each other. Their length and their number in flight both change, so
//! every memory is kept in seconds, or in loops of the pipeline.

use std::time::Duration;

/// What a round's end says of the timeline.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct RoundTiming {
    /// The time since the round before it ended.
    pub(crate) elapsed: Duration,
    /// The rounds in flight. A measurement decides the round that comes so many later.
    pub(crate) depth: u8,
}

impl RoundTiming {
    /// The share of a memory with this time constant that has been lost since the round before.
    pub(super) fn forgotten(self, memory: Duration) -> f64 {
        -(-self.elapsed.div_duration_f64(memory)).exp_m1()
    }

    /// The rounds in so many loops of the pipeline.
    pub(super) fn loops(self, loops: u32) -> u32 {
        loops * u32::from(self.depth.max(1))
    }
}
