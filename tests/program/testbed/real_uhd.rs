//! Through the real SoapyUHD and libuhd, over fake B210s.

use serde_json::Value;

use super::bench::{Bench, in_project};
use super::boards::board;
use crate::desk::number;

/// A shipped config as it is. `settings` are for every board.
fn bench(config: &str, settings: &str) -> Bench {
    let bench = Bench::new(config);
    let shipped = std::fs::read(in_project(&format!("hw-configs/{config}.toml")));
    bench.write("bench.toml", shipped.unwrap());
    let boards = ["relay", "a", "b"].map(|station| {
        let serial = format!("{}_SERIAL", station.to_uppercase());
        board(&format!("b210{settings}"), &serial, station)
    });
    bench.write("boards", boards.concat());
    bench
}

/// What the board printed as it was closed.
fn count(stderr: &str, name: &str) -> f64 {
    let (_, rest) = stderr.split_once(&format!(" {name}=")).expect(stderr);
    rest.split_whitespace().next().unwrap().parse().unwrap()
}

/// The reports of the relay and the users, none of whose bursts may be spoilt by the board.
fn cross_cleanly(bench: &Bench, bytes: usize) -> [Value; 3] {
    bench.fill(bytes, 1);
    let _air = bench.air();
    let nodes = ["a", "b", "relay"].map(|name| bench.node(name));
    let [a, b, relay] = nodes.map(|node| {
        let outcome = node.finish();
        assert!(count(&outcome.stderr, "bursts") > 5.0);
        for fault in ["touching", "cut_tails", "late_packets"] {
            assert_eq!(count(&outcome.stderr, fault), 0.0, "{fault}");
        }
        assert_eq!(outcome.json()["late_bursts"], 0);
        outcome.json()
    });
    bench.assert_crossed();
    [relay, a, b]
}

#[test]
#[ignore = "needs the real modules, and root for a network namespace"]
fn the_interpolator_cuts_no_burst_of_16qam() {
    let bench = bench("usrp-b2xx", "");
    bench.edit("\"qpsk\"\nrate = \"1/2\"", "\"16qam\"\nrate = \"3/4\"");
    bench.append("[channel]\nsnr = 25\n");
    let [relay, ..] = cross_cleanly(&bench, 100_000);
    assert!(number(&relay, "uplink_loss") < 0.02, "{relay}");
}

#[test]
#[ignore = "needs the real modules, and root for a network namespace"]
fn a_superframes_downlinks_do_not_touch_and_keep_the_software_airs_goodput() {
    let (real, software) = (bench("usrp-b2xx", ""), Bench::new("software-air"));
    real.edit("\"20 ms\"", "\"20 ms\"\nsuperframe = 4");
    software.edit("\"50 ms\"", "\"20 ms\"\nsuperframe = 4");
    let [relay, ..] = cross_cleanly(&real, 60_000);
    software.fill(60_000, 1);
    let _air = software.air();
    let [.., ideal] = software.exchange(["a", "b", "relay"]);
    let [real, ideal] = [&relay, &ideal].map(|report| number(report, "goodput_bps"));
    assert!(real > 0.9 * ideal, "{real} against {ideal}");
}

#[test]
#[ignore = "needs the real modules, and root for a network namespace"]
fn users_stay_aligned_although_each_burst_restarts_a_mixer_with_an_offset_of_its_own() {
    let bench = bench("usrp-shared-clock", ",ppm=0");
    bench.edit("[user_a]", "[user_a]\ntune_offset = 0");
    bench.edit("[user_b]", "[user_b]\ntune_offset = \"1.7 MHz\"");
    bench.append("[channel]\nsnr = 20\nmultipath = \"none\"\nreference = \"shared\"\n");
    let [relay, ..] = cross_cleanly(&bench, 300_000);
    let error = number(&relay["status"]["alignment"], "error_degrees");
    assert!(
        number(&relay, "aligned_share") > 0.9 && error < 5.0,
        "{relay}"
    );
}

