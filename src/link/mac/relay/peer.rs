//! The relay's state for one user: whether it is synchronised, its backlog and its received power.

use crate::link::mac::node::Incompatibility;
use crate::modem::numerology::FFT_SIZE;
use crate::units::{CyclesPerSample, Decibels, PerUser};
use crate::wire::UplinkControl;

/// The largest timing error of a synchronised user, in samples. Chosen by hand, to leave most of
/// the 16-sample cyclic prefix for the delay spread.
const TIMING_TOLERANCE: i64 = 3;

/// The largest CFO of a synchronised user: ε = 0.03 subcarriers. The inter-carrier interference,
/// `(π ε)² / 3`, is then 25 dB below the signal.
const CFO_TOLERANCE: CyclesPerSample = CyclesPerSample(0.03 / FFT_SIZE as f64);

/// Once a user is synchronised, both tolerances widen by this factor, and one round outside them is
/// ignored. Fading moves the centre of the delay profile, and sometimes spoils a measurement.
/// Chosen by hand: more would let a user that has really drifted collide for longer.
const HYSTERESIS: i64 = 2;

/// A user is absent after this many rounds in a row without a burst. If a fifth of the downlinks
/// and of the uplinks are lost, that happens by chance with probability 0.36¹², or 1 in 200,000.
const ABSENT_AFTER: u64 = 12;

/// A user that is not synchronised after this many corrections is served in separate slots. Chosen
/// by hand: more would delay the start for a radio that never settles.
const MAX_CORRECTIONS: u64 = 4;

/// The weight of a new measurement in the exponential average of a user's power in decibels. Chosen
/// by hand, as a compromise between measurement noise and lag under fading.
const POWER_GAIN: f64 = 0.25;

/// Bytes that an interactive user is granted beyond its backlog, so that a ping or a few TCP
/// acknowledgements can leave at once.
const STANDING_GRANT: u64 = 200;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum SyncState {
    #[default]
    Absent,
    /// Its bursts are received, but outside the tolerances.
    Acquiring { rounds: u64 },
    Synchronised {
        /// Its latest round was out of tolerance.
        had_outlier: bool,
    },
}

#[derive(Debug, Default)]
pub(super) struct Peer {
    sync: SyncState,
    missed_rounds: u64,
    /// The control fields of its latest header.
    control: UplinkControl,
    /// Bytes that it has waiting, less those granted since.
    backlog: u64,
    /// Its mean received power, with its back-off removed.
    pub(super) power: Option<Decibels>,
    pub(super) incompatibility: Option<Incompatibility>,
}

impl Peer {
    /// Takes a burst's header and received power. The user wrote its backlog before it had seen the
    /// later grants, which allow it `granted_since` bytes.
    pub(super) fn receive(&mut self, control: UplinkControl, cell_power: f32, granted_since: u64) {
        let full = full_power(&control, cell_power).0;
        let mean = self
            .power
            .map_or(full, |mean| mean.0 + POWER_GAIN * (full - mean.0));
        self.power = Some(Decibels(mean));
        (self.control, self.backlog) = (control, control.backlog);
        self.grant(granted_since);
        self.incompatibility = None;
    }

    /// Takes the bytes that the user has just sent. Interactive traffic is granted as much again in
    /// every round, since waiting for it to be reported would take a loop of the pipeline.
    pub(super) fn expect_again(&mut self, bytes: u64) {
        if self.is_interactive() {
            self.backlog += bytes;
        }
    }

    /// Takes the errors of a round in which the user's burst was received. `timing` is `None` if
    /// the relay had no timing reference.
    pub(super) fn update_sync(&mut self, timing: Option<i64>, cfo: CyclesPerSample) {
        self.missed_rounds = 0;
        let widening = if self.is_synchronised() {
            HYSTERESIS
        } else {
            1
        };
        let on_time = timing.map_or(self.is_synchronised(), |timing| {
            timing.abs() <= widening * TIMING_TOLERANCE
        });
        let on_frequency = cfo.0.abs() <= widening as f64 * CFO_TOLERANCE.0;
        self.sync = match self.sync {
            _ if on_time && on_frequency && self.control.has_timed_bursts => {
                SyncState::Synchronised { had_outlier: false }
            }
            SyncState::Synchronised { had_outlier: false } => {
                SyncState::Synchronised { had_outlier: true }
            }
            SyncState::Acquiring { rounds } => SyncState::Acquiring { rounds: rounds + 1 },
            SyncState::Absent | SyncState::Synchronised { .. } => {
                SyncState::Acquiring { rounds: 0 }
            }
        };
    }

    /// Takes a round in which no burst of the user was received.
    pub(super) fn miss_round(&mut self) {
        self.missed_rounds += 1;
        if self.missed_rounds >= ABSENT_AFTER {
            self.sync = SyncState::Absent;
        }
    }

    pub(super) fn is_absent(&self) -> bool {
        self.sync == SyncState::Absent
    }

    pub(super) fn is_finished(&self) -> bool {
        self.control.finished
    }

    pub(super) fn is_interactive(&self) -> bool {
        self.control.is_interactive
    }

    pub(super) fn advance(&self) -> i64 {
        self.control.advance
    }

    pub(super) fn is_synchronised(&self) -> bool {
        matches!(self.sync, SyncState::Synchronised { .. })
    }

