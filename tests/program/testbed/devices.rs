//! Exchanges through libSoapySDR and the virtual driver.

use serde_json::Value;

use super::bench::Bench;
use crate::desk::number;

pub(super) const RELAY_FIRST: [&str; 3] = ["relay", "a", "b"];

pub(super) fn cross(bench: &Bench, bytes: usize, order: [&str; 3]) -> [Value; 3] {
    bench.fill(bytes, 1);
    let _air = bench.air();
    bench.exchange(order)
}

#[track_caller]
pub(super) fn assert_counted(report: &Value, events: &[&str]) {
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
fn usrps_on_a_shared_clock_are_aligned() {
    let bench = Bench::new("usrp-shared-clock");
    let [_, relay, _] = cross(&bench, 200_000, ["b", "relay", "a"]);
    assert!(number(&relay, "aligned_share") > 0.6, "{relay}");
}

#[test]
fn a_mini_keeps_its_one_input_for_the_10_megahertz_and_says_that_its_phase_wanders() {
    let bench = Bench::new("usrp-shared-clock");
    bench.edit("model=usrp", "model=usrp,product=B205mini");
    bench.edit(
        "clock_source = ",
        "time_source = \"external\"\nclock_source = ",
    );
    let _air = bench.air();
    let warnings =
        bench.start("doctor --node a").finish().json()["nodes"][0]["warnings"].to_string();
    assert!(
        warnings.contains("time_source is ignored") && warnings.contains("still wanders"),
        "{warnings}"
    );
}

#[test]
fn a_bladerf_whose_reference_is_unplugged_is_found_out_on_the_air() {
    let bench = Bench::new("usrp-shared-clock");
    bench.edit("model=usrp", "model=bladerf");
    bench.edit("rx_antenna = \"RX2\"\ntx_antenna = \"TX/RX\"", "");
    bench.edit("\"external\"", "\"ref_in\"");
    bench.edit("station=b", "station=b,reference=unplugged,ppm=0.5");
    bench.fill(2000, 1);
    let _air = bench.air();
    let nodes = RELAY_FIRST.map(|name| bench.node(name));
    let [_, a, b] = nodes.map(|node| node.finish().stderr);
    assert!(
        a.contains("cannot tell whether it has locked") && !a.contains("off the relay's"),
        "{a}"
    );
    // Half a ppm of 915 MHz is 457.5 Hz.
    let names_the_offset = (448..=467).any(|hertz| b.contains(&format!("user B is +{hertz} Hz")));
    assert!(names_the_offset && b.contains("reference cable"), "{b}");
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

/// Gives the relay's report. Nothing may go wrong.
fn cross_three(model: &str, (from, to): (&str, &str), bytes: usize) -> Value {
    let bench = Bench::new("usrp-b2xx");
    bench.edit("model=usrp", &format!("model={model}"));
    bench.edit("rx_antenna = \"RX2\"\ntx_antenna = \"TX/RX\"", "");
    bench.edit(from, to);
    let [a, b, relay] = cross(&bench, bytes, ["a", "b", "relay"]);
    for report in [&a, &b, &relay] {
        for count in ["late_bursts", "underflows", "uplink_loss"] {
            assert_eq!(number(report, count), 0.0, "{count} in {report}");
        }
    }
    relay
}

const AS_SHIPPED: (&str, &str) = ("[timing]", "[timing]");

#[test]
fn bladerfs_send_downlinks_that_follow_within_their_padding() {
    cross_three("bladerf", ("[timing]", "[timing]\nsuperframe = 4"), 20_000);
}

#[test]
fn a_bladerf_counts_the_late_bursts_that_its_driver_does_not_report() {
    let bench = Bench::new("usrp-b2xx");
    // Each gap in reception leaves the relay a burst whose time has come.
    bench.edit(
        "model=usrp,air=pnc-air.sock,seed=18",
        "model=bladerf,air=pnc-air.sock,overflow=0.07",
    );
    bench.edit("rx_antenna = \"RX2\"\ntx_antenna = \"TX/RX\"", "");
    bench.edit("\"20 ms\"", "\"5 ms\"\npatience = \"3 s\"");
    let _air = bench.air();
    let outcome = bench.start("relay").finish();
    outcome.fails(1, "never heard");
    assert_counted(
        &serde_json::from_str(&outcome.stdout).unwrap(),
        &["late_bursts"],
    );
}

#[test]
fn limesdrs_keep_time_although_they_stamp_by_another_rate_and_end_in_peace() {
    // In a second this error comes to what a real one does in minutes. The latency leaves pauses.
    cross_three(
        "lime,rate_error=-2e-6",
        ("\"20 ms\"", "\"120 ms\"\nsuperframe = 2"),
        10_000,
    );
}

#[test]
fn a_limesdr_is_tuned_off_centre_although_it_ignores_the_offset() {
    let bench = Bench::new("usrp-b2xx");
    bench.edit("model=usrp", "model=lime");
    bench.edit(
        "rx_antenna = \"RX2\"\ntx_antenna = \"TX/RX\"",
        "tune_offset = -1.2e6",
    );
    let _air = bench.air();
    let report = bench.start("doctor --node a").finish().json();
    assert!(
        report["nodes"][0]["settings"][0]
            .to_string()
            .contains("913.79"),
        "{report}"
    );
}

#[test]
#[ignore = "takes minutes"]
fn a_megabyte_crosses_bladerfs_and_limesdrs() {
    for model in ["bladerf", "lime"] {
        println!(
            "{model}: {}",
            cross_three(model, AS_SHIPPED, 1_000_000)["goodput_bps"]
        );
    }
}

#[test]
#[ignore = "takes a quarter of an hour"]
fn limesdrs_run_for_ten_minutes_of_air() {
    let relay = cross_three("lime", AS_SHIPPED, 22_000_000);
    println!(
        "{} s at {} bit/s",
        relay["air_seconds"], relay["goodput_bps"]
    );
    assert!(number(&relay, "air_seconds") > 600.0);
}

#[test]
fn a_node_whose_device_dies_says_so() {
    let bench = Bench::new("usrp-b2xx");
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
    bench.edit("rate = \"auto\"", "");
    let weak = "\n[channel]\nsnr = 1.5\nmultipath = \"none\"\n";
    bench.append(weak);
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
