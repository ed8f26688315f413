//! The best power ratio of a QPSK user to a BPSK user.
//!
//! The paper draws B's phase uniformly, but does not say how often. Every figure is measured with a
//! phase for each symbol, and with one for each frame. Its codes are MacKay's regular ones; ours
//! are drawn from the same ensemble.

use anyhow::Result;

use super::claim::Expected::{self, Above, Near, Nothing};
use super::claim::{Claim, Reading};
use super::curve::Curve;
use super::{Paper, Study};

pub(super) const PAPER: Paper = Paper {
    name: "shen",
    title: "Shen, Li, Li: joint channel-network coding in asymmetric two-way relay channels",
    study,
};

/// The paper's SNR is the sum of the two users', and so this many dB above `--snr`.
const SUM_OF_TWO: f64 = 3.01;
/// How far a best ratio may lie from the paper's, which is read off the flat bottom of a curve.
const RATIO_MISS: f64 = 0.25;

/// One way to draw the channel that the text allows.
struct Channel {
    /// Its part of a file's name.
    name: &'static str,
    flags: &'static str,
    reading: &'static str,
}

/// The first applies only where there is a CSI error. With the others that is drawn for each frame.
const CHANNELS: [Channel; 3] = [
    Channel {
        name: "dither-and-error",
        flags: "--phase dither --csi-error-per-symbol",
        reading: "a phase and a CSI error for each symbol",
    },
    Channel {
        name: "dither",
        flags: "--phase dither",
        reading: "a phase for each symbol",
    },
    Channel {
        name: "random",
        flags: "--phase random",
        reading: "a phase for each frame",
    },
];

/// The setting of one curve.
#[derive(Clone, Copy)]
struct Case {
    length: usize,
    iterations: u32,
    /// The paper's, in dB.
    snr: f64,
    csi_error: f64,
}

const USUAL: Case = Case {
    length: 204,
    iterations: 50,
    snr: 6.0,
    csi_error: 0.0,
};

const fn best(ratio: f64) -> Expected {
    Near(ratio, RATIO_MISS)
}

const fn of_length(length: usize) -> Case {
    Case {
        length,
        iterations: 5,
        ..USUAL
    }
}

const fn with_iterations(iterations: u32) -> Case {
    Case {
        iterations,
        ..USUAL
    }
}

/// For each figure, its curves with the best ratio if the text gives one. For a low SNR it says only
/// that 2.5 is better than 2 below 4.6 dB.
#[rustfmt::skip]
const FIGURES: [(u32, &[(Case, Expected)]); 4] = [
    (5, &[
        (of_length(96), Nothing), (of_length(204), Nothing), (of_length(408), best(2.1)),
        (of_length(816), best(2.1)), (of_length(2640), best(2.1)), (of_length(4000), best(2.1)),
    ]),
    (6, &[
        (with_iterations(2), Nothing), (with_iterations(3), best(2.5)), (with_iterations(5), Nothing),
        (with_iterations(10), Nothing), (with_iterations(20), Nothing), (USUAL, best(2.0)),
        (with_iterations(80), best(2.0)),
    ]),
    (7, &[(Case { snr: 4.5, ..USUAL }, best(2.5)), (Case { snr: 6.5, ..USUAL }, best(2.0))]),
    (9, &[(Case { csi_error: 0.01, ..USUAL }, best(2.1)), (Case { csi_error: 0.1, ..USUAL }, best(2.3))]),
];

/// Figure 8: the iterations and the SNR, and which of the ratios 2 and 2.5 the text calls the better
/// and the worse there.
const RANKINGS: [(u32, f64, [f64; 2]); 3] = [
    (50, 6.0, [2.0, 2.5]),
    (3, 6.0, [2.5, 2.0]),
    (50, 4.25, [2.5, 2.0]),
];

