//! `pnc setup` and `pnc calibrate`, on virtual USRPs behind lossy cables.

use serde_json::Value;

use super::bench::{Bench, Process};
use super::boards::board;
use crate::desk::number;

const SETUP: &str = "setup --search driver=virtual";
const CALIBRATE: &str = "calibrate --max-tx-gain 89 --json";

/// Three USRPs whose paths lose this much, and the air between them. That adds next to no noise.
fn lab([a, b]: [f64; 2], settings: &str) -> (Bench, Process) {
    let bench = Bench::new("software-air");
    bench.edit("snr = 25", "snr = 60");
    let most = a.max(b);
    // The air itself takes 3 dB off at the relay.
    let ends = [
        ("relay", most, -3.0),
        ("a", a, a - most),
        ("b", b, b - most),
    ];
    let line = |(serial, (station, out, back))| {
        let model = format!("usrp,tx_loss={out},rx_loss={back},seed={serial}{settings}");
        board(&model, &format!("31{serial}"), station)
    };
    let boards = ends.into_iter().enumerate().map(line);
    bench.write("boards", boards.collect::<String>());
    bench.pnc(&format!("{SETUP} --json")).finish().json();
    let air = bench.air();
    (bench, air)
}

fn config(bench: &Bench) -> Value {
    toml::from_str(bench.read("lab.toml").trim_start_matches('\u{feff}')).unwrap()
}

/// By the link budget in `usrp.hpp`: bursts leave at the gain less 94 dBm, on 104 of 128
/// subcarriers, and the noise is -108 dBm.
fn gain_for(snr: f64, loss: f64) -> f64 {
    snr - 0.9 - 108.0 + loss + 94.0
}

#[test]
fn three_commands_get_files_across_paths_of_30_and_70_db() {
    let (bench, _air) = lab([30.0, 70.0], "");
    let saved = format!("\u{feff}# mine\n{}", bench.read("lab.toml")).replace('\n', "\r\n");
    bench.write("lab.toml", &saved);
    let outcome = bench.pnc(CALIBRATE).finish();
    assert!(outcome.stderr.starts_with("relay will transmit at 915 MHz"));
    let (report, config) = (outcome.json(), config(&bench));
    for (node, loss) in [("relay", 70.0), ("user_a", 30.0), ("user_b", 70.0)] {
        let excess = number(&config[node], "tx_gain") - gain_for(30.0, loss);
        assert!(excess.abs() < 3.0, "{report}");
    }
    // Each path's SNR follows from the transmitter's gain, and -20 dBFS then from the receiver's.
    for (node, sender, loss) in [("relay", "user_b", 70.0), ("user_a", "relay", 30.0)] {
        let dbm = number(&config[sender], "tx_gain") - 94.0 - loss;
        let level = dbm - 5.0 + number(&config[node], "rx_gain");
        assert!((level + 20.0).abs() < 4.0, "{report}");
    }
    // The air's crystals are a USRP's, which an ideal predictor follows to 9.7 degrees in 50 ms.
    let alignment = &report["alignment"];
    assert!(
        (5.0..20.0).contains(&number(alignment, "wander_degrees")),
        "{report}"
    );
    assert!(number(&alignment["improvements"][0], "gain") > number(alignment, "expected_gain"));
    let rewritten = bench.read("lab.toml");
    let is_kept = |line: &&str| !line.contains("_gain =") && !line.starts_with("latency");
    let kept = |text: &str| {
        text.split_inclusive('\n')
            .filter(is_kept)
            .collect::<String>()
    };
    assert_eq!(kept(&rewritten), kept(&saved));

    bench.fill(40_000, 1);
    let calibrated = bench.run_all("lab.toml");
    assert_eq!(calibrated["late_bursts"], 0);
    // No gains can do better than a channel with neither noise nor a converter to speak of.
    let ideal = Bench::new("software-air");
    ideal.edit("snr = 25", "snr = 60");
    ideal.edit("\"50 ms\"", &config["timing"]["latency"].to_string());
    ideal.fill(40_000, 1);
    let [found, best] =
        [calibrated, ideal.run_all("bench.toml")].map(|it| number(&it, "goodput_bps"));
    assert!(found > 0.9 * best, "{found} against {best}");
}

