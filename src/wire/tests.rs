//! Each version of the air interface, pinned. If a test of version 1 fails, old recordings no longer
//! replay. If one of today's fails, undo the change or add a version.
//!
//! The bytes were computed apart from this crate, from docs/air-interface.md, and so were version 1's
//! values for each LDPC modulation and `--rate auto`. The other stored values are what was sent.

use std::f64::consts::TAU;
use std::sync::Arc;

use num_complex::{Complex32, Complex64};
use serde::{Deserialize, Serialize};

use super::codec::Control;
use super::coding::{Coding, RateMode, Split};
use super::config::WireConfig;
use super::control::{Correction, DownlinkControl, Forwarded, Grant, RoundTag, UplinkControl};
use super::cqi::EffectiveSnr;
use super::feedback::Feedback;
use super::stamp::Stamp;
use crate::link::tests::network::{in_memory, link_of, overhear};
use crate::link::{Link, Node, Terminal};
use crate::modem::{Burst, HEADER_CONTENT, Modulator, TrailerSize, Version, Waveform};
use crate::phy::{Downlink, DownlinkDecoder, Key, Messages, Uplink, UplinkDecoder, encode, map};
use crate::radio::Capabilities;
use crate::units::{CyclesPerSample, Decibels, PerUser, SampleTime, Snr, Station, User};

const STORED: [&str; 2] = [
    include_str!("../../tests/stored/air-interface-1.jsonl"),
    include_str!("../../tests/stored/air-interface-2.jsonl"),
];

/// Further samples of version 2, whose users are precoded by [`feedback`].
const STORED_PRECODED: &str = include_str!("../../tests/stored/air-interface-2-precoded.jsonl");

/// What version 1 made of about the same controls as below: the uplink's, and the downlink's.
const V1_CONTROLS: [&str; 2] = [
    "3412bc3a12811a0640feff37d440001000000000000000000000000000",
    "3412bc3a12c245044000a406f80098daff03084ca20000000004000400",
];

/// Rounding moves a signature by some 1e-5, and one wrong cell by some 0.1.
const TOLERANCE: f64 = 1e-3;

const TAG: RoundTag = RoundTag {
    epoch: 0xabc,
    round: 0x123,
};

const WIRE: WireConfig = WireConfig {
    v1_fingerprint: 0,
    v2_fingerprint: 0x1234,
    rate_mode: RateMode::Fixed,
};

const UPLINK: UplinkControl = UplinkControl {
    tag: TAG,
    finished: true,
    has_timed_bursts: false,
    backlog: 100_000,
    advance: -7,
    backoff: Decibels(1.5),
    cqi: EffectiveSnr([Snr(7.0), Snr(9.5), Snr(12.25), Snr(-3.0)]),
    age: 3,
    extends: 0x4001,
    stamp: Stamp {
        start: 0,
        cfo: CyclesPerSample(0.0),
    },
};

const fn coding(mcs: u8, robust: u8) -> Coding {
    Coding {
        mcs,
        increments: 0,
        robust,
    }
}

