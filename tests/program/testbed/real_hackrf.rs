//! Through the real SoapyHackRF and SoapyRTLSDR, over fake boards.

use std::collections::BTreeSet;

use serde_json::Value;

use super::bench::{Bench, Outcome};
use super::boards::{board, hackrf_serial};
use super::devices::{RELAY_FIRST, assert_counted, cross};
use super::doctor::finds;
use crate::desk::number;

/// The relay's outcome, and the users'.
fn cross_and_tell(bench: &Bench, bytes: usize) -> [Outcome; 3] {
    bench.fill(bytes, 1);
    let _air = bench.air();
    let outcomes = RELAY_FIRST
        .map(|name| bench.node(name))
        .map(|it| it.finish());
    outcomes.iter().for_each(|outcome| drop(outcome.json()));
    bench.assert_crossed();
    outcomes
}

/// The boards tell which gains they had while bursts passed.
#[track_caller]
fn assert_gains_as_printed(Outcome { stderr, .. }: &Outcome) {
    let after = |mark| {
        stderr
            .lines()
            .filter_map(move |line| Some(line.split_once(mark)?.1))
    };
    let real: BTreeSet<_> = after("hackrf: ").filter(|it| it.ends_with("dB")).collect();
    assert_eq!(real, after(" MS/s, ").collect(), "{stderr}");
}

#[test]
#[ignore = "needs the real modules"]
fn lone_hackrfs_have_the_gains_printed_after_every_turn_and_replay_no_burst() {
    let bench = Bench::new("hackrf-only");
    bench.edit_boards("model=hackrf", "model=hackrf,libhackrf=2021");
    bench.edit("{ VGA = 10, AMP = 0 }", "{ VGA = 0, AMP = 14 }");
    bench.edit(
        "{ LNA = 16, VGA = 16, AMP = 0 }",
        "{ LNA = 8, VGA = 6, AMP = 14 }",
    );
    bench.edit("superframe = 8", "superframe = 2");
    for outcome in cross_and_tell(&bench, 3_000) {
        assert_gains_as_printed(&outcome);
        assert!(outcome.stderr.contains("VGA 0 dB, AMP 14 dB"));
        let (_, counts) = outcome.stderr.split_once("replayed=").unwrap();
        let (all, audible) = counts
            .lines()
            .next()
            .unwrap()
            .split_once(" audible=")
            .unwrap();
        let [all, audible] = [all, audible].map(|count| count.parse::<u32>().unwrap());
        assert!(2 * audible <= all, "{audible} of {all}");
        assert_eq!(outcome.json()["retransmissions"].as_u64().unwrap_or(0), 0);
    }
}

#[test]
#[ignore = "needs the real modules"]
fn a_relay_that_switches_fast_or_slowly_steers_no_user_away() {
    for switching in ["", ",switch_least=0.015,switch_most=0.045"] {
        let bench = Bench::new("hackrf-relay");
        bench.edit_boards("model=hackrf", &format!("model=hackrf{switching}"));
        bench.edit("superframe = 16", "superframe = 4");
        // The driver would make that 20 dB of LNA, which is no step of the board's.
        bench.edit("{ LNA = 16, VGA = 16, AMP = 0 }", "30");
        let [relay, a, _] = cross_and_tell(&bench, 10_000);
        assert_gains_as_printed(&relay);
        assert_eq!(relay.json()["collision_share"], 1.0);
        if switching.is_empty() {
            assert_eq!(a.json()["status"]["timing_advance"], 0);
        } else {
            let _air = bench.air();
            let report = bench.start("doctor --node relay").finish().json();
            assert!(
                number(&report["nodes"][0], "switching_ms") > 12.0,
                "{report}"
            );
        }
    }
}

#[test]
#[ignore = "needs the real modules"]
fn files_cross_a_hackrf_relay_that_overflows_and_underflows() {
    let bench = Bench::new("hackrf-relay");
    bench.edit_boards("model=hackrf", "model=hackrf,overflow=2.3,underflow=3.7");
    bench.edit("superframe = 16", "superframe = 4");
    let [relay, ..] = cross(&bench, 15_000, RELAY_FIRST);
    assert_counted(&relay, &["overflows", "underflows"]);
}

