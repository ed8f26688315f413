//! Files across the default channel.

use crate::desk::number;
use crate::exchange::exchange;

#[test]
fn files_cross_with_every_scheme_at_25_db() {
    for flags in [
        "--scheme ra --rate 1/3",
        "--scheme ra --rate 0.5 --modulation bpsk",
        "--scheme ra --rate 0.7 --puncture cls",
        "--scheme ra --rate 0.9",
        "--modulation qpsk,bpsk --power-match 2",
        "--modulation bpsk,qpsk",
        "--scheme ring --q 3",
        "--scheme ring --q 5",
        "--scheme ring --protocol xor-relay",
        "--scheme ring --protocol routing",
    ] {
        let report = exchange(15_000, &format!("{flags} --snr 25"));
        assert!(number(&report, "uplink_loss") < 0.3, "{flags}: {report}");
    }
}

#[test]
fn ring_packets_that_are_lost_to_noise_are_caught_and_sent_again() {
    let report = exchange(15_000, "--scheme ring --snr 13 --multipath none");
    assert!(number(&report, "uplink_loss") > 0.02, "{report}");
}

#[test]
fn incremental_redundancy_keeps_up_with_the_fixed_rate_that_suits_the_snr() {
    for (snr, rate) in [(4, "1/3"), (12, "0.7")] {
        let [fixed, auto] = [rate, "auto"]
            .map(|rate| exchange(40_000, &format!("--scheme ra --rate {rate} --snr {snr}")));
        let share = number(&auto, "goodput_bps") / number(&fixed, "goodput_bps");
        assert!(share > 0.85, "{share} at {snr} dB");
    }
}
