//! The relay's TDMA timeline: when each downlink and each uplink is on the air.
//!
//! Every burst answers an earlier one: an uplink answers its grant, and a downlink forwards an
//! uplink. Answers go on the air in the order of the bursts that they answer, each as soon as the
//! air is free and the turnaround has passed. So the rounds in flight keep their pattern, whatever
//! their lengths. `config/pipeline.rs` shows the patterns, and says which depth is wanted.
//!
//! ```text
//! depth 2:   D0  D1  U0  U1  D2  D3  U2  U3 ...      D0 grants U0, and D2 forwards it
//! ```
//!
//! The pipeline gets deeper by a downlink that forwards nothing, and shallower by one that grants
//! nothing. At an even depth two downlinks lie side by side, and so do two uplinks. A change is
//! made there, which leaves an odd depth with downlinks and uplinks in turn.

#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::ops::Range;

use crate::link::config::{
    MIN_LATENCY, Pipeline, RoundLength, Symbols, TICK, TimingBudget, samples_in, symbols_covering,
};
use crate::modem::TrailerSize;
use crate::modem::numerology::{OVERHEAD_SYMBOLS, symbols_for};
use crate::radio::Capabilities;
use crate::units::SampleTime;

/// The airtime that one round needs.
#[derive(Clone, Copy, Debug)]
pub(super) struct RoundAirtime {
    /// The guard time before the uplink, for users that send early.
    pub(super) before: Symbols,
    /// The uplink, with any guard time after it.
    pub(super) uplink: Symbols,
    /// The downlink that will forward it.
    pub(super) forwarding: Symbols,
    /// The part of that downlink which is kept for precoding feedback.
    pub(super) feedback_room: TrailerSize,
    /// The time for which the air is left idle before the round, to spare the relay's decoder.
    pub(super) idle: Symbols,
}

/// A downlink that has its place on the timeline.
struct Downlink {
    span: Range<Symbols>,
    /// Whether it forwards the oldest open round.
    forwards: bool,
    feedback_room: TrailerSize,
    follows_a_downlink: bool,
}

/// An uplink whose forwarding downlink has no place yet.
struct Unforwarded {
    end: Symbols,
    airtime: RoundAirtime,
}

pub(super) struct Timeline {
    origin: SampleTime,
    pipeline: Pipeline,
    /// What a user needs from a downlink's end until it sends, which may be early.
    user_turnaround: Symbols,
    switch_gap: Symbols,
    /// The number of the next downlink, which is that of the round that it opens.
    round: u64,
    /// That downlink, and the later ones that have their places. Never empty.
    downlinks: VecDeque<Downlink>,
    unforwarded: VecDeque<Unforwarded>,
    /// The end of everything scheduled so far, counted from `origin`.
    end: Symbols,
    ends_with_an_uplink: bool,
}

/// How many samples before its start a downlink is due to be composed. That happens at the next
/// tick. A radio without timed bursts must get its samples a whole latency ahead even so, and so
/// must the software air at its least latency.
pub(super) fn composing_time(timing: TimingBudget, capabilities: Capabilities) -> i64 {
    match capabilities {
        Capabilities::Timed => timing.latency.max(MIN_LATENCY + TICK),
        Capabilities::Untimed => timing.latency + TICK,
    }
}

impl Timeline {
    /// The first downlink starts at `origin`.
    pub(super) fn new(
        timing: TimingBudget,
        capabilities: Capabilities,
        origin: SampleTime,
    ) -> Self {
        // Without timed bursts, a downlink may leave late by up to the slack. Its spacing from the
        // next is exact only while they are sent back to back, so the depth stays as it is.
        let is_timed = capabilities == Capabilities::Timed;
        let slack = if is_timed { 0 } else { timing.slack };
        let mut timeline = Self {
            origin,
            pipeline: Pipeline {
                turnaround: symbols_covering(composing_time(timing, capabilities) + slack),
                fixed_depth: (!is_timed || timing.superframe > 1).then_some(timing.superframe),
            },
            user_turnaround: symbols_covering(composing_time(timing, capabilities)),
            switch_gap: symbols_covering(timing.switch_gap),
            round: 0,
            downlinks: VecDeque::new(),
            unforwarded: VecDeque::new(),
            end: 0,
            ends_with_an_uplink: false,
        };
        (0..timing.superframe).for_each(|_| timeline.add_empty_downlink(TrailerSize::NONE));
        timeline
    }

    pub(super) fn pipeline(&self) -> Pipeline {
        self.pipeline
    }

