//! Fading, interference and slow transmitters.

use super::{desk_with, exchange};
use crate::desk::{expect_exit, number};

/// Each scene keeps its share of the goodput without it.
fn assert_kept(clean: &str, scenes: &[(&str, f64)]) {
    let goodput = |scene| {
        number(
            &exchange(80_000, &format!("{clean} {scene}")),
            "goodput_bps",
        )
    };
    let whole = goodput("");
    for &(scene, least) in scenes {
        let share = goodput(scene) / whole;
        assert!(share > least, "{share} with {clean} {scene}");
    }
}

const FLAT: &str = "--snr 20 --multipath none";
const DENSE: &str = "--snr 28 --multipath none --modulation 16qam";

#[test]
fn a_walker_costs_little() {
    assert_kept(FLAT, &[("--doppler 10", 0.8), ("--doppler 30", 0.7)]);
    assert_kept("--snr 20", &[("--doppler 10", 0.7)]);
    assert_kept(DENSE, &[("--doppler 10 --k-factor 6", 0.85)]);
}

#[test]
fn other_peoples_signals_cost_little() {
    let scenes = [
        ("--tone 10@97.6k", 0.9),
        ("--tone 0@-460k --tone -10@156.25k", 0.9),
        ("--wideband 10@3%", 0.7),
        ("--narrowband 10@10%", 0.7),
    ];
    assert_kept(FLAT, &scenes);
}

#[test]
fn strong_tones_that_lie_close_are_all_cancelled() {
    let scenes = [
        ("--tone 10@100k --tone 10@105k --tone 10@110k", 0.8),
        ("--tone 20@100k --tone 20@108k --tone 20@116k", 0.6),
    ];
    assert_kept(FLAT, &scenes);
}

#[test]
fn a_strong_echo_within_the_prefix_adds_no_error_even_at_a_high_snr() {
    for echo in ["-4@10", "-4@12", "3@12"] {
        let report = exchange(20_000, &format!("--snr 30 --multipath none --echo {echo}"));
        // The noise alone leaves 3.2%.
        let evm = number(&report["relay"]["reception"], "evm_percent");
        assert!(evm < 4.5, "{evm} with {echo}");
    }
}

#[test]
fn a_late_echo_and_a_slow_transmitter_cost_nothing() {
    assert_kept(DENSE, &[("--echo -3@12", 0.9), ("--echo -3@15", 0.9)]);
    assert_kept("--snr 20 --sample-rate 10e6", &[("--settling 20us", 0.9)]);
}

#[test]
fn the_rate_of_fading_is_measured_and_a_still_channel_has_none() {
    let fading = |flags| number(&exchange(150_000, flags)["relay"]["reception"], "fading_hz");
    let walker = fading("--snr 25 --multipath none --doppler 10");
    assert!((6.0..15.0).contains(&walker), "{walker}");
    assert_eq!(fading("--snr 6 --multipath none"), 0.0);
}

#[test]
fn a_jammer_is_named_and_no_weak_signal_is_blamed() {
    let desk = desk_with(b"hello", b"world");
    let (_, message) = expect_exit(desk.command("exchange a b --snr 20 --wideband 30@80%"), 1);
    assert!(message.contains("% of the time"), "{message}");
    assert!(
        !message.contains("under the noise") && !message.contains("tone"),
        "{message}"
    );
}