#[test]
fn three_hosts_agree_on_the_latency_that_the_slowest_needs_and_keep_to_the_ceiling() {
    let (bench, _air) = lab([62.0, 41.0], "");
    // Its bursts take 30 ms to reach the board. The config allows 20.
    bench.edit_boards("station=a", "station=a,latency=0.03,jitter=0");
    let start = |node| bench.pnc(&format!("calibrate --max-tx-gain 70 --json --node {node}"));
    let outcomes = ["a", "relay", "b"].map(start).map(Process::finish);
    let config = config(&bench);
    for outcome in &outcomes {
        let report = outcome.json();
        assert!(
            (25.0..=38.0).contains(&number(&report, "least_latency_ms")),
            "{report}"
        );
        assert_eq!(
            config["timing"]["latency"],
            format!("{} ms", report["latency_ms"])
        );
        for (_, gain) in outcome
            .stderr
            .lines()
            .filter_map(|it| it.split_once("; tx_gain "))
        {
            assert!(gain.trim_end_matches(" dB").parse::<f64>().unwrap() <= 70.0);
        }
    }
    assert!(
        outcomes[0]
            .stderr
            .contains("warning: user_a is heard at only 2")
    );
    assert!(config["user_a"]["tx_gain"] == 70 && config["relay"]["tx_gain"] == 70);
    assert!((number(&config["user_b"], "tx_gain") - gain_for(30.0, 41.0)).abs() < 3.0);
    bench.fill(10_000, 1);
    assert_eq!(bench.run_all("lab.toml")["late_bursts"], 0);
}

#[test]
fn an_interrupt_or_a_path_that_is_too_long_leaves_the_config_as_it_was() {
    let (bench, mut air) = lab([30.0, 70.0], "");
    let before = bench
        .read("lab.toml")
        .replace("[timing]", "[timing]\npatience = \"1 s\"");
    bench.write("lab.toml", &before);
    let mut calibration = bench.pnc(CALIBRATE);
    calibration.says("relay: not heard; tx_gain 12 dB");
    calibration
        .signal("INT")
        .fails(1, "lab.toml is unchanged: interrupted");
    for station in ["relay", "user A", "user B"] {
        air.says(&format!("{station} left"));
    }
    let too_low = bench.pnc("calibrate --max-tx-gain 12").finish();
    too_low.fails(1, "no answer from user A and user B, with tx_gain at 12 dB");
    assert!(bench.read("lab.toml") == before && bench.partial_files().is_empty());
}

#[test]
fn nothing_is_transmitted_by_setup_or_by_a_calibration_that_is_refused() {
    let (bench, air) = lab([40.0, 40.0], "");
    bench
        .pnc(SETUP)
        .finish()
        .fails(2, "lab.toml is there already");
    bench.pnc("doctor --config lab.toml --json").finish().json();
    for (flags, cause) in [
        ("", "--max-tx-gain DB must give the ceiling"),
        ("--max-tx-gain nan", "--max-tx-gain is NaN"),
        ("--max-tx-gain -5", "its radio takes at least 0 dB"),
    ] {
        bench
            .pnc(&format!("calibrate {flags}"))
            .finish()
            .fails(2, cause);
    }
    bench.write(
        "lab.toml",
        bench
            .read("lab.toml")
            .replace("serial=312", "serial=311,channel=1"),
    );
    bench.fill(1, 1);
    for command in [CALIBRATE, "run a b", "doctor --config lab.toml"] {
        bench
            .pnc(command)
            .finish()
            .fails(2, "the same radio as user_a's");
    }
    assert_eq!(air.signal("TERM").json()["samples_sent"], 0);
}

#[test]
fn with_too_few_radios_setup_says_what_to_install_or_to_name() {
    let bench = Bench::new("software-air");
    for words in [
        "no radio was found",
        "uhd-host",
        "uhd_images_downloader",
        "--network",
    ] {
        bench.pnc("setup").finish().fails(1, words);
    }
    bench.write("boards", board("usrp", "7", "a"));
    bench
        .pnc(SETUP)
        .finish()
        .fails(1, "driver=virtual,serial=7");
    assert!(!bench.path("lab.toml").exists());
    let others = "--also driver=hackrf,serial=1 --also driver=uhd,serial=2";
    let report = bench
        .pnc(&format!("{SETUP} {others} --json"))
        .finish()
        .json();
    assert_eq!(report["nodes"][0]["device"], "driver=hackrf,serial=1");
    assert_eq!(config(&bench)["timing"]["switch_gap"], "150 ms");
}
