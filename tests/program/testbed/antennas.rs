//! A relay with two antennas, on the software air and on stand-ins for radios.

use serde_json::Value;

use super::bench::{Bench, in_project};
use crate::desk::number;

/// The software air, where only two antennas can separate the users.
fn bench() -> Bench {
    let bench = Bench::new("software-air");
    bench.edit(
        "modulation = \"qpsk\"",
        "antennas = 2\nmodulation = \"16qam\"",
    );
    bench.edit("snr = 25", "snr = 13\nantenna_phases = { a = 0, b = 180 }");
    bench
}

fn correlation(relay: &Value) -> f64 {
    number(&relay["status"]["reception"]["antennas"], "correlation")
}

#[test]
fn a_recording_has_both_channels_and_replays_to_the_same_packets() {
    let bench = bench();
    bench.fill(4_000, 1);
    let _air = bench.air();
    let [.., relay] = bench.exchange(["b", "a", "relay --record take"]);
    assert!(correlation(&relay) < 0.6, "{relay}");
    let stored = in_project("tests/stored/recording-two-antennas.sigmf-meta");
    for path in [bench.path("take.sigmf-meta"), stored] {
        let meta: Value = serde_json::from_slice(&std::fs::read(&path).unwrap()).unwrap();
        assert_eq!(meta["global"]["core:num_channels"], 2);
        let mut command = bench.command("replay --json");
        command.arg(&path);
        let report = bench.spawn(command).finish().json();
        let packets = |list: &Value, key: &str| {
            list.as_array()
                .unwrap()
                .iter()
                .map(|burst| burst[key].clone())
                .collect::<Vec<_>>()
        };
        let noted = packets(&meta["annotations"], "pnc:packets");
        assert!(
            packets(&report["bursts"], "packets").starts_with(&noted),
            "{path:?}: {report}"
        );
        assert!(number(&report, "packets") >= 2.0, "{path:?}: {report}");
    }
}

#[test]
fn no_byte_is_wrong_when_nodes_are_killed_in_the_middle_of_harq() {
    let bench = bench();
    bench.edit("modulation = \"16qam\"\nrate = \"1/2\"", "rate = \"auto\"");
    bench.edit("snr = 13", "snr = 10\ndoppler = 10\nk_factor = 3");
    bench.fill(300_000, 1);
    let _air = bench.air();
    let [relay, a, b] = ["relay", "a", "b"].map(|name| bench.node(name));
    bench.wait_for_mid_transfer();
    relay.signal("KILL");
    let relay = bench.node("relay");
    let before = bench.partial_files();
    super::bench::wait_until("a file grows", || bench.partial_files() != before);
    a.signal("KILL");
    bench.write("a", vec![9; 100_000]);
    bench.node("a").finish().json();
    assert_eq!(b.finish().json()["status"]["peer_restarts"], 1);
    assert!(number(&relay.finish().json()["status"], "harq_rounds") > 5.0);
    bench.assert_crossed();
}

#[test]
fn the_doctor_calls_the_users_and_says_how_well_they_separate() {
    let bench = bench();
    bench.fill(100_000, 1);
    let _air = bench.air();
    let _users = ["a", "b"].map(|name| bench.node(name));
    let report = bench.start("doctor --call-users").finish().json();
    assert!(
        number(&report["nodes"][0]["antennas"], "correlation") < 0.6,
        "{report}"
    );
    Bench::new("software-air")
        .start("doctor --call-users")
        .finish()
        .fails(2, "set link.antennas to 2");
}

#[cfg(feature = "soapy")]
fn with_model(model: &str) -> Bench {
    let bench = Bench::new("usrp-two-antennas");
    bench.edit("model=usrp", &format!("model={model}"));
    bench.edit("rx_antenna = \"RX2\"\ntx_antenna = \"TX/RX\"", "");
    bench
}

#[cfg(feature = "soapy")]
#[test]
fn files_cross_limesdrs_whose_relay_receives_on_both_channels() {
    let bench = with_model("lime");
    bench.edit("station=relay", "station=relay,antennas=2");
    bench.append("[channel]\nmultipath = \"none\"\nantenna_phases = { a = 0, b = 180 }\n");
    bench.fill(30_000, 1);
    let _air = bench.air();
    let [.., relay] = bench.exchange(["a", "b", "relay"]);
    assert!(correlation(&relay) < 0.1, "{relay}");
}

#[cfg(feature = "soapy")]
#[test]
fn a_radio_that_cannot_receive_on_two_channels_is_refused() {
    for model in ["usrp", "bladerf"] {
        let bench = with_model(model);
        let _air = bench.air();
        bench
            .start("relay")
            .finish()
            .fails(2, "use a B210 or a LimeSDR-USB, or set link.antennas to 1");
    }
    let bench = Bench::new("software-air");
    let hackrfs =
        "--also driver=hackrf,serial=1 --also driver=hackrf,serial=2 --also driver=hackrf,serial=3";
    let setup = bench.pnc(&format!(
        "setup --search driver=virtual --antennas 2 {hackrfs}"
    ));
    setup.finish().fails(1, "two antennas need a B210");
}
