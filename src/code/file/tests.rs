use proptest::prelude::*;

use super::*;
use crate::code::ParityMatrix;
use crate::testing::seeded;

/// The Hamming code of length 7, with the checks {1,2,4,5}, {1,3,4,6} and {2,3,4,7}.
const HAMMING: &str = "7 3\n3 4\n2 2 2 3 1 1 1\n4 4 4\n\
    1 2 0\n1 3 0\n2 3 0\n1 2 3\n1 0 0\n2 0 0\n3 0 0\n1 2 4 5\n1 3 4 6\n2 3 4 7\n";
const MARKET: &str = "%%MatrixMarket matrix coordinate pattern general\n3 7 12\n\
    1 1\n1 2\n1 4\n1 5\n2 1\n2 3\n2 4\n2 6\n3 2\n3 3\n3 4\n3 7\n";
const PUNCTURED: &str = "4 2 3\n\n0 1 0 -1\n2 -1 1 0\n\n0 1 1 1\n";

fn parse(name: &str, text: &str) -> Result<Code> {
    detect::parse(name, text.as_bytes(), None)
}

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
fn the_other_forms_of_a_matrix_give_the_same_one() {
    let expected = parse("f", HAMMING).unwrap();
    let dense = "1 1 0 1 1 0 0\n1 0 1 1 0 1 0\n0 1 1 1 0 0 1\n";
    let from_zero = "7 3\n3 4\n2 2 2 3 1 1 1\n4 4 4\n\
        0 1 -1\n0 2 0\n1 2\n0 1 2\n0 0 0\n1\n2\n0 1 3 4\n0 2 3 5\n1 2 3 6\n";
    let with_values = "7 3 2\n2 2 2 3 1 1 1\n4 4 4\n1 1 2 1\n1 1 3 1\n2 1 3 1\n1 1 2 1 3 1\n\
        1 1\n2 1\n3 1\n1 1 2 1 4 1 5 1\n1 1 3 1 4 1 6 1\n2 1 3 1 4 1 7 1\n";
    for (text, assumptions) in [
        (dense, 0),
        (&dense.replace(' ', ""), 0),
        (&dense.replace(' ', ";"), 0),
        (&dense.replace('1', "True").replace('0', "False"), 0),
        (&format!("Hamming code\n{dense}"), 1),
        ("H = [1 1 0 1 1 0 0; 1 0 1 1 0 1 0; 0 1 1 1 0 0 1];", 0),
        (
            "array([[1, 1, 0, 1,\n 1, 0, 0],\n [1, 0, 1, 1,\n 0, 1, 0],\n [0, 1, 1, 1,\n 0, 0, 1]], dtype=uint8)",
            0,
        ),
        (
            "int H[3][7] = {{1,1,0,1,1,0,0},{1,0,1,1,0,1,0},{0,1,1,1,0,0,1}};",
            0,
        ),
        (
            ",0,1,2,3,4,5,6\n0,1,1,0,1,1,0,0\n1,1,0,1,1,0,1,0\n2,0,1,1,1,0,0,1\n",
            2,
        ),
        (
            "\"\",a,b,c,d,e,f,g\n\"1\",1,1,0,1,1,0,0\n\"2\",1,0,1,1,0,1,0\n\"3\",0,1,1,1,0,0,1\n",
            2,
        ),
        ("c1 1 1 0 1 1 0 0\nc2 1 0 1 1 0 1 0\nc3 0 1 1 1 0 0 1\n", 1),
        ("1 1 0\n1 0 1\n0 1 1\n1 1 1\n1 0 0\n0 1 0\n0 0 1\n", 1),
        (&format!("3 7\n{dense}"), 0),
        (&dense.replace(' ', ",0;"), 0),
        (
            "{\"H\": [\n[\n1,1,0,\n1,1,0,0\n],\n[1,0,1,1,0,1,0],[0,1,1,1,0,0,1]]}",
            0,
        ),
        (from_zero, 1),
        (with_values, 0),
        (&HAMMING.replacen("7 3", "7 3 2", 1), 0),
        (MARKET, 0),
        (
            "%%MatrixMarket matrix array real general\n3 7\n1 1 0 1 0 1 0 1 1 1 1 1 1 0 0 0 1 0 0 0 1",
            0,
        ),
    ] {
        let code = parse("f", text).unwrap_or_else(|error| panic!("{text}: {error}"));
        assert_eq!(code.matrix(), expected.matrix(), "{text}");
        assert_eq!(code.assumptions().len(), assumptions, "{text}");
    }
}

