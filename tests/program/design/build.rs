use crate::desk::{Desk, number};

#[test]
fn both_formats_read_back_with_the_rate_and_no_4_cycle() {
    let desk = Desk::new();
    for (file, circulant) in [("d4.alist", None), ("d4.qc", Some(32))] {
        desk.run(&format!(
            "code build --profile d4 --length 3200 --out {file}"
        ));
        let info = desk.json(&format!("code info {file}"));
        assert_eq!([number(&info, "n"), number(&info, "k")], [3200.0, 800.0]);
        assert!(number(&info, "girth") >= 6.0);
        assert_eq!(info["circulant_size"].as_u64(), circulant);
    }
}

#[test]
fn a_profiles_name_is_the_code_that_the_first_seed_builds() {
    let desk = Desk::new();
    desk.run("code convert D3:1200 named.alist");
    for seed in [1, 2] {
        desk.run(&format!(
            "code build --profile d3 --length 1200 --seed {seed}"
        ));
        assert_eq!(
            desk.read("code.alist") == desk.read("named.alist"),
            seed == 1
        );
    }
}

#[test]
fn a_staircase_takes_the_size_that_a_qc_file_gets_anyway() {
    let desk = Desk::new();
    desk.run(
        "code build --lambda 2:0.45,3:0.25,10:0.3 --rho 5:1 --length 1600 --staircase --out a.qc",
    );
    let info = desk.json("code info a.qc");
    assert_eq!(info["information_columns"], serde_json::json!([[1, 656]]));
}

/// Tanc et al. reach 1e-4 at 1.7 and 1.4 dB.
#[test]
fn long_codes_of_d1_and_d3_reach_the_papers_error_rate() {
    for flags in ["--code d1 --ebn0 1.85", "--code d3 --ebn0 1.55"] {
        let result = Desk::new().json(&format!(
            "ber {flags} --iterations 200 --max-frames 16 --threads 1"
        ));
        assert!(number(&result["points"][0], "ber") < 1e-4, "{result}");
    }
}

#[test]
fn what_cannot_be_built_is_refused_and_leaves_no_file() {
    let desk = Desk::new();
    for (flags, cause) in [
        ("--length 0", "greater length"),
        ("--length 30", "greater length"),
        ("--length 99999999999", "over the limit"),
        ("--circulant 7", "not a multiple"),
        ("--circulant 0", "not a multiple"),
        ("--length 1009 --out prime.qc", "--circulant"),
        ("--circulant 96 --staircase", "of degree 2"),
        ("--staircase", "needs circulants"),
    ] {
        desk.assert_refused(&format!("code build {flags}"), cause);
    }
    assert!(!desk.path("code.alist").exists());
}
