//! Adds up results in the order of their frames, whatever order they arrive in.
//!
//! A point's counts are those of its first N frames, for the least N that meets the stop rule.
//! That is why threads, ranks and restarts cannot change them.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::lab::ber::Tally;

/// When a point is finished: at whichever count is reached first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct StopRule {
    pub(crate) frame_errors: u64,
    pub(crate) max_frames: u64,
}

impl StopRule {
    pub(crate) fn is_met(self, tally: Tally) -> bool {
        tally.frame_errors >= self.frame_errors || tally.frames >= self.max_frames
    }

    /// How many more frames will probably be needed.
    pub(crate) fn frames_left(self, tally: Tally) -> f64 {
        let errors_left = self.frame_errors.saturating_sub(tally.frame_errors) as f64;
        let by_errors = errors_left * tally.frames as f64 / tally.frame_errors as f64;
        by_errors.min(self.max_frames.saturating_sub(tally.frames) as f64)
    }
}

/// The results of consecutive frames.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(in crate::lab::ber) struct Batch {
    first_frame: u64,
    total: Tally,
    /// The running total at each wrong frame: the only places inside where a point can stop.
    at_errors: Vec<Tally>,
}

impl Batch {
    pub(in crate::lab::ber) fn new(
        first_frame: u64,
        frames: impl IntoIterator<Item = Tally>,
    ) -> Self {
        let mut batch = Self {
            first_frame,
            total: Tally::default(),
            at_errors: Vec::new(),
        };
        for frame in frames {
            batch.total = batch.total + frame;
            batch
                .at_errors
                .extend((frame.frame_errors > 0).then_some(batch.total));
        }
        batch
    }
}

pub(in crate::lab::ber) struct Ledger {
    rule: StopRule,
    tally: Tally,
    /// Batches that wait for an earlier one, by their first frame.
    early: BTreeMap<u64, Batch>,
}

impl Ledger {
    pub(in crate::lab::ber) fn new(rule: StopRule, tally: Tally) -> Self {
        Self {
            rule,
            tally,
            early: BTreeMap::new(),
        }
    }

    pub(in crate::lab::ber) fn tally(&self) -> Tally {
        self.tally
    }

    pub(in crate::lab::ber) fn is_finished(&self) -> bool {
        self.rule.is_met(self.tally)
    }

    /// The batch must not reach past the rule's last frame.
    pub(in crate::lab::ber) fn enter(&mut self, batch: Batch) {
        self.early.insert(batch.first_frame, batch);
        while !self.is_finished()
            && let Some(next) = self.early.remove(&self.tally.frames)
        {
            let mut stops = next.at_errors.iter().map(|&part| self.tally + part);
            self.tally = stops
                .find(|&stop| self.rule.is_met(stop))
                .unwrap_or(self.tally + next.total);
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use rand::seq::SliceRandom;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(200))]

        #[test]
        fn any_batching_in_any_order_gives_the_counts_of_one_frame_at_a_time(
            wrong in prop::collection::vec(prop::bool::weighted(0.3), 1..60),
            frame_errors in 1..15u64,
            size in 1..9usize,
            seed: u64,
        ) {
            let rule = StopRule { frame_errors, max_frames: wrong.len() as u64 };
            let frames: Vec<_> = wrong.iter().zip(0..).map(|(&wrong, iterations)| {
                Tally { frames: 1, frame_errors: wrong.into(), iterations, ..Tally::default() }
            }).collect();
            let mut expected = Tally::default();
            while !rule.is_met(expected) {
                expected = expected + frames[expected.frames as usize];
            }
            let chunks = frames.chunks(size).zip((0..).step_by(size));
            let mut batches: Vec<_> = chunks.map(|(chunk, first)| Batch::new(first, chunk.to_vec())).collect();
            batches.shuffle(&mut crate::testing::rng(seed));
            let mut ledger = Ledger::new(rule, Tally::default());
            batches.into_iter().for_each(|batch| ledger.enter(batch));
            prop_assert_eq!(ledger.tally(), expected);
        }
    }
}
