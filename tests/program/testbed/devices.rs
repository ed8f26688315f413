//! Exchanges through libSoapySDR and the virtual driver.

use serde_json::Value;

use super::bench::Bench;

const RELAY_FIRST: [&str; 3] = ["relay", "a", "b"];

fn cross(bench: &Bench, bytes: usize, order: [&str; 3]) -> [Value; 3] {
    bench.fill(bytes, 1);
    let _air = bench.air();
    bench.exchange(order)
}

#[track_caller]
fn assert_counted(report: &Value, events: &[&str]) {
    for event in events {
        assert!(
            report[event].as_u64().unwrap() > 0,
            "no {event} in {report}"
        );
    }
}

#[test]
fn files_cross_three_usrps_of_which_one_is_granted_another_rate() {
    let bench = Bench::new("usrp-b2xx");
    bench.edit("station=a", "station=a,master_clock_rate=30.72e6");
    cross(&bench, 10_000, ["a", "b", "relay"]);
}

#[test]
fn files_cross_usrps_on_a_shared_clock() {
    cross(
        &Bench::new("usrp-shared-clock"),
        10_000,
        ["b", "relay", "a"],
    );
}

#[test]
fn files_cross_three_lone_hackrfs() {
    cross(&Bench::new("hackrf-only"), 5_000, ["a", "relay", "b"]);
}

#[test]
fn files_cross_usrps_that_overflow_underflow_stall_and_are_late() {
    let bench = Bench::new("usrp-b2xx");
    bench.edit(
        "model=usrp",
        "model=usrp,overflow=0.47,underflow=0.61,late=0.53,stall=1.3",
    );
    for report in cross(&bench, 60_000, RELAY_FIRST) {
        assert_counted(
            &report,
            &["overflows", "underflows", "late_bursts", "stream_restarts"],
        );
    }
}

#[test]
fn files_cross_a_hackrf_relay_that_overflows_and_underflows() {
    let bench = Bench::new("hackrf-relay");
    bench.edit("model=hackrf", "model=hackrf,overflow=1.3,underflow=1.7");
    let [relay, ..] = cross(&bench, 30_000, RELAY_FIRST);
    assert_counted(&relay, &["overflows", "underflows"]);
}

#[test]
fn files_cross_between_hackrf_users_that_lose_count_of_their_samples() {
    let bench = Bench::new("hackrf-users");
    bench.edit("ppm=19", "ppm=19,underflow=2.1");
    bench.edit("ppm=7", "ppm=7,overflow=2.3");
    let [_, a, b] = cross(&bench, 80_000, RELAY_FIRST);
    assert_counted(&a, &["underflows"]);
    assert_counted(&b, &["overflows"]);
}

#[test]
fn a_role_that_a_device_cannot_fill_is_refused_with_the_alternatives() {
    let bench = Bench::new("hackrf-only");
    bench.fill(1, 1);
    bench.edit("\"xor-relay\"", "\"pnc\"");
    let outcome = bench.start("user --id a --send a --receive at-a").finish();
    for words in ["user_a.device", "rx_device", "xor-relay"] {
        outcome.fails(2, words);
    }
    bench.edit("switch_gap = \"150 ms\"", "switch_gap = \"5 ms\"");
    bench
        .start("relay")
        .finish()
        .fails(2, "timing.switch_gap is 5ms");
}

#[test]
fn a_node_whose_device_dies_says_so() {
    let bench = Bench::new("hackrf-relay");
    bench.fill(1, 1);
    let air = bench.air();
    let nodes = ["a", "relay"].map(|name| bench.node(name));
    air.signal("KILL");
    for node in nodes {
        node.finish().fails(1, "check its cable");
    }
}

#[test]
fn two_files_reach_a_fourth_usrp_with_the_relays_checks() {
    let bench = Bench::new("usrp-marc");
    let weak = "\n[channel]\nsnr = 1.5\nmultipath = \"none\"\n";
    bench.write("bench.toml", bench.read("bench.toml") + weak);
    bench.fill(6000, 1);
    let _air = bench.air();
    let nodes = [
        "destination --out got",
        "relay",
        "user --id a --send a",
        "user --id b --send b",
    ];
    let [destination, ..] = nodes
        .map(|name| bench.node(name))
        .map(|node| node.finish().json());
    for name in ["a", "b"] {
        let read = |path: &str| std::fs::read(bench.path(path)).unwrap();
        assert!(read(name) == read(&format!("got/from-{name}")));
        assert_counted(&destination["status"]["users"][name], &["packets_aided"]);
    }
}
