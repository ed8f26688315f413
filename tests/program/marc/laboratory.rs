//! `pnc rates`, `pnc code exit`, `pnc code optimize-marc` and `pnc ber --scheme marc`.

use serde_json::Value;

use crate::desk::{Desk, number};

fn point(desk: &Desk, flags: &str) -> Value {
    desk.json(&format!("ber --scheme marc {flags}"))["points"][0].clone()
}

#[test]
fn the_rates_at_0_decibels_are_those_of_a_separate_calculation() {
    let desk = Desk::new();
    let rates = &desk.json("rates --snr 0,-3 --plot rates.svg")["points"][0];
    for (strategy, field, expected) in [
        ("fnc", "sum_rate", 0.981),
        ("fnc", "time_share", 0.712),
        ("pnc", "sum_rate", 0.986),
        ("pnc", "time_share", 0.537),
        ("xor", "sum_rate", 0.985),
    ] {
        assert!((number(&rates[strategy], field) - expected).abs() < 0.002);
    }
    assert!(desk.read("rates.svg").contains("full decoding"));
}

#[test]
fn the_destination_decodes_with_the_relays_checks_and_not_without() {
    let desk = Desk::new();
    let aided = point(&desk, "--snr 2 --max-frames 10");
    assert_eq!(number(&aided, "ber"), 0.0);
    let alone = point(&desk, "--snr 2 --max-frames 2 --iterations 20 --relay off");
    assert_eq!(
        [number(&alone, "fer"), number(&alone, "relay_fer")],
        [1.0, 0.0]
    );
}

#[test]
fn a_distant_relay_shows_in_its_own_errors() {
    let flags = "--snr 2 --max-frames 2 --iterations 10 --geometry 1,1,0.7,1,0.5";
    let far = point(&Desk::new(), flags);
    assert!(number(&far, "relay_ber") > 0.01, "{far}");
}

#[test]
fn every_design_and_destination_works_at_a_high_snr() {
    let desk = Desk::new();
    for flags in [
        "--code marc-full",
        "--code marc-subcode",
        "--code marc-subcode --destination plain",
        "--code marc-subcode --destination paper --schedule flooding",
        "--geometry 0.5,0.5,1,0.7,0.5",
    ] {
        let point = point(&desk, &format!("--snr 14 --max-frames 3 {flags}"));
        assert_eq!(number(&point, "ber"), 0.0, "{flags}");
    }
}

#[test]
fn the_optimiser_improves_a_design_and_stays_above_the_limit() {
    let desk = Desk::new();
    let design = "format = 1\ncirculant = 16\nchecks = { a = 20, b = 41 }\nrelay_checks = 40\n\
        relay = { decodes = 'xor', shared_checks = 12 }\n\
        classes = [{ columns = 100, degrees = { a = 4, b = 4 } }]";
    desk.write("plain.toml", design);
    desk.run("code optimize-marc --code plain.toml --asymptotic --steps 200 --out better.toml");
    let exit = |name| {
        desk.json(&format!(
            "code exit --code {name} --asymptotic --plot exit.svg"
        ))
    };
    let (before, after) = (exit("plain.toml"), exit("better.toml"));
    let threshold = number(&after, "threshold_snr_db");
    assert!(threshold < number(&before, "threshold_snr_db") - 0.3);
    assert!(threshold > number(&after, "limit_snr_db"));
    assert!(desk.read("exit.svg").contains("checks on the XOR"));
}

#[test]
fn what_does_not_apply_is_refused() {
    let desk = Desk::new();
    for (line, cause) in [
        ("rates --snr 1e9", "--snr"),
        ("rates --geometry 1,1,1,1,0", "AR,BR,AD,BD,RD"),
        ("code exit --code nowhere", "marc-subcode"),
        ("code optimize-marc --max-degree 1", "--max-degree"),
        ("ber --scheme marc --phase 45", "--geometry"),
        (
            "ber --scheme marc --code marc-full --destination paper",
            "sends none",
        ),
        (
            "code exit --code marc-full --destination paper",
            "sends none",
        ),
        ("ber --relay off", "does not apply"),
    ] {
        desk.assert_refused(line, cause);
    }
}

/// A source alone at rate 0.59 needs 1/σ² = 1.3 dB. B's direct path is below that in
/// 1 - exp(-10^((1.3 - 10) / 10)) = 13% of the frames at 10 dB, which only the relay can make up for.
#[test]
fn under_block_fading_the_relay_gives_a_second_path() {
    let fer = |relay| {
        let flags =
            format!("--snr 10 --fading block --max-frames 150 --iterations 20 --relay {relay}");
        number(&point(&Desk::new(), &flags), "fer")
    };
    let (alone, aided) = (fer("off"), fer("on"));
    assert!(
        (0.13..0.6).contains(&alone) && 0.0 < aided && aided < 0.8 * alone,
        "{alone}, {aided}"
    );
}

#[test]
fn rate_regions_are_drawn_for_a_few_snrs() {
    let desk = Desk::new();
    desk.run("rates --snr 0,5 --regions --plot regions.svg");
    assert!(desk.read("regions.svg").contains("Rate regions at 5 dB"));
    desk.assert_refused("rates --regions --plot all.svg", "at most 3");
}
