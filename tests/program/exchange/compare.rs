//! `--compare`.

use super::{desk_with, exchange, names_in, random};
use crate::desk::{expect_exit, number};

#[test]
fn each_baseline_is_the_run_of_its_own_protocol_and_the_gains_are_the_ratios() {
    let flags = "--rate auto --preset cables --reference shared --snr 8 --seed 5";
    let report = exchange(80_000, &format!("{flags} --compare"));
    for (protocol, gain, slots) in [
        ("xor-relay", "gain_over_xor_relay", 3.0),
        ("routing", "gain_over_routing", 4.0),
    ] {
        let mut alone = exchange(80_000, &format!("{flags} --protocol {protocol}"));
        let baseline = &report["baselines"][protocol];
        alone["wall_seconds"] = baseline["wall_seconds"].clone();
        assert_eq!(*baseline, alone);
        let ratio = number(&report, "goodput_bps") / number(&alone, "goodput_bps");
        assert_eq!(number(&report, gain), ratio);
        assert!(
            (0.8..1.0).contains(&(ratio * 2.0 / slots)),
            "{gain} is {ratio}"
        );
    }
    assert!(exchange(10, "").get("baselines").is_none());
}

#[test]
fn the_summary_has_three_goodputs_and_says_when_the_rate_holds_the_baselines_back() {
    let desk = desk_with(&random(1, 5000), &random(2, 5000));
    let summary = desk.run("exchange a b --compare");
    for words in [
        "\nPNC   ",
        "\nXOR relay   ",
        "\nrouting   ",
        "holds the baselines back",
    ] {
        assert!(summary.contains(words), "no {words:?} in {summary}");
    }
    assert!(
        !desk
            .run("exchange a b --compare --rate auto")
            .contains("holds the baselines back")
    );
}

#[test]
fn the_baselines_run_where_pnc_gives_up_and_deliver_nothing() {
    let desk = desk_with(&random(1, 3000), &random(2, 3000));
    // Without precoding, no relay can decode the sum of two users.
    let line = "exchange a b --scheme modular --modulation 16qam --rate 5/6 --snr 16 \
                --multipath none --compare --json";
    let (json, _) = expect_exit(desk.command(line), 1);
    let report: serde_json::Value = serde_json::from_str(&json).unwrap();
    assert!(report["complete"] == false && report["gain_over_xor_relay"].is_null());
    assert_eq!(report["baselines"]["xor-relay"]["complete"], true);
    assert!(names_in(&desk, "received").is_empty());
}

#[test]
fn what_cannot_be_compared_is_refused_before_any_work() {
    let desk = desk_with(b"one", b"two");
    desk.assert_refused(
        "exchange a b --compare --protocol routing",
        "leave --protocol out",
    );
    desk.assert_refused("exchange a /dev/stdin --compare", "a pipe or a device");
    assert!(!desk.path("received").exists());
}
