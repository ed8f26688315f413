//! A relay with two antennas.

use serde_json::Value;

use super::{desk_with, exchange};
use crate::desk::number;

const STILL: &str = "--rate auto --precoding off --multipath none --snr 14";

fn goodput(flags: &str) -> f64 {
    number(&exchange(150_000, flags), "goodput_bps")
}

fn antennas(report: &Value) -> &Value {
    &report["relay"]["reception"]["antennas"]
}

#[test]
fn users_with_unlike_signatures_both_send_fast_and_beat_an_xor_relay_with_the_same_antennas() {
    let flags = format!("{STILL} --antennas 2 --antenna-phases 0,180");
    let report = exchange(400_000, &format!("{flags} --compare"));
    assert!(number(&report, "gain_over_xor_relay") > 1.3, "{report}");
    assert!(number(antennas(&report), "correlation") < 0.1, "{report}");
    assert!(antennas(&report)["weak_antenna"].is_null());
}

#[test]
fn the_correlation_is_that_of_the_two_lines_of_sight() {
    // ρ² = cos²(Δφ / 2).
    for (phases, expected) in [("20,20", 1.0), ("0,90", 0.5), ("30,150", 0.25)] {
        let report = exchange(
            20_000,
            &format!("--multipath none --antennas 2 --antenna-phases {phases}"),
        );
        assert!(
            (number(antennas(&report), "correlation") - expected).abs() < 0.03,
            "{phases}: {report}"
        );
    }
}

#[test]
fn a_second_antenna_never_costs_goodput_and_a_dead_one_is_named() {
    let one = goodput(STILL);
    assert!(goodput(&format!("{STILL} --antennas 2 --antenna-phases 40,40")) > one);
    let dead = exchange(150_000, &format!("{STILL} --antennas 2 --antenna-loss 200"));
    assert!(number(&dead, "goodput_bps") > 0.97 * one, "{dead}");
    assert_eq!(antennas(&dead)["weak_antenna"], 2);
    let summary = desk_with(b"hello", b"world").run("exchange a b --antennas 2 --antenna-loss 40");
    assert!(summary.contains("antenna 2 is dead or weak"), "{summary}");
}

#[test]
fn every_scheme_takes_two_antennas() {
    for scheme in [
        "ldpc --modulation 16qam",
        "ra",
        "ring",
        "uncoded",
        "modular --reference shared",
    ] {
        let report = exchange(
            10_000,
            &format!("--antennas 2 --multipath none --snr 28 --scheme {scheme}"),
        );
        assert!(number(&report, "collision_share") > 0.0, "{scheme}");
    }
}

#[test]
fn settings_for_antennas_that_are_not_there_are_refused() {
    let desk = desk_with(b"hello", b"world");
    for (flags, cause) in [
        ("--antennas 3", "--antennas"),
        ("--antennas 0", "--antennas"),
        ("--antenna-phases 0,90", "set antennas to 2"),
        ("--antennas 2 --antenna-loss -3", "antenna-loss"),
    ] {
        desk.assert_refused(&format!("exchange a b {flags}"), cause);
    }
}
