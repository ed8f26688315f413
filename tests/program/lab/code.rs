//! `pnc code`.

use serde_json::json;

use crate::desk::Desk;

#[test]
fn info_describes_the_hamming_code_with_a_redundant_check() {
    let desk = Desk::new();
    let lists = "1 2\n1 3 4\n2 3 4\n1 2 3\n1 4\n2 4\n3\n1 2 4 5\n1 3 4 6\n2 3 4 7\n2 3 5 6";
    desk.write(
        "hamming.txt",
        format!("\u{feff}7 4\r\n3 4\r\n2 3 3 3 2 2 1\r\n4 4 4 4\r\n{lists}"),
    );
    let info = desk.json("code info hamming.txt");
    assert_eq!(
        ["n", "k", "rank", "girth"].map(|field| &info[field]),
        [7, 4, 3, 4]
    );
    assert_eq!(info["column_degrees"], json!({"1": 1, "2": 3, "3": 3}));
    assert!(
        desk.run("code info hamming.txt")
            .contains("4 rows of rank 3")
    );
}

#[test]
fn a_built_in_code_survives_conversion() {
    let desk = Desk::new();
    desk.run("code convert qc-2304-1728 a.qc");
    desk.run("code convert a.qc b.alist");
    let counts = |code| {
        desk.points(&format!(
            "--code {code} --scheme p2p --ebn0 2 --frame-errors 10"
        ))
    };
    assert_eq!(counts("a.qc"), counts("qc-2304-1728"));
    assert_eq!(desk.json("code info b.alist")["k"], 1728);
    desk.assert_refused("code convert b.alist c.qc", "write an .alist file");
}

#[test]
fn a_bad_matrix_is_refused_by_file_and_line() {
    let desk = Desk::new();
    desk.write("huge.alist", "# a note\n1000000000 500000000\n");
    desk.assert_refused("code info huge.alist", "huge.alist:2:");
    desk.assert_refused("ber --code huge.alist", "huge.alist:2:");
    desk.assert_refused("code info missing", "no such file");
}
