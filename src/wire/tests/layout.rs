//! The bits of headers, feedback and packet bodies, against docs/air-interface.md.

use num_complex::Complex32;

use super::fixtures::{DOWNLINK, FEEDBACK, UPLINK, feedback};
use crate::link::tests::network::{in_memory, link_of};
use crate::modem::{HEADER_CONTENT, TrailerSize, Version};
use crate::units::{CyclesPerSample, PerUser, User};
use crate::wire::{
    BurstTimestamp, Control, DownlinkControl, DownlinkRequest, Grant, HarqLayout, PhaseRamp,
    RateMode, Split, UplinkControl, WireConfig,
};

pub(super) const WIRE: WireConfig = WireConfig {
    v1_fingerprint: 0,
    fingerprint: 0x1234,
    rate_mode: RateMode::Fixed,
};

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// A header's content with these fields. Each is a value in hexadecimal, a colon, and its bits.
pub(super) fn packed(parts: &[&str]) -> [u8; HEADER_CONTENT] {
    let (mut content, mut place) = ([0; HEADER_CONTENT], 0);
    for field in parts.iter().flat_map(|part| part.split(' ')) {
        let (value, width) = field.split_once(':').unwrap();
        let value = u64::from_str_radix(value, 16).unwrap();
        for bit in 0..width.parse().unwrap() {
            content[place / 8] |= ((value >> bit & 1) as u8) << (place % 8);
            place += 1;
        }
    }
    content
}

/// The fixtures, with a precoded grant and a stamp.
fn controls() -> (DownlinkControl, UplinkControl) {
    let grant = Grant {
        feedback: TrailerSize(2),
        ..DOWNLINK.grant
    };
    let stamp = feedback().commands.a.stamp;
    (
        DownlinkControl { grant, ..DOWNLINK },
        UplinkControl { stamp, ..UPLINK },
    )
}

#[test]
fn the_controls_have_the_documented_layout() {
    let (mut downlink, mut uplink) = controls();
    let slope = CyclesPerSample(uplink.stamp.cfo.0 + 300.0 / f64::from(1 << 26));
    (uplink.downlink_phase, uplink.is_interactive) = (Some(PhaseRamp::new(0.75, slope)), true);
    let common = "1234:16 abc:12 123:12";
    let grant = "11170:23 12:15 2:3 49:7 3:8 2:5 11:6 9:6 c:5 1:1 116:11 1:1 80:9 0:1 1:5 0:23";
    let forwarded = "0:1 0:5 5:6 6:6 4007:15 5:15";
    assert_eq!(
        downlink.encode(&WIRE),
        packed(&[common, "0:1 1:1 0:1 0:1", grant, forwarded])
    );
    let status = "262:10 7:11 1:1 3:6";
    let measured = "b8:9 cc:9 e2:9 68:9 4d2:12 3f00000:26 1:1 300:10 12c:16";
    assert_eq!(
        uplink.encode(&WIRE),
        packed(&[
            common,
            "1:1 0:1 1:1 0:1 0:5",
            status,
            "3:8 4001:30",
            measured
        ])
    );

    // The same under HARQ.
    let wire = WireConfig {
        rate_mode: RateMode::Adaptive,
        ..WIRE
    };
    downlink.grant.harq = true;
    downlink.harq = Some(HarqLayout {
        trailer: TrailerSize(2),
        increments: Split { after: 20, mcs: 7 },
    });
    assert_eq!(
        downlink.encode(&wire),
        packed(&[common, "0:1 1:1 1:1 1:1", grant, "0:37 14:6 7:5"])
    );
    (uplink.harq, uplink.robust, uplink.requests.age) = (true, 6, 9);
    uplink.requests.latest = DownlinkRequest {
        first: 3,
        frames: 7,
        steps: 12,
    };
    let requests = "3:6 4:5 c:5 0:16 9:6";
    assert_eq!(
        uplink.encode(&wire),
        packed(&[common, "1:1 0:1 1:1 1:1 6:5", status, requests, measured])
    );
}

#[test]
fn the_controls_of_version_two_keep_their_layout() {
    let (downlink, uplink) = controls();
    assert_eq!(
        hex(&downlink.encode_as(Version::V2, &WIRE)),
        "3412bc3a12c24504480007769c140e805942804804b029000000000000"
    );
    assert_eq!(
        hex(&uplink.encode_as(Version::V2, &WIRE)),
        "3412bc3a12811a0640feff370c0400e1c28c3868a40900007e00000000"
    );
}

#[test]
fn packets_are_acknowledged_singly_unless_one_lies_past_the_fifteenth() {
    let wire = WireConfig {
        rate_mode: RateMode::Adaptive,
        ..WIRE
    };
    for decoded in [
        PerUser { a: 0x4001, b: 0b10 },
        PerUser {
            a: 0x3000_000c,
            b: 0b11,
        },
    ] {
        let mut control = DownlinkControl::default();
        control.forwarded.decoded = decoded;
        let read = DownlinkControl::decode(3, &control.encode(&wire), &wire);
        assert_eq!(read.readable().unwrap().forwarded.decoded, decoded);
    }
}

#[test]
fn feedback_has_the_documented_layout() {
    let (mut feedback, stamp) = (feedback(), |start, cfo| BurstTimestamp {
        start,
        cfo: CyclesPerSample(cfo),
    });
    assert_eq!(hex(&feedback.encode()), FEEDBACK);
    let fields = feedback.commands.each_ref().map(|command| {
        (
            command.stamp,
            command.delay,
            command.sfo.0,
            command.phase,
            command.backoff.0,
        )
    });
    assert!(feedback.adds_downlink_phase);
    assert_eq!(fields.a, (stamp(1234, -0.015625), 0.25, 17.5, -0.125, 0.0));
    assert_eq!(fields.b, (stamp(-7, 1.0 / 1024.0), -0.5, -2.0, 0.375, 4.5));
    for (user, subcarrier, weight) in [
        (User::A, 3, (0.6834, -0.0055)),
        (User::B, 90, (0.9395, 1.3918)),
    ] {
        let found = feedback.precoder(user).at(20_000).0[subcarrier];
        assert!(
            (found - Complex32::new(weight.0, weight.1)).norm() < 1e-3,
            "{user}: {found}"
        );
    }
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
    near.advance(4096 + 0x123, Some(4096 + 0x123));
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
fn a_destinations_report_has_the_documented_airtime() {
    let grant = Grant {
        spacing: 18,
        packets: PerUser { a: 2, b: 1 },
        ..Grant::default()
    };
    // The spacing, B's overhead and two frames of 7120 cells; then a slack, the report's overhead
    // and four frames of 1152 cells, and a slack.
    let symbols = 18 + 18 + 149 + 29 + 18 + 48 + 29;
    let link = link_of("--scheme marc");
    assert_eq!(
        link.uplink_symbols(&grant) + link.report_airtime(29).unwrap(),
        symbols
    );
}
