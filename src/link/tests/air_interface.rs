//! Version 1 of the air interface, pinned. If a test here fails, this build cannot work with
//! released ones: undo the change, or raise `AIR_INTERFACE_VERSION`.
//!
//! The bytes, and the stored values of each LDPC modulation and of `--rate auto`, were computed apart
//! from this crate, from docs/air-interface.md. The other stored values are what version 1 sent.

use std::f64::consts::TAU;

use num_complex::{Complex32, Complex64};
use serde::{Deserialize, Serialize};

use super::network::{in_memory, link_of, modulate};
use crate::link::control::{
    Control, Correction, DownlinkControl, Forwarded, Grant, RoundTag, UplinkControl,
};
use crate::link::packet::Key;
use crate::link::{Coding, Link, Messages};
use crate::modem::Burst;
use crate::units::{CyclesPerSample, Decibels, PerUser, SampleTime, Station, User};

const STORED: &str = include_str!("../../../tests/stored/air-interface-1.jsonl");

/// Rounding moves a signature by some 1e-5, and one wrong cell by some 0.1.
const TOLERANCE: f64 = 1e-3;

const TAG: RoundTag = RoundTag {
    epoch: 0xabc,
    round: 0x123,
};

const UPLINK: UplinkControl = UplinkControl {
    tag: TAG,
    finished: true,
    punctual: false,
    backlog: 100_000,
    advance: -7,
    backoff: Decibels(1.5),
    cqi: 5,
    age: 3,
    extends: 0x4001,
};

const DOWNLINK: DownlinkControl = DownlinkControl {
    tag: TAG,
    closing: false,
    grant: Grant {
        together: true,
        wait: 70_000,
        spacing: 16,
        coding: Coding {
            mcs: 9,
            increments: 2,
        },
        packets: PerUser { a: 12, b: 1 },
    },
    forwarded: Forwarded {
        age: 3,
        decoded: PerUser { a: 0x4007, b: 5 },
    },
    correction: PerUser {
        a: Some(Correction {
            timing: -300,
            cfo: CyclesPerSample(1.0 / 1024.0),
            backoff: Decibels(4.5),
        }),
        b: None,
    },
};

/// What one link sends in one MCS.
#[derive(Deserialize, Serialize)]
struct Pin {
    flags: String,
    #[serde(rename = "mode")]
    mcs: u8,
    fingerprint: u16,
    /// The length and the [`signature`] of each of [`bursts`].
    bursts: Vec<(usize, f64, f64)>,
}

/// The correlation with a chirp, to which every sample contributes.
fn signature(samples: &[Complex32]) -> Complex64 {
    let term = |(n, sample): (u64, &Complex32)| {
        let chirp = Complex64::cis(TAU * (n * n * 40_503 % 65_537) as f64 / 65_537.0);
        chirp * Complex64::new(sample.re.into(), sample.im.into())
    };
    (0..).zip(samples).map(term).sum()
}

/// Three packets of A and two of B in a collision, the downlink that forwards them, and a
/// destination's burst if there is one. Where the MCSs nest, the users begin with an increment.
fn bursts(link: &Link, mcs: u8) -> Vec<Burst<Messages>> {
    let format = link.format(mcs).unwrap();
    let packets = PerUser::from_fn(|user| {
        let packet = |slot: u8| {
            let byte = |index| (index * 7 + 50 * user as usize + usize::from(slot)) as u8;
            let body: Vec<_> = (0..format.body_bytes(user)).map(byte).collect();
            format.attach_crc(user, Key::of(user, TAG, slot), &body)
        };
        (0..3 - user as u8).map(packet).collect::<Vec<_>>()
    });
    let increments = u8::from(link.modes().increment() > 0);
    let uplink = |user: User| {
        let messages = Messages {
            bits: packets[user].concat(),
            extended_to: vec![4; increments.into()],
        };
        Burst {
            coding: Coding { mcs, increments }.into(),
            content: UPLINK.encode(link.fingerprint),
            staggered: user == User::A,
            ..Burst::new(Station::User(user), SampleTime(0), messages)
        }
    };
    let combined =
        |slot: usize| format.combine(PerUser::from_fn(|user| Some(&packets[user].get(slot)?[..])));
    let forwarded: Vec<_> = (0..3).flat_map(combined).collect();
    let downlink = Burst {
        coding: mcs,
        content: DOWNLINK.encode(link.fingerprint),
        ..Burst::new(Station::Relay, SampleTime(0), forwarded.into())
    };
    let mut bursts = vec![uplink(User::A), uplink(User::B), downlink];
    if link.has_destination() {
        let bits = packets.a[0][..2 * 72 * 8].to_vec();
        bursts.push(Burst::new(Station::Destination, SampleTime(0), bits.into()));
    }
    bursts
}

