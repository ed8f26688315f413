//! `--rate auto` with the LDPC codes.

use serde_json::Value;

use super::{desk_with, exchange, exchange_of, random};
use crate::desk::number;

/// PNC's goodput over the XOR relay's, and PNC's report.
fn gain(lengths: [usize; 2], flags: &str) -> (f64, Value) {
    let (a, b) = (random(1, lengths[0]), random(2, lengths[1]));
    let [pnc, xor] = ["pnc", "xor-relay"].map(|protocol| {
        let flags = format!("--rate auto --multipath none --protocol {protocol} {flags}");
        exchange_of(&a, &b, &flags)
    });
    assert_eq!(xor["collision_share"], 0.0);
    let gain = number(&pnc, "goodput_bps") / number(&xor, "goodput_bps");
    (gain, pnc)
}

#[test]
fn collisions_beat_the_xor_relay_when_both_choose_their_rates() {
    for (snr, least) in [(5, 650e3), (14, 1350e3)] {
        // One run's gain varies by 0.03, with the rates that its first rounds happen to try.
        let gains = [1, 2, 3].map(|seed| {
            let (gain, report) = gain([250_000; 2], &format!("--snr {snr} --seed {seed}"));
            assert!(number(&report, "goodput_bps") > least, "{report}");
            assert!(number(&report, "collision_share") > 0.8, "{report}");
            gain
        });
        assert!(
            gains.iter().sum::<f64>() / 3.0 > 1.03,
            "{gains:?} at {snr} dB"
        );
    }
}

#[test]
fn unequal_paths_and_files_do_not_put_pnc_behind() {
    let (apart, _) = gain([150_000; 2], "--snr 15 --power-ratio 10");
    // Either protocol loses a few percent in a run that happens to lose a round.
    let mut lopsided =
        [1, 2, 3].map(|seed| gain([300_000, 30_000], &format!("--snr 15 --seed {seed}")).0);
    lopsided.sort_by(f64::total_cmp);
    assert!(apart > 1.0 && lopsided[1] > 0.99, "{apart}, {lopsided:?}");
}

#[test]
fn the_xor_relay_is_as_fast_as_at_its_best_fixed_setting() {
    // By the thresholds of `pnc ber`, the next faster setting is out of reach.
    for (snr, best) in [(5, "qpsk --rate 3/4"), (18, "64qam --rate 5/6")] {
        let [auto, fixed] = ["--rate auto".into(), format!("--modulation {best}")].map(|link| {
            let flags = format!("--protocol xor-relay --snr {snr} --multipath none {link}");
            number(&exchange(250_000, &flags), "goodput_bps")
        });
        assert!(auto > 0.93 * fixed, "{auto} against {fixed} at {snr} dB");
    }
}

#[test]
fn the_relay_finds_the_best_fixed_setting_under_echoes_at_a_low_snr() {
    for (seed, snr, best) in [(2, 2.0, "1/3"), (2, 4.2, "1/2"), (1, 7.0, "1/2")] {
        let [auto, fixed] = ["auto", best]
            .map(|rate| exchange(100_000, &format!("--seed {seed} --snr {snr} --rate {rate}")));
        let share = number(&auto, "goodput_bps") / number(&fixed, "goodput_bps");
        assert!(share > 0.85, "{share} at {snr} dB");
    }
}

#[test]
fn the_relay_follows_a_drop_of_fifteen_decibels() {
    let report = exchange(
        150_000,
        "--rate auto --snr 20 --multipath none --fade 15@0.6 --precoding off",
    );
    // From 64-QAM to QPSK at rate 1/2, losing only the rounds that were under way.
    assert_eq!(report["relay"]["rates"][0]["mcs"], "qpsk 1/2");
    assert!(number(&report, "goodput_bps") > 500e3, "{report}");
    assert!(number(&report, "uplink_loss") < 0.2, "{report}");
}

#[test]
fn settings_that_leave_nothing_to_choose_are_refused() {
    let desk = desk_with(b"hello", b"world");
    desk.assert_refused(
        "exchange a b --rate auto --code qc-2304-1152",
        "built-in codes",
    );
    desk.assert_refused(
        "exchange a b --rate auto --modulation qpsk,bpsk",
        "one modulation",
    );
}