#[test]
#[ignore = "needs the real modules, and root for a network namespace"]
fn a_late_burst_counts_once_although_each_of_its_packets_is_reported() {
    let bench = bench("usrp-b2xx", ",latency=0.05");
    bench.edit("[timing]", "[timing]\npatience = \"500 ms\"");
    let _air = bench.air();
    let outcome = bench.start("relay").finish();
    outcome.fails(1, "never heard");
    let report: Value = serde_json::from_str(&outcome.stdout).unwrap();
    let late = count(&outcome.stderr, "late_bursts");
    assert!(late > 5.0 && count(&outcome.stderr, "late_packets") >= 2.0 * late);
    // The last reports may come after the node has gone.
    assert!(
        (late - 2.0..=late).contains(&number(&report, "late_bursts")),
        "{late}: {report}"
    );
}

#[test]
#[ignore = "needs the real modules, and root for a network namespace"]
fn a_rate_above_the_first_master_clock_is_taken_and_16_bits_leave_room_for_quiet_noise() {
    let bench = bench("usrp-b2xx", "");
    let _air = bench.air();
    let checkup = || bench.start("doctor --node relay").finish().json()["nodes"][0].take();
    // The noise is then at -78 dBFS: under the rounding of 12 bits, and 20 dB over that of 16.
    bench.edit("rx_gain = 40", "rx_gain = 3");
    let quiet = checkup();
    assert!(number(&quiet, "noise_floor_dbfs") < -75.0, "{quiet}");
    assert!(
        !quiet["warnings"].to_string().contains("rounding"),
        "{quiet}"
    );
    bench.edit("[relay]", "[relay]\ndevice_rate = 20e6");
    assert!(checkup()["settings"].to_string().contains("20.000000 MS/s"));
}

#[test]
#[ignore = "needs the real modules, and root for a network namespace"]
fn b210s_are_set_up_calibrated_and_run_and_a_missing_one_is_told_what_to_install() {
    let bench = bench("usrp-b2xx", "");
    let boards = [("31A", "relay"), ("31B", "a"), ("31C", "b")];
    bench.write(
        "boards",
        boards
            .map(|(serial, at)| board("b210", serial, at))
            .concat(),
    );
    let _air = bench.air();
    bench
        .start("doctor --node a")
        .finish()
        .fails(1, "uhd_images_downloader");

    bench.pnc("setup --json").finish().json();
    assert!(
        bench
            .read("lab.toml")
            .contains("\"driver=uhd,type=b200,serial=31A\"")
    );
    bench
        .pnc("calibrate --max-tx-gain 40 --snr 20 --json")
        .finish()
        .json();
    bench.fill(10_000, 1);
    assert_eq!(bench.run_all("lab.toml")["late_bursts"], 0);
}

#[test]
#[ignore = "needs the real modules, and root for a network namespace"]
fn a_b210_receives_on_both_channels_and_starts_them_again_after_an_overflow() {
    for (mishap, least_overflows) in [("", 0.0), (",overflow=0.7", 1.0)] {
        let bench = bench("usrp-two-antennas", "");
        bench.edit_boards(
            "station=relay",
            &format!("station=relay,antennas=2{mishap}"),
        );
        bench.append(
            "[channel]\nsnr = 14\nmultipath = \"none\"\nantenna_phases = { a = 0, b = 180 }\n",
        );
        bench.fill(150_000, 1);
        let _air = bench.air();
        let [.., relay] = bench.exchange(["a", "b", "relay"]);
        let antennas = &relay["status"]["reception"]["antennas"];
        assert!(number(antennas, "correlation") < 0.1, "{relay}");
        assert!(number(&relay, "overflows") >= least_overflows, "{relay}");
    }
}

#[test]
#[ignore = "needs the real modules, and root for a network namespace"]
fn two_antennas_are_set_up_calibrated_and_run_on_a_b210() {
    let bench = bench("usrp-two-antennas", "");
    let boards = [
        ("b210,antennas=2", "31A", "relay"),
        ("b210", "31B", "a"),
        ("b210", "31C", "b"),
    ];
    bench.write(
        "boards",
        boards
            .map(|(model, serial, at)| board(model, serial, at))
            .concat(),
    );
    let _air = bench.air();
    bench.pnc("setup --antennas 2 --json").finish().json();
    assert!(bench.read("lab.toml").contains("antennas = 2"));
    let report = bench
        .pnc("calibrate --max-tx-gain 40 --snr 20 --json")
        .finish()
        .json();
    assert!(
        report["nodes"][0]["antennas"]["correlation"].is_f64(),
        "{report}"
    );
    bench.fill(10_000, 1);
    assert_eq!(bench.run_all("lab.toml")["late_bursts"], 0);
}
