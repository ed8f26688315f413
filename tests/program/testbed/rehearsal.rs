//! Bring-up on the software air, with the commands that later run the radios.

use serde_json::Value;

use super::bench::{Bench, in_project};
use crate::desk::number;

fn config(bench: &Bench) -> Value {
    toml::from_str(&bench.read("lab.toml")).unwrap()
}

#[test]
fn the_testbed_pages_rehearsal_runs_as_it_is_written() {
    let page = std::fs::read_to_string(in_project("docs/testbed.md"))
        .unwrap()
        .replace('\r', "");
    let section = page.split_once("## A rehearsal without radios").unwrap().1;
    let commands = section.split("```").nth(1).unwrap().lines().skip(1);
    let bench = Bench::new("software-air");
    for name in ["README.md", "Cargo.lock"] {
        bench.write(name, std::fs::read(in_project(name)).unwrap());
    }
    let mut printed = String::new();
    for line in commands {
        let command = line
            .split('#')
            .next()
            .unwrap()
            .strip_prefix("pnc ")
            .unwrap();
        let outcome = bench.pnc(command).finish();
        outcome.fails(0, "");
        printed += &outcome.stdout;
    }
    assert_eq!(bench.read("received/from-b"), bench.read("Cargo.lock"));
    assert!(
        printed.contains("Ready.") && printed.contains("PNC's gain"),
        "{printed}"
    );
    // The channel gives 40 dB at a gain of 70, and the calibration aims at 30.
    for node in ["relay", "user_a", "user_b"] {
        assert!(
            (number(&config(&bench)[node], "tx_gain") - 60.0).abs() <= 4.0,
            "{printed}"
        );
    }
}

#[test]
fn gains_matter_once_the_config_says_so() {
    let bench = Bench::new("software-air");
    bench.fill(3000, 1);
    bench.edit(
        "device = \"air\"",
        "device = \"air\"\nrx_gain = 40\ntx_gain = 60",
    );
    let snr = || {
        number(
            &bench.run_all("bench.toml")["relay"]["users"]["a"],
            "snr_db",
        )
    };
    let ignored = snr();
    bench.edit("[air]", "[air]\ngains = true");
    assert!((ignored - snr() - 10.0).abs() < 1.5);
    bench.edit("rx_gain = 40", "rx_gain = 76");
    bench
        .start("doctor")
        .finish()
        .fails(1, "the receiver clips");
    bench.edit("tx_gain = 60", "tx_gain = 71");
    bench.start("run a b").finish().fails(2, "tx_gain is 71");
}

#[test]
fn run_takes_another_protocol_or_compares_all_three() {
    let bench = Bench::new("software-air");
    bench.fill(40_000, 1);
    let routing = bench.start("run a b --protocol routing").finish().json();
    assert_eq!(
        (
            &routing["link"]["protocol"],
            number(&routing, "collision_share")
        ),
        (&"routing".into(), 0.0)
    );
    let all = bench.start("run a b --compare").finish().json();
    let goodput = |report: &Value| number(report, "goodput_bps");
    let [xor, routing] = ["xor-relay", "routing"].map(|name| goodput(&all["baselines"][name]));
    assert!(goodput(&all) > xor && xor > routing, "{all}");
    assert!((number(&all, "gain_over_routing") - goodput(&all) / routing).abs() < 1e-9);
}
