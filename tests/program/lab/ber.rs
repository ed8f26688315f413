//! Flags, conventions and outputs.

use crate::desk::{Desk, number};

#[test]
fn every_decoder_is_right_at_40_decibels_and_guesses_at_minus_10() {
    let desk = Desk::new();
    let pairs =
        ["joint", "xor", "separate", "auto"].map(|name| format!("--decoder {name} --phase dither"));
    for receiver in pairs.iter().map(String::as_str).chain(["--scheme p2p"]) {
        for modulation in ["bpsk", "qpsk", "16qam"] {
            for schedule in ["layered", "flooding"] {
                let line = format!(
                    "{receiver} --modulation {modulation} --schedule {schedule} --snr -10,40 --max-frames 16 --iterations 20"
                );
                let [low, high] = &desk.points(&line)[..] else {
                    panic!("{line}")
                };
                assert!((0.25..0.52).contains(&number(low, "ber")), "{line}: {low}");
                assert_eq!(low["undetected_errors"], 0, "{line}");
                assert_eq!(
                    (number(high, "frames"), number(high, "ber")),
                    (16.0, 0.0),
                    "{line}"
                );
            }
        }
    }
}

#[test]
fn ebn0_is_per_user_and_per_information_bit() {
    for (link, bits_per_symbol) in [
        ("--rate 3/4", 0.75),
        ("--modulation 16qam --scheme p2p", 2.0),
        ("--modulation 64qam --rate 5/6 --scheme p2p", 5.0),
        ("--modulation qpsk,bpsk", 0.75),
        ("--scheme uncoded --modulation qpsk", 2f64),
    ] {
        let point = &Desk::new().points(&format!("{link} --ebn0 20 --max-frames 1"))[0];
        let expected = 20.0 + 10.0 * bits_per_symbol.log10();
        assert!(
            (number(point, "snr_db") - expected).abs() < 1e-6,
            "{link}: {point}"
        );
    }
}

#[test]
fn sweeps_multiply_and_a_points_counts_do_not_depend_on_the_others() {
    let desk = Desk::new();
    let all = desk.points("--scheme uncoded --snr -2:2:0 --phase -45,random --power-ratio 1,4");
    assert_eq!(all.len(), 8);
    assert_eq!(
        all[5..6],
        desk.points("--scheme uncoded --snr 0 --phase -45 --power-ratio 4")
    );
    assert_ne!(
        all[5..6],
        desk.points("--scheme uncoded --snr 0 --phase -45 --power-ratio 4 --seed 2")
    );
}

#[test]
fn a_curve_ends_at_its_first_point_below_the_lowest_rate_asked_for() {
    let levels = |flags: &str| -> Vec<_> {
        let points = Desk::new().points(&format!("--scheme uncoded --max-frames 50 {flags}"));
        (points.iter().map(|point| number(point, "ebn0_db"))).collect()
    };
    let by_frames = levels("--ebn0 0,20,30 --phase 0,90 --stop-below 0.1");
    assert_eq!(by_frames, [0.0, 20.0, 0.0, 20.0]);
    // The XOR of two BPSK users errs on 11% of its bits at 0 dB, and on 1.8% at 4 dB.
    assert_eq!(levels("--ebn0 0,4,8 --stop-below-ber 0.05"), [0.0, 4.0]);
}

#[test]
fn the_csv_holds_the_counts_of_the_json_with_the_settings_and_no_formula() {
    let desk = Desk::new();
    desk.run("code convert qc-1152-288 =1+1");
    let points = desk.points("--code =1+1 --ebn0 0,1 --frame-errors 3 --seed 7 --csv out.csv");
    let mut csv = csv::Reader::from_path(desk.path("out.csv")).unwrap();
    let rows: Vec<std::collections::HashMap<String, String>> =
        csv.deserialize().map(Result::unwrap).collect();
    assert_eq!(rows.len(), 2);
    for (row, point) in rows.iter().zip(&points) {
        for column in ["ebn0_db", "frames", "frame_errors", "ber", "fer_high"] {
            assert_eq!(row[column].parse(), Ok(number(point, column)));
        }
        let settings = ["code", "seed", "decoder", "version"].map(|column| row[column].as_str());
        assert_eq!(settings, ["'=1+1", "7", "joint", env!("CARGO_PKG_VERSION")]);
    }
}

#[test]
fn bad_flags_are_refused_before_any_work() {
    let desk = Desk::new();
    desk.run("code convert qc-1152-288 mine.alist");
    for (flags, cause) in [
        ("--ebn0 1 --snr 1", "cannot be used with"),
        ("--ebn0 nan", "from:step:to"),
        ("--ebn0 0:5:-1", "never lead"),
        ("--snr 1e9", "--snr is 1000000000"),
        ("--snr 0:0.01:9 --phase 0:1:90", "the limit is 10000"),
        ("--power-ratio 0", "--power-ratio is 0"),
        ("--csi-error -1", "--csi-error is -1"),
        ("--csi-error-per-symbol", "a variance above 0"),
        ("--threads 0", "--threads is 0"),
        ("--frame-errors 0", "whole number from 1"),
        ("--scheme p2p --phase 45", "has one"),
        ("--scheme p2p --decoder xor", "does not apply"),
        ("--plot out.pdf", ".svg or .png"),
        ("--csv nowhere/out.csv", "cannot write nowhere/out.csv"),
        ("--csv a --checkpoint ./a", "named twice"),
        ("--code mine.alist --csv mine.alist", "named twice"),
    ] {
        desk.assert_refused(&format!("ber {flags}"), cause);
    }
    assert_eq!(std::fs::read_dir(desk.path("")).unwrap().count(), 1);
}

#[test]
fn two_antennas_give_the_error_rates_of_maximum_ratio_combining() {
    // BPSK on two branches (Proakis, section 13.4): Q(√(4γ)) without fading, and in Rayleigh fading
    // p² (3 − 2p), with p = (1 − √(γ / (1 + γ))) / 2.
    for (channel, expected) in [("--snr 0", 0.02275), ("--snr 5 --fading fast", 0.01183)] {
        let line = format!(
            "--scheme p2p --code none --modulation bpsk --antennas 2 {channel} --max-frames 200"
        );
        let point = &Desk::new().points(&line)[0];
        assert!(
            (number(point, "ber") / expected - 1.0).abs() < 0.06,
            "{line}: {point}"
        );
    }
}

#[test]
fn free_of_interference_the_xor_is_wrong_when_either_user_is() {
    // Each user errs with p = Q(√(2γ)) = 0.07865 at 0 dB, so their XOR errs with 2 p (1 − p).
    let line = "--scheme uncoded --modulation bpsk --snr 0 --interference-free --max-frames 200";
    let point = &Desk::new().points(line)[0];
    assert!(
        (number(point, "ber") / 0.1449 - 1.0).abs() < 0.04,
        "{point}"
    );
}

#[test]
fn the_ring_scheme_uses_both_dimensions_of_a_collision() {
    // 3-PAM on each axis has p = 4/3 Q(√(3γ/8)) = 0.03520 at 10 dB, and either user may err.
    let line = "--scheme ring --code none --coefficients complete --snr 10 --interference-free --frame-errors 300";
    let (point, expected) = (
        &Desk::new().points(line)[0],
        1.0 - (1.0 - 0.0352f64).powi(2),
    );
    assert!(
        (number(point, "ser") / expected - 1.0).abs() < 0.07,
        "{point}"
    );
}
