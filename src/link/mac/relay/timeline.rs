//! The relay's TDMA timeline: when each downlink and each uplink is on the air.
//!
//! A *cycle* is one superframe of downlinks followed by one of uplinks. A node needs a *turnaround*
//! time between the end of a burst and the start of its answer. To keep the air busy meanwhile, a
//! relay with timed bursts pipelines its rounds: a downlink grants the uplink `lead` cycles ahead,
//! and forwards the one `lead + 1` cycles back.
//!
//! ```text
//! lead = ceil(turnaround / airtime of a full round)
//! age  = (2 lead + 1) superframe
//!
//! lead 1, age 3:   D0  D1  U0  D2  U1  D3  U2  D4 ...    D0 grants U0, and D3 forwards it
//! ```
//!
//! Without timed bursts, or with a superframe above one, the lead is zero. Wherever the bursts in
//! between are shorter than the turnaround, the air is left idle.

use std::collections::VecDeque;
use std::ops::Range;

use crate::link::config::{Symbols, TICK, TimingBudget, symbols_covering};
use crate::modem::numerology::SYMBOL;
use crate::radio::Capabilities;
use crate::units::SampleTime;

/// The header gives a round's age, `2 lead + 1`, in eight bits.
const MAX_LEAD: u64 = 127;

/// The airtime that one round needs.
#[derive(Clone, Copy, Debug)]
pub(super) struct RoundAirtime {
    /// The guard time before the uplink, for users that send early.
    pub(super) before: Symbols,
    /// The uplink, with any guard time after it.
    pub(super) uplink: Symbols,
    /// The downlink that will forward it.
    pub(super) forwarding: Symbols,
}

pub(super) struct Timeline {
    origin: SampleTime,
    superframe: u64,
    /// Cycles from a grant to its uplink.
    lead: u64,
    /// The least time from the end of a burst to the start of its answer.
    turnaround: Symbols,
    switch_gap: Symbols,
    /// The length of a downlink that forwards nothing.
    empty_downlink: Symbols,
    /// The next round to schedule.
    round: u64,
    /// That round's downlink, and the later ones that are already scheduled. Never empty.
    downlinks: VecDeque<Range<Symbols>>,
    /// The earliest start and the length of each forwarding downlink that is not scheduled yet.
    unforwarded: VecDeque<(Symbols, Symbols)>,
    /// The end of everything scheduled so far, counted from `origin`.
    end: Symbols,
}

impl Timeline {
    /// The first downlink starts at `origin`.
    pub(super) fn new(
        timing: TimingBudget,
        capabilities: Capabilities,
        empty_downlink: Symbols,
        origin: SampleTime,
    ) -> Self {
        let turnaround = timing.latency + timing.slack + TICK;
        // Without timed bursts, the spacing of downlinks is exact only while they are sent back to
        // back.
        let pipelined = capabilities == Capabilities::Timed && timing.superframe == 1;
        let lead = (turnaround as u64)
            .div_ceil(timing.full_round as u64)
            .min(MAX_LEAD);
        let mut timeline = Self {
            origin,
            superframe: timing.superframe,
            lead: if pipelined { lead } else { 0 },
            turnaround: symbols_covering(turnaround),
            switch_gap: symbols_covering(timing.switch_gap),
            empty_downlink,
            round: 0,
            downlinks: VecDeque::new(),
            unforwarded: VecDeque::new(),
            end: 0,
        };
        timeline.schedule_downlinks();
        timeline
    }

    /// Rounds from a grant to the downlink that forwards its uplink.
    pub(super) fn age(&self) -> u64 {
        (2 * self.lead + 1) * self.superframe
    }

    /// The next round to schedule.
    pub(super) fn round(&self) -> u64 {
        self.round
    }

    /// When that round's downlink starts.
    pub(super) fn next_downlink(&self) -> SampleTime {
        self.origin + (self.downlinks[0].start * SYMBOL as u64) as i64
    }

    /// The earliest that its uplink may start.
    pub(super) fn next_uplink(&self) -> SampleTime {
        self.origin + (self.end.max(self.downlinks[0].end + self.turnaround) * SYMBOL as u64) as i64
    }

    /// Schedules the next round's uplink. Returns the time from the start of that round's downlink
    /// to the start of the uplink.
    pub(super) fn schedule_uplink(&mut self, airtime: RoundAirtime) -> Symbols {
        let downlink = self.downlinks[0].clone();
        if self.round.is_multiple_of(self.superframe) {
            self.end += self.switch_gap;
        }
        let start = (self.end + airtime.before).max(downlink.end + self.turnaround);
        self.end = start + airtime.uplink;
        self.unforwarded
            .push_back((self.end + self.turnaround, airtime.forwarding));
        self.downlinks.pop_front();
        self.round += 1;
        if self.round.is_multiple_of(self.superframe) {
            self.end += self.switch_gap;
            self.schedule_downlinks();
        }
        start - downlink.start
    }