    /// Whether it may be granted packets: it is synchronised, or further corrections will not help.
    /// A correction takes effect after `depth` rounds.
    pub(super) fn is_ready(&self, depth: u64) -> bool {
        match self.sync {
            SyncState::Absent => false,
            SyncState::Acquiring { rounds } => {
                !self.control.has_timed_bursts || rounds >= MAX_CORRECTIONS * depth
            }
            SyncState::Synchronised { .. } => true,
        }
    }

    /// Bytes that it has waiting, less those that it has been granted since it said so.
    pub(super) fn backlog(&self) -> u64 {
        self.backlog
    }

    /// Bytes that its next grant should have room for.
    pub(super) fn demand(&self) -> u64 {
        self.backlog + u64::from(self.is_interactive()) * STANDING_GRANT
    }

    /// A grant does not lessen an interactive user's backlog, which new packets keep filling.
    pub(super) fn grant(&mut self, bytes: u64) {
        if !self.is_interactive() {
            self.backlog = self.backlog.saturating_sub(bytes);
        }
    }
}

/// The power that a burst would have arrived with if it had had no back-off.
pub(super) fn full_power(control: &UplinkControl, cell_power: f32) -> Decibels {
    Decibels(Decibels::from_power(f64::from(cell_power).max(1e-30)).0 + control.backoff.0)
}

/// A's received power minus B's, in decibels, if both were to send at full power.
pub(super) fn imbalance(peers: &PerUser<Peer>) -> Option<Decibels> {
    Some(Decibels(peers.a.power?.0 - peers.b.power?.0))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn peer(has_timed_bursts: bool) -> Peer {
        let mut peer = Peer::default();
        peer.receive(
            UplinkControl {
                has_timed_bursts,
                ..UplinkControl::default()
            },
            1.0,
            0,
        );
        peer
    }

    /// Whether the peer is synchronised after a round with these errors, the CFO in subcarriers.
    fn after(peer: &mut Peer, timing: i64, cfo: f64) -> bool {
        peer.update_sync(Some(timing), CyclesPerSample(cfo / 128.0));
        peer.is_synchronised()
    }

    #[test]
    fn a_user_synchronises_within_three_samples_and_three_hundredths_of_a_subcarrier() {
        assert!(after(&mut peer(true), -3, 0.029));
        assert!(!after(&mut peer(true), 4, 0.0));
        assert!(!after(&mut peer(true), 0, -0.031));
    }

    #[test]
    fn synchronisation_survives_twice_the_tolerance_and_single_outliers() {
        let mut peer = peer(true);
        let states = [0, 6, 6, 7, 0, 7, 7, 6].map(|timing| after(&mut peer, timing, 0.0));
        assert_eq!(states, [true, true, true, true, true, true, false, false]);
    }

    #[test]
    fn a_user_without_timed_bursts_is_ready_at_once_but_never_synchronised() {
        let mut peer = peer(false);
        assert!(!peer.is_ready(3));
        assert!(!after(&mut peer, 0, 0.0) && peer.is_ready(3));
    }

    #[test]
    fn a_user_that_stays_off_is_served_after_four_corrections() {
        let mut peer = peer(true);
        let ready = (0..20).position(|_| !after(&mut peer, 50, 0.0) && peer.is_ready(3));
        assert_eq!(ready, Some(4 * 3));
    }

    #[test]
    fn a_user_is_absent_after_twelve_missed_rounds_in_a_row() {
        let mut peer = peer(true);
        for _ in 0..2 {
            after(&mut peer, 0, 0.0);
            (0..11).for_each(|_| peer.miss_round());
            assert!(peer.is_synchronised());
        }
        peer.miss_round();
        assert!(peer.is_absent());
    }

    #[test]
    fn the_backlog_excludes_what_has_been_granted_since_it_was_reported() {
        let mut peer = Peer::default();
        peer.receive(
            UplinkControl {
                backlog: 1000,
                ..UplinkControl::default()
            },
            1.0,
            300,
        );
        peer.grant(500);
        assert_eq!(peer.backlog(), 200);
        peer.grant(500);
        assert_eq!(peer.backlog(), 0);
    }

    #[test]
    fn an_interactive_user_is_granted_what_it_last_sent_and_what_it_has_waiting() {
        for (is_interactive, demand) in [(false, 200), (true, 1000 + 4000 + 200)] {
            let mut peer = Peer::default();
            let control = UplinkControl {
                backlog: 1000,
                is_interactive,
                ..UplinkControl::default()
            };
            peer.receive(control, 1.0, 300);
            peer.expect_again(4000);
            peer.grant(500);
            assert_eq!(peer.demand(), demand);
        }
    }

    #[test]
    fn the_imbalance_is_of_averaged_powers_without_their_backoff() {
        let mut peers = PerUser {
            a: peer(true),
            b: Peer::default(),
        };
        assert_eq!(imbalance(&peers), None);
        peers.b = peer(true);
        // A quarter of the way from 0 dB to 10 + 2 dB.
        peers.a.receive(
            UplinkControl {
                backoff: Decibels(2.0),
                ..UplinkControl::default()
            },
            10.0,
            0,
        );
        assert!((imbalance(&peers).unwrap().0 - 3.0).abs() < 1e-9);
    }
}
