use crate::desk::{Desk, number};

#[test]
fn the_seven_thresholds_of_tanc_et_al_come_out_within_a_tenth_of_a_decibel() {
    for (flags, paper, limit) in [
        ("--profile d1", 1.4, 0.63),
        ("--profile d2", 0.7, 0.03),
        (
            "--lambda 2:0.382826,3:0.200868,10:0.416306 --rho 5:1",
            1.1,
            0.63,
        ),
        ("--profile D4", 0.4, 0.03),
        ("--profile unequal --power-ratio 0.75", 1.1, 0.63),
        ("--profile d1 --power-ratio 0.75", 1.3, 0.63),
        ("--profile d3 --power-ratio 0.75", 1.4, 0.63),
    ] {
        let result = Desk::new().json(&format!(
            "code threshold {flags} --samples 65536 --threads 1"
        ));
        assert!(
            (number(&result, "threshold_ebn0_db") - paper).abs() < 0.1,
            "{result}"
        );
        assert!(
            (number(&result, "limit_ebn0_db") - limit).abs() < 0.02,
            "{result}"
        );
    }
}

#[test]
fn the_best_profile_is_below_0_95_db_at_rate_one_third() {
    let result = Desk::new().json("code threshold --profile best --samples 32768 --threads 1");
    assert!((number(&result, "rate") - 1.0 / 3.0).abs() < 1e-4);
    assert!(
        (0.63..0.95).contains(&number(&result, "threshold_ebn0_db")),
        "{result}"
    );
}

#[test]
fn the_number_of_threads_changes_nothing() {
    let line = "code threshold --phase dither --samples 16384 --iterations 20 --threads";
    let [one, three] = [1, 3].map(|threads| Desk::new().json(&format!("{line} {threads}")));
    assert_eq!(one, three);
    assert_eq!(one["phase"], "dither");
}

/// Users of equal power and phase carry at most 1.5 bits between them.
#[test]
fn a_rate_past_the_channels_capacity_has_no_threshold() {
    let text = Desk::new().run("code threshold --lambda 3:1 --rho 30:1 --decoder separate");
    assert!(text.contains("threshold  none"), "{text}");
}

#[test]
fn wrong_settings_are_refused_by_name() {
    let desk = Desk::new();
    desk.write("newer.json", r#"{"format_version": 2}"#);
    desk.write("other.json", r#"{"lambda": "3:1"}"#);
    desk.write("empty.json", "\n");
    desk.write("table.json", r#"{"lambda": {"3": 1}, "rho": {"6": 1}}"#);
    for (flags, cause) in [
        ("--lambda 3:1", "--rho"),
        ("--lambda 3:0.5 --rho 6:1", "add up to 0.5"),
        ("--lambda 6:1 --rho 3:1", "rate -1"),
        ("--profile d9", "d1, d2"),
        ("--profile newer.json", "newer pnc"),
        ("--profile other.json", "`rho`"),
        ("--profile empty.json", "empty.json is empty"),
        ("--profile table.json", r#"like {"lambda": "2:0.4"#),
        ("--power-ratio nan", "--power-ratio"),
        ("--phase random", "dither"),
        ("--samples 1e12", "--samples"),
        ("--iterations 0", "--iterations"),
        ("--threads 0", "--threads"),
        ("--decoder single --phase -45", "two users"),
    ] {
        desk.assert_refused(&format!("code threshold {flags}"), cause);
    }
}
