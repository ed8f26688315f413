use serde_json::Value;

use crate::desk::{Desk, number};

/// Few iterations and samples keep a step short.
const SMALL: &str = "code optimize --samples 8192 --iterations 40 --threads 1";

fn degrees(result: &Value) -> impl Iterator<Item = u32> {
    let terms = result["lambda"].as_str().unwrap().split(',');
    terms.map(|term| term.split_once(':').unwrap().0.parse().unwrap())
}

#[test]
fn three_guided_steps_from_d1_beat_the_papers_design() {
    let desk = Desk::new();
    let result = desk.json("code optimize --steps 3 --samples 32768 --threads 1 --out mine.json");
    assert!(number(&result, "threshold_ebn0_db") < 1.05, "{result}");
    assert!((number(&result, "rate") - 1.0 / 3.0).abs() < 1e-4);
    assert!(degrees(&result).all(|degree| degree <= 10));
    assert_eq!(
        desk.json("code build --profile mine.json --length 1200")["k"],
        400
    );
}

#[test]
fn a_resumed_walk_ends_where_an_unbroken_one_does_and_keeps_rho() {
    let (desk, walk) = (
        Desk::new(),
        format!("{SMALL} --method walk --checkpoint walk.json"),
    );
    let early = desk.json(&format!("{walk} --steps 10"));
    let resumed = desk.json(&format!("{walk} --steps 60"));
    assert_eq!(resumed, Desk::new().json(&format!("{walk} --steps 60")));
    assert_ne!(resumed["lambda"], early["lambda"]);
    assert_eq!(resumed["rho"], "5:1");
    desk.assert_refused(&format!("{walk} --seed 2"), "made with seed 1, not 2");
}

#[test]
fn the_start_is_fitted_to_the_rate_and_the_greatest_degree() {
    let result = Desk::new().json(&format!(
        "{SMALL} --rate 1/2 --max-degree 6 --decoder xor --steps 2"
    ));
    assert!((number(&result, "rate") - 0.5).abs() < 1e-4);
    assert!(degrees(&result).all(|degree| degree <= 6));
}

#[test]
fn a_file_that_is_no_checkpoint_is_refused_and_kept() {
    let desk = Desk::new();
    desk.write("notes.txt", "mine");
    desk.assert_refused("code optimize --checkpoint notes.txt", "not a checkpoint");
    assert_eq!(desk.read("notes.txt"), "mine");
    desk.assert_refused("code optimize --max-degree 1000", "--max-degree");
    desk.assert_refused("code optimize --rate 1", "--rate");
    desk.assert_refused("code optimize --rate auto", "--rate");
}
