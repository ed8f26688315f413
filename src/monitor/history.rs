//! The counts of a run over time, in bounded memory.

use std::collections::VecDeque;
use std::time::Instant;

use super::reading::Counts;

/// The most points in the plots over time. Beyond that, every other one is dropped.
const POINTS: usize = 400;

/// "Now" covers this much airtime.
const RECENT_SECONDS: f64 = 2.0;

#[derive(Default)]
pub(super) struct History {
    /// Evenly spaced over the whole run.
    pub(super) points: Vec<Counts>,
    offered: u64,
    thinnings: u32,
    /// Every reading since just before the last [`RECENT_SECONDS`], with when it was taken.
    recent: VecDeque<(Instant, Counts)>,
}

impl History {
    pub(super) fn add(&mut self, taken: Instant, counts: Counts) {
        if self.offered.trailing_zeros() >= self.thinnings {
            self.points.push(counts);
        }
        self.offered += 1;
        if self.points.len() > POINTS {
            self.points = self.points.iter().copied().step_by(2).collect();
            self.thinnings += 1;
        }
        // While the clock stands still there is nothing new to keep.
        if self
            .recent
            .back()
            .is_none_or(|(_, last)| last.clock_seconds < counts.clock_seconds)
        {
            self.recent.push_back((taken, counts));
        }
        while self
            .recent
            .get(1)
            .is_some_and(|(_, next)| next.clock_seconds <= counts.clock_seconds - RECENT_SECONDS)
        {
            self.recent.pop_front();
        }
    }

    /// The reading at which "now" begins.
    pub(super) fn start_of_recent(&self) -> Option<(Instant, Counts)> {
        self.recent.front().copied()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_history_stays_short_and_evenly_spaced_and_now_covers_two_seconds() {
        let mut history = History::default();
        for bytes in 0..10_000 {
            history.add(
                Instant::now(),
                Counts {
                    bytes,
                    clock_seconds: bytes as f64 / 8.0,
                    ..Counts::default()
                },
            );
        }
        let kept: Vec<_> = history.points.iter().map(|counts| counts.bytes).collect();
        assert_eq!(kept, (0..10_000).step_by(32).collect::<Vec<_>>());
        assert_eq!(history.start_of_recent().unwrap().1.bytes, 9999 - 16);
    }
}