#[test]
fn what_could_be_misread_is_refused_for_what_it_is() {
    for (text, expected) in [
        (
            "1,1,,1,1,,\n1,,1,1,,1,\n,1,1,1,,,1\n",
            "f:1: a cell is empty",
        ),
        ("1 1 0 1 0 1 1 0", "f: the numbers stand in one row"),
        (
            "1,1,0,1\n#REF!,1,1,0\n0,1,1,1\n",
            "f:2: a cell holds a spreadsheet's error",
        ),
        ("1 1 0 1\n1 0 1\n", "f:2: this row has 3 entries"),
        ("1 1 0 1\n1 O 1 0\n", "f:2: \"O\" is not a whole number"),
        (
            "l 1 0 1\n1 0 1 0\n",
            "f:1: this row starts with no whole number",
        ),
        (
            "110100\n101200\n",
            "f:2: this row has more than zeros and ones",
        ),
        (
            "[[1 0 0 ... 0 0 1]\n [0 1 0 ... 1 0 0]]",
            "f:1: the matrix was printed with parts",
        ),
        (
            "0 1 0 -1\n2 -1 1 0\n",
            "f: this is a table of shifts with no header",
        ),
        ("1 2 4 5\n1 3 4\n", "f: these look like lists of indices"),
        ("Dear all,\nsee attached.\n", "f: this text holds no matrix"),
        (
            &MARKET.replace("3 7 12", "3 7 13"),
            "f:14: the file ends before entry 13",
        ),
        (
            &MARKET.replace("3 7\n", "3 4\n"),
            "f:14: line 13 has this entry too",
        ),
        (
            &MARKET.replace("3 7\n", "0 7\n"),
            "f:14: row 0, column 7 is outside",
        ),
    ] {
        let message = refusal(text);
        assert!(message.starts_with(expected), "{text}: {message}");
    }
}

#[test]
fn redundant_checks_beyond_the_number_of_bits_are_kept_with_a_warning() {
    let code = parse("f", &"1 1 0 1\n0 1 1 1\n".repeat(3)).unwrap();
    assert_eq!((code.sent_bits(), code.message_bits()), (4, 2));
    assert!(code.assumptions()[0].ends_with("to get n = 6, k = 4"));
}

