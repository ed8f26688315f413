//! The standards' codes, by name.

use crate::desk::{Desk, number};

#[test]
fn each_family_decodes_for_one_user_and_at_the_relay() {
    let desk = Desk::new();
    // With fillers in a part of a circulant, with repetition, unpunctured, and punctured.
    for code in [
        "nr:500,1001",
        "nr:40,900",
        "dvbs2:1/2,short",
        "ccsds:1024,2048",
    ] {
        for link in [
            "--scheme p2p",
            "--decoder joint",
            "--decoder xor --modulation qpsk",
        ] {
            let points = desk.points(&format!("{link} --code {code} --ebn0 -3,12 --max-frames 3"));
            let errors = [0, 1].map(|point| number(&points[point], "frame_errors"));
            assert!(
                errors[0] > 0.0 && errors[1] == 0.0,
                "{code} {link}: {errors:?}"
            );
        }
    }
}

#[test]
fn files_cross_the_relay_with_a_5g_code() {
    let desk = Desk::new();
    desk.write("a", [1; 3000]);
    desk.write("b", [2; 2000]);
    desk.run("exchange a b --out got --code nr:1000,2100");
    assert_eq!(
        [desk.read("got/from-a"), desk.read("got/from-b")],
        [desk.read("a"), desk.read("b")]
    );
}

#[test]
fn a_code_that_sends_part_of_a_circulant_is_not_written_as_one_that_sends_it_all() {
    Desk::new().assert_refused("code convert nr:512,600,bg2 a.qc", "a part of a circulant");
}