#[test]
#[ignore = "needs the real modules"]
fn files_cross_between_hackrf_users_that_lose_count_of_their_samples() {
    let bench = Bench::new("hackrf-users");
    bench.edit_boards("ppm=19", "ppm=19,underflow=2.9");
    bench.edit_boards("ppm=7", "ppm=7,overflow=3.1");
    let [_, a, b] = cross_and_tell(&bench, 40_000);
    assert_counted(&a.json(), &["underflows"]);
    assert_counted(&b.json(), &["overflows"]);
}

#[test]
#[ignore = "needs the real modules"]
fn rtl_sdrs_receive_at_their_own_rate_within_the_shipped_latency() {
    let bench = Bench::new("hackrf-users");
    for number in [4, 5] {
        let serial = hackrf_serial(number);
        bench.edit(
            &format!("hackrf,serial={serial}"),
            &format!("rtlsdr,serial={serial}"),
        );
    }
    for ppm in ["ppm=-18", "ppm=7"] {
        bench.edit_boards(&format!("hackrf,{ppm}"), &format!("rtlsdr,{ppm}"));
    }
    bench.edit("{ LNA = 16, VGA = 16, AMP = 0 }", "30\ndevice_rate = 8e6");
    let [_, a, _] = cross_and_tell(&bench, 10_000);
    assert!(
        a.stderr
            .contains("receives: RTL-SDR on RX, 915.000000 MHz, 2.000000 MS/s")
    );

    bench.edit("\"220 ms\"", "\"100 ms\"");
    let refused = bench.start("user --id a --send a --receive at-a").finish();
    refused.fails(2, "HackRF One with its receiving RTL-SDR needs");
}

#[test]
#[ignore = "needs the real modules"]
fn nodes_that_start_together_all_open_their_devices_forty_times() {
    let bench = Bench::new("hackrf-only");
    bench.fill(1, 1);
    let _air = bench.air();
    let users = ["a", "b"].map(|id| format!("user --id {id} --send {id} --receive at-{id}"));
    for _ in 0..40 {
        let mut nodes = ["relay", &users[0], &users[1]].map(|line| bench.start(line));
        nodes.iter_mut().for_each(|node| node.says("is on the air"));
    }
}

#[test]
#[ignore = "needs the real modules"]
fn a_board_that_another_search_has_claimed_is_waited_for() {
    let bench = Bench::new("hackrf-only");
    let claim = bench.path(&format!("pnc-air.sock.{}", hackrf_serial(1)));
    let claim = std::fs::File::create(claim).unwrap();
    claim.lock().unwrap();
    let _air = bench.air();
    let mut relay = bench.start("relay");
    relay.says("Could not Open HackRF");
    drop(claim);
    relay.says("is on the air");
}

#[test]
#[ignore = "needs the real modules"]
fn an_unplugged_hackrf_ends_its_node_with_a_hint_of_the_cable() {
    for (config, node, board) in [
        ("hackrf-relay", "relay", "ppm=-12"),
        ("hackrf-users", "a", "ppm=19"),
        ("hackrf-users", "b", "ppm=7"),
    ] {
        let bench = Bench::new(config);
        bench.edit_boards(board, &format!("{board},unplug=0.6"));
        // Boards' time, in which half a minute of silence would end in giving up.
        bench.edit("[timing]", "[timing]\npatience = \"5 s\"");
        bench.fill(1, 1);
        let _air = bench.air();
        bench.node(node).finish().fails(1, "check its cable");
    }
}

