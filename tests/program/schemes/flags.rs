//! What the schemes' flags refuse, and the tools for ring codes.

use crate::desk::Desk;

#[test]
fn what_a_scheme_cannot_do_is_refused_with_what_it_can() {
    let desk = Desk::new();
    desk.write("a", "a");
    for (flags, allowed) in [
        ("--scheme ra --rate 0.25", "1/3 up to 0.9"),
        ("--scheme ra --rate 0.95", "1/3 up to 0.9"),
        ("--scheme ra --modulation 16qam", "bpsk or qpsk"),
        ("--scheme ra --modulation 64qam", "bpsk or qpsk"),
        ("--scheme ra --modulation qpsk,bpsk", "bpsk or qpsk"),
        ("--scheme ra --repeat 1", "from 2 to 8"),
        ("--scheme ra --modulation qpsk --message-bits 1025", "even"),
        ("--scheme ring --q 4", "not prime"),
        ("--scheme ring --q 0", "3, 5, 7"),
        ("--scheme ring --q 11", "3, 5, 7"),
        ("--scheme ring --modulation qpsk", "9-QAM"),
        ("--scheme ring --rate 2/3", "has rate 1/2"),
        ("--scheme ring --code (2)(1)(1)/(3,2)", "from 0 to 2"),
        ("--scheme ring --decoder xor --coefficients best", "fixed"),
        ("--q 3", "does not apply to the scheme ldpc"),
    ] {
        desk.assert_refused(&format!("ber {flags}"), allowed);
        desk.assert_refused(&format!("exchange a a --out out {flags}"), allowed);
    }
    for (flags, allowed) in [
        ("--scheme ra --rate auto", "takes a number"),
        ("--scheme ra --rate 0.7 --puncture-at a", "below 2/3"),
        ("--scheme ring --q 7 --message-bits 60000", "256 MiB"),
        ("--scheme ra --code-seed 2 --interleaver fresh", "no effect"),
        ("--scheme ra --code-seed 2 --interleaver fixed", "no effect"),
        (
            "--scheme ra --puncture-share 0.7",
            "needs --puncture-at both",
        ),
        (
            "--scheme ra --puncture-at both --puncture-share nan",
            "puncture-share",
        ),
        (
            "--scheme ra --puncture-at both --puncture-share 1 --rate 0.9",
            "nothing to send",
        ),
        (
            "--scheme ra --arithmetic-sum on --adapters on",
            "--adapters off",
        ),
        (
            "--scheme ra --arithmetic-sum on --decoder xor",
            "only be joint",
        ),
        ("--arithmetic-sum on", "does not apply to the scheme ldpc"),
        ("--scheme ring --coefficients matrix", "needs --code none"),
        (
            "--scheme ring --code none --coefficients matrix --decoder separate",
            "cannot be separate",
        ),
    ] {
        desk.assert_refused(&format!("ber {flags}"), allowed);
    }
    for (flags, allowed) in [
        ("--rate 0.9 --puncture cls", "--puncture systematic"),
        ("--rate auto --puncture cls", "systematic, gs or random"),
        ("--puncture-at both", "can only be relay"),
        ("--interleaver seeded", "can only be fixed"),
        ("--code-seed 2", "only in `pnc ber`"),
        ("--arithmetic-sum on", "only in `pnc ber`"),
    ] {
        desk.assert_refused(
            &format!("exchange a a --out out --scheme ra {flags}"),
            allowed,
        );
    }
    desk.assert_refused(
        "exchange a a --out out --scheme ring --code none --coefficients matrix",
        "only in `pnc ber`",
    );
    desk.assert_refused("code search --q 5 --states 9", "5, 25");
}

#[test]
fn the_counts_of_another_seeded_code_or_of_the_other_joint_decoder_are_refused() {
    let desk = Desk::new();
    let run = "ber --scheme ra --adapters off --ebn0 9 --max-frames 1 --checkpoint kept";
    desk.run(&format!("{run} --code-seed 2"));
    for (flags, cause) in [
        ("--code-seed 3", "--code-seed 2, not 3"),
        (
            "--code-seed 2 --arithmetic-sum on",
            "--arithmetic-sum off, not on",
        ),
    ] {
        desk.assert_refused(&format!("{run} {flags}"), cause);
    }
}

#[test]
fn the_search_finds_the_papers_best_code_of_nine_states() {
    let desk = Desk::new();
    let best = desk.json("code search --q 3 --states 9");
    assert_eq!(best["code"], "(1)(1)(1)/(1,2)");
    assert_eq!(best["free_symbol_weight"], 6);
    let info = desk.json("code info (1)(2)(1)/(1,0) --q 3");
    assert_eq!(info["free_symbol_weight"], 4);
    assert_eq!(info["joint_states"], 81);
}
