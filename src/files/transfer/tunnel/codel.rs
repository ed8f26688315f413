//! CoDel, the controlled-delay queue of RFC 8289.
//!
//! Once every packet has waited longer than the *target* for a whole *interval*, one is dropped,
//! which tells TCP to slow down. While that goes on, drop number `n` is followed by the next after
//! `interval / √n`.

use std::collections::VecDeque;
use std::time::Duration;

/// A queue that holds no more than one large packet is never too long.
const ONE_PACKET: usize = 1500;

#[derive(Clone, Copy, Debug)]
pub(super) struct Limits {
    pub(super) target: Duration,
    pub(super) interval: Duration,
}

impl Limits {
    /// For a link whose packets take `transit` to cross. A round trip is about four times that.
    ///
    /// The RFC's 5 ms and 100 ms are the least. On a slower link the target must cover the wait for
    /// the next burst, and what TCP gives up after a drop, or the bursts would go half empty.
    pub(super) fn for_transit(transit: Duration) -> Self {
        Self {
            target: (2 * transit).max(Duration::from_millis(5)),
            interval: (6 * transit).max(Duration::from_millis(100)),
        }
    }
}

#[derive(Default)]
pub(super) struct Codel {
    /// Each packet with the time at which it came.
    packets: VecDeque<(Duration, Vec<u8>)>,
    bytes: usize,
    /// When the next packet is to be dropped, if the waits stay above the target until then.
    next_drop: Option<Duration>,
    /// `n`, and the time of the latest drop.
    drops: u32,
    last_drop: Duration,
}

impl Codel {
    pub(super) fn bytes(&self) -> usize {
        self.bytes
    }

    pub(super) fn push(&mut self, packet: Vec<u8>, now: Duration) {
        self.bytes += packet.len();
        self.packets.push_back((now, packet));
    }

    /// The oldest packet, with the time at which it came.
    pub(super) fn remove_oldest(&mut self) -> Option<(Duration, Vec<u8>)> {
        let oldest = self.packets.pop_front()?;
        self.bytes -= oldest.1.len();
        Some(oldest)
    }

    /// The next packet that is not dropped.
    ///
    /// A sender that ignores drops would fill any queue, so a packet that has waited for two
    /// intervals is dropped too, unless it is the last.
    pub(super) fn pop(&mut self, now: Duration, limits: Limits) -> Option<Vec<u8>> {
        loop {
            let (came, packet) = self.remove_oldest()?;
            let waited = now.saturating_sub(came);
            if waited < limits.target || self.bytes <= ONE_PACKET {
                // A queue that soon grows again resumes at about its old rate of drops.
                if self.next_drop.take().is_some() {
                    self.drops /= 2;
                }
                return Some(packet);
            }
            let due = *self.next_drop.get_or_insert(now + limits.interval);
            if now >= due {
                let is_recent = now.saturating_sub(self.last_drop) < 16 * limits.interval;
                self.drops = if is_recent {
                    self.drops.saturating_add(1)
                } else {
                    1
                };
                self.next_drop = Some(due + limits.interval.div_f64(f64::from(self.drops).sqrt()));
                self.last_drop = now;
            } else if waited < 2 * limits.interval {
                return Some(packet);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LIMITS: Limits = Limits {
        target: Duration::from_millis(5),
        interval: Duration::from_millis(100),
    };

    /// The numbers of the packets that are dropped, if one comes each millisecond and each leaves
    /// after `wait` of them.
    fn dropped(wait: u16) -> Vec<u16> {
        let (mut queue, mut kept) = (Codel::default(), Vec::new());
        let ms = |time: u16| Duration::from_millis(time.into());
        for time in 0..400 + wait {
            queue.push(time.to_le_bytes().repeat(500), ms(time));
            while queue
                .packets
                .front()
                .is_some_and(|(came, _)| *came + ms(wait) <= ms(time))
            {
                kept.extend(
                    queue
                        .pop(ms(time), LIMITS)
                        .map(|it| u16::from_le_bytes([it[0], it[1]])),
                );
            }
        }
        (0..350).filter(|number| !kept.contains(number)).collect()
    }

    #[test]
    fn a_standing_queue_loses_packets_at_intervals_that_shrink_with_the_root_of_their_count() {
        assert!(dropped(4).is_empty());
        // 100, then 100 / √1, 100 / √2 and 100 / √3 later.
        assert_eq!(dropped(20), [100, 200, 271, 329]);
    }

    #[test]
    fn packets_that_have_waited_for_two_intervals_are_dropped_but_the_last() {
        let mut queue = Codel::default();
        (0..9).for_each(|number| queue.push(vec![number; 1600], Duration::ZERO));
        assert_eq!(queue.pop(Duration::from_millis(199), LIMITS).unwrap()[0], 0);
        assert_eq!(queue.pop(Duration::from_millis(200), LIMITS).unwrap()[0], 8);
    }
}
