//! The relay's timeline: where each downlink and each uplink lies.
//!
//! A *cycle* is one superframe of downlinks and then one of uplinks. With timed bursts, a grant
//! is for an uplink some cycles ahead and a downlink forwards one some cycles back, so the air
//! stays busy while the hosts work. Where that is not enough, the timeline is padded.

use std::collections::VecDeque;
use std::ops::Range;

use crate::link::config::{Allowances, Symbols, TICK, symbols_over};
use crate::modem::numerology::SYMBOL;
use crate::radio::Capabilities;
use crate::units::SampleTime;

/// Deeper pipelines would not fit the header's field for a round's age.
const MAX_LEAD: u64 = 127;

/// What one round needs of the timeline.
#[derive(Clone, Copy, Debug)]
pub(super) struct RoundAirtime {
    /// Silence before the uplink, for users who are early or have to send early.
    pub(super) before: Symbols,
    /// The uplink, with any silence after it.
    pub(super) uplink: Symbols,
    /// The downlink that will forward it.
    pub(super) forwarding: Symbols,
}

pub(super) struct Timeline {
    origin: SampleTime,
    superframe: u64,
    /// Cycles from a grant to its uplink.
    lead: u64,
    /// From the end of a burst to the earliest answer.
    answer: Symbols,
    switch_gap: Symbols,
    /// The length of a downlink that forwards nothing.
    bare: Symbols,
    /// The next round to plan.
    round: u64,
    /// That round's downlink and those after it that already have a place. Never empty.
    downlinks: VecDeque<Range<Symbols>>,
    /// For each uplink whose forwarding has no place yet, when it may start and its length.
    unforwarded: VecDeque<(Symbols, Symbols)>,
    /// The end of everything placed so far.
    end: Symbols,
}

impl Timeline {
    /// The first downlink starts at `origin`.
    pub(super) fn new(
        allowances: Allowances,
        capabilities: Capabilities,
        bare: Symbols,
        origin: SampleTime,
    ) -> Self {
        let answer = allowances.latency + allowances.slack + TICK;
        // An untimed relay keeps its spacing only within one stretch of transmission.
        let pipelined = capabilities == Capabilities::Timed && allowances.superframe == 1;
        let lead = (answer as u64)
            .div_ceil(allowances.full_round as u64)
            .min(MAX_LEAD);
        let mut timeline = Self {
            origin,
            superframe: allowances.superframe,
            lead: if pipelined { lead } else { 0 },
            answer: symbols_over(answer),
            switch_gap: symbols_over(allowances.switch_gap),
            bare,
            round: 0,
            downlinks: VecDeque::new(),
            unforwarded: VecDeque::new(),
            end: 0,
        };
        timeline.place_downlinks();
        timeline
    }

    /// Rounds from a grant to the downlink that forwards its uplink.
    pub(super) fn age(&self) -> u64 {
        (2 * self.lead + 1) * self.superframe
    }

    /// The next round to plan.
    pub(super) fn round(&self) -> u64 {
        self.round
    }

    /// When that round's downlink starts.
    pub(super) fn next_downlink(&self) -> SampleTime {
        self.origin + (self.downlinks[0].start * SYMBOL as u64) as i64
    }

    /// The earliest that its uplink may start.
    pub(super) fn next_uplink(&self) -> SampleTime {
        self.origin + (self.end.max(self.downlinks[0].end + self.answer) * SYMBOL as u64) as i64
    }

    /// Places the next round's uplink, and gives its distance from that round's downlink.
    pub(super) fn place_uplink(&mut self, needs: RoundAirtime) -> Symbols {
        let downlink = self.downlinks[0].clone();
        if self.round.is_multiple_of(self.superframe) {
            self.end += self.switch_gap;
        }
        let start = (self.end + needs.before).max(downlink.end + self.answer);
        self.end = start + needs.uplink;
        self.unforwarded
            .push_back((self.end + self.answer, needs.forwarding));
        self.downlinks.pop_front();
        self.round += 1;
        if self.round.is_multiple_of(self.superframe) {
            self.end += self.switch_gap;
            self.place_downlinks();
        }
        start - downlink.start
    }

    /// Places every downlink that comes before the next round's uplink.
    fn place_downlinks(&mut self) {
        let placed = self.round + self.downlinks.len() as u64;
        for round in placed..self.round + (self.lead + 1) * self.superframe {
            let forwarded = if round >= self.age() {
                self.unforwarded.pop_front()
            } else {
                None
            };
            let (earliest, length) = forwarded.unwrap_or((0, self.bare));
            let start = self.end.max(earliest);
            self.end = start + length;
            self.downlinks.push_back(start..self.end);
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(128))]

        #[test]
        fn nothing_overlaps_and_every_node_has_time_to_answer(
            latency in 4096..400_000i64,
            switch_gap in 288..50_000i64,
            superframe in 1..5u64,
            capabilities in prop::sample::select(&[Capabilities::Timed, Capabilities::Untimed][..]),
            sizes in proptest::collection::vec((0..30u64, 31..400u64, 15..600u64), 60),
        ) {
            let allowances = Allowances { latency, slack: 4096, switch_gap, superframe, patience: 0, full_round: 90_000 };
            let mut timeline = Timeline::new(allowances, capabilities, 15, SampleTime(0));
            let age = timeline.age() as usize;
            let (mut downlinks, mut uplinks) = (Vec::<Range<i64>>::new(), Vec::<Range<i64>>::new());
            for (round, &(before, uplink, forwarding)) in sizes.iter().enumerate() {
                let start = timeline.next_downlink().0;
                let forwarded = round.checked_sub(age);
                let end = start + 144 * forwarded.map_or(15, |old| sizes[old].2) as i64;
                let arrival = start + 144 * timeline.place_uplink(RoundAirtime { before, uplink, forwarding }) as i64;
                prop_assert!(arrival - end >= latency);
                prop_assert!(forwarded.is_none_or(|old| start - uplinks[old].end >= latency));
                downlinks.push(start..end);
                uplinks.push(arrival - 144 * before as i64..arrival + 144 * uplink as i64);
            }
            prop_assert!([&downlinks, &uplinks].iter().all(|spans| spans.is_sorted_by(|a, b| a.end <= b.start)));
            for (up, down) in uplinks.iter().flat_map(|up| downlinks.iter().map(move |down| (up, down))) {
                prop_assert!(up.end + switch_gap <= down.start || down.end + switch_gap <= up.start);
            }
        }
    }

    #[test]
    fn full_rounds_leave_no_air_idle_but_the_switch_gaps() {
        let allowances = Allowances {
            latency: 200_000,
            slack: 4096,
            switch_gap: 288,
            superframe: 1,
            patience: 0,
            full_round: 600 * 144,
        };
        let mut timeline = Timeline::new(allowances, Capabilities::Timed, 15, SampleTime(0));
        let starts: Vec<_> = (0..40)
            .map(|_| {
                timeline.place_uplink(RoundAirtime {
                    before: 0,
                    uplink: 300,
                    forwarding: 300,
                });
                timeline.next_downlink()
            })
            .collect();
        assert_eq!(starts[39] - starts[29], 10 * 604 * 144);
    }
}
