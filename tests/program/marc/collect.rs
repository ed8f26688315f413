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

#[test]
fn with_adaptive_rates_the_relays_help_beats_both_baselines() {
    let report = collect(
        &desk_with([200_000; 2]),
        "--rate auto --snr 3 --multipath none --compare",
    );
    for gain in ["gain_over_direct", "gain_over_two_hop"] {
        assert!(number(&report, gain) > 1.03, "{gain} is {}", report[gain]);
    }
    let help = &report["relay"]["help"];
    assert!(
        number(help, "bytes") < 0.9 * number(help, "bytes_decoded"),
        "{help}"
    );
}

#[test]
fn a_relay_that_is_no_nearer_is_left_out() {
    let report = collect(
        &desk_with([60_000; 2]),
        "--rate auto --snr 10 --relay-gain 0 --multipath none",
    );
    let help = &report["relay"]["help"];
    assert!(
        number(help, "packets_direct") > 0.0 && help["bytes"] == 0,
        "{help}"
    );
}

#[test]
fn files_arrive_where_the_destination_cannot_hear_the_sources() {
    let report = collect(
        &desk_with([30_000; 2]),
        "--rate auto --snr -20 --relay-gain 35",
    );
    assert_eq!(report["destination"]["users"]["a"]["bursts"], 0);
}

#[test]
fn files_of_any_lengths_arrive_through_losses_and_fading_with_adaptive_rates() {
    for (lengths, flags) in [
        ([0, 20_000], "--snr 5"),
        (
            [40_000, 1],
            "--snr 5 --drop 0.15 --power-ratio 0.5 --destination-ppm -20",
        ),
        ([40_000, 30_000], "--snr 6 --preset busy-room"),
        ([30_000, 30_000], "--snr 8 --drop 0.2 --protocol direct"),
        ([30_000, 30_000], "--snr 0 --drop 0.1 --protocol two-hop"),
    ] {
        collect(&desk_with(lengths), &format!("--rate auto {flags}"));
    }
}

#[test]
fn flags_of_the_fixed_designs_and_of_adaptive_rates_are_not_mixed() {
    let desk = desk_with([1, 1]);
    desk.assert_refused("collect a b --rate auto --relay off", "relay");
    desk.assert_refused("collect a b --rate auto --harq off", "harq");
    desk.assert_refused("exchange a b --protocol two-hop", "scheme marc");
}
