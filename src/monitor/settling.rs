//! The loss of a run in which one node counts the packets sent, and another those that arrive.
//!
//! The difference of the two counts includes the packets that are under way. While the run goes on,
//! the page therefore shows only the loss that is certain.

use std::collections::VecDeque;

use super::reading::{Counts, Reading};
use crate::link::Loss;

/// A packet arrives within this many rounds, or with HARQ's further tries within this many. Chosen
/// by hand: more rounds show a lost burst later, and fewer would show losses that are none.
const ROUNDS: u64 = 9;
const ROUNDS_WITH_HARQ: u64 = 32;

#[derive(Default)]
pub(super) struct SettledLoss {
    /// The losses up and down, as they stood in each of the latest rounds.
    earlier: VecDeque<(u64, [Loss; 2])>,
    certain: [Loss; 2],
}

impl SettledLoss {
    /// The reading's counts, with the losses that are certain.
    pub(super) fn settle(&mut self, reading: &Reading) -> Counts {
        let counts = reading.counts;
        let (Some(relay), Some(up), Some(down)) = (&reading.relay, counts.uplink, counts.downlink)
        else {
            return counts;
        };
        if self
            .earlier
            .back()
            .is_none_or(|&(round, _)| round < relay.rounds)
        {
            self.earlier.push_back((relay.rounds, [up, down]));
        }
        let has_harq = relay.harq_rounds > 0 || relay.help.is_some();
        let is_old =
            |round: u64| round + if has_harq { ROUNDS_WITH_HARQ } else { ROUNDS } <= relay.rounds;
        while self.earlier.get(1).is_some_and(|&(round, _)| is_old(round)) {
            self.earlier.pop_front();
        }
        let earlier = self
            .earlier
            .front()
            .filter(|&&(round, _)| is_old(round))
            .map(|it| it.1)
            .unwrap_or_default();
        for (way, now) in [up, down].into_iter().enumerate() {
            self.certain[way] =
                now.at_least(earlier[way], [self.certain[way], reading.seen_losses[way]]);
        }
        let [uplink, downlink] = self.certain.map(Some);
        Counts {
            uplink,
            downlink,
            ..counts
        }
    }
}
