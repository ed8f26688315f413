//! The timeline's bursts, laid out on the air.

use proptest::prelude::*;

use super::*;

fn timing(latency: i64, superframe: u64) -> TimingBudget {
    TimingBudget {
        latency,
        slack: 4096,
        switch_gap: 288,
        superframe,
        timeout: 0,
    }
}

fn airtime(before: Symbols, uplink: Symbols, forwarding: Symbols) -> RoundAirtime {
    RoundAirtime {
        before,
        uplink,
        forwarding,
        feedback_room: TrailerSize::NONE,
        idle: 0,
    }
}

/// The bursts that a timeline has scheduled, in samples, each with the one that it answers.
struct Air {
    timeline: Timeline,
    downlinks: Vec<(Range<i64>, Option<Range<i64>>)>,
    uplinks: Vec<(Range<i64>, Range<i64>)>,
    /// The open rounds' numbers and uplinks.
    open: VecDeque<(u64, Range<i64>)>,
    greatest_age: u64,
}

impl Air {
    fn new(timing: TimingBudget, capabilities: Capabilities) -> Self {
        Self {
            timeline: Timeline::new(timing, capabilities, SampleTime(0)),
            downlinks: Vec::new(),
            uplinks: Vec::new(),
            open: VecDeque::new(),
            greatest_age: 0,
        }
    }

    fn run(&mut self, rounds: usize, airtime: RoundAirtime, is_busy: bool) {
        for _ in 0..rounds {
            let (span, round) = (self.timeline.next_downlink(), self.timeline.round());
            let span = span.start.0..span.end.0;
            let forwarded = self
                .timeline
                .forwards()
                .then(|| self.open.pop_front().unwrap());
            let age = forwarded.as_ref().map_or(0, |(old, _)| round - old);
            self.greatest_age = self.greatest_age.max(age);
            self.downlinks
                .push((span.clone(), forwarded.map(|(_, uplink)| uplink)));
            if let Some(wait) = self.timeline.schedule(airtime, is_busy) {
                let start = span.start + samples_in(wait);
                let uplink = start - samples_in(airtime.before)..start + samples_in(airtime.uplink);
                self.open.push_back((round, uplink.clone()));
                self.uplinks.push((uplink, span));
            }
        }
    }

    /// Every burst up to the last downlink, as its start in symbols and a letter.
    fn bursts(&self) -> Vec<(i64, char)> {
        let downlinks = self
            .downlinks
            .iter()
            .map(|(span, _)| (span.start / 144, 'D'));
        let uplinks = self.uplinks.iter().map(|(span, _)| (span.start / 144, 'U'));
        let mut bursts: Vec<_> = downlinks.chain(uplinks).collect();
        bursts.sort();
        while bursts.pop_if(|burst| burst.1 == 'U').is_some() {}
        bursts
    }

    /// The letters of the last twelve bursts.
    fn pattern(&self) -> String {
        let bursts = self.bursts();
        bursts[bursts.len() - 12..]
            .iter()
            .map(|burst| burst.1)
            .collect()
    }
}

proptest! {
    #![proptest_config(crate::testing::seeded(128))]

    #[test]
    fn nothing_overlaps_and_every_node_has_time_to_answer_while_the_depth_changes(
        latency in prop_oneof![4096..400_000i64, Just(4_000_000)],
        switch_gap in 288..50_000i64,
        superframe in prop_oneof![Just(1), 1..5u64],
        capabilities in prop::sample::select(&[Capabilities::Timed, Capabilities::Untimed][..]),
        phases in prop::collection::vec((1..60usize, 0..30u64, 31..800u64, 18..800u64, any::<bool>()), 12),
    ) {
        let mut air = Air::new(TimingBudget { switch_gap, ..timing(latency, superframe) }, capabilities);
        for (rounds, before, uplink, forwarding, is_busy) in phases {
            air.run(rounds, airtime(before, uplink, forwarding), is_busy);
        }
        prop_assert!(air.greatest_age <= 255);
        prop_assert!(air.uplinks.iter().all(|(uplink, grant)| uplink.start - grant.end >= latency));
        for (downlink, forwarded) in &air.downlinks {
            prop_assert!(forwarded.as_ref().is_none_or(|uplink| downlink.start - uplink.end >= latency));
            for (uplink, _) in &air.uplinks {
                prop_assert!(uplink.end + switch_gap <= downlink.start || downlink.end + switch_gap <= uplink.start);
            }
        }
        prop_assert!(air.downlinks.is_sorted_by(|a, b| a.0.end <= b.0.start));
        prop_assert!(air.uplinks.is_sorted_by(|a, b| a.0.end <= b.0.start));
    }
}

#[test]
fn the_depth_follows_the_rounds_length_and_leaves_no_air_idle_but_the_switch_gaps() {
    // The turnaround is 348 symbols.
    let mut air = Air::new(timing(50_000, 1), Capabilities::Timed);
    for (length, depth, pattern, gaps) in [
        (400, 2, "DDUUDDUU", 2),
        (200, 3, "DUDUDUDU", 4),
        (90, 5, "DUDUDUDU", 4),
        (700, 2, "DDUUDDUU", 2),
    ] {
        air.run(60, airtime(0, length, length), true);
        assert_eq!(air.timeline.depth(), depth);
        assert!(air.pattern().contains(pattern), "{}", air.pattern());
        let start = |back: usize| air.downlinks[air.downlinks.len() - back].0.start;
        assert_eq!(start(1) - start(11), 10 * samples_in(2 * length + gaps));
    }
}

#[test]
fn on_an_idle_link_each_burst_is_answered_after_just_the_turnaround() {
    // The turnaround is 139 symbols, so a loop takes 380, in which three rounds of 106 fit.
    let mut air = Air::new(timing(20_000, 1), Capabilities::Timed);
    air.run(30, airtime(0, 700, 700), true);
    air.run(30, airtime(0, 60, 42), false);
    assert_eq!(air.timeline.depth(), 3);
    for (uplink, grant) in &air.uplinks[air.uplinks.len() - 6..] {
        assert_eq!(uplink.start - grant.end, samples_in(139));
    }
    for (downlink, forwarded) in &air.downlinks[54..] {
        assert_eq!(
            downlink.start - forwarded.clone().unwrap().end,
            samples_in(139)
        );
    }
}

#[test]
fn without_timed_bursts_each_burst_waits_a_turnaround_and_the_slack_for_the_one_before() {
    // 4096 + 1024 + 4096 samples are 64 symbols.
    let mut air = Air::new(timing(4096, 1), Capabilities::Untimed);
    air.run(3, airtime(0, 100, 50), true);
    let expected = [(0, 'D'), (82, 'U'), (246, 'D'), (360, 'U'), (524, 'D')];
    assert_eq!(air.bursts(), expected);
}

#[test]
fn a_superframe_sends_its_downlinks_and_then_their_uplinks() {
    let mut air = Air::new(timing(4096, 3), Capabilities::Timed);
    air.run(12, airtime(0, 100, 50), false);
    assert_eq!(air.pattern(), "UUUDDDUUUDDD");
}
