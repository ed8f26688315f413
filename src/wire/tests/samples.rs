//! The waveform of every scheme in each version, against the signatures in tests/stored/.

use std::f64::consts::TAU;
use std::sync::Arc;

use num_complex::{Complex32, Complex64};
use serde::{Deserialize, Serialize};

use super::fixtures::{DOWNLINK, FEEDBACK, TAG, UPLINK, V2_FEEDBACK, feedback, unhex, v2_precoder};
use crate::link::tests::network::{in_memory, link_of, overhear};
use crate::link::{Link, Node, Terminal};
use crate::modem::{Burst, HEADER_CONTENT, Modulator, Version, Waveform};
use crate::phy::{Downlink, DownlinkDecoder, Key, Messages, Uplink, UplinkDecoder, encode, map};
use crate::radio::Capabilities;
use crate::units::{PerUser, SampleTime, Station, User};
use crate::wire::{Coding, Control};

const STORED: [&str; 3] = [
    include_str!("../../../tests/stored/air-interface-1.jsonl"),
    include_str!("../../../tests/stored/air-interface-2.jsonl"),
    include_str!("../../../tests/stored/air-interface-3.jsonl"),
];

/// Further samples of versions 2 and 3, whose users are precoded by the fixtures' feedback.
const STORED_PRECODED: [&str; 2] = [
    include_str!("../../../tests/stored/air-interface-2-precoded.jsonl"),
    include_str!("../../../tests/stored/air-interface-3-precoded.jsonl"),
];

/// What version 1 made of about the same controls as below: the uplink's, and the downlink's.
const V1_CONTROLS: [&str; 2] = [
    "3412bc3a12811a0640feff37d440001000000000000000000000000000",
    "3412bc3a12c245044000a406f80098daff03084ca20000000004000400",
];

/// Rounding moves a signature by some 1e-5, and one wrong cell by some 0.1.
const TOLERANCE: f64 = 1e-3;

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
        let version = Version::from_number(version).unwrap();
        return [
            UPLINK.encode_as(version, &link.phy.wire),
            DOWNLINK.encode_as(version, &link.phy.wire),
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
            precoder: precoded.then(|| match version {
                2 => v2_precoder(user).into(),
                _ => feedback().precoder(user).into(),
            }),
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
            unhex(if version == 2 { V2_FEEDBACK } else { FEEDBACK })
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
    let modulate = |mut burst: Burst<Messages>| {
        // The encoder and the mapper would read the content as the current version's.
        let content = std::mem::take(&mut burst.content);
        let labels = encode(link.modes(), burst).unwrap();
        let cells = map(link.modes(), labels.sender, &labels).unwrap();
        let mut burst = labels.map(|_| cells);
        burst.content = content;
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
                link.phy.wire.fingerprint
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
        (2, true, STORED_PRECODED[0]),
        (3, false, STORED[2]),
        (3, true, STORED_PRECODED[1]),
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

/// The relay's receiver on the users' bursts of an old version, and A's on the downlink.
fn old_round(link: &Arc<Link>, version: u8, number: u8) -> (Uplink, Downlink) {
    let mut bursts = bursts(link, version, number, false);
    bursts.truncate(3);
    (bursts[1].start, bursts[2].start) = (
        SampleTime(if version == 1 { 16 * 144 } else { 18 * 144 }),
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
fn every_schemes_collision_of_an_old_version_still_decodes() {
    let lines = (1..)
        .zip(&STORED[..2])
        .flat_map(|(version, lines)| lines.lines().map(move |line| (version, line)));
    for (version, line) in lines {
        let StoredSamples { flags, mcs, .. } = serde_json::from_str(line).unwrap();
        let link = link_of(&flags);
        // An increment means nothing alone, uncoded QAM pairs coincide at some phases, and the
        // modular codes need users who are in phase.
        if link.modes().rate_mode().has_increments()
            || flags.contains("uncoded --modulation 16qam")
            || flags.contains("--code none")
            || flags.contains("modular")
            || usize::from(mcs) >= link.modes().general().len()
        {
            continue;
        }
        let notes = old_round(&link, version, mcs).0.notes();
        let decoded: Vec<_> = notes
            .iter()
            .map(|note| note.packets.iter().flatten().count())
            .collect();
        assert_eq!(decoded, [3, 2], "{flags}");
    }
}

#[test]
fn a_user_says_that_it_receives_an_old_version() {
    let link = link_of("");
    for version in [1, 2] {
        let transfer = in_memory(b"", 0).0;
        let mut user = Terminal::new(link.clone(), User::A, Capabilities::Timed, transfer);
        let outcome = user.receive(old_round(&link, version, 0).1, &mut Vec::new());
        let (cause, expected) = (
            outcome.unwrap_err(),
            format!("the relay uses version {version} of"),
        );
        assert!(cause.to_string().contains(&expected), "{cause}");
    }
}
