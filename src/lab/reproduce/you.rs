//! Puncturing a repeat-accumulate code. Curves are compared at equal energy per message bit.
//!
//! Every curve has one code for all of its frames and the paper's three-state decoder. The paper
//! names no interleaver, and at its BER of 1e-6 the gains depend on that, so two kinds are tried.

use anyhow::Result;

use super::claim::Expected::{self, Above, Near, Nothing};
use super::claim::{Claim, Reading};
use super::curve::Curve;
use super::{Paper, Study};

pub(super) const PAPER: Paper = Paper {
    name: "you",
    title: "You, Xie, Chen, Lin: rate-compatible physical-layer network coding",
    study,
};

/// The paper reads its gains off its figures, to about this many dB.
const MISS: f64 = 0.25;
/// The bit error rate at which the paper gives its gains. Only the full setting reaches it.
const PAPERS_BER: f64 = 1e-6;
/// The bit error rate at which curves are compared where the paper only ranks them.
const RANKING_BER: f64 = 1e-4;
/// A point ends after this many frames in the quick setting and in the full one. With 512 message
/// bits in a frame, they bring 256 wrong bits at a BER of 1e-4, and 41 at 1e-6.
const QUICK_FRAMES: u64 = 5000;
const FULL_FRAMES: u64 = 80_000;

/// Figure 11: the rate, and the gains of puncturing at the relay over both users and over one.
const PLACES: [(f64, [Expected; 2]); 2] = [
    (0.4, [Near(0.5, MISS), Near(3.0, MISS)]),
    (0.5, [Above(2.0), Above(3.0)]),
];

/// Figure 16: the rate, and the gains of CLS over random puncturing and over GS.
const PATTERNS: [(f64, [f64; 2]); 4] = [
    (0.4, [0.2, 0.8]),
    (0.5, [1.0, 0.3]),
    (0.6, [1.0, 3.0]),
    (0.7, [4.0, 4.0]),
];

/// Figure 16 also has these rates, for which the text gives no gains.
const HIGHEST_RATES: [f64; 2] = [0.8, 0.9];

/// Table 3: at an overall rate of 0.4 the users skip 512 symbols, and A so many of them.
const SKIPPED_BY_A: [u32; 4] = [256, 320, 384, 448];

/// The kinds of interleaver that the paper may have used.
#[derive(Clone, Copy)]
enum Interleaver {
    /// Ours, which avoids light codewords.
    Spread,
    /// One drawn uniformly, by the study's seed.
    Random,
}

/// The curves of one figure with one interleaver. The first is the one that the paper prefers.
type Figure = (Interleaver, Vec<Curve>);

fn study(study: &mut Study<'_>) -> Result<()> {
    lengths_and_rates(study)?;
    unequal_rates(study)?;
    for (rate, gains) in PLACES {
        let variants = ["relay", "both", "a"].map(|place| ("random", place));
        let figures = figures(study, 11, rate, variants)?;
        for (rival, (name, expected)) in (1..).zip(["both users", "one user"].iter().zip(gains)) {
            let text = format!("puncturing at the relay over {name} at rate {rate}");
            study.record(gain(&text, Above(0.0), &figures, rival, RANKING_BER))?;
            record_papers_gain(study, &text, expected, &figures, rival)?;
        }
    }
    for (rate, gains) in PATTERNS {
        let variants = ["cls", "random", "gs"].map(|pattern| (pattern, "relay"));
        let figures = figures(study, 16, rate, variants)?;
        for (rival, (name, paper)) in (1..).zip(["random puncturing", "GS"].iter().zip(gains)) {
            let text = format!("CLS over {name} at rate {rate}");
            record_papers_gain(study, &text, Near(paper, MISS), &figures, rival)?;
        }
    }
    HIGHEST_RATES
        .into_iter()
        .try_for_each(|rate| highest_rate(study, rate))
}

/// Figure 9, of which the paper says that equal rates are the best.
fn unequal_rates(study: &mut Study<'_>) -> Result<()> {
    let mut figures = Vec::new();
    for interleaver in [Interleaver::Spread, Interleaver::Random] {
        let measure = |skipped: u32| {
            let label = format!("rate 0.4, A skips {skipped} and B {}", 512 - skipped);
            let flags = format!(
                "--rate 0.4 --puncture random --puncture-at both --puncture-share {}",
                f64::from(skipped) / 512.0
            );
            interleaver.curve(study, &label, &flags, RANKING_BER)
        };
        let curves = SKIPPED_BY_A
            .into_iter()
            .map(measure)
            .collect::<Result<Vec<_>>>()?;
        let name = interleaver.name();
        study.figure(
            &format!("figure-9-{name}"),
            &format!("Figure 9, {name} interleaver"),
            &curves,
        )?;
        figures.push((interleaver, curves));
    }
    for (rival, skipped) in SKIPPED_BY_A.into_iter().enumerate().skip(1) {
        let text = format!("equal rates over A skipping {skipped} of 512 symbols");
        study.record(gain(&text, Above(0.0), &figures, rival, RANKING_BER))?;
    }
    Ok(())
}

