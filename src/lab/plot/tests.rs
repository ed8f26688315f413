use std::path::Path;

use anyhow::Result;
use proptest::prelude::*;

use super::curve::curves;
use super::read::row::Row;
use super::{Axis, Results};

fn table(text: &str) -> Result<Vec<Row>> {
    Ok(Results::parse(Path::new("f"), text)?.rows)
}

/// All that is drawn of each row.
fn drawn(rows: &[Row]) -> Vec<String> {
    let drawn = |row: &Row| {
        format!(
            "{:?}",
            (
                &row.description,
                row.node,
                row.position,
                row.limit,
                row.values,
                row.intervals
            )
        )
    };
    rows.iter().map(drawn).collect()
}

/// Each curve's label, and its levels with their first error rate.
fn found(text: &str) -> Vec<(String, Vec<(f64, f64)>)> {
    let files = [Results::parse(Path::new("f"), text).unwrap()];
    let axis = Axis::most_varied(&files, Axis::Ebn0);
    let point = |&(x, row): &(f64, &Row)| Some((x, row.values.into_iter().flatten().next()?));
    let curves = curves(&files, axis, Axis::Ebn0).unwrap().into_iter();
    curves
        .map(|curve| (curve.label, curve.points.iter().filter_map(point).collect()))
        .collect()
}

#[test]
fn two_curves_are_told_apart_however_a_file_holds_them() {
    for (text, labels) in [
        (
            "snr,ber\n1,.5\n2,.25\nsnr,ber\n1,.4\n2,.2",
            ["run 1", "run 2"],
        ),
        ("# snr ber\n1 .5\n2 .25\n\n\n1 .4\n2 .2", ["run 1", "run 2"]),
        ("snr,ber\n1,.5\n1,.4\n2,.25\n2,.2", ["run 1", "run 2"]),
        ("snr,ber\n2,.25\n1,.5\n2,.2\n1,.4", ["run 1", "run 2"]),
        (
            "snr,ber,how\n1,.5,a\n1,.4,b\n2,.2,b\n2,.25,a",
            ["how a", "how b"],
        ),
        (
            "t,snr,ber,alpha\n7,1,.5,1\n8,1,.4,2\n9,2,.2,2\n7,2,.25,1",
            ["alpha 1", "alpha 2"],
        ),
        ("snr,BER (a),BER (b)\n1,.5,.4\n2,.25,.2", ["a", "b"]),
        ("snr,fer,bler\n1,.5,.4\n2,.25,.2", ["fer", "bler"]),
        ("a,,b,\nsnr,ber,snr,ber\n1,.5,2,.2\n2,.25,1,.4", ["a", "b"]),
        (
            "ber,snr,ber,snr\n.5,1,.2,2\n.25,2,,\n,,.4,1",
            ["ber in column 1", "ber in column 3"],
        ),
        ("snr a,snr b,ber a,ber b\n1,2,.5,.2\n2,1,.25,.4", ["a", "b"]),
        (
            r#"{"snr": [1, 2], "ber_a": [0.5, 0.25], "ber_b": [0.4, 0.2]}"#,
            ["a", "b"],
        ),
    ] {
        let points = [vec![(1.0, 0.5), (2.0, 0.25)], vec![(1.0, 0.4), (2.0, 0.2)]];
        let expected: Vec<_> = labels
            .map(|label| format!("f, {label}"))
            .into_iter()
            .zip(points)
            .collect();
        assert_eq!(found(text), expected, "{text}");
    }
}

#[test]
fn curves_at_different_levels_are_told_apart_too() {
    for text in [
        "snr,ber\n1,.5\n2,.25\nsnr,ber\n1.5,.4\n2.5,.2",
        "snr,ber,iterations\n1,.5,5\n2,.25,5\n1.5,.4,9\n2.5,.2,9",
    ] {
        let curves = found(text);
        assert_eq!(
            (curves.len(), &curves[1].1[..]),
            (2, &[(1.5, 0.4), (2.5, 0.2)][..]),
            "{text}"
        );
    }
}

#[test]
fn a_count_that_grows_along_a_curve_does_not_split_it() {
    assert_eq!(
        found("snr,ber,n\n1,.5,100\n2,.2,100\n3,.1,900\n4,.05,900").len(),
        1
    );
}

#[test]
fn what_is_measured_at_each_point_does_not_split_a_curve() {
    let text =
        "snr,fer,FER samples,iterations,time\n1,.5,100,50,1s\n2,.25,100,50,1s\n3,.1,101,7,9s";
    assert_eq!(
        found(text),
        [("f".to_owned(), vec![(1.0, 0.5), (2.0, 0.25), (3.0, 0.1)])]
    );
}

