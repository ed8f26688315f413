//! `pnc sweep --config`.

use super::bench::Bench;
use crate::desk::number;

fn assert_turned_down(config: &str) {
    let bench = Bench::new(config);
    let _air = bench.air();
    let outcome = bench
        .start("sweep --protocol pnc --snr 10,16 --bytes 4000")
        .finish();
    assert!(outcome.stderr.contains("will transmit at 915 MHz"));
    let report = outcome.json();
    for (index, target) in [10.0, 16.0].into_iter().enumerate() {
        let (point, trial) = (&report["points"][index], &report["trials"][index]);
        assert!(
            point["error"].is_null() && number(point, "goodput_bps") > 0.0,
            "{point}"
        );
        assert_eq!(point["snr_db"], point["measured_snr_db"]);
        for path in ["uplink", "downlink"] {
            // The air's SNR is 25 dB.
            assert!(
                (number(&trial["backoff_db"], path) - (25.0 - target)).abs() < 1.5,
                "{trial}"
            );
            assert!(
                (number(&trial["measured_snr_db"], path) - target).abs() < 1.5,
                "{trial}"
            );
        }
    }
}

#[test]
fn nodes_on_the_software_air_are_turned_down_to_each_snr() {
    assert_turned_down("software-air");
}

#[cfg(feature = "soapy")]
#[test]
fn usrps_are_turned_down_to_each_snr() {
    assert_turned_down("usrp-b2xx");
}

#[test]
fn an_interrupted_sweep_keeps_its_checkpoint_and_writes_no_table() {
    let bench = Bench::new("software-air");
    let line = "sweep --protocol pnc --snr 20:0.01:30 --bytes 2000 --checkpoint c.json --csv c.csv";
    let mut sweep = bench.pnc(line);
    sweep.says("[2/1001]");
    sweep.signal("INT").fails(1, "goes on from c.json");
    assert!(!bench.path("c.csv").exists() && bench.partial_files().is_empty());
    bench.pnc(line).says("The checkpoint has");
}
