//! What the link stands up to, and what it gains over the baselines.

use serde_json::Value;

use super::exchange;
use crate::desk::number;

/// Exchanges some 100 packets each way, of which at most 5% may be lost and most must collide.
fn assert_little_loss(length: usize, flags: &str) -> Value {
    let report = exchange(length, flags);
    assert!(number(&report, "uplink_loss") <= 0.05, "{flags}: {report}");
    let sent = number(&report["users"]["a"], "packets_sent");
    assert!(
        number(&report["relay"], "collisions_decoded") > 0.9 * sent,
        "{flags}: {report}"
    );
    report
}

#[test]
fn each_modulation_works_at_its_stated_snr_at_any_phase() {
    for (modulation, snr, length) in [
        ("bpsk", 2, 12_000),
        ("qpsk", 6, 24_000),
        ("16qam", 21, 48_000),
    ] {
        for phase in [0, 45, 90, 180] {
            assert_little_loss(
                length,
                &format!("--modulation {modulation} --snr {snr} --phase {phase} --multipath none"),
            );
        }
    }
}

#[test]
fn offsets_delay_echoes_and_unequal_power_cost_little_apart_or_together() {
    let all = ["--ppm 20,-20", "--delay 0,200.5", "--power-ratio 4"];
    for flags in all {
        assert_little_loss(24_000, &format!("--snr 20 --multipath none {flags}"));
    }
    assert_little_loss(24_000, "--snr 20 --multipath indoor");
    assert_little_loss(
        24_000,
        &format!("--snr 20 --multipath indoor {}", all.join(" ")),
    );
}

#[test]
fn the_estimates_match_the_channel() {
    let report = exchange(
        20_000,
        "--snr 15 --power-ratio 4 --ppm 20,-7 --delay 1500,200.5 --multipath none",
    );
    // Powers of 1.6 and 0.4; 915 Hz for each ppm; the advance is the round trip.
    for (user, snr, hertz, advance) in
        [("a", 17.04, 18_300.0, 3000.0), ("b", 11.02, -6405.0, 401.0)]
    {
        let (own, at_relay) = (&report["users"][user], &report["relay"]["users"][user]);
        assert!((number(at_relay, "snr_db") - snr).abs() < 0.3, "{at_relay}");
        assert!((number(own, "downlink_snr_db") - snr).abs() < 0.3, "{own}");
        assert!(
            (number(own, "carrier_offset_hz") - hertz).abs() < 10.0,
            "{own}"
        );
        assert!(
            (number(own, "timing_advance") - advance).abs() <= 2.0,
            "{own}"
        );
    }
}

#[test]
fn the_stronger_user_is_turned_down_past_ten_decibels_or_to_a_stated_ratio() {
    for (flags, expected) in [
        ("--power-ratio 100", [10.0, 0.0]),
        ("--power-ratio 4", [0.0, 0.0]),
        ("--power-match 2", [0.0, 3.0]),
    ] {
        let report = exchange(20_000, &format!("--snr 30 {flags}"));
        assert_eq!(
            ["a", "b"].map(|user| number(&report["users"][user], "backoff_db")),
            expected,
            "{flags}"
        );
    }
}

#[test]
fn pnc_beats_the_baselines_with_all_overheads_counted() {
    let report = |protocol: &str| exchange(400_000, &format!("--snr 20 --protocol {protocol}"));
    let reports = ["pnc", "xor-relay", "routing"].map(report);
    let [pnc, xor_relay, routing] = reports
        .each_ref()
        .map(|report| number(report, "goodput_bps"));
    // Slots alone would give 2 and 1.5. More than that would mean a hobbled baseline.
    assert!(
        (1.8..2.0).contains(&(pnc / routing)),
        "{pnc} against {routing}"
    );
    assert!(
        (1.35..1.5).contains(&(pnc / xor_relay)),
        "{pnc} against {xor_relay}"
    );
    assert!(pnc > 0.8 * number(&reports[0], "raw_rate_bps"));
}

#[test]
fn files_arrive_although_a_fifth_of_all_bursts_is_lost() {
    for protocol in ["pnc", "xor-relay", "routing"] {
        let report = exchange(50_000, &format!("--drop 0.2 --protocol {protocol}"));
        assert!(number(&report, "retransmissions") > 0.0);
        assert!(
            (0.05..0.4).contains(&number(&report, "uplink_loss")),
            "{report}"
        );
    }
}
