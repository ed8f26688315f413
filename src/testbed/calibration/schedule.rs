//! When beacons go, as every node works out from the config. Spans are in samples.
//!
//! A round is a call, a turn, a slot for each user's reply, and another turn.

use std::time::Duration;

use crate::link::Timing;
use crate::units::{Tuning, User};

/// Beacons must be in time even where the config's latency is too short.
const LEAST_TURN: Duration = Duration::from_millis(60);

/// A beacon, and the least slack to either side.
pub(super) const BEACON_ROOM: i64 = 3 * 4096;

#[derive(Clone, Copy)]
pub(super) struct Schedule {
    /// From hearing to talking.
    pub(super) turn: i64,
    slot: i64,
    timing: Timing,
    tuning: Tuning,
}

impl Schedule {
    pub(super) fn new(timing: Timing, tuning: Tuning) -> Self {
        let turn = timing.latency.max(timing.switch_gap).max(LEAST_TURN) + timing.slack;
        Self {
            turn: tuning.samples(turn) + BEACON_ROOM / 3,
            slot: BEACON_ROOM + 2 * tuning.samples(timing.slack),
            timing,
            tuning,
        }
    }

    /// From a call to a user's reply.
    pub(super) fn reply(&self, user: User) -> i64 {
        self.turn + user as i64 * self.slot
    }

    /// From a call until both replies are in.
    pub(super) fn replies(&self) -> i64 {
        self.turn + 2 * self.slot
    }

    pub(super) fn round(&self) -> i64 {
        self.replies() + self.turn
    }

    /// Enough for the users to be aligned and for their packets to cross, and then a second's work.
    pub(super) fn trial(&self, latency: Duration) -> i64 {
        let timing = self.timing;
        let cycle = 2 * (latency + timing.switch_gap) + 4 * timing.slack * timing.superframe.into();
        self.tuning.samples(5 * cycle)
            + 1_000_000
            + 200_000 * i64::from(timing.superframe - 1).min(8)
    }
}
