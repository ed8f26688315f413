//! Counts late bursts, where a driver reports each of their packets.

use std::collections::VecDeque;

/// Bounds the list for a driver that acknowledges no burst. A device holds far fewer.
const MAX_BURSTS: usize = 256;

/// The bursts that a device has yet to finish with, oldest first.
#[derive(Default)]
pub(crate) struct UnacknowledgedBursts(VecDeque<Burst>);

struct Burst {
    packets: usize,
    late_packets: usize,
}

impl UnacknowledgedBursts {
    pub(crate) fn written(&mut self, packets: usize) {
        if self.0.len() == MAX_BURSTS {
            self.0.pop_front();
        }
        self.0.push_back(Burst {
            packets,
            late_packets: 0,
        });
    }

    /// A burst's last packet has left.
    pub(crate) fn acknowledged(&mut self) {
        self.0.pop_front();
    }

    /// Records a packet that was dropped as late. Returns whether it was the first such packet of
    /// its burst.
    pub(crate) fn is_newly_late(&mut self) -> bool {
        let Some(burst) = self.0.front_mut() else {
            return true;
        };
        burst.late_packets += 1;
        let is_first = burst.late_packets == 1;
        self.0.pop_front_if(|it| it.late_packets >= it.packets);
        is_first
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(128))]

        #[test]
        fn a_burst_counts_once_however_many_of_its_packets_are_late(
            bursts in prop::collection::vec((1..6usize, 0..8usize), 0..12),
        ) {
            let mut outstanding = UnacknowledgedBursts::default();
            bursts.iter().for_each(|&(packets, _)| outstanding.written(packets));
            let mut counted = 0;
            for &(packets, late) in &bursts {
                counted += (0..late.min(packets)).filter(|_| outstanding.is_newly_late()).count();
                if late < packets {
                    outstanding.acknowledged();
                }
            }
            prop_assert_eq!(counted, bursts.iter().filter(|(_, late)| *late > 0).count());
        }
    }
}
