//! Nested codes for the multiple-access relay channel.
//!
//! The paper omits its degree profiles, so the designs are ours. docs/marc-codes.md says how they
//! differ.

use anyhow::Result;

use super::claim::Expected::{Above, Between, Near, Nothing};
use super::claim::{Claim, Reading};
use super::curve::Curve;
use super::{Paper, Study};
use crate::code::marc::{MarcProfile, Relaying};
use crate::lab::marc::{Rates, limit, rates_chart, regions_chart};
use crate::scheme::Geometry;
use crate::units::Snr;

pub(super) const PAPER: Paper = Paper {
    name: "li",
    title: "Li, Lin, Xu, Vucetic: network-coded LDPC codes for multiple-access relaying",
    study,
};

const TARGET_BER: f64 = 1e-4;
/// The paper's codes are at capacity at 0 dB, so this is also their distance from it.
const CLAIMED_DB: f64 = 1.5;
const CLAIMED_GAIN_DB: f64 = 0.8;
/// About what reading two curves off a figure allows.
const GAIN_MISS_DB: f64 = 0.2;

/// Where the relay's curves are compared. A point ends at a few of the destination's errors, which
/// leaves too few frames for a lower rate.
const RELAY_BER: f64 = 1e-2;

/// The designs that are simulated: the label, the flags, and where the sweep starts in dB.
const DESIGNS: [(&str, &str, f64); 5] = [
    ("both codes nested in the relay's", "--code marc-xor", 1.0),
    ("full decoding", "--code marc-full", 1.5),
    ("subcode, XOR detector", "--code marc-subcode", 4.0),
    (
        "subcode, plain feedback",
        "--code marc-subcode --destination plain",
        9.0,
    ),
    (
        "subcode, the paper's feedback",
        "--code marc-subcode --destination paper",
        9.0,
    ),
];

fn study(study: &mut Study<'_>) -> Result<()> {
    rates(study)?;
    distance_from_capacity(study)?;
    full_decoding_at_the_papers_rates(study)?;
    let mut curves = Vec::new();
    for (label, flags, start) in DESIGNS {
        let curve = curve(study, label, flags, start)?;
        // Our degrees are not the paper's, so these levels test none of its claims.
        let reading = Reading::new("our degree profiles", curve.crossing("ber", TARGET_BER));
        let text = format!("SNR for BER 1e-4: {label} (dB)");
        study.record(Claim::settled(text, Nothing, reading))?;
        curves.push(curve);
    }
    let gain = |reading, curve: &Curve| {
        let reading =
            format!("{reading}; our degree profiles, and a baseline at rates 0.95 and 0.44");
        Reading::new(reading, curve.gain_over(&curves[1], "ber", TARGET_BER))
    };
    let readings = [gain("our nesting", &curves[0]), gain("subcode", &curves[2])];
    let expected = Near(CLAIMED_GAIN_DB, GAIN_MISS_DB);
    // The paper's baseline has the rates 0.8 and 0.59, at which no design of ours decodes.
    study
        .record(Claim::under_any("Gain over full decoding (dB)", expected, readings).untested())?;
    errors_at_the_relay(study)?;
    study.figure("figure-5", "Figure 5, n = 10000", &curves[..3])?;
    study.figure("feedback", "The destination's decoders", &curves[2..])
}

/// The bound holds for any degrees and any decoder, so the omitted profiles do not matter to it.
fn distance_from_capacity(study: &mut Study<'_>) -> Result<()> {
    let bound = limit(&MarcProfile::named("marc-subcode")?, &Geometry::default());
    let reading = Reading::new(
        "its rates, geometry and nesting, with capacity at its design SNR of 0 dB; any degrees",
        bound.map(|snr| snr.0),
    );
    let text = "Least SNR for any code with B's a subcode of A's (dB)";
    study.record(Claim::settled(text, Between(0.0, CLAIMED_DB), reading))
}

