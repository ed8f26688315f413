//! `--precoding`, `--scheme modular` and `--reference shared`.

use serde_json::Value;

use super::{desk_with, exchange, exchange_of, random};
use crate::desk::{expect_exit, number};

fn error_degrees(report: &Value) -> f64 {
    number(&report["relay"]["alignment"], "error_degrees")
}

fn goodput(length: usize, flags: &str) -> f64 {
    number(&exchange(length, flags), "goodput_bps")
}

#[test]
fn on_a_shared_reference_auto_aligns_and_nears_the_gain_of_two_slots() {
    for (multipath, least) in [("none", 1.33), ("indoor", 1.18)] {
        let flags = format!("--rate auto --reference shared --snr 18 --multipath {multipath}");
        let report = exchange(400_000, &flags);
        let gain = number(&report, "goodput_bps")
            / goodput(400_000, &format!("{flags} --protocol xor-relay"));
        assert!(gain > least, "{gain} with {multipath}");
        assert!(number(&report, "aligned_share") > 0.85, "{report}");
        // Two synthesisers that jitter by a degree each leave 1.4 at best.
        assert!((1.0..4.0).contains(&error_degrees(&report)), "{report}");
    }
}

#[test]
fn cables_on_a_shared_reference_align_in_spite_of_the_radios_flaws() {
    let report = exchange(
        600_000,
        "--rate auto --preset cables --reference shared --snr 14 --compare",
    );
    assert!(number(&report, "gain_over_xor_relay") > 1.38, "{report}");
}

#[test]
fn at_five_megasamples_the_users_align_on_free_crystals_unless_the_latency_is_long() {
    let flags = "--rate auto --multipath none --snr 14 --sample-rate 5e6";
    let report = exchange(1_000_000, &format!("{flags} --compare"));
    assert!(number(&report, "gain_over_xor_relay") > 1.27, "{report}");
    assert!(
        number(&report, "aligned_share") > 0.85 && error_degrees(&report) < 7.0,
        "{report}"
    );
    let slow = exchange(1_000_000, &format!("{flags} --latency 200ms"));
    assert!(
        number(&slow, "aligned_share") < 0.1 && slow["latency_seconds"] == 0.2,
        "{slow}"
    );
}

#[test]
fn one_strong_echo_in_the_prefix_makes_precoding_no_worse_than_none() {
    for channel in [
        "--snr 30 --power-ratio 0.3 --echo -6@9 --seed 5021",
        "--snr 20 --echo -3@12",
        "--snr 29 --power-ratio 1.57 --echo -11@14 --seed 1030",
        "--snr 11 --echo 3@12 --seed 1058",
    ] {
        let flags = format!("--rate auto --multipath none --reference shared {channel}");
        let [auto, off] =
            ["auto", "off"].map(|it| goodput(300_000, &format!("{flags} --precoding {it}")));
        assert!(auto > 0.95 * off, "{auto} against {off} with {channel}");
    }
}

#[test]
fn the_papers_schemes_meet_their_equal_phase_channel() {
    for scheme in ["ldpc", "ra", "ring", "ldpc --power-match 2"] {
        let report = exchange(
            30_000,
            &format!("--scheme {scheme} --precoding on --reference shared"),
        );
        assert_eq!(report["uplink_loss"], 0.0, "{scheme}");
        assert!(
            number(&report, "aligned_share") > 0.95 && error_degrees(&report) < 4.0,
            "{report}"
        );
    }
}

/// At some phases the points of two QPSK users coincide, so no SNR saves a frame that meets them all.
#[test]
fn uncoded_qpsk_loses_nothing_once_aligned_even_on_free_crystals() {
    let flags =
        "--scheme uncoded --precoding on --multipath none --delay 0.3,200.8 --power-ratio 4";
    for clocks in ["--reference shared", "--ppm 20,-17"] {
        let report = exchange(40_000, &format!("{flags} {clocks}"));
        assert!(number(&report, "uplink_loss") < 0.05, "{report}");
    }
}

