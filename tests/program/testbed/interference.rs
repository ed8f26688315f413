//! What the doctor says of other people's signals, and of the link's own.

use serde_json::Value;

use super::bench::Bench;
use crate::desk::number;

fn bench_with(config: &str, keys: &str) -> Bench {
    let bench = Bench::new(config);
    let text = bench.read("bench.toml");
    let table = if text.contains("\n[channel]") {
        ""
    } else {
        "[channel]\n"
    };
    bench.append(&format!("{table}{keys}\n"));
    bench
}

fn checkup(bench: &Bench, node: &str) -> Value {
    bench
        .start(&format!("doctor --node {node}"))
        .finish()
        .json()["nodes"][0]
        .take()
}

#[track_caller]
fn only_interferer<'a>(checkup: &'a Value, kind: &str) -> &'a Value {
    let found = checkup["reception"]["interference"].as_array().unwrap();
    assert!(found.len() == 1 && found[0]["kind"] == kind, "{checkup}");
    &found[0]
}

fn assert_a_tone_is_no_noise(config: &str) {
    let bench = bench_with(config, "tone = [\"10@96 kHz\"]");
    let _air = bench.air();
    let checkup = checkup(&bench, "relay");
    let tone = only_interferer(&checkup, "tone");
    assert!(
        (number(tone, "frequency_hz") - 96e3).abs() < 500.0,
        "{tone}"
    );
    // The signal is 25 dB over the noise on 104 of 128 subcarriers.
    assert!((number(tone, "level_db") - 34.1).abs() < 1.5, "{tone}");
    let warnings = checkup["warnings"].to_string();
    assert!(
        warnings.contains("a tone at +96 kHz") && !warnings.contains("little room"),
        "{warnings}"
    );
}

#[test]
fn a_tone_on_the_software_air_is_named_and_is_no_noise() {
    assert_a_tone_is_no_noise("software-air");
}

#[cfg(feature = "soapy")]
#[test]
fn a_tone_at_a_usrp_is_named_and_is_no_noise() {
    assert_a_tone_is_no_noise("usrp-b2xx");
}

#[test]
fn strangers_packets_are_named_with_their_share() {
    let bench = bench_with("software-air", "wideband = \"0@30%\"");
    let _air = bench.air();
    let checkup = checkup(&bench, "relay");
    let packets = only_interferer(&checkup, "unknown");
    assert!((number(packets, "share") - 0.3).abs() < 0.15, "{packets}");
    assert!(
        (number(packets, "level_db") - 24.1).abs() < 1.5,
        "{packets}"
    );
}

#[cfg(feature = "soapy")]
#[test]
fn a_running_link_gives_its_evm_and_is_no_interference() {
    let bench = bench_with("usrp-b2xx", "multipath = \"none\"");
    bench.fill(5_000_000, 1);
    let _air = bench.air();
    let _nodes = ["relay", "a", "b"].map(|name| bench.node(name));
    bench.wait_for_mid_transfer();
    let checkup = checkup(&bench, "a");
    let reception = &checkup["reception"];
    assert_eq!(reception["interference"], serde_json::json!([]));
    // That of 25 dB.
    assert!(
        (number(reception, "evm_percent") - 5.6).abs() < 1.5,
        "{checkup}"
    );
}
