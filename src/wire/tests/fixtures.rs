//! Headers and feedback with a known value in every field.

use crate::modem::{Precoder, TrailerSize, Version};
use crate::units::{CyclesPerSample, Decibels, PerUser, Snr, User};
use crate::wire::{
    BurstTimestamp, Coding, Correction, DownlinkControl, DownlinkRequest, DownlinkRequests,
    EffectiveSnr, Feedback, Forwarded, Grant, ReportGrant, RoundTag, Split, Target, UplinkControl,
};

pub(super) const TAG: RoundTag = RoundTag {
    epoch: 0xabc,
    round: 0x123,
};

const NO_REQUEST: DownlinkRequest = DownlinkRequest {
    first: 0,
    frames: 0,
    steps: 0,
};

pub(super) const UPLINK: UplinkControl = UplinkControl {
    tag: TAG,
    harq: false,
    robust: 0,
    requests: DownlinkRequests {
        latest: NO_REQUEST,
        earlier: NO_REQUEST,
        age: 0,
    },
    finished: true,
    has_timed_bursts: false,
    backlog: 100_000,
    advance: -7,
    backoff: Decibels(1.5),
    cqi: EffectiveSnr([Snr(7.0), Snr(9.5), Snr(12.25), Snr(-3.0)]),
    age: 3,
    extends: 0x4001,
    stamp: BurstTimestamp {
        start: 0,
        cfo: CyclesPerSample(0.0),
    },
    downlink_phase: None,
    is_interactive: false,
};

const fn coding(mcs: u8, robust: u8) -> Coding {
    Coding {
        mcs,
        increments: 0,
        robust,
    }
}

pub(super) const DOWNLINK: DownlinkControl = DownlinkControl {
    tag: TAG,
    closing: false,
    split: Split { after: 0, mcs: 0 },
    harq: None,
    report: ReportGrant {
        target: Target::Relay,
        gap: 0,
        size: TrailerSize(0),
        correction: None,
    },
    grant: Grant {
        collide: true,
        harq: false,
        wait: 70_000,
        spacing: 18,
        feedback: TrailerSize::NONE,
        coding: PerUser {
            a: coding(17, 2),
            b: coding(9, 0),
        },
        packets: PerUser { a: 12, b: 1 },
        backoff: PerUser {
            a: Decibels(4.5),
            b: Decibels(0.0),
        },
    },
    forwarded: Forwarded {
        age: 3,
        decoded: PerUser { a: 0x4007, b: 5 },
        coding: PerUser {
            a: coding(5, 0),
            b: coding(6, 1),
        },
        is_v1: false,
    },
    correction: PerUser {
        a: Some(Correction {
            timing: -300,
            cfo: CyclesPerSample(1.0 / 1024.0),
        }),
        b: None,
    },
};

/// Computed apart from this crate, from docs/air-interface.md. `feedback_has_the_documented_layout`
/// says what it holds.
pub(super) const FEEDBACK: &str =
    "c5a100d4254d0000f0030123000e0041b27ea34220bcfc0700080030e01f3048060203491f1600";

/// The same commands in version 2, which had no target.
pub(super) const V2_FEEDBACK: &str =
    "d20400003f103002e0001024eb372a04c2cb7f0080000003fe018364203090f46101";

pub(super) fn unhex(hex: &str) -> Vec<u8> {
    let byte = |at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap();
    (0..hex.len()).step_by(2).map(byte).collect()
}

pub(super) fn feedback() -> Feedback {
    Feedback::decode(Version::V3, &unhex(FEEDBACK))
}

/// What a user of version 2 made of [`V2_FEEDBACK`]. A's weights were `H_B / √(|H_A|² + |H_B|²)`,
/// scaled to a mean power of one, and B's likewise.
pub(super) fn v2_precoder(user: User) -> Precoder {
    let commands = Feedback::decode(Version::V2, &unhex(V2_FEEDBACK)).commands;
    let (command, other) = (&commands[user], commands[user.other()].shape.response());
    let weights = other.zip(&command.shape.response(), |other, own| {
        other / own.norm().hypot(other.norm())
    });
    let weights = weights.scaled(weights.power().sqrt().recip());
    Precoder {
        weights: weights.delayed(command.delay).turned(command.phase),
        sfo: command.sfo,
    }
}
