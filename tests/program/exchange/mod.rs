//! `pnc exchange`.

mod adaptation;
mod antennas;
mod channels;
mod compare;
mod echoes;
mod failures;
mod files;
mod harq;
mod impairments;
mod precoding;
mod rooms;
mod stored;
mod summary;

use rand::{RngCore, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::Value;

use crate::desk::Desk;

pub(crate) fn random(seed: u64, length: usize) -> Vec<u8> {
    let mut bytes = vec![0; length];
    Xoshiro256PlusPlus::seed_from_u64(seed).fill_bytes(&mut bytes);
    bytes
}

/// A desk with the files `a` and `b`.
fn desk_with(a: &[u8], b: &[u8]) -> Desk {
    let desk = Desk::new();
    desk.write("a", a);
    desk.write("b", b);
    desk
}

fn names_in(desk: &Desk, folder: &str) -> Vec<String> {
    let entries = std::fs::read_dir(desk.path(folder)).unwrap();
    let mut names: Vec<_> = entries
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();
    names.sort();
    names
}

/// The report of an exchange that must deliver both files and leave nothing else behind.
fn exchange_of(a: &[u8], b: &[u8], flags: &str) -> Value {
    let desk = desk_with(a, b);
    let report = desk.json(&format!("exchange a b --out out {flags}"));
    assert_eq!(names_in(&desk, "out"), ["from-a", "from-b"], "{flags}");
    assert!(
        std::fs::read(desk.path("out/from-a")).unwrap() == a,
        "from-a differs with {flags}"
    );
    assert!(
        std::fs::read(desk.path("out/from-b")).unwrap() == b,
        "from-b differs with {flags}"
    );
    report
}

/// The same, of two random files of one length.
pub(crate) fn exchange(length: usize, flags: &str) -> Value {
    exchange_of(&random(1, length), &random(2, length), flags)
}