#[test]
fn a_table_of_shifts_takes_its_size_from_the_lifting() {
    let expected = parse("f", PUNCTURED).unwrap();
    for text in [
        "0 1 0 -1\n2 -1 1 0\n",
        "0,1,0,\u{2013}\n2,\u{2212}1,1,0\n",
        ",0,1,2,3\n0,0,1,0,-1\n1,2,-1,1,0\n",
        "2 4 3\n0 1 0 -\n2 - 1 0\n",
    ] {
        let code = detect::parse("f", text.as_bytes(), Some(3)).unwrap();
        assert_eq!(code.matrix(), expected.matrix(), "{text}");
    }
    for (text, expected) in [
        (PUNCTURED, "the file's header says 3"),
        (HAMMING, "leave --lifting out"),
        ("1 1 0 1\n0 1 1 1\n", "leave --lifting out"),
        ("0\t1\t\t3\n\t2\t1\t0\n", "a cell is empty"),
    ] {
        let message = detect::parse("f", text.as_bytes(), Some(5))
            .unwrap_err()
            .to_string();
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn a_dvb_table_of_addresses_gives_the_standards_matrix() {
    let standard = Code::named("dvbs2:2/3,short", None).unwrap();
    let mut text = Vec::new();
    for bit in (0..standard.message_bits()).step_by(360) {
        lines::write_line(&mut text, standard.matrix().column(bit)).unwrap();
    }
    let code = detect::parse("f", &text, None).unwrap();
    assert!(code.matrix() == standard.matrix());
    assert!(code.assumptions()[0].contains("n = 16200, k = 10800"));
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
    fn zeros_and_ones_read_back_with_any_separator(
        rows in prop::collection::vec(prop::collection::btree_set(0..11u32, 0..9), 2..12),
        separator in prop::sample::select(&["", " ", ",", ";", "\t", ".0e+00 "][..]),
    ) {
        let line = |row: &std::collections::BTreeSet<u32>| {
            let bits = (0..12).map(|column| u8::from(row.contains(&column)).to_string());
            bits.collect::<Vec<_>>().join(separator) + "\n"
        };
        let code = parse("f", &rows.iter().map(line).collect::<String>()).unwrap();
        prop_assert_eq!(code.matrix(), &ParityMatrix::from_rows(12, rows).unwrap());
    }

    #[test]
    fn a_damaged_binary_file_is_refused_or_read_without_a_panic(
        name in prop::sample::select(&["dense.npy", "neal.pchk"][..]),
        place: prop::sample::Index,
        byte: u8,
    ) {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/inputs").join(name);
        let mut bytes = std::fs::read(path).unwrap();
        let place = place.index(bytes.len());
        prop_assert!(detect::parse("f", &bytes[..place], None).is_err());
        bytes[place] = byte;
        if let Err(error) = detect::parse("f", &bytes, None) {
            prop_assert!(crate::error::is_bad_input(&error), "{:#}", error);
        }
    }

    #[test]
    fn a_damaged_file_gives_a_code_or_an_error_that_names_it(
        text in prop::sample::select(&[HAMMING, PUNCTURED, MARKET, "H = [1 1 0 1; 0 1 1 1]", "[[1 0 1],\n[0 1 1]]"][..]),
        place: prop::sample::Index,
        damage in "(-?[0-9]{1,22}|[ \n#;=é\\[\\]]|1e99|nan){0,3}",
    ) {
        let (head, tail) = text.split_at(place.index(text.len()));
        if let Err(error) = parse("f", &format!("{head}{damage}{}", &tail[1..])) {
            let message = format!("{error:#}");
            prop_assert!(message.starts_with("f:"), "{}", message);
        }
    }
}

#[test]
fn continued_lines_and_lists_of_ones_give_the_same_matrix() {
    let expected = parse("f", HAMMING).unwrap();
    let pairs = MARKET.split_once("12\n").unwrap().1;
    let each = |write: fn(u32, u32) -> String| {
        let numbers = pairs.lines().map(|line| line.split_once(' ').unwrap());
        numbers
            .map(|(row, column)| write(row.parse().unwrap(), column.parse().unwrap()))
            .collect::<String>()
    };
    for text in [
        "H = [ ...\n1 1 0 1 ... % four\n1 0 0; ...\n1 0 1 1 0 1 0\n0 1 1...\n1 0 0 1];",
        pairs,
        &each(|row, column| format!("{},{}\n", row - 1, column - 1)),
        &each(|row, column| format!("{column};{row}\n")),
        &each(|row, column| format!("{row}\t{column}\t1\n")),
        &format!("row,col\n{}", pairs.replace(' ', ",")),
    ] {
        assert_eq!(
            parse("f", text).unwrap().matrix(),
            expected.matrix(),
            "{text}"
        );
    }
    assert!(refusal("[[1 0 1]\n ...\n [0 1 1]]").contains("parts left out"));
    assert!(refusal("1 0 1 1\n0 x 1 1").contains("Matrices are read as"));
    assert!(refusal(&format!("{pairs}1 1\n")).starts_with("f:13: in this list"));
    assert!(refusal(&pairs.replacen("1 1", "n/a 1", 1)).starts_with("f:1: in this list"));
}