/// One figure under one reading.
type Figure = (&'static str, Vec<Curve>);

fn study(study: &mut Study<'_>) -> Result<()> {
    for (number, cases) in FIGURES {
        // For each channel, a curve for each case.
        let mut figures: Vec<Figure> = Vec::new();
        let is_csi_perfect = cases.iter().all(|(case, _)| case.csi_error == 0.0);
        for channel in &CHANNELS[usize::from(is_csi_perfect)..] {
            let Channel { name, reading, .. } = channel;
            let curves = cases.iter().map(|(case, _)| case.curve(study, channel));
            let curves = curves.collect::<Result<Vec<_>>>()?;
            let title = format!("Figure {number}, {reading}");
            study.figure(&format!("figure-{number}-phase-{name}"), &title, &curves)?;
            figures.push((reading, curves));
        }
        for (index, &(case, expected)) in cases.iter().enumerate() {
            let text = format!("Best power ratio: {}", case.label());
            study.record(claim(text, expected, &figures, |curves| {
                curves[index].optimum("ber")
            }))?;
        }
        match number {
            5 => record_lengths(study, &figures)?,
            6 => {
                let fall = |curves: &[Curve]| {
                    Some(curves[0].optimum("ber")? - curves.last()?.optimum("ber")?)
                };
                study.record(claim(
                    "Fall of the best ratio from 2 to 80 iterations",
                    Above(0.0),
                    &figures,
                    fall,
                ))?;
            }
            _ => {}
        }
    }
    two_ratios(study)
}

/// A claim on what `measure` reads off a figure, under each reading.
fn claim(
    text: impl ToString,
    expected: Expected,
    figures: &[Figure],
    measure: impl Fn(&[Curve]) -> Option<f64>,
) -> Claim {
    let readings = figures
        .iter()
        .map(|(reading, curves)| Reading::new(reading, measure(curves)));
    Claim::under_any(text, expected, Vec::from_iter(readings))
}

/// The text says that a longer code gains nothing at a ratio below 0.5 or above 4.
fn record_lengths(study: &mut Study<'_>, figures: &[Figure]) -> Result<()> {
    for ratio in [0.25, 5.0] {
        let gain = |curves: &[Curve]| {
            Some(curves[0].rate_at("ber", ratio)? / curves.last()?.rate_at("ber", ratio)?)
        };
        let text = format!("BER at length 96 over that at 4000, power ratio {ratio}");
        study.record(claim(text, Near(1.0, 0.25), figures, gain))?;
    }
    Ok(())
}

/// Figure 8: the ratios 2 and 2.5 against the SNR, with few iterations and with many.
fn two_ratios(study: &mut Study<'_>) -> Result<()> {
    let settings = [(3, 2.0), (3, 2.5), (50, 2.0), (50, 2.5)];
    let mut figures: Vec<Figure> = Vec::new();
    for channel in &CHANNELS[1..] {
        let measure = |(iterations, ratio): (u32, f64)| {
            let label = format!(
                "phase {}, {iterations} iterations, power ratio {ratio}",
                channel.name
            );
            // The two ratios lie close together, so these curves count more errors than the others.
            let (errors, frames) = study.pick((4000, 100_000), (40_000, 2_000_000));
            let sweep = format!(
                "--snr {:.2}:0.5:{:.2} --frame-errors {errors} --max-frames {frames}",
                4.0 - SUM_OF_TWO,
                6.5 - SUM_OF_TWO
            );
            study.curve(
                &label,
                &format!(
                    "{} --power-ratio {ratio} {sweep}",
                    with_iterations(iterations).flags(channel)
                ),
            )
        };
        let curves = settings
            .into_iter()
            .map(measure)
            .collect::<Result<Vec<_>>>()?;
        study.figure(
            &format!("figure-8-phase-{}", channel.name),
            &format!("Figure 8, {}", channel.reading),
            &curves,
        )?;
        figures.push((channel.reading, curves));
    }
    for (iterations, snr, [better, worse]) in RANKINGS {
        let ber = |curves: &[Curve], ratio| {
            curves[settings.iter().position(|it| *it == (iterations, ratio))?]
                .rate_at("ber", snr - SUM_OF_TWO)
        };
        let text = format!(
            "BER at ratio {worse} over that at {better}: {iterations} iterations, SNR {snr} dB"
        );
        study.record(claim(text, Above(1.0), &figures, |curves| {
            Some(ber(curves, worse)? / ber(curves, better)?)
        }))?;
    }
    Ok(())
}

impl Case {
    fn label(self) -> String {
        let mut label = format!(
            "length {}, {} iterations, SNR {} dB",
            self.length, self.iterations, self.snr
        );
        if self.csi_error > 0.0 {
            label += &format!(", CSI error {}", self.csi_error);
        }
        label
    }

    /// Those of its code, its decoder and its channel.
    fn flags(self, channel: &Channel) -> String {
        format!(
            "--modulation qpsk,bpsk --code regular:{} --schedule flooding --iterations {} {} --csi-error {}",
            self.length, self.iterations, channel.flags, self.csi_error
        )
    }

    fn curve(self, study: &mut Study<'_>, channel: &Channel) -> Result<Curve> {
        let (step, errors, bits) = study.pick((0.25, 400, 8_000_000), (0.05, 10_000, 400_000_000));
        let flags = format!(
            "{} --snr {:.2} --power-ratio 0.25,0.5:{step}:4,5,6 --frame-errors {errors} --max-frames {}",
            self.flags(channel),
            self.snr - SUM_OF_TWO,
            bits / self.length
        );
        study.curve(&format!("phase {}, {}", channel.name, self.label()), &flags)
    }
}
