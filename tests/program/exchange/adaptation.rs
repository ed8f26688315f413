//! `--rate auto` with the LDPC codes.

use super::{desk_with, exchange};
use crate::desk::number;

#[test]
fn the_relay_finds_the_best_fixed_setting_even_where_that_is_no_collision() {
    // The thresholds of `pnc ber` put each of these about 1 dB above its own, and every faster
    // setting out of reach.
    for (snr, best, colliding) in [
        (5.0, "--modulation qpsk --rate 1/2", true),
        (
            12.5,
            "--modulation 16qam --rate 3/4 --protocol xor-relay",
            false,
        ),
        (25.0, "--modulation 16qam --rate 3/4", true),
    ] {
        let [auto, fixed] = ["--rate auto", best]
            .map(|link| exchange(80_000, &format!("--snr {snr} --multipath none {link}")));
        let share = number(&auto, "goodput_bps") / number(&fixed, "goodput_bps");
        assert!(share > 0.85, "{share} at {snr} dB");
        assert_eq!(auto["relay"]["colliding"], colliding, "at {snr} dB");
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
fn echoes_that_set_the_users_apart_let_them_collide_sooner() {
    // Without echoes, 16-QAM at rate 3/4 needs over 23 dB.
    let relay = &exchange(80_000, "--rate auto --snr 22")["relay"];
    assert_eq!(
        (&relay["bits_per_symbol"], &relay["colliding"]),
        (&3.0.into(), &true.into())
    );
}

#[test]
fn the_relay_follows_a_drop_of_fifteen_decibels() {
    let report = exchange(
        150_000,
        "--rate auto --snr 20 --multipath none --fade 15@1.5",
    );
    // From 16-QAM at rate 3/4 to QPSK at rate 1/2, losing only the rounds that were under way.
    assert_eq!(report["relay"]["bits_per_symbol"], 1.0);
    assert!(number(&report, "goodput_bps") > 650e3, "{report}");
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
