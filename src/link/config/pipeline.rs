//! How many rounds the relay keeps in flight, and what that means for delay.
//!
//! A round is a loop: a grant, the users' turnaround `L`, the uplink `U`, the relay's turnaround,
//! and the downlink `D` that forwards it and carries the next grant. One loop alone leaves the air
//! idle during both turnarounds, so several run side by side. Their number is the *depth* `N`.
//!
//! ```text
//! N = 1:   D .. U .. D .. U ..
//! N = 2:   D D U U D D U U          a burst waits for one other before it is answered
//! N = 3:   D U D U D U D U          and here for two
//! ```
//!
//! With the air full, the shortest wait is `⌊(N − 1) / 2⌋ (U + D)`, plus `min(U, D)` if `N` is even.

use super::timing::Symbols;

/// The age of a forwarded round has eight bits. While the depth changes, it may reach twice the
/// depth.
const MAX_DEPTH: u64 = 127;

/// A wait that falls short of the turnaround by this share is padded with idle time, rather than
/// deepen the pipeline. Chosen by hand: the padding then takes under 3% of the airtime.
const TOLERANCE: f64 = 0.1;

/// The airtime of one round's bursts, guard times included.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RoundLength {
    pub(crate) uplink: Symbols,
    pub(crate) downlink: Symbols,
}

impl RoundLength {
    pub(crate) fn total(self) -> Symbols {
        self.uplink + self.downlink
    }

    /// The shortest time from a burst's end to the start of its answer, if the air is full.
    fn shortest_wait(self, depth: u64) -> Symbols {
        (depth - 1) / 2 * self.total() + (depth - 1) % 2 * self.uplink.min(self.downlink)
    }
}

/// What the depth depends on, apart from the rounds' length.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pipeline {
    /// The least time from a burst's end to the start of its answer.
    pub(crate) turnaround: Symbols,
    /// The depth, if a superframe or a radio without timed bursts fixes it.
    pub(crate) fixed_depth: Option<u64>,
}

impl Pipeline {
    /// For goodput: the least depth that keeps the air full.
    pub(crate) fn busy_depth(self, round: RoundLength) -> u64 {
        let needed = (1.0 - TOLERANCE) * self.turnaround as f64;
        let least = (1..MAX_DEPTH).find(|&depth| round.shortest_wait(depth) as f64 >= needed);
        self.fixed_depth.or(least).unwrap_or(MAX_DEPTH)
    }

    /// For delay: the greatest depth at which no loop has to wait for another. A packet that comes
    /// to an idle link then finds an uplink soonest.
    pub(crate) fn idle_depth(self, round: RoundLength) -> u64 {
        let fitting = 1 + 2 * self.turnaround / round.total();
        self.fixed_depth.unwrap_or(fitting.min(MAX_DEPTH))
    }

    /// The mean time from a burst's end to the start of its answer, on a busy link.
    pub(crate) fn mean_wait(self, round: RoundLength) -> Symbols {
        ((self.busy_depth(round) - 1) * round.total() / 2).max(self.turnaround)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ROUND: RoundLength = RoundLength {
        uplink: 120,
        downlink: 80,
    };

    fn pipeline(turnaround: Symbols) -> Pipeline {
        Pipeline {
            turnaround,
            fixed_depth: None,
        }
    }

    #[test]
    fn a_busy_link_is_just_deep_enough_to_fill_the_turnaround() {
        // The shortest waits at depths of 2 to 5 are 80, 200, 280 and 400.
        let depths = [30, 88, 90, 222, 224, 400, 1 << 20].map(|it| pipeline(it).busy_depth(ROUND));
        assert_eq!(depths, [2, 2, 3, 3, 4, 5, 127]);
        assert_eq!(pipeline(30).mean_wait(ROUND), 100);
        assert_eq!(pipeline(222).mean_wait(ROUND), 222);
    }

    #[test]
    fn an_idle_link_has_as_many_rounds_as_fit_in_one_loop() {
        // A loop is 200 symbols and two turnarounds.
        let depths = [30, 99, 100, 250, 1 << 20].map(|it| pipeline(it).idle_depth(ROUND));
        assert_eq!(depths, [1, 1, 2, 3, 127]);
    }

    #[test]
    fn a_superframe_fixes_the_depth() {
        let fixed = Pipeline {
            fixed_depth: Some(4),
            ..pipeline(30)
        };
        assert_eq!((fixed.busy_depth(ROUND), fixed.idle_depth(ROUND)), (4, 4));
    }
}
