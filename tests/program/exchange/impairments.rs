//! The flags for rooms and radios, and the presets.

use serde_json::json;

use super::{desk_with, exchange};

#[test]
fn flags_override_a_preset_even_with_their_default() {
    let channel = |flags| exchange(100, flags)["channel"].take();
    let mut expected = channel("--preset cables");
    assert_eq!(expected["multipath"], "none");
    assert_eq!(expected["iq_imbalance"], "0.2,1");
    expected["multipath"] = json!("indoor");
    expected["compression"] = json!(20.0);
    expected["tone"] = json!(["-60@-96000", "-70@5"]);
    let flags = "--multipath indoor --preset cables --compression 20 --tone -60@-96k --tone -70@5";
    assert_eq!(channel(flags), expected);
}

#[test]
fn a_seed_fixes_the_result_with_every_impairment_on() {
    let flags = "--preset quiet-room --echo -20@9 --tone -40@96k --wideband 0@2% --narrowband 0@2%";
    let [first, second] = [(); 2].map(|()| {
        let mut report = exchange(20_000, flags);
        report["wall_seconds"].take();
        report
    });
    assert_eq!(first, second);
}

#[test]
fn collect_takes_a_preset() {
    let report = desk_with(b"one", b"two").json("collect a b --preset quiet-room --skew 1");
    assert_eq!(report["channel"]["doppler"], 1.0);
    assert_eq!(report["channel"]["destination"]["skew"], 1.0);
}

#[test]
fn a_bad_impairment_is_refused_with_its_name_and_its_range_or_form() {
    let desk = desk_with(b"one", b"two");
    let tones = "--tone 0@1k ".repeat(17);
    for (flags, cause) in [
        ("--doppler nan", "doppler is NaN Hz"),
        ("--doppler 2k", "from 0 to 1000 Hz"),
        ("--k-factor 6", "set doppler too"),
        ("--doppler 1 --k-factor inf", "k-factor is inf"),
        ("--echo -3@0", "echo delay is 0"),
        ("--echo -3@1.5", "a whole number of samples"),
        ("--tone 96k", "such as -10@96k"),
        ("--tone 0@nan", "tone is NaN Hz"),
        ("--tone 0@-600k", "500000 Hz either way"),
        (&tones, "at most 16"),
        ("--wideband 10@3", "wideband share is 3"),
        ("--narrowband 1e9@3%", "narrowband level"),
        ("--linewidth -1", "linewidth is -1 Hz"),
        ("--wander 1e-21", "such as 8.47e-22,5.51e-18"),
        ("--wander -1e-21,0", "wander has a Q1 of -1e-21"),
        ("--wander 0,nan", "wander has a Q2 of NaN"),
        ("--wander 1e-21,0 --reference shared", "leave wander out"),
        ("--phase-noise -1", "phase-noise is -1"),
        ("--iq-imbalance 1,90", "iq-imbalance angle is 90"),
        ("--compression nan", "compression is NaN"),
        ("--settling 20", "a time with its unit"),
        ("--settling 9years", "at most 100ms"),
        ("--preset attic", "busy-room"),
    ] {
        desk.assert_refused(&format!("exchange a b {flags}"), cause);
    }
}
