//! What the relay believes of each user, and how it lays out an uplink for them.

use super::planner::{Needs, Symbols, symbols_over};
use crate::link::control::{Grant, UplinkControl};
use crate::link::status::Mismatch;
use crate::link::{Link, Protocol};
use crate::modem::numerology::{FFT_SIZE, HEAD_SYMBOLS, STAGGER_SYMBOLS};
use crate::units::{CyclesPerSample, Decibels, PerUser, Station, User};

/// A user is aligned within this many samples, which leaves most of the prefix to the echoes.
const TIMING_TOLERANCE: i64 = 3;

/// And within this carrier offset: 0.03 subcarriers, which leak 25 dB under the signal.
const OFFSET_TOLERANCE: CyclesPerSample = CyclesPerSample(0.03 / FFT_SIZE as f64);

/// A user that goes unheard for this many rounds has left. If a fifth of all bursts are lost,
/// that is wrongly believed once in 200,000 rounds.
const ABSENT_AFTER: u64 = 12;

/// Corrections that a user gets before it is served unaligned, in slots of its own.
const ALIGNMENT_TRIES: u64 = 4;

/// Beyond this difference in power, the error in the strong user's channel hides the weak one.
const MAX_IMBALANCE: Decibels = Decibels(10.0);

/// The weight of a new measurement in a user's mean power.
const POWER_GAIN: f64 = 0.25;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Alignment {
    #[default]
    Absent,
    Off {
        rounds: u64,
    },
    Aligned,
}

#[derive(Debug, Default)]
pub(super) struct Peer {
    alignment: Alignment,
    unheard_rounds: u64,
    /// Its latest header.
    control: UplinkControl,
    /// Packets that it has waiting, less those granted since.
    backlog: u64,
    /// How strong it would arrive at full power.
    power: Option<Decibels>,
    pub(super) mismatch: Option<Mismatch>,
}

impl Peer {
    pub(super) fn hear(&mut self, control: UplinkControl, power: Decibels, granted_since: u64) {
        let full = power.0 + control.backoff.0;
        let mean = self
            .power
            .map_or(full, |mean| mean.0 + POWER_GAIN * (full - mean.0));
        self.power = Some(Decibels(mean));
        self.backlog = control.backlog.saturating_sub(granted_since);
        self.control = control;
        self.mismatch = None;
    }

    /// Takes a round in which the user was heard. Its timing may be unknown all the same.
    pub(super) fn measure(&mut self, timing: Option<i64>, offset: CyclesPerSample) {
        self.unheard_rounds = 0;
        let on_time = timing.map_or(self.is_aligned(), |timing| timing.abs() <= TIMING_TOLERANCE);
        self.alignment = match self.alignment {
            _ if on_time && self.control.punctual && offset.0.abs() <= OFFSET_TOLERANCE.0 => {
                Alignment::Aligned
            }
            Alignment::Off { rounds } => Alignment::Off { rounds: rounds + 1 },
            Alignment::Absent | Alignment::Aligned => Alignment::Off { rounds: 0 },
        };
    }

    /// Takes a round in which it was not.
    pub(super) fn miss(&mut self) {
        self.unheard_rounds += 1;
        if self.unheard_rounds >= ABSENT_AFTER {
            self.alignment = Alignment::Absent;
        }
    }

    pub(super) fn is_absent(&self) -> bool {
        self.alignment == Alignment::Absent
    }

    pub(super) fn is_finished(&self) -> bool {
        self.control.finished
    }

    fn is_aligned(&self) -> bool {
        self.alignment == Alignment::Aligned
    }

    /// A correction takes `age` rounds to show.
    fn is_ready(&self, age: u64) -> bool {
        match self.alignment {
            Alignment::Absent => false,
            Alignment::Off { rounds } => !self.control.punctual || rounds >= ALIGNMENT_TRIES * age,
            Alignment::Aligned => true,
        }
    }

    /// One packet is always granted, for the acknowledgement.
    fn grant(&mut self, most: u8) -> u8 {
        let packets = self.backlog.clamp(1, most.into());
        self.backlog = self.backlog.saturating_sub(packets);
        packets as u8
    }
}

/// How far below full power each user is to send.
pub(super) fn backoffs(peers: &PerUser<Peer>, link: &Link) -> PerUser<Decibels> {
    let (Some(a), Some(b), Protocol::Pnc) = (peers.a.power, peers.b.power, link.settings.protocol)
    else {
        return PerUser::default();
    };
    let (target, allowed) = link
        .settings
        .power_match
        .map_or((0.0, MAX_IMBALANCE.0), |ratio| {
            (Decibels::from_power(ratio.0).0, 0.0)
        });
    let excess = a.0 - b.0 - target;
    PerUser {
        a: excess,
        b: -excess,
    }
    .map(|excess| Decibels((excess - allowed).max(0.0)))
}

/// The next uplink's grant, all but its `wait`, and the room that it takes.
pub(super) fn lay_out(
    peers: &mut PerUser<Peer>,
    link: &Link,
    age: u64,
    closing: bool,
) -> (Grant, Needs) {
    let serving = !closing && peers.a.is_ready(age) && peers.b.is_ready(age);
    let packets = PerUser::from_fn(|user| {
        if serving {
            peers[user].grant(link.format.burst_packets())
        } else {
            0
        }
    });
    let burst = |from, packets: u8| {
        (HEAD_SYMBOLS + link.format.payload_symbols(from, packets.into())) as Symbols
    };
    let bursts = PerUser::from_fn(|user: User| burst(Station::User(user), packets[user]));

    let aligned = peers.a.is_aligned() && peers.b.is_aligned();
    let together = aligned && link.settings.protocol == Protocol::Pnc;
    let slack = symbols_over(link.allowances.slack);
    let (before, spacing, after) = if aligned {
        // A distant user starts early, and must have heard the downlink out by then.
        let advance = symbols_over(peers.a.control.advance.max(peers.b.control.advance));
        (
            advance.min(slack),
            if together {
                STAGGER_SYMBOLS as Symbols
            } else {
                bursts.a + 1
            },
            0,
        )
    } else {
        (slack, bursts.a + 2 * slack, slack)
    };
    let longest = if together {
        bursts.a.max(bursts.b)
    } else {
        bursts.b
    };
    let forwarded = match link.settings.protocol {
        Protocol::Routing => packets.a + packets.b,
        Protocol::Pnc | Protocol::XorRelay => packets.a.max(packets.b),
    };
    let needs = Needs {
        before,
        uplink: spacing + longest + after,
        forwarding: burst(Station::Relay, forwarded),
    };
    (
        Grant {
            wait: 0,
            spacing: spacing as u32,
            together,
            packets,
        },
        needs,
    )
}