#[test]
fn auto_falls_back_where_the_phases_do_not_hold() {
    for channel in ["--linewidth 1", "--reference shared --doppler 3"] {
        let flags = format!("--rate auto --snr 20 --multipath none {channel}");
        let report = exchange(200_000, &flags);
        let share =
            number(&report, "goodput_bps") / goodput(200_000, &format!("{flags} --precoding off"));
        assert!(
            share > 0.95 && number(&report, "aligned_share") < 0.05,
            "{share}: {report}"
        );
        assert!(
            number(&report["relay"]["alignment"], "untried_error_degrees") > 30.0,
            "{report}"
        );
    }
}

#[test]
fn a_jump_in_phase_costs_only_the_rounds_under_way() {
    let flags = "--scheme modular --modulation 16qam --rate 3/4 --snr 14 --multipath none";
    let report = exchange(
        150_000,
        &format!("{flags} --precoding on --reference shared --phase-jump 130@0.7"),
    );
    // At most four rounds of twelve packets from each user.
    let lost = number(&report, "retransmissions");
    assert!((24.0..=2.0 * 48.0 + 8.0).contains(&lost), "{report}");
}

#[test]
fn all_zero_identical_and_unequal_files_cross_as_a_sum() {
    let (zeros, noise) = (vec![0; 30_000], random(1, 30_000));
    for (a, b) in [
        (&zeros[..], &zeros[..]),
        (&noise, &noise),
        (&zeros[..700], &noise),
    ] {
        for link in [
            "--scheme modular --modulation 64qam --rate 3/4",
            "--rate auto",
        ] {
            let report = exchange_of(a, b, &format!("{link} --precoding on --reference shared"));
            assert!(number(&report, "uplink_loss") < 0.05, "{report}");
        }
    }
}

#[test]
fn a_named_scheme_binds_the_relays_choice_and_a_report_names_what_to_repeat() {
    for (flags, scheme, precoding, aligned, modular) in [
        ("", "auto", "auto", true, true),
        ("--scheme ldpc", "ldpc", "off", false, false),
        (
            "--scheme ldpc --precoding on --modulation qpsk --snr 6.5",
            "ldpc",
            "on",
            true,
            false,
        ),
        ("--scheme modular", "modular", "auto", true, true),
    ] {
        let report = exchange(
            60_000,
            &format!("--rate auto --reference shared --multipath none {flags}"),
        );
        assert!(
            report["link"]["scheme"] == scheme && report["link"]["precoding"] == precoding,
            "{report}"
        );
        assert_eq!(number(&report, "aligned_share") > 0.5, aligned, "{flags}");
        assert_eq!(
            report["relay"]["rates"].to_string().contains("modular"),
            modular,
            "{flags}"
        );
    }
}

#[test]
fn what_cannot_be_aligned_is_refused_or_explained() {
    let desk = desk_with(&random(1, 3000), &random(2, 3000));
    for (line, cause) in [
        ("collect a b --precoding on", "only one place"),
        ("exchange a b --reference shared --ppm 3,4", "leave ppm out"),
        ("exchange a b --phase-jump 90", "120@2.5"),
        (
            "exchange a b --scheme modular --modulation bpsk",
            "16qam or 64qam",
        ),
        (
            "exchange a b --scheme modular --modulation bpsk --rate auto",
            "16qam or 64qam",
        ),
        (
            "exchange a b --scheme modular --rate 1/3",
            "1/2, 7/12, 2/3, 3/4, 5/6",
        ),
    ] {
        desk.assert_refused(line, cause);
    }
    let unaligned = "exchange a b --scheme modular --modulation 16qam --rate 5/6 --snr 14";
    let (_, message) = expect_exit(desk.command(unaligned), 1);
    assert!(message.contains("turn precoding on"), "{message}");
}
