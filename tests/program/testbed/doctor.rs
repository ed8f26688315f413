use super::bench::Bench;

#[track_caller]
pub(super) fn finds(config: &str, (from, to): (&str, &str), code: i32, words: &str) {
    let bench = Bench::new(config);
    bench.edit(from, to);
    let _air = bench.air();
    let outcome = bench
        .pnc("doctor --config bench.toml --node relay")
        .finish();
    outcome.fails(code, words);
}

#[test]
fn the_doctor_measures_the_noise_and_transmits_nothing() {
    let bench = Bench::new("usrp-b2xx");
    let air = bench.air();
    let report = bench.start("doctor").finish().json();
    // The air puts its signals at -14 dBFS: one at a user, two at the relay. The noise is 25 dB
    // under one of them, less 0.9 dB for the empty subcarriers.
    for (node, expected) in [-41.1, -38.1, -38.1].into_iter().enumerate() {
        let node = &report["nodes"][node];
        let floor = node["noise_floor_dbfs"].as_f64().unwrap();
        assert!((floor - expected).abs() < 1.0, "{node}");
        assert!(node["host_latency_ms"].as_f64().unwrap() > 0.0, "{node}");
    }
    let together = serde_json::json!({ "radios": 3, "problems": [], "warnings": [] });
    assert_eq!(report["together"], together);
    assert_eq!(air.signal("TERM").json()["samples_sent"], 0);
}

#[test]
fn a_setting_that_the_device_lacks_is_named_with_what_it_has() {
    let usrp = |edit, words| finds("usrp-b2xx", edit, 2, words);
    usrp(
        ("rx_gain = 40", "rx_gain = 90"),
        "relay.rx_gain is 90 dB, but this B210 takes 0 to 76 dB",
    );
    usrp(
        ("915 MHz", "10 MHz"),
        "frequency is 10000000 Hz, but this B210 takes 70000000",
    );
    usrp(("\"RX2\"", "\"RX1\""), "offers TX/RX, RX2");
}

#[test]
fn a_fault_of_the_bench_is_named_with_its_cure() {
    finds(
        "usrp-b2xx",
        ("rx_gain = 40", "rx_gain = 76"),
        1,
        "lower rx_gain",
    );
    let unplugged = |cable, words| finds("usrp-shared-clock", ("model=usrp", cable), 1, words);
    unplugged("model=usrp,reference=unplugged", "check the 10 MHz cable");
    finds(
        "usrp-b2xx",
        ("model=usrp", "model=usrp,agc=stuck"),
        1,
        "automatic gain",
    );
    let without_pulse = "pps=unplugged,station=relay\"\ntime_source = \"external\"";
    finds(
        "usrp-shared-clock",
        ("station=relay\"", without_pulse),
        1,
        "check the PPS cable",
    );
    finds(
        "usrp-b2xx",
        ("model=usrp", "model=none"),
        1,
        "cannot open device",
    );
}