#[test]
fn a_table_reads_the_same_however_it_was_saved() {
    let expected = table("ebn0_db,ber\n-1.5,0.02\n2,1e-3\n").unwrap();
    assert_eq!(
        (expected[0].position[0], expected[1].values[0]),
        (Some(-1.5), Some(0.001))
    );
    for text in [
        "My curve\n\nEbN0 dB;BER\n-1,5;0,02\n;\n2;1,0E-03",
        "# ebn0_db\tber\n\u{2212}1.5\t0.02\n# a note\n2\t.001\n",
        "\"ber\", ebn0_db,\n0.02, -1.5,\nber,ebn0_db,\n0.001,2\n",
        "BER vs Eb/N0\nEb/N0 [dB]  Bit error rate\n-1.5 0.02\n# the BER at this SNR is low\n2 1e-3\n",
        "# ebn0_db,ber\n-1.5 0.02\n2 1e-3\n",
        "| Eb/N0 | BER (%) |\n|---|--:|\n| -1.5 | 2 |\n| 2 | 0.1 |\nmade on Monday\n",
        "EbNo,ber,remark\n(dB),,\n-1.5 dB,2%,\"two\nlines\"\n2,1\u{d7}10^-3,\n",
        r#"{"ebno": {"0": -1.5, "1": 2}, "ber": {"0": 0.02, "1": 0.001}}"#,
        r#"[{"ebno": -1.5, "ber": 0.02}, {"ebno": 2, "ber": 0.001}]"#,
    ] {
        assert_eq!(drawn(&table(text).unwrap()), drawn(&expected), "{text}");
    }
}

#[test]
fn a_stored_table_gives_the_points_of_its_json() {
    let read = |ending| {
        let folder = env!("CARGO_MANIFEST_DIR");
        Results::read(format!("{folder}/tests/stored/ber-marc-1.{ending}").as_ref()).unwrap()
    };
    let rows = read("csv").rows;
    let [destination, relay] = [(6914.0, 9904.0), (603.0, 7120.0)]
        .map(|(errors, bits)| [Some(errors / 3.0 / bits), Some(1.0), None, None, None, None]);
    assert_eq!([rows[0].values, rows[1].values], [destination, relay]);
    assert_eq!(drawn(&rows), drawn(&read("json").rows));
}

#[test]
fn joined_tables_may_have_different_columns() {
    let rows = table("snr_db,ber\n1,0.5\nfer,relay_ber,snr_db\n0.25,0.125,2\n").unwrap();
    let found: Vec<_> = rows
        .iter()
        .map(|row| (row.position[1], row.values))
        .collect();
    let expected = [
        (Some(1.0), [Some(0.5), None, None, None, None, None]),
        (Some(2.0), [None, Some(0.25), None, None, Some(0.25), None]),
        (Some(2.0), [Some(0.125), None, None, None, None, None]),
    ];
    assert_eq!(found, expected);
}

#[test]
fn a_fault_in_a_table_is_named_with_its_line() {
    for (text, expected) in [
        (
            "title\nsnr_db,fer\n1,0.5\n\n2,half\n",
            "f:5: fer is \"half\"",
        ),
        (
            "snr_db,fer\n1,1.5\n",
            "f:2: fer is 1.5e0, which is not an error rate",
        ),
        ("snr_db,fer\n1,0,5\n", "f:2: 3 cells"),
        ("snr_db,fer\ninf,0.5\n", "f:2: snr_db is \"inf\""),
        (
            "snr_db,fer,format_version\n1,0.5,2\n",
            "f: format version 2 is from a newer pnc",
        ),
        ("snr_db,fer\n# a\n#REF!,0.5\n", "f:3: snr_db is \"#REF!\""),
        (
            "snr_db;goodput_bps\n1;574.123\n",
            "f:2: goodput_bps is \"574.123\", which may",
        ),
        ("snr_db,goodput_bps\n1,-5\n", "f:2: goodput_bps is negative"),
        ("snr ber fer\n1 0.5\n", "f:2: 2 cells"),
        (
            "snr,snr,ber,ber\n1,2,.5,.4\n",
            "f:1: columns 1 and 2 are both snr_db",
        ),
        ("x,y\n1,2\n", "f: found no header"),
    ] {
        let message = table(text).unwrap_err().to_string();
        assert!(message.starts_with(expected), "{message}");
    }
}

proptest! {
    #![proptest_config(crate::testing::seeded(200))]

    #[test]
    fn whatever_is_accepted_is_an_error_rate(body in "([-0-9.e\"#é]{0,3},[-0-9.e]{0,3}\n){0,3}") {
        for row in table(&format!("snr_db,ber\n{body}")).unwrap_or_default() {
            prop_assert!(row.values[0].is_none_or(|rate| (0.0..=1.0).contains(&rate)));
        }
    }
}

#[test]
fn other_layouts_give_the_points_of_the_plain_table() {
    let expected = drawn(&table("EbN0,BER\n1,0.05\n2.5,0.004\n").unwrap());
    for text in [
        "Eb/N0 = 1.00 dB, BER = 5.0e-02\nEb/N0 = 2.50 dB, BER = 4.0e-03\n",
        "starting\n12:00:01 EbN0=1 BER=0.05\n\n12:00:09 EbN0=2.5 BER=0.004\ndone\n",
        "EbN0: 1,0 dB; BER: 5 %\nEbN0: 2,5 dB; BER: 0,4 %\n",
        "   EbN0    BER\n0   1.0  0.050\n1   2.5  0.004\n",
        "\"EbN0\" \"BER\"\n\"1\" 1 0.05\n\"2\" 2.5 0.004\n",
        "EbN0,1,2.5\nBER,0.05,0.004\n",
        "Eb/N0 (dB);1;2,5\nBER;0,05;0,004\n",
        "Eb/N0 in dB 1 2.5\nBER 0.05 0.004\n",
        "EbNoVec = [1, 2.5];\nber = [0.05 0.004];\n",
    ] {
        assert_eq!(drawn(&table(text).expect(text)), expected, "{text}");
    }
    // The column without a heading may as well be the last.
    assert!(table("EbN0 BER\n1 0.05 0.6\n2 0.004 0.08\n").is_err());
}
