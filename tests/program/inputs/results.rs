//! Tables of error rates.

use serde_json::{Value, json};

use crate::desk::{Desk, number};

fn curves(desk: &Desk, name: &str) -> Vec<Value> {
    let plot = desk.json(&format!("plot {name}"));
    assert_eq!(plot["x"], "ebn0_db", "{name}");
    plot["curves"].as_array().unwrap().clone()
}

fn column(curve: &Value, name: &str) -> Value {
    let points = curve["points"].as_array().unwrap().iter();
    points.map(|point| point[name].clone()).collect()
}

#[test]
fn other_tools_headings_are_understood() {
    let desk = Desk::with_inputs();
    let (ber, fer) = ([0.05, 0.004, 1e-4], [0.6, 0.08, 0.002]);
    for (name, count, has_fer) in [
        ("bler.csv", 3, true),
        ("spreadsheet-headers.csv", 3, true),
        ("sionna-columns.csv", 3, true),
        ("spaces.dat", 3, false),
        ("aff3ct-style.txt", 2, true),
    ] {
        let [curve] = &curves(&desk, name)[..] else {
            panic!("{name} has one curve");
        };
        assert_eq!(column(curve, "ebn0_db"), json!([1.0, 2.0, 3.0][..count]));
        assert_eq!(column(curve, "ber"), json!(ber[..count]), "{name}");
        assert_eq!(
            column(curve, "fer") == json!(fer[..count]),
            has_fer,
            "{name}"
        );
    }
    let (_, notes) = desk.json_and_notes("plot bler.csv");
    assert!(notes.contains("\"bler\" as fer"), "{notes}");
}

#[test]
fn two_curves_in_a_file_are_drawn_apart_with_labels_that_tell_why() {
    let desk = Desk::with_inputs();
    for (name, labels, first_bers) in [
        (
            "joined-own.csv",
            ["iterations 5", "iterations 50"],
            [4646.0 / 46080.0, 4037.0 / 46080.0],
        ),
        ("joined.csv", ["run 1", "run 2"], [0.05, 0.09]),
        ("long-form.csv", ["spa", "minsum"], [0.05, 0.09]),
        ("side-by-side.csv", ["column 2", "column 4"], [0.05, 0.09]),
    ] {
        let curves = curves(&desk, name);
        assert_eq!(curves.len(), 2, "{name}");
        for ((curve, end), ber) in curves.iter().zip(labels).zip(first_bers) {
            let label = curve["label"].as_str().unwrap();
            assert!(
                label.ends_with(end) && desk.read("ber.svg").contains(label),
                "{label}"
            );
            assert_eq!(curve["points"].as_array().unwrap().len(), 3, "{name}");
            assert!(
                (number(&curve["points"][0], "ber") - ber).abs() < 1e-12,
                "{name}"
            );
        }
    }
}

#[test]
fn a_stray_point_and_a_missing_value_are_mentioned() {
    let desk = Desk::new();
    desk.write(
        "a.csv",
        "snr,ber,description\n1,.5,Mine\n2,.2,mine\n3,NaN,mine\n4,.1,mine",
    );
    let (_, notes) = desk.json_and_notes("plot a.csv");
    for note in [
        "line 2 is a curve of its own",
        "line 4 has no number for ber",
    ] {
        assert!(notes.contains(note), "{notes}");
    }
}

#[test]
fn an_empty_level_is_reported_and_does_not_change_the_axis() {
    let desk = Desk::with_inputs();
    desk.assert_refused("plot blank-ebn0.csv", "line 2 has no number for ebn0_db");
    assert_eq!(desk.json("plot blank-ebn0.csv --x snr")["x"], "snr_db");
}

#[test]
fn logs_and_printed_tables_give_one_curve_for_each_error_rate() {
    let desk = Desk::with_inputs();
    for (name, count, last) in [
        ("progress.log", 1, 5e-4),
        ("camel.csv", 2, 1e-4),
        ("printed-lines.log", 1, 1e-4),
        ("unnamed-index.txt", 1, 1e-4),
        ("rows.csv", 1, 1e-4),
    ] {
        let curves = curves(&desk, name);
        assert_eq!(curves.len(), count, "{name}");
        assert_eq!(
            column(&curves[0], "ebn0_db"),
            json!([1.0, 2.0, 3.0]),
            "{name}"
        );
        assert_eq!(
            column(&curves[0], "ber"),
            json!([0.05, 0.004, last]),
            "{name}"
        );
    }
    desk.assert_refused("plot crossover.txt", "\"EP\" is none of these");
}
