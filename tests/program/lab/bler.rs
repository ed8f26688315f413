//! The error rate of single codewords, in results, checkpoints and plots.

use serde_json::Value;

use crate::desk::{Desk, expect_exit, number};

/// Gray-coded QPSK is two independent BPSK channels, each with a codeword of its own.
const QPSK: &str = "--scheme p2p --code qc-1152-288 --modulation qpsk --ebn0 0.8 --iterations 10";
const BLER_TITLE: &str = "Block error rate";
const FER_TITLE: &str = "Frame error rate";

/// The JSON on standard output, and the text on standard error.
fn json_and_notes(desk: &Desk, line: &str) -> (Value, String) {
    let (result, notes) = expect_exit(desk.command(&format!("{line} --json")), 0);
    (serde_json::from_str(&result).unwrap(), notes)
}

/// Removes all that a file says about codewords.
fn forget_codewords(desk: &Desk, name: &str) {
    let mut report: Value = serde_json::from_str(&desk.read(name)).unwrap();
    let forget = |fields: &mut Value| {
        let fields = fields.as_object_mut().unwrap();
        fields.retain(|key, _| !key.starts_with("codeword") && !key.starts_with("bler"));
    };
    forget(&mut report);
    forget(&mut report["points"][0]);
    desk.write(name, report.to_string());
}

#[test]
fn a_frame_of_two_independent_codewords_is_right_when_both_are() {
    let point = &Desk::new().points(&format!("{QPSK} --max-frames 400 --frame-errors 400"))[0];
    let [fer, bler] = ["fer", "bler"].map(|field| number(point, field));
    assert_eq!(point["codewords"], 800);
    assert!((0.1..0.8).contains(&bler), "{point}");
    assert!((fer - (1.0 - (1.0 - bler).powi(2))).abs() < 0.03, "{point}");
    assert!((number(point, "bler_low")..number(point, "bler_high")).contains(&bler));
}

#[test]
fn the_heading_and_the_results_say_how_many_codewords_a_frame_holds() {
    let desk = Desk::new();
    for (link, count) in [
        ("--scheme ldpc", 1),
        ("--modulation qpsk,bpsk", 2),
        ("--scheme p2p --modulation 16qam", 4),
        ("--scheme ra --modulation qpsk", 2),
        ("--scheme modular --modulation 16qam", 1),
        ("--scheme marc", 2),
    ] {
        let line = format!("ber {link} --snr -10 --iterations 1 --max-frames 1");
        let (report, table) = json_and_notes(&desk, &line);
        assert!(table.contains(&format!(", {count} codeword")), "{table}");
        assert!(table.contains("BLER"), "{table}");
        assert_eq!(report["codewords_per_frame"], count, "{link}");
        assert_eq!(report["points"][0]["codeword_errors"], count, "{link}");
    }
}

#[test]
fn frames_whose_codewords_were_not_counted_add_nothing_to_the_bler() {
    let desk = Desk::new();
    let run = |frames, flags| desk.points(&format!("{QPSK} --max-frames {frames} {flags}"));
    let (first, whole) = (run(20, "--checkpoint kept"), run(50, ""));
    forget_codewords(&desk, "kept");
    assert_eq!(run(20, "--checkpoint kept")[0]["bler"], Value::Null);
    let resumed = run(50, "--checkpoint kept");
    let added = number(&whole[0], "codeword_errors") - number(&first[0], "codeword_errors");
    assert_eq!(resumed[0]["fer"], whole[0]["fer"]);
    assert!((number(&resumed[0], "bler") - added / 60.0).abs() < 1e-12);
}

#[test]
fn a_stored_checkpoint_of_one_codeword_a_frame_has_its_fer_as_its_bler() {
    let desk = Desk::new();
    desk.write("kept", include_str!("../../stored/ber-ldpc-1.json"));
    let point = &desk.points("--ebn0 1.5 --max-frames 1 --checkpoint kept")[0];
    for end in ["", "_low", "_high"] {
        assert_eq!(point[format!("bler{end}")], point[format!("fer{end}")]);
    }
}

#[test]
fn another_programs_curve_is_drawn_with_our_bler_and_never_with_our_fer() {
    let desk = Desk::new();
    let flags = "--max-frames 20 --checkpoint ours.json --csv ours.csv";
    let point = &desk.points(&format!("{QPSK} {flags}"))[0];
    desk.write("theirs.csv", "ebn0_db,FER\n0.8,0.25\n1,0.125\n");
    let titles = || [FER_TITLE, BLER_TITLE].map(|title| desk.read("ber.svg").contains(title));
    for line in ["ours.json theirs.csv", "ours.csv theirs.csv --y fer"] {
        let curves = &desk.json(&format!("plot {line}"))["curves"];
        assert_eq!(curves.as_array().unwrap().len(), 2, "{line}");
        assert_eq!(curves[0]["points"][0]["bler"], point["bler"], "{line}");
        assert_eq!(curves[1]["points"][0]["bler"], 0.25, "{line}");
        assert_eq!(titles(), [false, true], "{line}");
    }
    desk.run("plot ours.csv");
    assert_eq!(titles(), [true, false]);

    forget_codewords(&desk, "ours.json");
    let (_, notes) = json_and_notes(&desk, "plot ours.json theirs.csv");
    assert!(notes.contains("no count of codewords"), "{notes}");
    assert_eq!(titles(), [true, true]);
    desk.write("bpsk.json", include_str!("../../stored/ber-ldpc-1.json"));
    desk.run("plot bpsk.json theirs.csv");
    assert_eq!(titles(), [false, true]);
}
