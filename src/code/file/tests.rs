use proptest::prelude::*;

use super::*;
use crate::testing::seeded;

/// The Hamming code of length 7, with the checks {1,2,4,5}, {1,3,4,6} and {2,3,4,7}.
const HAMMING: &str = "7 3\n3 4\n2 2 2 3 1 1 1\n4 4 4\n\
    1 2 0\n1 3 0\n2 3 0\n1 2 3\n1 0 0\n2 0 0\n3 0 0\n1 2 4 5\n1 3 4 6\n2 3 4 7\n";
const PUNCTURED: &str = "4 2 3\n\n0 1 0 -1\n2 -1 1 0\n\n0 1 1 1\n";

fn refusal(text: &str) -> String {
    format!("{:#}", parse("f", text).unwrap_err())
}

fn hamming_with(line: usize, replacement: &str) -> String {
    let mut lines: Vec<_> = HAMMING.lines().collect();
    lines[line - 1] = replacement;
    lines.join("\n")
}

#[test]
fn every_dialect_of_alist_gives_the_same_matrix() {
    let expected = ParityMatrix::from_rows(7, [[0, 1, 3, 4], [0, 2, 3, 5], [1, 2, 3, 6]]).unwrap();
    let rows_first = "3 7\n4 3\n4 4 4\n2 2 2 3 1 1 1\n\
        1 2 4 5\n1 3 4 6\n7 4 3 2\n1 2\n1 3\n2 3\n1 2 3\n1\n2\n3";
    for text in [
        HAMMING,
        rows_first,
        &HAMMING.replace(" 0", ""),
        &HAMMING.replace(' ', "\t"),
        &HAMMING.replace(' ', ", "),
        &HAMMING.replace(' ', ".0e+00 "),
        &HAMMING.replace('\n', " "),
        &HAMMING.replace(' ', "\n"),
        &HAMMING.replace('\n', " # 5\n\n% 6\n// 7\n"),
    ] {
        assert_eq!(parse("f", text).unwrap().matrix(), &expected, "{text}");
    }
}

#[test]
fn each_fault_in_an_alist_is_named_with_its_line() {
    for (line, replacement, expected) in [
        (
            1,
            "1000000000 3",
            "f:1: a matrix with 1000000000 columns is over the limit",
        ),
        (1, "7 0", "f:1: each side of the matrix must be at least 1"),
        (1, "7 3 16", "f:1: this is a matrix over GF(16)"),
        (
            3,
            "2 2 2 3 1 1",
            "f:3: expected the 7 column weights, but the line has 6",
        ),
        (
            3,
            "2 2 2 9 1 1 1",
            "f:3: column 4 has weight 9, but there are 3 rows",
        ),
        (
            5,
            "1 4 0",
            "f:5: column 1 lists row 4, but the rows are 1 to 3",
        ),
        (5, "1 1 0", "f:5: column 1 lists row 1 twice"),
        (6, "1 x", "f:6: \"x\" is not a whole number"),
        (7, "", "f:8: column 3 has weight 2, but this line lists 3"),
        (
            9,
            "2 0 0",
            "f:9: column 5 lists row 2, but row 2 (line 13) does not list column 5",
        ),
        (14, "", "f:13: the file ends before the list of row 3"),
        (14, "2 3 4 7\n5", "f:15: more numbers follow"),
    ] {
        let message = refusal(&hamming_with(line, replacement));
        assert!(message.starts_with(expected), "{message}");
    }
}

#[test]
fn a_file_cut_anywhere_is_refused() {
    for length in 0..HAMMING.len() - 1 {
        assert!(refusal(&HAMMING[..length]).starts_with("f:"), "{length}");
    }
}

#[test]
fn the_last_line_of_a_quasi_cyclic_file_punctures_block_columns() {
    let code = parse("f", PUNCTURED).unwrap();
    assert_eq!(code.matrix().row(0), [0, 4, 6]);
    assert_eq!(code.matrix().row(4), [0, 8, 10]);
    assert_eq!((code.message_bits(), code.sent_bits()), (6, 9));
    assert_eq!(code.sent_columns()[0], 3);
    let mut written = Vec::new();
    qc::write(
        code.matrix().circulants().unwrap(),
        code.sent_columns(),
        &mut written,
    )
    .unwrap();
    assert_eq!(written, PUNCTURED.as_bytes());
}

#[test]
fn each_fault_in_a_quasi_cyclic_file_is_named_with_its_line() {
    for (from, to, expected) in [
        (
            "4 2 3",
            "4 2 1000000000",
            "f:1: a matrix with 4000000000 columns",
        ),
        ("2 -1", "3 -1", "f:4: the shift 3 is out of range"),
        ("2 -1 ", "2 ", "f:4: block row 2 has 3 shifts"),
        (
            "4 2 3",
            "4 5 3",
            "f:6: the file ends before block row 4 of 5",
        ),
        ("0 1 1 1", "0 1 2 1", "f:6: after the last block row"),
    ] {
        let message = refusal(&PUNCTURED.replace(from, to));
        assert!(message.starts_with(expected), "{message}");
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_written_alist_reads_back(
        rows in prop::collection::vec(prop::collection::btree_set(0..7u32, 0..5), 1..12),
    ) {
        // The last column stays empty, so that there is always a message.
        let matrix = ParityMatrix::from_rows(8, rows).unwrap();
        let mut written = Vec::new();
        alist::write(&matrix, &mut written).unwrap();
        let code = parse("f", str::from_utf8(&written).unwrap()).unwrap();
        prop_assert_eq!(code.matrix(), &matrix);
    }

    #[test]
    fn a_damaged_file_gives_a_code_or_an_error_that_names_it(
        text in prop::sample::select(&[HAMMING, PUNCTURED][..]),
        place: prop::sample::Index,
        damage in "(-?[0-9]{1,22}|[ \n#]|1e99|nan){0,3}",
    ) {
        let (head, tail) = text.split_at(place.index(text.len()));
        if let Err(error) = parse("f", &format!("{head}{damage}{}", &tail[1..])) {
            let message = format!("{error:#}");
            prop_assert!(message.starts_with("f:"), "{}", message);
        }
    }
}
