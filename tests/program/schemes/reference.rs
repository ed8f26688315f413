//! Error rates that a separate double-precision implementation of the papers measured.

use crate::desk::{Desk, number};

/// Checks a rate against one from a like number of frames, to 3.5 standard deviations.
fn assert_rate(flags: &str, frames: u32, field: &str, expected: f64) {
    let line = format!("{flags} --max-frames {frames} --frame-errors {frames}");
    let point = &Desk::new().points(&line)[0];
    // Wrong symbols come in bursts, so only wrong frames count as independent events.
    let spread = 3.5 * expected * (2.0 / number(point, "frame_errors")).sqrt();
    let found = number(point, field);
    assert!((found - expected).abs() < spread, "{flags}: {found}");
}

#[test]
fn repeat_accumulate_frame_errors_match_the_reference() {
    for (flags, frames, fer) in [
        ("--ebn0 2.5 --adapters off", 1500, 0.146),
        ("--ebn0 2", 1500, 0.087),
        (
            "--ebn0 3.5 --adapters off --rate 0.6 --puncture random",
            1500,
            0.138,
        ),
        (
            "--ebn0 3.5 --adapters off --rate 0.6 --puncture cls",
            3000,
            0.008,
        ),
    ] {
        assert_rate(&format!("--scheme ra {flags}"), frames, "fer", fer);
    }
}

#[test]
fn ring_symbol_errors_match_the_reference() {
    for (flags, frames, rates) in [
        ("--q 3 --snr 9.01", 3000, [0.076, 0.064, 0.056]),
        ("--q 3 --snr 11.01", 3000, [0.0137, 0.0120, 0.0106]),
        ("--q 5 --snr 15.01", 1000, [0.0142, 0.0123, 0.0086]),
    ] {
        for (rule, ser) in ["complete", "fixed", "best"].into_iter().zip(rates) {
            let flags = format!("--scheme ring --fading fast {flags} --coefficients {rule}");
            assert_rate(&flags, frames, "ser", ser);
        }
    }
}

#[test]
#[ignore = "reads a matrix from PNC_OUTSIDE_DATA"]
fn qpsk_with_bpsk_matches_the_reference_on_an_outside_matrix() {
    let data = std::env::var("PNC_OUTSIDE_DATA").unwrap();
    for (ratio, phase, frames, fer) in [
        (1, "0", 8000, 0.023),
        (2, "0", 40_000, 0.0008),
        (4, "0", 3000, 0.146),
        (1, "random", 3000, 0.099),
        (2, "random", 3000, 0.39),
    ] {
        let flags = format!(
            "--modulation qpsk,bpsk --code {data}/matrices/LDPC_N204_K102.alist --snr 2.99 \
             --schedule flooding --power-ratio {ratio} --phase {phase}"
        );
        assert_rate(&flags, frames, "fer", fer);
    }
}

#[test]
fn only_the_symbols_that_are_sent_cost_energy_wherever_the_puncturing_is() {
    for place in ["relay", "both", "a"] {
        let flags =
            format!("--scheme ra --rate 0.4 --puncture-at {place} --ebn0 6 --max-frames 20");
        let point = &Desk::new().points(&flags)[0];
        let expected = 6.0 + 10.0 * 0.4f64.log10();
        assert!((number(point, "snr_db") - expected).abs() < 1e-3, "{point}");
        assert!(number(point, "fer") < 0.3, "{point}");
    }
}

/// The SNRs are those at which a plain decoder lost a hundredth of the words of random codes. The
/// limits are the information of the sum on one axis, integrated on a fine grid.
#[test]
fn modular_codes_do_as_well_as_random_ones_and_show_their_limit() {
    for (flags, limit) in [
        ("qpsk --rate 2/3 --snr 4.6", 3.52),
        ("16qam --rate 3/4 --snr 11.25", 10.05),
    ] {
        let line = format!("--scheme modular --max-frames 400 --modulation {flags}");
        let point = &Desk::new().points(&line)[0];
        assert!(number(point, "fer") < 0.01, "{point}");
        assert!(
            (number(point, "limit_snr_db") - limit).abs() < 0.05,
            "{point}"
        );
    }
}
