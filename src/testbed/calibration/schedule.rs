//! The beacon schedule, which every node derives from the config. Durations are in samples.
//!
//! A round is the relay's poll, a turnaround, a slot for each other node's reply, and another
//! turnaround.

use std::time::Duration;

use crate::link::Timing;
use crate::units::{Station, Tuning, User};

/// Beacons must be in time even where the config's latency is too short.
const MIN_TURNAROUND: Duration = Duration::from_millis(60);

/// Room for one beacon, with a minimum guard time on either side.
pub(super) const BEACON_SLOT: i64 = 3 * 4096;

/// The nodes that reply to the relay, in the order of their slots. Not every link has the last.
pub(super) const RESPONDERS: [Station; 3] = [
    Station::User(User::A),
    Station::User(User::B),
    Station::Destination,
];

/// The index of a node among the [`RESPONDERS`].
pub(super) fn slot_of(station: Station) -> usize {
    match station {
        Station::User(user) => user as usize,
        Station::Relay | Station::Destination => 2,
    }
}

#[derive(Clone, Copy)]
pub(super) struct Schedule {
    /// How many of the [`RESPONDERS`] the link has.
    pub(super) responders: usize,
    /// The time from receiving a beacon to transmitting the answer.
    pub(super) turnaround: i64,
    slot: i64,
    timing: Timing,
    tuning: Tuning,
}

impl Schedule {
    pub(super) fn new(timing: Timing, tuning: Tuning, has_destination: bool) -> Self {
        let turnaround = timing.latency.max(timing.switch_gap).max(MIN_TURNAROUND) + timing.slack;
        Self {
            responders: 2 + usize::from(has_destination),
            turnaround: tuning.samples(turnaround) + BEACON_SLOT / 3,
            slot: BEACON_SLOT + 2 * tuning.samples(timing.slack),
            timing,
            tuning,
        }
    }

    /// From the start of a poll to a node's reply.
    pub(super) fn reply(&self, station: Station) -> i64 {
        self.turnaround + slot_of(station) as i64 * self.slot
    }

    /// From the start of a poll until all replies have ended.
    pub(super) fn replies(&self) -> i64 {
        self.turnaround + self.responders as i64 * self.slot
    }

    pub(super) fn round(&self) -> i64 {
        self.replies() + self.turnaround
    }

    /// The length of a trial. It allows five round trips for the users to synchronise and their
    /// first packets to cross, and then a million samples of traffic, or more with superframes. A
    /// destination's reports need twice the round trips. Chosen by hand.
    pub(super) fn trial(&self, latency: Duration) -> i64 {
        let timing = self.timing;
        let cycle = 2 * (latency + timing.switch_gap) + 4 * timing.slack * timing.superframe.into();
        self.tuning
            .samples(5 * (self.responders as u32 - 1) * cycle)
            + 1_000_000
            + 200_000 * i64::from(timing.superframe - 1).min(8)
    }
}
