//! `pnc ber --algorithm`.

use crate::desk::{Desk, number};

#[test]
fn min_sum_loses_frames_at_a_level_and_beats_sum_product_three_tenths_of_a_db_below_it() {
    let desk = Desk::new();
    for (code, ebn0) in [
        ("qc-2304-1152", 1.3),
        ("regular:1008", 1.9),
        ("nr:1056,2112", 1.2),
    ] {
        let lost = |algorithm: &str, ebn0: f64| {
            let line = format!(
                "ber --scheme p2p --code {code} --algorithm {algorithm} --ebn0 {ebn0} --frame-errors 600 --max-frames 600"
            );
            number(&desk.json(&line)["points"][0], "frame_errors")
        };
        let (rough, exact) = (lost("min-sum", ebn0), lost("sum-product", ebn0 - 0.3));
        assert!(
            0.0 < rough && rough < exact,
            "{code}: {rough} against {exact}"
        );
    }
}

#[test]
fn min_sum_counts_alike_on_any_number_of_threads_and_at_the_relay_decodes_the_xor() {
    let desk = Desk::new();
    let line =
        "ber --algorithm min-sum --code regular:504 --modulation qpsk --ebn0 3.5 --max-frames 400";
    let [one, three] = [1, 3].map(|threads| desk.json(&format!("{line} --threads {threads}")));
    assert_eq!(one["points"], three["points"]);
    assert_eq!(one["link"]["decoder"], "xor");
}

#[test]
fn what_min_sum_cannot_do_is_refused() {
    let desk = Desk::new();
    desk.assert_refused(
        "ber --ebn0 2 --algorithm min-sum --decoder joint",
        "--decoder xor",
    );
    desk.assert_refused(
        "ber --ebn0 2 --algorithm min-sum --schedule flooding",
        "layered",
    );
    desk.assert_refused(
        "ber --ebn0 2 --algorithm min-sum --scheme ra",
        "--algorithm",
    );
    desk.json("ber --ebn0 2 --max-frames 9 --checkpoint run.json");
    desk.assert_refused(
        "ber --ebn0 2 --max-frames 9 --checkpoint run.json --algorithm auto",
        "algorithm",
    );
}
