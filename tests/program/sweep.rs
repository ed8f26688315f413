//! `pnc sweep` in loopback, and `pnc plot` on its results.

use serde_json::Value;

use crate::desk::{Desk, number};

const STORED_JSON: &str = include_str!("../stored/sweep-1.json");
const STORED_CSV: &str = include_str!("../stored/sweep-1.csv");

fn points(report: &Value) -> &[Value] {
    report["points"].as_array().unwrap()
}

#[test]
fn fewer_slots_carry_more_and_the_gains_are_the_ratios() {
    let desk = Desk::new();
    let report = desk.json("sweep --snr 20 --bytes 3e4 --csv a.csv --plot a.svg");
    let [pnc, xor, routing] = [0, 1, 2].map(|index| &points(&report)[index]);
    for (baseline, gain, slots) in [
        (xor, "gain_over_xor_relay", 3.0),
        (routing, "gain_over_routing", 4.0),
    ] {
        let ratio = number(pnc, "goodput_bps") / number(baseline, "goodput_bps");
        assert!(1.1 < ratio && ratio < slots / 2.0, "{gain} is {ratio}");
        assert_eq!(number(pnc, gain), ratio);
        assert_eq!(number(&report, &format!("mean_{gain}")), ratio);
        assert_eq!(baseline["collision_share"], 0.0);
    }
    assert!(number(pnc, "collision_share") > 0.9);
    assert_eq!(desk.read("a.csv").lines().count(), 4);
    assert!(desk.read("a.svg").contains("Goodput"));
}

#[test]
fn two_seeds_give_students_intervals_and_the_plot_draws_each_gain_on_its_baseline() {
    let desk = Desk::new();
    let report = desk.json("sweep --snr 9 --bytes 2e4 --drop 0.1 --seeds 2 --csv a.csv");
    let pnc = &points(&report)[0];
    // With two seeds the standard error is half their distance, and t is 12.706.
    let margin = 12.706 * (number(pnc, "goodput_bps_high") - number(pnc, "goodput_bps_low")) / 2.0;
    let found = number(pnc, "goodput_bps_ci_high") - number(pnc, "goodput_bps");
    assert!((found / margin - 1.0).abs() < 0.01, "{pnc}");
    let plotted = desk.json("plot a.csv --y gain --out gain.svg");
    for (curve, gain) in [(1, "gain_over_xor_relay"), (2, "gain_over_routing")] {
        let [low, value, high] = ["_ci_low", "", "_ci_high"].map(|end| {
            let field = format!("{gain}{end}");
            assert_eq!(report[format!("mean_{field}")], pnc[&field]);
            number(pnc, &field)
        });
        assert!(low < value && value < high, "{pnc}");
        assert_eq!(plotted["curves"][curve]["points"][0]["gain"], value);
    }
    let alone = desk.json("sweep --protocol pnc --snr 20 --bytes 100");
    assert!(points(&alone)[0]["goodput_bps_ci_low"].is_null());
}

#[test]
fn a_point_that_carries_nothing_is_recorded_and_the_sweep_goes_on() {
    let report = Desk::new().json("sweep --protocol pnc --snr -20,20 --bytes 1000");
    let [dead, alive] = [0, 1].map(|index| &points(&report)[index]);
    assert_eq!([&dead["goodput_bps"], &dead["failed_trials"]], [0, 1]);
    assert!(dead["error"].as_str().unwrap().contains("never heard"));
    assert!(dead["uplink_loss"].is_null());
    assert!(alive["error"].is_null() && report["complete"] == true);
}

#[test]
fn a_resumed_sweep_gives_what_one_run_does_and_refuses_other_settings() {
    let desk = Desk::new();
    let sweep = "sweep --protocol pnc --bytes 2000 --preset cables";
    desk.run(&format!("{sweep} --snr 15,30 --checkpoint c.json"));
    let whole = format!("{sweep} --snr 15 --seeds 2");
    let resumed = desk.json(&format!("{whole} --checkpoint c.json"));
    assert_eq!(resumed, desk.json(&whole));
    assert_eq!(desk.read("c.json").matches("\"seed\"").count(), 3);
    desk.assert_refused(
        &format!("{whole} --drop 0.1 --checkpoint c.json"),
        "c.json was measured with drop 0.0, not 0.1",
    );
    desk.write("c.json", "{\"points\": []}");
    desk.assert_refused(
        &format!("{whole} --checkpoint c.json"),
        "not a checkpoint of `pnc sweep`",
    );
}

#[test]
fn bad_flags_are_refused_before_any_work() {
    let desk = Desk::new();
    for (flags, cause) in [
        ("--snr 5:1", "from:step:to"),
        ("--snr 5,500", "snr is 500"),
        ("--protocol pnc,flood", "xor-relay"),
        ("--bytes 0", "whole number"),
        ("--seeds 1e9", "the limit is 10000"),
        ("--protocol two-hop", "scheme marc"),
        ("--plot a.pdf", ".svg or .png"),
        ("--csv a --checkpoint a", "named twice"),
        ("--config lab.toml --doppler 3", "cannot be used with"),
    ] {
        desk.assert_refused(&format!("sweep {flags}"), cause);
    }
}

#[test]
fn stored_results_resume_and_lie_over_a_simulated_curve() {
    let desk = Desk::new();
    desk.write("s.json", STORED_JSON);
    desk.write("s.csv", STORED_CSV);
    desk.write("ber.json", include_str!("../stored/ber-ldpc-1.json"));
    for file in ["json", "csv"] {
        desk.run(&format!("plot s.{file} ber.json --out {file}.svg"));
    }
    let svg = desk.read("json.svg");
    assert_eq!(svg, desk.read("csv.svg"));
    for text in [
        "Goodput",
        "or uplink packet loss",
        "Es/N0",
        "XOR relay: LDPC",
    ] {
        assert!(svg.contains(text), "{text}");
    }
    let stored: Value = serde_json::from_str(STORED_JSON).unwrap();
    let today =
        desk.json("sweep --protocol pnc,xor-relay --snr 3,9 --bytes 1e4 --checkpoint s.json");
    assert_eq!(today["trials"][0]["predates_wander"], true);
    for (stored, today) in points(&stored).iter().zip(points(&today)) {
        for (field, value) in stored.as_object().unwrap() {
            assert_eq!(today[field], *value, "{field}");
        }
    }
}

#[test]
fn a_link_with_a_destination_is_swept_against_its_own_baselines() {
    let desk = Desk::new();
    let report = desk
        .json("sweep --scheme marc --rate auto --snr 3 --multipath none --bytes 2e4 --csv a.csv");
    let [pnc, direct, two_hop] = [0, 1, 2].map(|index| &points(&report)[index]);
    for (baseline, name, gain) in [
        (direct, "direct", "gain_over_direct"),
        (two_hop, "two-hop", "gain_over_two_hop"),
    ] {
        assert_eq!(baseline["protocol"], name);
        assert_eq!(
            number(pnc, gain),
            number(pnc, "goodput_bps") / number(baseline, "goodput_bps")
        );
    }
    assert!((number(pnc, "measured_snr_db") - 3.0).abs() < 0.5, "{pnc}");
    let plotted = desk.json("plot a.csv --y gain --out gain.svg");
    assert_eq!(
        plotted["curves"][2]["points"][0]["gain"],
        pnc["gain_over_two_hop"]
    );
}
