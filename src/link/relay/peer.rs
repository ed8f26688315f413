//! What the relay believes of each user.

use crate::link::control::UplinkControl;
use crate::link::link_quality::Spectrum;
use crate::link::node::Mismatch;
use crate::link::{Link, Protocol};
use crate::modem::BurstMeasurements;
use crate::modem::numerology::FFT_SIZE;
use crate::units::{CyclesPerSample, Decibels, PerUser};

/// A user is aligned within this many samples, which leaves most of the prefix to the echoes.
const TIMING_TOLERANCE: i64 = 3;

/// And within this carrier offset: 0.03 subcarriers, which leak 25 dB under the signal.
const CFO_TOLERANCE: CyclesPerSample = CyclesPerSample(0.03 / FFT_SIZE as f64);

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
    /// Bytes that it has waiting, less those granted since.
    backlog: u64,
    /// How strong it would arrive at full power.
    power: Option<Decibels>,
    /// Its latest burst's.
    pub(super) spectrum: Spectrum,
    pub(super) mismatch: Option<Mismatch>,
}

impl Peer {
    pub(super) fn hear(
        &mut self,
        control: UplinkControl,
        sender: &BurstMeasurements,
        granted_since: u64,
    ) {
        let power: f32 = sender.response().iter().map(|gain| gain.norm_sqr()).sum();
        let full = Decibels::from_power(power.into()).0 + control.backoff.0;
        let mean = self
            .power
            .map_or(full, |mean| mean.0 + POWER_GAIN * (full - mean.0));
        self.power = Some(Decibels(mean));
        self.backlog = control.backlog.saturating_sub(granted_since);
        self.control = control;
        self.spectrum = Spectrum::of(sender);
        self.mismatch = None;
    }

    /// Takes a round in which the user was heard. Its timing may be unknown all the same.
    pub(super) fn measure(&mut self, timing: Option<i64>, offset: CyclesPerSample) {
        self.unheard_rounds = 0;
        let on_time = timing.map_or(self.is_aligned(), |timing| timing.abs() <= TIMING_TOLERANCE);
        self.alignment = match self.alignment {
            _ if on_time && self.control.punctual && offset.0.abs() <= CFO_TOLERANCE.0 => {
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

    pub(super) fn advance(&self) -> i64 {
        self.control.advance
    }

    pub(super) fn cqi(&self) -> u8 {
        self.control.cqi
    }

    pub(super) fn is_aligned(&self) -> bool {
        self.alignment == Alignment::Aligned
    }

    /// A correction takes `age` rounds to show.
    pub(super) fn is_ready(&self, age: u64) -> bool {
        match self.alignment {
            Alignment::Absent => false,
            Alignment::Off { rounds } => !self.control.punctual || rounds >= ALIGNMENT_TRIES * age,
            Alignment::Aligned => true,
        }
    }

    /// One packet is always granted, for the acknowledgement.
    pub(super) fn grant(&mut self, most: u8, capacity: u64) -> u8 {
        let packets = self.backlog.div_ceil(capacity).clamp(1, most.into());
        self.backlog = self.backlog.saturating_sub(packets * capacity);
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
