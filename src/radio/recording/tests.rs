use std::path::PathBuf;

use num_complex::Complex32;
use proptest::prelude::*;

use super::Recording;
use crate::error::is_bad_input;
use crate::radio::Receiver;
use crate::testing::gzip;
use crate::units::{Hertz, Tuning};

/// A half and minus a quarter, twice.
const CI16: &[u8] = &[0, 0x40, 0, 0xe0, 0, 0x40, 0, 0xe0];

fn open(bytes: &[u8]) -> anyhow::Result<(Recording, Vec<Complex32>)> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("take"), bytes).unwrap();
    let recording = Recording::open(&folder.path().join("take"), None)?;
    let mut samples = Vec::new();
    recording
        .play(Tuning::default(), Tuning::default())?
        .receive(&mut samples)?;
    Ok((recording, samples))
}

fn chunk(name: &[u8], body: &[u8]) -> Vec<u8> {
    [
        name,
        &(body.len() as u32).to_le_bytes(),
        body,
        &[0][..body.len() % 2],
    ]
    .concat()
}

/// At 2 MS/s.
fn format(encoding: u8, channels: u8, bytes: u8) -> Vec<u8> {
    let body = [
        encoding,
        0,
        channels,
        0,
        0x80,
        0x84,
        0x1e,
        0,
        0,
        0,
        0,
        0,
        channels * bytes,
        0,
        8 * bytes,
        0,
    ];
    chunk(b"fmt ", &body)
}

fn wav(chunks: &[&[u8]]) -> Vec<u8> {
    [b"RIFF\0\0\0\0WAVE", &chunks.concat()[..]].concat()
}

fn sdriq() -> Vec<u8> {
    let header = [2_000_000u32, 915_000_000, 0, 0, 0, 16, 0]
        .map(u32::to_le_bytes)
        .concat();
    [&header, &crc32fast::hash(&header).to_le_bytes()[..], CI16].concat()
}

fn archive() -> Vec<u8> {
    let meta = br#"{"global": {"core:datatype": "ci16_le", "core:sample_rate": 2e6}}"#;
    let mut archive = tar::Builder::new(Vec::new());
    for (name, content) in [
        ("a/a.sigmf-data", CI16),
        ("a/._a.sigmf-meta", b"?"),
        ("a/a.sigmf-meta", meta),
    ] {
        let mut header = tar::Header::new_ustar();
        header.set_size(content.len() as u64);
        archive.append_data(&mut header, name, content).unwrap();
    }
    archive.into_inner().unwrap()
}

/// Each with the frequency that it states.
fn containers() -> Vec<(Vec<u8>, Option<Hertz>)> {
    let (pcm, data) = (format(1, 2, 2), chunk(b"data", CI16));
    let auxi = [
        &2026u32.to_le_bytes()[..],
        &[0; 28],
        &915_000_000u32.to_le_bytes(),
    ]
    .concat();
    let ds64 = chunk(b"ds64", &[0u64, 8, 2].map(u64::to_le_bytes).concat());
    let floats = [0.5f32, -0.25, 0.5, -0.25].map(f32::to_le_bytes).concat();
    let carrier = Some(Hertz(915e6));
    vec![
        (
            wav(&[&chunk(b"LIST", b"odd"), &pcm, &data, &chunk(b"auxi", &auxi)]),
            carrier,
        ),
        (wav(&[&pcm, b"data\0\0\0\0", CI16]), None),
        (
            wav(&[
                &ds64,
                &pcm,
                b"data\xff\xff\xff\xff",
                CI16,
                &chunk(b"LIST", b"late"),
            ]),
            None,
        ),
        (wav(&[&format(3, 2, 4), &chunk(b"data", &floats)]), None),
        (gzip(&wav(&[&pcm, &data])), None),
        (sdriq(), carrier),
        (archive(), None),
    ]
}

#[test]
fn each_container_gives_its_samples_and_its_tuning() {
    for (number, (bytes, frequency)) in containers().into_iter().enumerate() {
        let (recording, samples) = open(&bytes).unwrap();
        assert_eq!(samples, [Complex32::new(0.5, -0.25); 2], "{number}");
        assert_eq!(
            (recording.sample_rate, recording.frequency),
            (Some(Hertz(2e6)), frequency),
            "{number}"
        );
        assert_eq!(recording.notes, [""; 0], "{number}");
    }
}

#[test]
fn what_is_not_read_is_named() {
    let data = chunk(b"data", CI16);
    for (bytes, expected) in [
        (&wav(&[&format(1, 1, 2), &data])[..], "real samples, not IQ"),
        (&wav(&[&format(7, 2, 1), &data]), "is compressed"),
        (&wav(&[&format(1, 2, 2)]), "ends before its samples"),
        (b"0.5,-0.25\n0.5,-0.25\n", "this is text"),
        (b"\xfd7zXZ\0\0", "an xz file"),
    ] {
        let message = open(bytes).err().unwrap().to_string();
        assert!(message.contains(expected), "{message}");
    }
}

proptest! {
    #![proptest_config(crate::testing::seeded(400))]

    #[test]
    fn a_damaged_container_is_refused_or_read_without_a_panic(
        (mut bytes, _) in prop::sample::select(containers()),
        [place, end]: [prop::sample::Index; 2],
        byte in prop_oneof![Just(0xff), any::<u8>()],
        is_cut: bool,
    ) {
        *place.get_mut(&mut bytes) = byte;
        bytes.truncate(if is_cut { end.index(bytes.len()) } else { usize::MAX });
        if let Err(error) = open(&bytes) {
            prop_assert!(is_bad_input(&error), "{:#}", error);
        }
    }
}

#[test]
#[ignore = "reads outside data"]
fn the_outside_sigmf_logo_is_refused_as_real_samples() {
    let folder = PathBuf::from(std::env::var_os("PNC_OUTSIDE_DATA").unwrap());
    let opened = Recording::open(&folder.join("sigmf/sigmf_logo.sigmf-meta"), None);
    let message = opened.err().unwrap().to_string();
    assert!(
        message.contains("\"ri16_le\" means real samples, not IQ"),
        "{message}"
    );
}
