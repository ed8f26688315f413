//! `pnc collect`.

use rand::{RngCore, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::Value;

use crate::desk::{Desk, expect_exit, number};

fn desk_with(lengths: [usize; 2]) -> Desk {
    let (desk, mut rng) = (Desk::new(), Xoshiro256PlusPlus::seed_from_u64(1));
    for (name, length) in ["a", "b"].into_iter().zip(lengths) {
        let mut content = vec![0; length];
        rng.fill_bytes(&mut content);
        desk.write(name, content);
    }
    desk
}

/// Runs a collection that must deliver both files.
fn collect(desk: &Desk, flags: &str) -> Value {
    let report = desk.json(&format!("collect a b --out got {flags}"));
    for name in ["a", "b"] {
        let read = |path: &str| std::fs::read(desk.path(path)).unwrap();
        assert!(read(name) == read(&format!("got/from-{name}")), "{flags}");
    }
    report
}

#[test]
fn the_relay_carries_both_files_where_the_sources_alone_cannot() {
    let (desk, weak) = (desk_with([9000, 7000]), "--snr 1 --multipath none");
    let alone = desk.command(&format!("collect a b --out got {weak} --relay off"));
    assert!(expect_exit(alone, 1).1.contains("0 had the relay's checks"));
    assert!(!desk.path("got/from-a").exists());
    let report = collect(&desk, weak);
    assert!(number(&report["relay"], "collisions_decoded") >= 7000.0 / 526.0);
    let effort = &report["destination"]["decoder"];
    assert!(number(effort, "frames") >= 9000.0 / 712.0, "{effort}");
    assert!(number(effort, "iterations") > number(effort, "frames"));
}

#[test]
fn strong_sources_need_no_checks() {
    let report = collect(&desk_with([5000, 5000]), "--relay off");
    let a = &report["destination"]["users"]["a"];
    assert_eq!(number(a, "packets_aided"), 0.0);
}

#[test]
fn files_of_any_lengths_arrive_through_losses_and_in_every_protocol() {
    for (lengths, flags) in [
        ([0, 6000], "--snr 5"),
        (
            [8000, 1],
            "--drop 0.15 --power-ratio 0.5 --destination-ppm -20",
        ),
        (
            [3000, 4000],
            "--snr 1 --multipath none --protocol xor-relay",
        ),
        ([3000, 3000], "--code marc-full"),
    ] {
        collect(&desk_with(lengths), flags);
    }
}

#[test]
fn a_seed_fixes_the_result() {
    let desk = desk_with([4000, 4000]);
    let report = || {
        let mut report = collect(&desk, "--snr 3 --seed 5");
        report["wall_seconds"].take();
        report
    };
    assert_eq!(report(), report());
}

#[test]
fn the_two_networks_are_not_mixed_up() {
    let desk = desk_with([1, 1]);
    desk.assert_refused("collect a b --scheme ldpc", "has no destination");
    desk.assert_refused("exchange a b --scheme marc --out out", "pnc collect");
    assert!(!desk.path("out").exists());
    desk.assert_refused("collect a b --skew nan", "skew");
    desk.assert_refused("collect a missing", "missing");
}
