//! The best power ratio of a QPSK user to a BPSK user.
//!
//! The paper draws B's phase uniformly, but does not say how often. Every figure is measured with a
//! phase for each symbol, and with one for each frame. Its codes are MacKay's regular ones; ours are drawn from the same ensemble.

use anyhow::Result;

use super::claim::Expected::Near;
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

/// For each figure, its curves with the best ratio that the text gives. For a low SNR it says only
/// that 2.5 is better than 2 below 4.6 dB.
#[rustfmt::skip]
const FIGURES: [(u32, &[(Case, f64)]); 4] = [
    (5, &[
        (Case { length: 408, iterations: 5, ..USUAL }, 2.1),
        (Case { length: 816, iterations: 5, ..USUAL }, 2.1),
        (Case { length: 4000, iterations: 5, ..USUAL }, 2.1),
    ]),
    (6, &[(Case { iterations: 3, ..USUAL }, 2.5), (USUAL, 2.0)]),
    (7, &[(Case { snr: 4.5, ..USUAL }, 2.5), (Case { snr: 6.5, ..USUAL }, 2.0)]),
    (9, &[(Case { csi_error: 0.01, ..USUAL }, 2.1), (Case { csi_error: 0.1, ..USUAL }, 2.3)]),
];

fn study(study: &mut Study<'_>) -> Result<()> {
    for (number, cases) in FIGURES {
        // For each channel, a curve for each case.
        let mut figures = Vec::new();
        let is_csi_perfect = cases.iter().all(|(case, _)| case.csi_error == 0.0);
        for channel in &CHANNELS[usize::from(is_csi_perfect)..] {
            let Channel { name, reading, .. } = channel;
            let curves = cases.iter().map(|(case, _)| case.curve(study, channel));
            let curves = curves.collect::<Result<Vec<_>>>()?;
            let title = format!("Figure {number}, {reading}");
            study.figure(&format!("figure-{number}-phase-{name}"), &title, &curves)?;
            figures.push((reading, curves));
        }
        for (index, &(case, best)) in cases.iter().enumerate() {
            let readings: Vec<_> = (figures.iter())
                .map(|(reading, curves)| Reading::new(reading, curves[index].optimum("ber")))
                .collect();
            let text = format!("Best power ratio: {}", case.label());
            study.record(Claim::under_any(text, Near(best, RATIO_MISS), readings))?;
        }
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

    fn curve(self, study: &mut Study<'_>, channel: &Channel) -> Result<Curve> {
        let Self {
            length,
            iterations,
            snr,
            csi_error,
        } = self;
        let (step, errors, bits) = study.pick((0.25, 400, 8_000_000), (0.05, 10_000, 400_000_000));
        let flags = format!(
            "--modulation qpsk,bpsk --code regular:{length} --schedule flooding --iterations {iterations} \
             --snr {:.2} {} --csi-error {csi_error} --power-ratio 0.25,0.5:{step}:4,5,6 \
             --frame-errors {errors} --max-frames {}",
            snr - SUM_OF_TWO,
            channel.flags,
            bits / length
        );
        study.curve(&format!("phase {}, {}", channel.name, self.label()), &flags)
    }
}
