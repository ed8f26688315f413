//! `--multipath FILE`.

use super::{desk_with, random};
use crate::desk::number;

#[test]
fn a_files_echoes_reach_the_link_and_the_report_names_the_file() {
    let desk = desk_with(&random(1, 9000), &random(2, 9000));
    desk.write(
        "room.csv",
        "path,delay_ns,re,im\na,0,1,0\nb,40250,0,1\nb,40900,0.1,0\n",
    );
    let report = desk.json("exchange a b --preset quiet-room --delay 0,0 --multipath room.csv");
    assert_eq!(report["channel"]["multipath"], "room.csv");
    // B's signal takes 40.25 samples more each way than A's.
    let [a, b] = ["a", "b"].map(|user| number(&report["users"][user], "timing_advance"));
    assert!((b - a - 80.5).abs() <= 1.5, "{a} and {b}");
}

#[test]
fn a_bad_file_is_refused_with_its_line_and_the_cause_before_any_work() {
    let desk = desk_with(b"one", b"two");
    desk.write("bad.csv", "delay_ns,re,im\n0,1,0\n35,0.5\n");
    desk.write("two.csv", "path,delay_ns,re,im\na,0,1,0\nb,0,1,0\n");
    for (line, cause) in [
        (
            "exchange a b --multipath bad.csv",
            "bad.csv:3: im is missing",
        ),
        ("sweep --multipath bad.csv", "bad.csv:3: im is missing"),
        ("exchange a b --multipath gone.csv", "cannot read gone.csv"),
        (
            "exchange a b --multipath ofice",
            "none, indoor, office, or a file",
        ),
        (
            "collect a b --multipath two.csv",
            "no row has the path relay-destination",
        ),
        ("sweep --multipath two.csv --csv two.csv", "named twice"),
    ] {
        desk.assert_refused(line, cause);
    }
    assert!(!desk.path("received").exists());
}

#[test]
fn a_sweep_notices_that_its_file_of_echoes_has_changed() {
    let desk = desk_with(b"", b"");
    let sweep = "sweep --protocol pnc --snr 20 --bytes 100 --multipath e.csv --checkpoint c.json";
    desk.write("e.csv", "0,1,0\n");
    desk.run(sweep);
    desk.write("e.csv", "0,1,0\n50,0.5,0\n");
    desk.assert_refused(sweep, "multipath_checksum");
}

#[test]
fn a_config_finds_its_echoes_beside_itself() {
    let desk = desk_with(b"one", b"two");
    std::fs::create_dir(desk.path("lab")).unwrap();
    let config = include_str!("../../../hw-configs/software-air.toml");
    desk.write(
        "lab/air.toml",
        config.replace("= \"indoor\"", "= \"room.csv\""),
    );
    desk.assert_refused("run --config lab/air.toml a b", "cannot read lab/room.csv");
    desk.write("lab/room.csv", "delay_ns,re,im\n0,1,0\n35,0.5,0\n");
    desk.run("run --config lab/air.toml a b");
    assert_eq!(desk.read("received/from-a"), "one");
}
