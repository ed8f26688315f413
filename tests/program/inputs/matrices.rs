//! All of these are `reference.qc` in other forms.

use crate::desk::Desk;

#[test]
fn every_form_gives_the_reference_matrix() {
    let desk = Desk::with_inputs();
    let plain = |code: &str| {
        desk.run(&format!("code convert {code} out.alist"));
        desk.read("out.alist")
    };
    let expected = plain("reference.alist");
    for code in [
        "reference.qc",
        "gf2-header.alist",
        "sparse.mtx",
        "dense.csv",
        "dense-packed.txt",
        "dense.npy",
        "ok.alist.gz",
        "zero-based.alist",
        "shifts-dashes.qc",
        "shifts-no-header.txt --lifting 7",
        "neal.pchk",
        "continued.m --lifting 7",
        "index-pairs.csv",
    ] {
        assert_eq!(plain(code), expected, "{code}");
    }
}

#[test]
fn what_is_not_read_is_named_with_a_way_on() {
    let desk = Desk::with_inputs();
    for (name, kind, way) in [
        ("shifts-no-header.txt", "a table of shifts", "--lifting"),
        ("row-lists.txt", "lists of indices", "mmwrite"),
        ("addresses3.txt", "address tables", "mmwrite"),
        ("sparse.mat", "a MATLAB .mat file", "writematrix"),
    ] {
        desk.assert_refused(&format!("code info {name}"), kind);
        desk.assert_refused(&format!("ber --code {name}"), way);
    }
}

#[test]
fn a_matrix_with_more_checks_than_bits_gets_a_warning_whose_cure_works() {
    let desk = Desk::with_inputs();
    for command in ["code info", "ber --max-frames 1 --ebn0 1 --code"] {
        let (_, notes) = desk.json_and_notes(&format!("{command} overcomplete.alist"));
        assert!(
            notes.contains("`# columns first` to get n = 42, k = 21"),
            "{notes}"
        );
    }
    assert_eq!(desk.json("code info overcomplete.alist")["n"], 45);
    desk.write(
        "cured",
        format!("# columns first\n{}", desk.read("overcomplete.alist")),
    );
    let (info, notes) = desk.json_and_notes("code info cured");
    assert_eq!(
        ([&info["n"], &info["k"]], &*notes),
        ([&42.into(), &21.into()], "")
    );
}

#[test]
fn the_lifting_is_a_link_flag() {
    let desk = Desk::with_inputs();
    let points = |code| desk.points(&format!("--code {code} --ebn0 3 --frame-errors 20"));
    assert_eq!(
        points("shifts-no-header.txt --lifting 7"),
        points("reference.qc")
    );
    desk.assert_refused("ber --lifting 7", "--lifting goes with a file");
}

#[test]
fn a_transposed_pchk_file_gets_the_warning_of_other_forms() {
    let (_, notes) = Desk::with_inputs().json_and_notes("code info transposed.pchk");
    assert!(notes.contains("to get n = 88, k = 57"), "{notes}");
}
