//! FQ-CoDel, the flow queueing of RFC 8290.
//!
//! Each flow has its own queue, and the queues take turns by deficit round robin. A flow whose
//! queue was empty goes first, so that a ping, a call or an acknowledgement passes a bulk transfer.

use std::collections::VecDeque;
use std::time::Duration;

use super::codel::{Codel, Limits};
use super::flow;

/// Flows are hashed onto so many queues, as in the RFC.
const QUEUES: usize = 1024;

/// The bytes that a queue may send in one turn.
const QUANTUM: isize = 1500;

/// Beyond this many bytes in all queues, the longest loses its oldest packets.
pub(super) const MAX_BYTES: usize = 2 << 20;

#[derive(Default)]
struct Queue {
    packets: Codel,
    /// What is left of its turn. `None` if it is in neither list.
    deficit: Option<isize>,
}

pub(super) struct FairQueue {
    queues: Vec<Queue>,
    /// The queues that have just become active, and those that have had a turn.
    new: VecDeque<usize>,
    old: VecDeque<usize>,
    bytes: usize,
}

impl Default for FairQueue {
    fn default() -> Self {
        Self {
            queues: (0..QUEUES).map(|_| Queue::default()).collect(),
            new: VecDeque::new(),
            old: VecDeque::new(),
            bytes: 0,
        }
    }
}

impl FairQueue {
    pub(super) fn bytes(&self) -> usize {
        self.bytes
    }

    pub(super) fn push(&mut self, packet: Vec<u8>, now: Duration) {
        let index = flow::hash(&packet) as usize % QUEUES;
        let queue = &mut self.queues[index];
        self.bytes += packet.len();
        queue.packets.push(packet, now);
        if queue.deficit.is_none() {
            queue.deficit = Some(QUANTUM);
            self.new.push_back(index);
        }
        while self.bytes > MAX_BYTES {
            let active = self.new.iter().chain(&self.old).copied();
            let longest = active.max_by_key(|&index| self.queues[index].packets.bytes());
            let dropped = self.queues[longest.unwrap_or(index)]
                .packets
                .remove_oldest();
            self.bytes -= dropped.map_or(0, |(_, packet)| packet.len());
        }
    }

    pub(super) fn pop(&mut self, now: Duration, limits: Limits) -> Option<Vec<u8>> {
        loop {
            let is_new = !self.new.is_empty();
            let list = if is_new { &mut self.new } else { &mut self.old };
            let index = *list.front()?;
            let Queue { packets, deficit } = &mut self.queues[index];
            let left = deficit.get_or_insert(QUANTUM);
            if *left > 0 {
                let before = packets.bytes();
                let packet = packets.pop(now, limits);
                self.bytes -= before - packets.bytes();
                if let Some(packet) = packet {
                    *left -= packet.len() as isize;
                    return Some(packet);
                }
            }
            list.pop_front();
            // A new queue that has run empty still joins the old ones, or a steady trickle of
            // packets could stay first for ever.
            if *left > 0 && !is_new {
                *deficit = None;
            } else {
                *left += if *left > 0 { 0 } else { QUANTUM };
                self.old.push_back(index);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const NOW: Duration = Duration::ZERO;

    /// An IPv4 packet from host `flow`, with `number` in its last byte.
    fn packet(flow: u8, length: usize, number: u8) -> Vec<u8> {
        let mut packet = vec![0; length];
        (packet[0], packet[15], packet[length - 1]) = (0x45, flow, number);
        packet
    }

    fn pop(queue: &mut FairQueue) -> Option<Vec<u8>> {
        queue.pop(NOW, Limits::for_transit(NOW))
    }

    #[test]
    fn a_ping_passes_a_bulk_flow() {
        let mut queue = FairQueue::default();
        (0..50).for_each(|number| queue.push(packet(1, 1500, number), NOW));
        pop(&mut queue);
        queue.push(packet(2, 84, 0), NOW);
        assert_eq!(pop(&mut queue), Some(packet(2, 84, 0)));
    }

    #[test]
    fn two_bulk_flows_get_equal_bytes_whatever_their_packets_sizes() {
        let (mut queue, mut bytes) = (FairQueue::default(), [0; 2]);
        (0..500).for_each(|_| {
            (0..2).for_each(|flow| queue.push(packet(flow, [1500, 300][flow as usize], 0), NOW))
        });
        for packet in std::iter::from_fn(|| pop(&mut queue)).take(120) {
            bytes[usize::from(packet[15])] += packet.len();
        }
        assert_eq!(bytes, [30_000; 2]);
    }

    #[test]
    fn a_full_queue_drops_from_the_longest_flow() {
        let mut queue = FairQueue::default();
        queue.push(packet(2, 84, 0), NOW);
        (0..3000).for_each(|_| queue.push(packet(1, 1500, 0), NOW));
        assert!((MAX_BYTES - 1500..=MAX_BYTES).contains(&queue.bytes()));
        assert_eq!(pop(&mut queue), Some(packet(2, 84, 0)));
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(64))]

        #[test]
        fn each_flows_packets_leave_once_and_in_order(steps in prop::collection::vec((0..4u8, 30..3000usize, any::<bool>()), 0..200)) {
            let (mut queue, mut sent, mut received) = (FairQueue::default(), Vec::new(), Vec::new());
            for (number, (flow, length, also_pop)) in (0..).zip(steps) {
                sent.push(packet(flow, length, number));
                queue.push(packet(flow, length, number), NOW);
                received.extend(also_pop.then(|| pop(&mut queue).unwrap()));
            }
            received.extend(std::iter::from_fn(|| pop(&mut queue)));
            sent.sort_by_key(|packet| packet[15]);
            received.sort_by_key(|packet| packet[15]);
            prop_assert!(sent == received && queue.bytes() == 0);
        }
    }
}
