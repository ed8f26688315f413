//! `pnc plot`, and `pnc ber --plot`.

use crate::desk::Desk;

#[test]
fn json_csv_and_other_peoples_tables_overlay_with_the_limit() {
    let desk = Desk::new();
    desk.run("ber --ebn0 1,2 --frame-errors 5 --checkpoint joint.json");
    desk.run("ber --ebn0 1,2 --frame-errors 5 --decoder xor --phase 45 --csv xor.csv");
    desk.write("theirs.csv", "ebn0_db;ber\n1;0,1\n2;0\n");
    desk.run("plot joint.json xor.csv theirs.csv --out all.svg");
    let svg = desk.read("all.svg");
    for text in [
        "joint decoder",
        "xor decoder, phase 45°",
        "theirs.csv",
        "theoretic limit",
        "Eb/N0",
    ] {
        assert!(svg.contains(text), "{text}");
    }
}

#[test]
fn a_run_draws_what_it_swept_even_without_an_error() {
    let desk = Desk::new();
    desk.run("ber --snr 30 --phase 0:45:90 --max-frames 2 --plot a.svg");
    assert!(desk.read("a.svg").contains("Phase of B against A"));
    desk.run("ber --snr 30 --max-frames 2 --plot a.PNG");
    assert!(
        std::fs::read(desk.path("a.PNG"))
            .unwrap()
            .starts_with(b"\x89PNG")
    );
}

#[test]
fn a_marc_run_has_its_own_snr_and_a_curve_for_the_relay_in_every_format() {
    let desk = Desk::new();
    desk.run("ber --scheme marc --snr -3 --max-frames 1 --iterations 1 --csv a --checkpoint b");
    desk.run("plot a b --x snr --label CSV --label JSON");
    let svg = desk.read("ber.svg");
    for text in ["At the relay: CSV", "At the relay: JSON", "1/σ²"] {
        assert!(svg.contains(text), "{text}");
    }
}

#[test]
fn users_text_stays_text() {
    let desk = Desk::new();
    desk.write("a.csv", "snr_db,fer,description\n1,0.5,<script>\u{1}&\n");
    desk.run("plot a.csv --title </text><b>");
    let svg = desk.read("ber.svg");
    assert!(svg.contains("&lt;script&gt; &amp;") && !svg.contains("<b>"));
}

#[test]
fn files_that_share_no_axis_are_refused_and_nothing_is_written() {
    let desk = Desk::new();
    desk.write("a.csv", "snr_db,fer\n1,0.5\n2,0.1\n");
    desk.write("b.csv", "ebn0_db,fer\n1,0.5\n");
    desk.assert_refused(
        "plot a.csv b.csv",
        "b.csv: point 1 has no number for snr_db",
    );
    assert!(!desk.path("ber.svg").exists());
}