    /// Schedules every downlink that comes before the next round's uplink.
    fn schedule_downlinks(&mut self) {
        let scheduled = self.round + self.downlinks.len() as u64;
        for round in scheduled..self.round + (self.lead + 1) * self.superframe {
            let forwarded = if round >= self.age() {
                self.unforwarded.pop_front()
            } else {
                None
            };
            let (earliest, length) = forwarded.unwrap_or((0, self.empty_downlink));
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
            let timing = TimingBudget { latency, slack: 4096, switch_gap, superframe, timeout: 0, full_round: 90_000 };
            let mut timeline = Timeline::new(timing, capabilities, 15, SampleTime(0));
            let age = timeline.age() as usize;
            let (mut downlinks, mut uplinks) = (Vec::<Range<i64>>::new(), Vec::<Range<i64>>::new());
            for (round, &(before, uplink, forwarding)) in sizes.iter().enumerate() {
                let start = timeline.next_downlink().0;
                let forwarded = round.checked_sub(age);
                let end = start + 144 * forwarded.map_or(15, |old| sizes[old].2) as i64;
                let arrival = start + 144 * timeline.schedule_uplink(RoundAirtime { before, uplink, forwarding }) as i64;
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
        let timing = TimingBudget {
            latency: 200_000,
            slack: 4096,
            switch_gap: 288,
            superframe: 1,
            timeout: 0,
            full_round: 600 * 144,
        };
        let mut timeline = Timeline::new(timing, Capabilities::Timed, 15, SampleTime(0));
        let starts: Vec<_> = (0..40)
            .map(|_| {
                timeline.schedule_uplink(RoundAirtime {
                    before: 0,
                    uplink: 300,
                    forwarding: 300,
                });
                timeline.next_downlink()
            })
            .collect();
        assert_eq!(starts[39] - starts[29], 10 * 604 * 144);
    }

    /// The start of each of the first four rounds' downlinks, and the wait for its uplink, in
    /// symbols. The turnaround is 64, the switch gap 2, an empty downlink 18, an uplink 100, and a
    /// downlink that forwards one 50.
    fn first_rounds(capabilities: Capabilities, superframe: u64) -> (u64, [(i64, Symbols); 4]) {
        let timing = TimingBudget {
            latency: 4096,
            slack: 4096,
            switch_gap: 288,
            superframe,
            timeout: 0,
            full_round: 90_000,
        };
        let airtime = RoundAirtime {
            before: 0,
            uplink: 100,
            forwarding: 50,
        };
        let mut timeline = Timeline::new(timing, capabilities, 18, SampleTime(0));
        let rounds = [(); 4].map(|()| {
            (
                timeline.next_downlink().0 / 144,
                timeline.schedule_uplink(airtime),
            )
        });
        (timeline.age(), rounds)
    }

    #[test]
    fn without_timed_bursts_each_burst_waits_a_turnaround_for_the_one_before() {
        // D0 0-18, U0 82-182, D1 246-296, U1 360-460, D2 524-574, U2 638-738, D3 802-852.
        let expected = [(0, 82), (246, 114), (524, 114), (802, 114)];
        assert_eq!(first_rounds(Capabilities::Untimed, 1), (1, expected));
    }

    #[test]
    fn with_timed_bursts_other_rounds_fill_the_turnaround() {
        // D0 0-18, D1 18-36, U0 82-182, D2 184-202, U1 204-304, D3 306-356, U2 358-458,
        // D4 460-510, U3 512-612.
        let expected = [(0, 82), (18, 186), (184, 174), (306, 206)];
        assert_eq!(first_rounds(Capabilities::Timed, 1), (3, expected));
    }

    #[test]
    fn a_superframe_sends_its_downlinks_and_then_their_uplinks() {
        // D0 0-18, D1 18-36, U0 82-182, U1 182-282, D2 284-334, D3 346-396, U2 398-498, U3 498-598.
        let expected = [(0, 82), (18, 164), (284, 114), (346, 152)];
        assert_eq!(first_rounds(Capabilities::Timed, 2), (2, expected));
    }

    #[test]
    fn the_age_fits_eight_bits_at_the_longest_latency() {
        let timing = TimingBudget {
            latency: 4_000_000,
            slack: 4096,
            switch_gap: 288,
            superframe: 1,
            timeout: 0,
            full_round: 10_000,
        };
        assert_eq!(
            Timeline::new(timing, Capabilities::Timed, 18, SampleTime(0)).age(),
            255
        );
    }
}
