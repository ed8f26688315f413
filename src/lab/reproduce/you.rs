//! Puncturing a repeat-accumulate code. Curves are compared at equal energy per message bit.

use anyhow::Result;

use super::claim::Claim;
use super::claim::Expected::{self, Above, Elsewhere, Near};
use super::curve::Curve;
use super::{Paper, Study};

pub(super) const PAPER: Paper = Paper {
    name: "you",
    title: "You, Xie, Chen, Lin: rate-compatible physical-layer network coding",
    study,
};

/// The paper reads its gains off its figures, in dB.
const MISS: f64 = 0.25;

/// The scheme's default.
const MESSAGE_BITS: u64 = 512;

/// A point of the full setting ends after this many bits, which at the target bring 200 errors.
const MOST_BITS: u64 = 200_000_000;

/// Figure 16: the rate, where the sweep starts in dB, and the gains of CLS over random and GS.
const PATTERNS: [(f64, f64, [f64; 2]); 4] = [
    (0.4, 2.0, [0.2, 0.8]),
    (0.5, 2.5, [1.0, 0.3]),
    (0.6, 3.0, [1.0, 3.0]),
    (0.7, 3.5, [4.0, 4.0]),
];

fn study(study: &mut Study<'_>) -> Result<()> {
    lengths_and_rates(study)?;
    places(study, 0.4, [Near(0.5, MISS), Near(3.0, MISS)])?;
    places(study, 0.5, [Above(2.0), Above(3.0)])?;
    for (rate, start, gains) in PATTERNS {
        let mut curves = Vec::new();
        for pattern in ["cls", "random", "gs"] {
            curves.push(punctured(study, rate, start, pattern, "relay")?);
        }
        study.figure(
            &format!("figure-16-rate-{rate}"),
            &format!("Figure 16, rate {rate}"),
            &curves,
        )?;
        for ((name, other), paper) in ["random puncturing", "GS"]
            .iter()
            .zip(&curves[1..])
            .zip(gains)
        {
            let text = format!("CLS over {name} at rate {rate}");
            gain(
                study,
                &text,
                at_its_error_rate(study, paper),
                [&curves[0], other],
            )?;
        }
    }
    Ok(())
}

fn lengths_and_rates(study: &mut Study<'_>) -> Result<()> {
    let mut curves = Vec::new();
    for (repeat, bits) in [(5, 512), (5, 128), (2, 512)] {
        let flags = format!("--repeat {repeat} --message-bits {bits}");
        curves.push(curve(
            study,
            &format!("rate 1/{repeat}, K {bits}"),
            &flags,
            bits,
            2.5,
        )?);
    }
    study.figure("figure-6", "Figure 6: lengths and rates", &curves)?;
    gain(
        study,
        "K = 512 over K = 128 at rate 1/5",
        Above(0.0),
        [&curves[0], &curves[1]],
    )?;
    gain(
        study,
        "rate 1/5 over rate 1/2",
        Above(0.0),
        [&curves[0], &curves[2]],
    )
}

/// Figure 11. The paper ranks puncturing at the relay first, and gives its gains at 1e-6.
fn places(study: &mut Study<'_>, rate: f64, gains: [Expected; 2]) -> Result<()> {
    let mut curves = Vec::new();
    for place in ["relay", "both", "a"] {
        curves.push(punctured(study, rate, 2.0, "random", place)?);
    }
    study.figure(
        &format!("figure-11-rate-{rate}"),
        &format!("Figure 11, rate {rate}"),
        &curves,
    )?;
    for ((name, other), paper) in ["both users", "one user"]
        .iter()
        .zip(&curves[1..])
        .zip(gains)
    {
        let expected = study.pick(Above(0.0), paper);
        let text = format!("puncturing at the relay over {name} at rate {rate}");
        gain(study, &text, expected, [&curves[0], other])?;
    }
    Ok(())
}

/// The paper's gains are at a bit error rate of 1e-6, which only the full setting reaches.
fn at_its_error_rate(study: &Study<'_>, gain: f64) -> Expected {
    study.pick(Elsewhere(gain), Near(gain, MISS))
}

fn target(study: &Study<'_>) -> f64 {
    study.pick(1e-4, 1e-6)
}

fn gain(
    study: &mut Study<'_>,
    text: &str,
    expected: Expected,
    [better, worse]: [&Curve; 2],
) -> Result<()> {
    let target = target(study);
    let text = format!("Gain of {text}, BER {target:e}, dB");
    match (expected, better.least_gain_over(worse, "ber", target)) {
        (Above(low), Some(least)) if least > low => {
            study.claim(text + ", at least", expected, Some(least))
        }
        (Near(value, miss), Some(least)) if least > value + miss => {
            study.claim(text + ", at least", expected, Some(least))
        }
        (Near(..), _) if better.end_above("ber", target).is_some() => {
            study.record(Claim::unreached(text, expected))
        }
        _ => study.claim(text, expected, better.gain_over(worse, "ber", target)),
    }
}

fn punctured(
    study: &mut Study<'_>,
    rate: f64,
    start: f64,
    pattern: &str,
    place: &str,
) -> Result<Curve> {
    let flags = format!("--rate {rate} --puncture {pattern} --puncture-at {place}");
    curve(
        study,
        &format!("rate {rate}, {pattern} puncturing at {place}"),
        &flags,
        MESSAGE_BITS,
        start,
    )
}

/// A point ends at so many wrong frames, so only those near the target take long.
fn curve(study: &mut Study<'_>, label: &str, flags: &str, bits: u64, start: f64) -> Result<Curve> {
    let (frames, target) = (MOST_BITS / bits, target(study));
    let effort = study.pick(
        "0.5:10 --frame-errors 30 --max-frames 3000 --stop-below 1e-3".to_owned(),
        format!("0.5:16 --frame-errors 100 --max-frames {frames} --stop-below-ber {target:e}"),
    );
    study.curve(
        label,
        &format!("--scheme ra --adapters off {flags} --ebn0 {start}:{effort}"),
    )
}