/// The bound on any codes with the rates 0.8 and 0.59, whichever way the relay divides its checks.
fn full_decoding_at_the_papers_rates(study: &mut Study<'_>) -> Result<()> {
    let mut profile = MarcProfile::named("marc-subcode")?;
    let bounds = (0..=profile.relay_checks)
        .step_by(8)
        .filter_map(|checks_on_a| {
            profile.relay = Relaying::Both { checks_on_a };
            Some(limit(&profile, &Geometry::default())?.0)
        });
    let reading = Reading::new(
        "its rates and geometry; any degrees",
        bounds.reduce(f64::min),
    );
    let text = "Least SNR for full decoding at rates 0.8 and 0.59 (dB)";
    study.record(Claim::settled(text, Nothing, reading))
}

/// The text says that full decoding does "much worse" at the relay.
fn errors_at_the_relay(study: &mut Study<'_>) -> Result<()> {
    let (step, errors, frames) = study.pick((0.25, 8, 100), (0.1, 50, 5000));
    let mut curves = Vec::new();
    for (label, flags, _) in &DESIGNS[..3] {
        let flags = format!(
            "--scheme marc {flags} --snr -2:{step}:3 --frame-errors {errors} --max-frames {frames}"
        );
        curves.push(study.curve(&format!("at the relay, {label}"), &flags)?);
    }
    let gain = |reading, curve: &Curve| {
        let reading =
            format!("{reading}; our degree profiles, and a baseline at rates 0.95 and 0.44");
        Reading::new(reading, curve.gain_over(&curves[1], "relay_ber", RELAY_BER))
    };
    let text = format!("Gain over full decoding at the relay, BER {RELAY_BER:e} (dB)");
    study.record(Claim::under_any(
        text,
        Above(0.0),
        [gain("subcode", &curves[2]), gain("our nesting", &curves[0])],
    ))
}

/// Climbs from `start` until a point has hardly any errors.
fn curve(study: &mut Study<'_>, label: &str, flags: &str, start: f64) -> Result<Curve> {
    let (step, errors, frames, lowest) = study.pick((0.5, 4, 300, 2e-3), (0.1, 50, 50_000, 2e-4));
    let flags = format!(
        "--scheme marc {flags} --snr {start}:{step}:{} --frame-errors {errors} \
         --max-frames {frames} --stop-below {lowest}",
        start + study.pick(6.0, 3.0)
    );
    study.curve(label, &flags)
}

fn rates(study: &mut Study<'_>) -> Result<()> {
    let at = |level: i32| Rates::at(&Geometry::default(), Snr(level.into()));
    let points: Vec<_> = (-10..=10).map(at).collect();
    rates_chart(&points).write(&study.figure_path("figure-4"))?;
    regions_chart(&[at(0), at(5)]).write(&study.figure_path("rate-regions"))?;
    // The text does not say which SNRs its figure spans. At some, it is best that the relay never
    // sends.
    let least_lead = |(span, most_share): (&str, f64)| {
        let within = points.iter().filter(|it| it.fnc.time_share <= most_share);
        let lead = within
            .map(|it| it.pnc.sum_rate - it.fnc.sum_rate)
            .reduce(f64::min);
        Reading::new(format!("its own formula, {span}"), lead)
    };
    let spans = [
        ("from -10 to 10 dB", 1.0),
        ("wherever the relay sends", 0.99),
    ];
    let text = "Least lead of PNC's sum rate over full decoding's (bits)";
    study.record(Claim::under_any(text, Above(0.0), spans.map(least_lead)))?;
    let rates = at(0);
    let amplitude = "the relay's symbols are ±2";
    for (text, expected, reading, measured) in [
        (
            "Sum rate at 0 dB, PNC",
            Near(0.99, 0.01),
            amplitude,
            rates.pnc.sum_rate,
        ),
        (
            "Sum rate at 0 dB, full decoding",
            Near(0.99, 0.01),
            amplitude,
            rates.fnc.sum_rate,
        ),
        (
            "Sum rate at 0 dB, XOR",
            Nothing,
            amplitude,
            rates.xor.sum_rate,
        ),
        (
            "Sum rate to the relay at 0 dB",
            Near(1.33, 0.01),
            "its equations 1 and 2; likely a misprint, as the text calls 1.39 slightly smaller",
            rates.relay_information,
        ),
    ] {
        study.record(Claim::settled(
            text,
            expected,
            Reading::new(reading, Some(measured)),
        ))?;
    }
    Ok(())
}