    /// The number of rounds in flight.
    pub(super) fn depth(&self) -> u64 {
        (self.downlinks.len() + self.unforwarded.len()) as u64
    }

    /// The number of the next downlink.
    pub(super) fn round(&self) -> u64 {
        self.round
    }

    /// When the next downlink is on the air.
    pub(super) fn next_downlink(&self) -> Range<SampleTime> {
        let Range { start, end } = self.downlinks[0].span;
        self.origin + samples_in(start)..self.origin + samples_in(end)
    }

    /// Whether it forwards the oldest open round.
    pub(super) fn forwards(&self) -> bool {
        self.downlinks[0].forwards
    }

    /// The room that it has for precoding feedback.
    pub(super) fn feedback_room(&self) -> TrailerSize {
        self.downlinks[0].feedback_room
    }

    /// The earliest that the uplink which it grants may start.
    pub(super) fn next_uplink(&self) -> SampleTime {
        let ready = self.downlinks[0].span.end + self.pipeline.turnaround;
        self.origin + samples_in(self.end.max(ready))
    }

    /// Schedules the uplink that the next downlink grants, and moves on to the downlink after it.
    /// Returns the time from the start of the downlink to that of the uplink, or `None` if the
    /// uplink is left out.
    ///
    /// The depth moves one step towards what suits rounds of this length, on a link that `is_busy`
    /// or on an idle one.
    pub(super) fn schedule(&mut self, airtime: RoundAirtime, is_busy: bool) -> Option<Symbols> {
        let length = RoundLength {
            uplink: airtime.idle + airtime.before + airtime.uplink + self.switch_gap,
            downlink: airtime.forwarding + self.switch_gap,
        };
        let wanted = match is_busy {
            true => self.pipeline.busy_depth(length),
            false => self.pipeline.idle_depth(length),
        };
        let (depth, granting) = (self.depth(), &self.downlinks[0]);
        let (span, is_odd) = (granting.span.clone(), depth % 2 == 1);
        let leaves_out = wanted < depth && (is_odd || granting.follows_a_downlink);
        if wanted > depth && (is_odd || self.ends_with_an_uplink) {
            self.add_empty_downlink(airtime.feedback_room);
        }
        let start = (!leaves_out).then(|| self.add_uplink(span.end, airtime));
        self.advance();
        Some(start? - span.start)
    }

    /// Drops the next downlink, and places those that must come before the following one's uplink.
    fn advance(&mut self) {
        self.downlinks.pop_front();
        self.round += 1;
        while let Some(Unforwarded { end, airtime }) = self.unforwarded.pop_front_if(|uplink| {
            (self.downlinks.front()).is_none_or(|next| uplink.end <= next.span.start)
        }) {
            let ready = end + self.pipeline.turnaround;
            self.add_downlink(Some(ready), airtime.forwarding, airtime.feedback_room);
        }
    }

    /// The start of the uplink that answers a downlink which ends at `granted`.
    fn add_uplink(&mut self, granted: Symbols, airtime: RoundAirtime) -> Symbols {
        let free = self.turn_to(true) + airtime.idle;
        let wait = (self.user_turnaround + airtime.before).max(self.pipeline.turnaround);
        let start = (free + airtime.before).max(granted + wait);
        self.end = start + airtime.uplink;
        self.unforwarded.push_back(Unforwarded {
            end: self.end,
            airtime,
        });
        start
    }

    fn add_empty_downlink(&mut self, feedback_room: TrailerSize) {
        let length = OVERHEAD_SYMBOLS + symbols_for(feedback_room.cells());
        self.add_downlink(None, length as Symbols, feedback_room);
    }

    /// `ready` is the earliest start of a downlink that forwards a round.
    fn add_downlink(
        &mut self,
        ready: Option<Symbols>,
        length: Symbols,
        feedback_room: TrailerSize,
    ) {
        let follows_a_downlink = !self.ends_with_an_uplink;
        let start = self.turn_to(false).max(ready.unwrap_or(0));
        self.end = start + length;
        self.downlinks.push_back(Downlink {
            span: start..self.end,
            forwards: ready.is_some(),
            feedback_room,
            follows_a_downlink,
        });
    }

    /// When the air is free for an uplink, or for a downlink. A change of direction takes the
    /// switch gap.
    fn turn_to(&mut self, uplink: bool) -> Symbols {
        let changes = std::mem::replace(&mut self.ends_with_an_uplink, uplink) != uplink;
        self.end + if changes { self.switch_gap } else { 0 }
    }
}