#[test]
#[ignore = "needs the real modules"]
fn the_doctor_finds_a_bus_that_carries_two_hackrfs_but_not_three() {
    let bench = Bench::new("hackrf-only");
    bench.edit_boards("model=hackrf", "model=hackrf,bus=38e6");
    let air = bench.air();
    let report = bench.start("doctor --node relay,a").finish().json();
    assert_eq!(report["together"]["radios"], 2);
    // The air puts its signals at -14 dBFS: one at a user, two at the relay. The noise is 25 dB
    // under one of them, less 0.9 dB for the empty subcarriers.
    for (node, floor) in [(0, -41.1), (1, -38.1)] {
        let found = number(&report["nodes"][node], "noise_floor_dbfs");
        assert!((found - floor).abs() < 1.0, "{report}");
    }
    let overloaded = bench.start("doctor").finish();
    overloaded.fails(1, "USB bus is overloaded");
    assert_eq!(air.signal("TERM").json()["samples_sent"], 0);
}

#[test]
#[ignore = "needs the real modules"]
fn settings_that_a_hackrf_lacks_or_that_may_harm_it_are_named() {
    let hackrf = |edit, code, words| finds("hackrf-relay", edit, code, words);
    let steps = "relay.rx_gain.LNA is 20 dB, but this HackRF One takes steps of 8";
    hackrf(("LNA = 16", "LNA = 20"), 2, steps);
    hackrf(
        ("[relay]", "[relay]\nclock_source = \"external\""),
        2,
        "has no such setting",
    );
    hackrf(
        ("{ VGA = 10, AMP = 0 }", "24"),
        0,
        "tx_gain switches the 14 dB amplifier on",
    );
    hackrf(
        ("[relay]", "[relay]\ndevice_rate = 7e6"),
        0,
        "device_rate is under 8 MS/s",
    );
}

#[test]
#[ignore = "needs the real modules"]
fn a_role_that_a_device_cannot_fill_is_refused_with_the_alternatives() {
    let bench = Bench::new("hackrf-only");
    bench.fill(1, 1);
    bench.edit("\"xor-relay\"", "\"pnc\"");
    let outcome = bench.start("user --id a --send a --receive at-a").finish();
    for words in ["user_a.device", "rx_device", "xor-relay"] {
        outcome.fails(2, words);
    }
    bench.edit("switch_gap = \"150 ms\"", "switch_gap = \"5 ms\"");
    let outcome = bench.start("relay").finish();
    outcome.fails(2, "timing.switch_gap is 5ms");
}

const HACKRFS: [(&str, &str); 3] = [("hackrf", "relay"), ("hackrf", "a"), ("hackrf", "b")];

/// From `pnc setup` to two files across, on these HackRFs and RTL-SDRs.
fn set_up_calibrate_and_run(stations: &[(&str, &str)], protocol: &str) -> Value {
    let bench = Bench::new("hackrf-only");
    let line = |(number, (model, station)): (usize, &(&str, &str))| {
        board(model, &hackrf_serial(number), station)
    };
    bench.write(
        "boards",
        stations.iter().enumerate().map(line).collect::<String>(),
    );
    assert_eq!(
        bench.pnc("setup --json").finish().json()["protocol"],
        protocol
    );
    // Short cycles, and a start just above what the buffers take, keep the trials few and short.
    let config = bench
        .read("lab.toml")
        .replace("superframe", "superframe = 1 #");
    let config = config.replace("[relay]", "[relay]\ntx_gain = { VGA = 47, AMP = 14 }");
    bench.write(
        "lab.toml",
        config.replace("latency = \"150", "latency = \"110"),
    );
    let _air = bench.air();
    let found = bench
        .pnc("calibrate --max-tx-gain 14 --snr 20 --json")
        .finish()
        .json();
    assert_eq!(found["nodes"][0]["tx_gain"]["AMP"], 0.0);
    bench.fill(5_000, 1);
    bench.run_all("lab.toml")
}

#[test]
#[ignore = "needs the real modules"]
fn lone_hackrfs_are_set_up_calibrated_and_run() {
    set_up_calibrate_and_run(&HACKRFS, "xor-relay");
}

#[test]
#[ignore = "needs the real modules"]
fn hackrfs_with_rtl_sdrs_are_set_up_calibrated_and_run() {
    let boards = [&HACKRFS[..], &[("rtlsdr", "a"), ("rtlsdr", "b")]].concat();
    let report = set_up_calibrate_and_run(&boards, "pnc");
    assert!(number(&report, "collision_share") > 0.5, "{report}");
}
