//! Modelled ADALM-Plutos, with the timestamping firmware and without.

use super::bench::{Bench, Process};
use super::devices::{RELAY_FIRST, assert_counted, cross};
use crate::desk::number;

#[test]
fn files_cross_plutos_whose_crystals_are_25_ppm_off_in_opposite_directions() {
    for (frequency, relay, b) in [
        ("915 MHz", -25, 25),
        ("2.4 GHz", -25, 25),
        ("2.4 GHz", 0, -25),
    ] {
        let bench = Bench::new("pluto");
        bench.edit("915 MHz", frequency);
        let boards = bench.read("boards");
        let [own, a, other] = boards.split_inclusive('\n').collect::<Vec<_>>()[..] else {
            panic!("{boards}");
        };
        let own = own.replace("ppm=-25", &format!("ppm={relay}"));
        bench.write(
            "boards",
            own + a + &other.replace("ppm=25", &format!("ppm={b}")),
        );
        let reports = cross(&bench, 30_000, RELAY_FIRST);
        for report in &reports {
            assert_eq!(report["late_bursts"], 0, "{report}");
        }
        assert!(
            number(&reports[0], "collision_share") > 0.5,
            "{}",
            reports[0]
        );
        assert!(number(&reports[0], "uplink_loss") < 0.1, "{}", reports[0]);
    }
}

#[test]
fn bursts_far_ahead_are_held_back_and_silent_overflows_are_counted() {
    let bench = Bench::new("pluto");
    // The FPGA drops what is more than 26 ms early.
    bench.edit("\"30 ms\"", "\"90 ms\"");
    bench.edit_boards("model=pluto", "model=pluto,overflow=0.53");
    for report in cross(&bench, 20_000, RELAY_FIRST) {
        assert_counted(&report, &["overflows"]);
    }
}

#[test]
fn plutos_are_set_up_and_calibrated_in_a_process_each() {
    let bench = Bench::new("pluto");
    bench.pnc("setup").finish().fails(1, "--network for Plutos");
    let found = bench
        .pnc("setup --search driver=plutosdr --json")
        .finish()
        .json();
    assert_eq!(found["nodes"][1]["device"], "driver=plutosdr,uri=usb:1.5.5");
    assert_eq!(found["unused"].as_array().unwrap().len(), 0);
    bench.write("bench.toml", bench.read("lab.toml"));
    let _air = bench.air();
    bench.fill(5000, 1);
    bench
        .start("run a b")
        .finish()
        .fails(2, "serves only one in a process");
    let start = |node| {
        bench.start(&format!(
            "calibrate --max-tx-gain 45 --snr 20 --node {node}"
        ))
    };
    for outcome in RELAY_FIRST.map(start).map(Process::finish) {
        assert!((number(&outcome.json()["nodes"][0], "snr_db") - 20.0).abs() < 3.0);
    }
    assert_eq!(
        bench.start("doctor --node a").finish().json()["ready"],
        true
    );
    bench.exchange(RELAY_FIRST);
}

#[test]
fn a_stock_pluto_is_told_what_to_flash() {
    for (stock, code) in [("module", 2), ("firmware", 1)] {
        let bench = Bench::new("pluto");
        bench.edit_boards("model=pluto", &format!("model=pluto,{stock}=stock"));
        bench
            .start("relay")
            .finish()
            .fails(code, "flash the timestamping firmware");
    }
}

#[test]
fn a_stock_pluto_receives_for_a_hackrf_user() {
    let bench = Bench::new("hackrf-users");
    let serial = super::boards::hackrf_serial(4);
    bench.edit(
        &format!("driver=hackrf,serial={serial}"),
        "driver=plutosdr,uri=usb:1.4.5",
    );
    let boards = bench.read("boards");
    let hackrf = boards
        .split_inclusive('\n')
        .find(|line| line.contains(&serial))
        .unwrap();
    bench.edit_boards(
        hackrf,
        &super::boards::board("pluto,module=stock,ppm=-18", "4", "a"),
    );
    let config = bench.read("bench.toml");
    let gain = config
        .lines()
        .find(|line| line.starts_with("rx_gain = {"))
        .unwrap();
    bench.write("bench.toml", config.replacen(gain, "rx_gain = 40", 1));
    cross(&bench, 5000, RELAY_FIRST);
}