/// Shows how far each pattern gets at a rate that the paper does not count among its good codes.
fn highest_rate(study: &mut Study<'_>, rate: f64) -> Result<()> {
    let patterns = ["cls", "random", "gs"];
    let figures = figures(study, 16, rate, patterns.map(|pattern| (pattern, "relay")))?;
    for (index, pattern) in patterns.into_iter().enumerate() {
        let level = |(interleaver, curves): &Figure| {
            let (reading, curve): (_, &Curve) = (interleaver.reading(), &curves[index]);
            match curve.end_above("ber", RANKING_BER) {
                Some(end) => Reading::at_least(reading, end),
                None => Reading::new(reading, curve.crossing("ber", RANKING_BER)),
            }
        };
        let text =
            format!("Eb/N0 for BER {RANKING_BER:e} with {pattern} puncturing at rate {rate}, dB");
        study.record(Claim::under_any(
            text,
            Nothing,
            Vec::from_iter(figures.iter().map(level)),
        ))?;
    }
    Ok(())
}

/// Figure 6, of which the paper says only that longer codes and lower rates are better.
fn lengths_and_rates(study: &mut Study<'_>) -> Result<()> {
    let (interleaver, mut curves) = (Interleaver::Spread, Vec::new());
    for (repeat, bits) in [(5, 512), (5, 128), (2, 512)] {
        let label = format!("rate 1/{repeat}, K {bits}");
        let flags = format!("--repeat {repeat} --message-bits {bits}");
        curves.push(interleaver.curve(study, &label, &flags, RANKING_BER)?);
    }
    study.figure("figure-6", "Figure 6: lengths and rates", &curves)?;
    let texts = ["K = 512 over K = 128 at rate 1/5", "rate 1/5 over rate 1/2"];
    for (text, worse) in texts.iter().zip(&curves[1..]) {
        let reading = interleaver.gain(&curves[0], worse, RANKING_BER);
        let text = format!("Gain of {text}, BER {RANKING_BER:e}, dB");
        study.record(Claim::under_any(text, Above(0.0), [reading]))?;
    }
    Ok(())
}

/// Measures and draws a figure with each interleaver. A variant is a puncturing pattern and place.
fn figures(
    study: &mut Study<'_>,
    number: u32,
    rate: f64,
    variants: [(&str, &str); 3],
) -> Result<Vec<Figure>> {
    let (target, mut figures) = (study.pick(RANKING_BER, PAPERS_BER), Vec::new());
    for interleaver in [Interleaver::Spread, Interleaver::Random] {
        let mut measure = |(pattern, place)| {
            let label = format!("rate {rate}, {pattern} puncturing at {place}");
            let flags = format!("--rate {rate} --puncture {pattern} --puncture-at {place}");
            interleaver.curve(study, &label, &flags, target)
        };
        let [first, second, third] = variants;
        let curves = vec![measure(first)?, measure(second)?, measure(third)?];
        let name = interleaver.name();
        let title = format!("Figure {number}, rate {rate}, {name} interleaver");
        study.figure(
            &format!("figure-{number}-rate-{rate}-{name}"),
            &title,
            &curves,
        )?;
        figures.push((interleaver, curves));
    }
    Ok(figures)
}

/// The gain of each figure's first curve over its curve number `rival`.
fn gain(text: &str, expected: Expected, figures: &[Figure], rival: usize, ber: f64) -> Claim {
    let readings: Vec<_> = (figures.iter())
        .map(|(interleaver, curves)| interleaver.gain(&curves[0], &curves[rival], ber))
        .collect();
    Claim::under_any(
        format!("Gain of {text}, BER {ber:e}, dB"),
        expected,
        readings,
    )
}

/// The quick setting shows such a gain at a higher error rate, and leaves the claim open.
fn record_papers_gain(
    study: &mut Study<'_>,
    text: &str,
    expected: Expected,
    figures: &[Figure],
    rival: usize,
) -> Result<()> {
    let at = |ber| gain(text, expected, figures, rival, ber);
    study.record(study.pick(at(RANKING_BER).untested(), at(PAPERS_BER)))
}

impl Interleaver {
    fn name(self) -> &'static str {
        match self {
            Self::Spread => "spread",
            Self::Random => "random",
        }
    }

    fn reading(self) -> String {
        format!("one {} interleaver, three states", self.name())
    }

    fn gain(self, better: &Curve, worse: &Curve, ber: f64) -> Reading {
        let reading = self.reading();
        match better.least_gain_over(worse, "ber", ber) {
            Some(bound) => Reading::at_least(reading, bound),
            None => Reading::new(reading, better.gain_over(worse, "ber", ber)),
        }
    }

    /// Climbs until the BER is below `target`. Only the last few points take long.
    fn curve(self, study: &mut Study<'_>, label: &str, flags: &str, target: f64) -> Result<Curve> {
        let (code, step) = match self {
            Self::Spread => ("fixed".to_owned(), 0.25),
            // Its light codewords give an error floor, which falls slowly enough for long steps.
            Self::Random => (format!("seeded --code-seed {}", study.seed()), 1.0),
        };
        let frames = if target < RANKING_BER {
            FULL_FRAMES
        } else {
            QUICK_FRAMES
        };
        study.curve(
            &format!("{label}, {} interleaver, three states", self.name()),
            &format!(
                "--scheme ra --arithmetic-sum on --interleaver {code} {flags} --ebn0 2:{step}:12 \
                 --frame-errors 20 --max-frames {frames} --stop-below-ber {target:e}"
            ),
        )
    }
}