impl Pin {
    fn as_sent_today(&self) -> Self {
        let link = link_of(&self.flags);
        let sign = |burst| {
            let samples = modulate(&link, burst).samples;
            let Complex64 { re, im } = signature(&samples);
            (
                samples.len(),
                (re * 1e4).round() / 1e4,
                (im * 1e4).round() / 1e4,
            )
        };
        Self {
            flags: self.flags.clone(),
            mcs: self.mcs,
            fingerprint: link.fingerprint,
            bursts: bursts(&link, self.mcs).into_iter().map(sign).collect(),
        }
    }

    fn matches(&self, other: &Self) -> bool {
        let same = |(a, b): (&(usize, f64, f64), &(usize, f64, f64))| {
            a.0 == b.0 && (a.1 - b.1).hypot(a.2 - b.2) < TOLERANCE
        };
        (self.fingerprint, self.bursts.len()) == (other.fingerprint, other.bursts.len())
            && self.bursts.iter().zip(&other.bursts).all(same)
    }
}

#[test]
fn every_scheme_sends_the_samples_of_version_one() {
    let mut changed = Vec::new();
    for line in STORED.lines() {
        let stored: Pin = serde_json::from_str(line).unwrap();
        let today = stored.as_sent_today();
        if !today.matches(&stored) {
            changed.push(serde_json::to_string(&today).unwrap());
        }
    }
    assert!(!STORED.is_empty());
    assert!(changed.is_empty(), "now sent:\n{}", changed.join("\n"));
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

#[test]
fn a_downlinks_control_has_the_documented_layout() {
    assert_eq!(
        hex(&DOWNLINK.encode(0x1234)),
        "3412bc3a12c245044000a406f80098daff03084ca20000000004000400"
    );
}

#[test]
fn a_body_has_the_documented_layout() {
    let (mut near, _) = in_memory(b"abc", 0x01_0203);
    let (mut far, _) = in_memory(&[0; 1000], 0x0a_0b0c);
    far.read_ahead(1000).unwrap();
    // Each has room for 100 bytes, and the second is lost.
    let bodies = far.compose(0, 0..3, 110);
    near.receive(&bodies[0]).unwrap();
    near.receive(&bodies[2]).unwrap();
    near.advance(4096 + 0x123);
    near.read_ahead(1000).unwrap();
    let expected = [
        "030201 01",
        "0c0b0a 2301 64000000 01 640000 640000",
        "2380 00000000 616263",
        // The SHA-256 of "abc", from FIPS 180.
        "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad",
    ];
    let body = &near.compose(0, 0..1, 284)[0];
    assert_eq!(hex(body), expected.concat().replace(' ', ""));
}

#[test]
fn a_destinations_report_has_the_documented_place() {
    let grant = Grant {
        spacing: 16,
        packets: PerUser { a: 2, b: 1 },
        ..Grant::default()
    };
    // B's head, two frames of 7120 cells, a slack, a head, four frames of 1152 cells, a slack.
    let symbols = 16 + 15 + 149 + 29 + 15 + 48 + 29;
    let link = link_of("--scheme marc");
    assert_eq!(
        link.uplink_symbols(&grant) + link.far_end.airtime(29).unwrap(),
        symbols
    );
}
