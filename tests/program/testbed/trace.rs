//! `--trace` on the nodes and on `pnc run`.

use super::bench::Bench;
use crate::desk::number;
use crate::trace::Rounds;

#[test]
fn each_nodes_trace_has_the_totals_of_its_report() {
    let bench = Bench::new("software-air");
    bench.fill(20_000, 1);
    let _air = bench.air();
    let [relay, a, b] = [
        "relay --trace relay --trace-cells",
        "user --id a --send a --receive from-b --trace user --trace-cells",
        "user --id b --send b --receive from-a",
    ]
    .map(|line| bench.start(line));
    let [relay, a, _] = [relay, a, b].map(|node| node.finish().json());
    let at_relay = [
        ("packets_sent", "packets"),
        ("packets_decoded", "packets_decoded"),
    ];
    Rounds::read(&bench.path("relay")).assert_totals(
        "b",
        &relay["status"]["users"]["b"],
        &at_relay,
    );
    let rounds = Rounds::read(&bench.path("user"));
    rounds.assert_totals(
        "a",
        &a["status"],
        &[
            ("packets_sent", "packets_sent"),
            ("packets_decoded", "downlink_packets"),
        ],
    );
    assert_eq!(
        rounds.values("a", "snr_db").len() as f64,
        number(&a["status"], "downlinks")
    );
    assert!(rounds.values("b", "round").is_empty());
    let frames = std::fs::read_to_string(bench.path("user/frames.csv")).unwrap();
    assert!(
        frames.contains(",relay,qpsk 1/2,,0,1,") && !frames.contains("true"),
        "{frames}"
    );
}

#[test]
fn a_run_of_all_nodes_is_traced_and_recorded() {
    let bench = Bench::new("software-air");
    bench.fill(20_000, 1);
    let report = bench
        .start("run a b --trace t --record take")
        .finish()
        .json();
    Rounds::read(&bench.path("t")).assert_matches(&report);
    let replayed = bench.pnc("replay take.sigmf-meta --json").finish().json();
    let decoded = ["a", "b"].map(|user| number(&report["relay"]["users"][user], "packets_decoded"));
    assert!(number(&replayed, "packets") >= decoded[0] + decoded[1]);
}
