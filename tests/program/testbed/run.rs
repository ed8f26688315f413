//! `pnc run`.

use serde_json::Value;

use super::bench::Bench;
use crate::desk::number;

#[test]
fn files_cross_with_an_air_of_the_runs_own_and_one_summary() {
    let bench = Bench::new("software-air");
    bench.fill(20_000, 1);
    let report = bench.run_all("bench.toml");
    let bits = number(&report, "goodput_bps") * number(&report, "air_seconds");
    assert!((bits - 2.0 * 8.0 * 20_000.0).abs() < 1.0, "{report}");
    let summary = bench.pnc("run a b --config bench.toml").finish();
    summary.fails(0, "received/from-b: 20.00 kB, checksum verified");
    assert_eq!(summary.stdout.matches("goodput").count(), 1);
}

#[test]
fn a_destination_is_run_too_on_an_air_that_is_there_already() {
    let bench = Bench::new("software-air");
    bench.edit("modulation = \"qpsk\"\nrate = \"1/2\"", "scheme = \"marc\"");
    bench.edit("[air]", "[destination]\ndevice = \"air\"\n[air]");
    bench.fill(3_000, 1);
    let air = bench.air();
    assert_eq!(
        bench.run_all("bench.toml")["radios"][3]["node"],
        "destination"
    );
    assert_eq!(air.signal("TERM").json()["attachments"], 4);
}

#[test]
fn one_interrupt_stops_every_node_and_leaves_no_file() {
    let bench = Bench::new("software-air");
    bench.fill(20_000_000, 1);
    let run = bench.start("run a b --out .");
    bench.wait_for_mid_transfer();
    let outcome = run.signal("INT");
    outcome.fails(1, "error: interrupted");
    let report: Value = serde_json::from_str(&outcome.stdout).unwrap();
    assert_eq!(report["complete"], false);
    assert!(bench.partial_files().is_empty() && !bench.path("from-a").exists());
}

#[test]
fn bad_input_is_refused_before_anything_starts() {
    let bench = Bench::new("software-air");
    bench.fill(1, 1);
    bench.start("run a missing").finish().fails(2, "missing");
    assert!(!bench.path("received").exists());
    bench.write("from-a", "precious");
    bench
        .start("run from-a b --out .")
        .finish()
        .fails(2, "named twice");
    bench.edit("[user_b]\ndevice = \"air\"", "");
    bench
        .start("run a b")
        .finish()
        .fails(2, "no [user_b] table");
}

#[cfg(feature = "soapy")]
#[test]
fn a_node_whose_radio_fails_stops_the_rest_and_is_named() {
    let bench = Bench::new("usrp-b2xx");
    bench.edit("station=b", "station=b,unplug=0.5");
    bench.fill(2_000_000, 1);
    let _air = bench.air();
    let outcome = bench.start("run a b").finish();
    for words in ["error: user B failed: ", "check its cable"] {
        outcome.fails(1, words);
    }
}
