//! What the relay believes of each user.

use crate::link::mac::node::Incompatibility;
use crate::modem::numerology::FFT_SIZE;
use crate::units::{CyclesPerSample, Decibels, PerUser};
use crate::wire::UplinkControl;

/// A user is synchronised within this many samples, which leaves most of the prefix to the echoes.
const TIMING_TOLERANCE: i64 = 3;

/// And within this carrier offset: 0.03 subcarriers, which leak 25 dB under the signal.
const CFO_TOLERANCE: CyclesPerSample = CyclesPerSample(0.03 / FFT_SIZE as f64);

/// A synchronised user stays so within this many times both tolerances, and for one round beyond them.
/// Fading moves the centre of its echoes, and spoils a measurement now and then.
const HYSTERESIS: i64 = 2;

/// A user that goes unheard for this many rounds has left. If a fifth of all bursts are lost,
/// that is wrongly believed once in 200,000 rounds.
const ABSENT_AFTER: u64 = 12;

/// Corrections that a user gets before it is served as it is, in slots of its own.
const TRIES: u64 = 4;

/// The weight of a new measurement in a user's mean power.
const POWER_GAIN: f64 = 0.25;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Synchrony {
    #[default]
    Absent,
    Off {
        rounds: u64,
    },
    Synchronised {
        /// Its latest round was out of tolerance.
        doubted: bool,
    },
}

#[derive(Debug, Default)]
pub(super) struct Peer {
    synchrony: Synchrony,
    unheard_rounds: u64,
    /// Its latest header.
    control: UplinkControl,
    /// Bytes that it has waiting, less those granted since.
    backlog: u64,
    /// How strong it would arrive at full power.
    power: Option<Decibels>,
    pub(super) mismatch: Option<Incompatibility>,
}

impl Peer {
    pub(super) fn receive(&mut self, control: UplinkControl, cell_power: f32, granted_since: u64) {
        let full = Decibels::from_power(f64::from(cell_power).max(1e-30)).0 + control.backoff.0;
        let mean = self
            .power
            .map_or(full, |mean| mean.0 + POWER_GAIN * (full - mean.0));
        self.power = Some(Decibels(mean));
        self.backlog = control.backlog.saturating_sub(granted_since);
        self.control = control;
        self.mismatch = None;
    }

    /// Takes a round in which the user was heard. Its timing may be unknown all the same.
    pub(super) fn measure(&mut self, timing: Option<i64>, cfo: CyclesPerSample) {
        self.unheard_rounds = 0;
        let leeway = if self.is_synchronised() {
            HYSTERESIS
        } else {
            1
        };
        let on_time = timing.map_or(self.is_synchronised(), |timing| {
            timing.abs() <= leeway * TIMING_TOLERANCE
        });
        let in_tune = cfo.0.abs() <= leeway as f64 * CFO_TOLERANCE.0;
        self.synchrony = match self.synchrony {
            _ if on_time && in_tune && self.control.punctual => {
                Synchrony::Synchronised { doubted: false }
            }
            Synchrony::Synchronised { doubted: false } => Synchrony::Synchronised { doubted: true },
            Synchrony::Off { rounds } => Synchrony::Off { rounds: rounds + 1 },
            Synchrony::Absent | Synchrony::Synchronised { .. } => Synchrony::Off { rounds: 0 },
        };
    }

    /// Takes a round in which it was not.
    pub(super) fn miss(&mut self) {
        self.unheard_rounds += 1;
        if self.unheard_rounds >= ABSENT_AFTER {
            self.synchrony = Synchrony::Absent;
        }
    }

    pub(super) fn is_absent(&self) -> bool {
        self.synchrony == Synchrony::Absent
    }

    pub(super) fn is_finished(&self) -> bool {
        self.control.finished
    }

    pub(super) fn advance(&self) -> i64 {
        self.control.advance
    }

    pub(super) fn is_synchronised(&self) -> bool {
        matches!(self.synchrony, Synchrony::Synchronised { .. })
    }

    /// A correction takes `age` rounds to show.
    pub(super) fn is_ready(&self, age: u64) -> bool {
        match self.synchrony {
            Synchrony::Absent => false,
            Synchrony::Off { rounds } => !self.control.punctual || rounds >= TRIES * age,
            Synchrony::Synchronised { .. } => true,
        }
    }

    /// Bytes that it has waiting, less those that it has been granted since it said so.
    pub(super) fn backlog(&self) -> u64 {
        self.backlog
    }

    pub(super) fn grant(&mut self, bytes: u64) {
        self.backlog = self.backlog.saturating_sub(bytes);
    }
}

/// A's power over B's, if both were at full power.
pub(super) fn imbalance(peers: &PerUser<Peer>) -> Option<Decibels> {
    Some(Decibels(peers.a.power?.0 - peers.b.power?.0))
}