const DOWNLINK: DownlinkControl = DownlinkControl {
    tag: TAG,
    closing: false,
    split: Split { after: 0, mcs: 0 },
    grant: Grant {
        together: true,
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
const FEEDBACK: &str = "d20400003f103002e0001024eb372a04c2cb7f0080000003fe018364203090f46101";

fn unhex(hex: &str) -> Vec<u8> {
    let byte = |at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap();
    (0..hex.len()).step_by(2).map(byte).collect()
}

fn feedback() -> Feedback {
    Feedback::decode(Version::V2, &unhex(FEEDBACK))
}

/// What one link sends in one MCS.
#[derive(Deserialize, Serialize)]
struct StoredSamples {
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

/// The uplink's control and the downlink's.
fn contents(link: &Link, version: u8) -> [[u8; HEADER_CONTENT]; 2] {
    if version > 1 {
        return [
            UPLINK.encode(&link.phy.wire),
            DOWNLINK.encode(&link.phy.wire),
        ];
    }
    V1_CONTROLS.map(|hex| {
        let mut content: [u8; HEADER_CONTENT] = unhex(hex).try_into().unwrap();
        content[..2].copy_from_slice(&link.phy.wire.v1_fingerprint.to_le_bytes());
        content
    })
}

/// Three packets of A and two of B in a collision, the downlink that forwards them, and a
/// destination's burst if there is one. Where the MCSs nest, the users begin with an increment.
fn bursts(link: &Link, version: u8, number: u8, precoded: bool) -> Vec<Waveform> {
    let mcs = link
        .modes()
        .coding(Version::from_number(version).unwrap(), number)
        .mcs;
    let format = link.phy.format(mcs).unwrap();
    let packets = PerUser::from_fn(|user| {
        let packet = |slot: u8| {
            let byte = |index| (index * 7 + 50 * user as usize + usize::from(slot)) as u8;
            let body: Vec<_> = (0..format.body_bytes(user)).map(byte).collect();
            format.attach_crc(user, Key::of(user, TAG, slot), &body)
        };
        (0..3 - user as u8).map(packet).collect::<Vec<_>>()
    });
    let coding = Coding {
        increments: link.modes().rate_mode().has_increments().into(),
        ..Coding::of(mcs)
    };
    let [up, down] = contents(link, version);
    let spread_over = (version > 1).then(|| {
        link.phy
            .payload_symbols(User::A, coding, 3 - coding.increments)
    });
    let uplink = |user: User| {
        let messages = Messages {
            bits: packets[user].concat(),
            extended_to: vec![4; coding.increments.into()],
        };
        Burst {
            coding: coding.field(),
            content: up,
            staggered: user == User::A,
            precoder: precoded.then(|| feedback().precoder(user).into()),
            spread_over,
            ..Burst::new(Station::User(user), SampleTime(0), messages)
        }
    };
    let combined =
        |slot: usize| format.combine(PerUser::from_fn(|user| Some(&packets[user].get(slot)?[..])));
    let forwarded: Vec<_> = (0..3).flat_map(combined).collect();
    let downlink = Burst {
        coding: mcs.min(link.modes().general().len() as u8 - 1),
        trailer: if precoded {
            unhex(FEEDBACK)
        } else {
            Vec::new()
        },
        content: down,
        spread_over,
        ..Burst::new(Station::Relay, SampleTime(0), forwarded.into())
    };
    let mut bursts = vec![uplink(User::A), uplink(User::B), downlink];
    if link.has_destination() {
        let bits = packets.a[0][..2 * 72 * 8].to_vec();
        bursts.push(Burst {
            spread_over,
            ..Burst::new(Station::Destination, SampleTime(0), bits.into())
        });
    }
    let modulate = |burst: Burst<Messages>| {
        let labels = encode(link.modes(), burst).unwrap();
        let cells = map(link.modes(), labels.sender, &labels).unwrap();
        let mut burst = labels.map(|_| cells);
        if version == 1 && burst.sender != Station::Destination {
            burst.coding = burst.coding - mcs + number;
        }
        Modulator::default().modulate_as(version, &burst).unwrap()
    };
    bursts.into_iter().map(modulate).collect()
}

impl StoredSamples {
    fn as_sent_today(&self, version: u8, precoded: bool) -> Self {
        let link = link_of(&self.flags);
        let sign = |Waveform { samples, .. }| {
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
            fingerprint: if version == 1 {
                link.phy.wire.v1_fingerprint
            } else {
                link.phy.wire.v2_fingerprint
            },
            bursts: bursts(&link, version, self.mcs, precoded)
                .into_iter()
                .map(sign)
                .collect(),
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
fn every_scheme_has_the_stored_samples_in_each_version() {
    for (version, precoded, lines) in [
        (1, false, STORED[0]),
        (2, false, STORED[1]),
        (2, true, STORED_PRECODED),
    ] {
        let mut changed = Vec::new();
        for line in lines.lines() {
            let stored: StoredSamples = serde_json::from_str(line).unwrap();
            let today = stored.as_sent_today(version, precoded);
            if !today.matches(&stored) {
                changed.push(serde_json::to_string(&today).unwrap());
            }
        }
        assert!(!lines.is_empty());
        assert!(
            changed.is_empty(),
            "version {version} is now:\n{}",
            changed.join("\n")
        );
    }
}

/// The relay's receiver on the users' bursts of version 1, and A's on the downlink.
fn v1_round(link: &Arc<Link>, number: u8) -> (Uplink, Downlink) {
    let mut bursts = bursts(link, 1, number, false);
    bursts.truncate(3);
    (bursts[1].start, bursts[2].start) = (
        SampleTime(16 * 144),
        SampleTime(bursts[0].samples.len() as i64 + 500),
    );
    let [uplink, downlink] = overhear(link, bursts).try_into().ok().unwrap();
    let downlink = DownlinkDecoder::new(link.clone(), User::A).decode(downlink);
    (
        UplinkDecoder::new(link.clone(), Default::default()).decode(uplink),
        downlink.unwrap(),
    )
}

#[test]
fn every_schemes_collision_of_version_one_still_decodes() {
    for line in STORED[0].lines() {
        let StoredSamples { flags, mcs, .. } = serde_json::from_str(line).unwrap();
        let link = link_of(&flags);
        // An increment means nothing alone, and uncoded QAM pairs coincide at some phases.
        if link.modes().rate_mode().has_increments()
            || flags.contains("uncoded --modulation 16qam")
            || flags.contains("--code none")
        {
            continue;
        }
        let notes = v1_round(&link, mcs).0.notes();
        let decoded: Vec<_> = notes
            .iter()
            .map(|note| note.packets.iter().flatten().count())
            .collect();
        assert_eq!(decoded, [3, 2], "{flags}");
    }
}

#[test]
fn a_user_says_that_it_hears_version_one() {
    let link = link_of("");
    let mut user = Terminal::new(
        link.clone(),
        User::A,
        Capabilities::Timed,
        in_memory(b"", 0).0,
    );
    let cause = user
        .receive(v1_round(&link, 0).1, &mut Vec::new())
        .unwrap_err();
    assert!(
        cause
            .to_string()
            .contains("the relay uses version 1 of the air interface"),
        "{cause}"
    );
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

#[test]
fn the_controls_have_the_documented_layout() {
    assert_eq!(
        hex(&DOWNLINK.encode(&WIRE)),
        "3412bc3a12c24504480006769c140e805942804804b029000000000000"
    );
    assert_eq!(
        hex(&UPLINK.encode(&WIRE)),
        "3412bc3a12811a0640feff370c0400e1c28c3868000000000000000000"
    );
}

#[test]
fn feedback_has_the_documented_layout() {
    let (mut feedback, stamp) = (feedback(), |start, cfo| Stamp {
        start,
        cfo: CyclesPerSample(cfo),
    });
    assert_eq!(hex(&feedback.encode()), FEEDBACK);
    let fields = feedback.0.each_ref().map(|command| {
        (
            command.stamp,
            command.delay,
            command.stretch.0,
            command.phase,
            command.backoff.0,
        )
    });
    assert_eq!(fields.a, (stamp(1234, -0.015625), 0.25, 17.5, -0.125, 0.0));
    assert_eq!(fields.b, (stamp(-7, 1.0 / 1024.0), -0.5, -2.0, 0.375, 4.5));
    for (user, subcarrier, weight) in [
        (User::A, 3, (-0.6589, 0.5994)),
        (User::B, 90, (-1.0278, -0.0142)),
    ] {
        let found = feedback.precoder(user).at(20_000).0[subcarrier];
        assert!(
            (found - Complex32::new(weight.0, weight.1)).norm() < 1e-3,
            "{user}: {found}"
        );
    }
    let stamped = UplinkControl {
        stamp: fields.a.0,
        ..UPLINK
    };
    let grant = Grant {
        feedback: TrailerSize(2),
        ..DOWNLINK.grant
    };
    assert_eq!(
        hex(&stamped.encode(&WIRE)),
        "3412bc3a12811a0640feff370c0400e1c28c3868a40900007e00000000"
    );
    assert_eq!(
        hex(&DownlinkControl { grant, ..DOWNLINK }.encode(&WIRE)),
        "3412bc3a12c24504480007769c140e805942804804b029000000000000"
    );
}

#[test]
fn a_body_has_the_documented_layout() {
    let (mut near, _) = in_memory(b"abc", 0x01_0203);
    let (mut far, _) = in_memory(&[0; 1000], 0x0a_0b0c);
    far.read_ahead(1000).unwrap();
    // Each has room for 100 bytes, and the second is lost.
    let bodies = far.compose(0, 0..3, 1, |_| 110);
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
    let body = &near.compose(0, 0..1, 1, |_| 284)[0];
    assert_eq!(hex(body), expected.concat().replace(' ', ""));
}

#[test]
fn a_destinations_report_has_the_documented_place() {
    let grant = Grant {
        spacing: 18,
        packets: PerUser { a: 2, b: 1 },
        ..Grant::default()
    };
    // B's head, two frames of 7120 cells, a slack, a head, four frames of 1152 cells, a slack.
    let symbols = 18 + 18 + 149 + 29 + 18 + 48 + 29;
    let link = link_of("--scheme marc");
    assert_eq!(
        link.uplink_symbols(&grant) + link.report_airtime(29).unwrap(),
        symbols
    );
}
