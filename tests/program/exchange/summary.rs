//! What the summary says of a run.

use super::{desk_with, random};

#[test]
fn a_summary_says_how_the_packets_crossed_and_names_a_tone() {
    let desk = desk_with(&random(1, 20_000), b"");
    let summary = desk.run("exchange a b --protocol xor-relay --rate auto --tone 4@96k");
    for words in ["XOR relay", "rates    ", "EVM ", "a tone at +96 kHz"] {
        assert!(summary.contains(words), "no {words:?} in {summary}");
    }
    assert!(!summary.contains("raw rate"), "{summary}");
    let lopsided = desk.run("exchange a b");
    assert!(
        lopsided.contains("separate slots") && lopsided.contains("raw rate"),
        "{lopsided}"
    );
}
