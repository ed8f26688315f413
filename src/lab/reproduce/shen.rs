//! The best power ratio of a QPSK user to a BPSK user.
//!
//! The paper describes a phase that is new for each frame. Every figure is measured that way and
//! at phase 0. Its codes are MacKay's regular ones; ours are drawn from the same ensemble.

use anyhow::Result;

use super::claim::Expected::{self, Near};
use super::curve::Curve;
use super::{Paper, Study};

pub(super) const PAPER: Paper = Paper {
    name: "shen",
    title: "Shen, Li, Li: joint channel-network coding in asymmetric two-way relay channels",
    study,
};

/// The paper's SNR is the sum of the two users', and so this many dB above `--snr`.
const SUM_OF_TWO: f64 = 3.01;
/// The step of the quick sweep.
const RATIO_MISS: f64 = 0.25;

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

/// For each figure, its curves with the best ratio that the text gives.
#[rustfmt::skip]
const FIGURES: [(u32, &[(Case, f64)]); 4] = [
    (5, &[
        (Case { length: 408, iterations: 5, ..USUAL }, 2.1),
        (Case { length: 816, iterations: 5, ..USUAL }, 2.1),
        (Case { length: 4000, iterations: 5, ..USUAL }, 2.1),
    ]),
    (6, &[(Case { iterations: 3, ..USUAL }, 2.5), (USUAL, 2.0)]),
    (7, &[(Case { snr: 4.0, ..USUAL }, 2.5), (Case { snr: 6.5, ..USUAL }, 2.0)]),
    (9, &[(Case { csi_error: 0.01, ..USUAL }, 2.1), (Case { csi_error: 0.1, ..USUAL }, 2.3)]),
];

fn study(study: &mut Study<'_>) -> Result<()> {
    for phase in ["random", "0"] {
        for (number, cases) in FIGURES {
            let mut curves = Vec::new();
            for &(case, best) in cases {
                curves.push(case.run(study, phase, Near(best, RATIO_MISS))?);
            }
            let title = format!("Figure {number}, phase {phase}");
            study.figure(&format!("figure-{number}-phase-{phase}"), &title, &curves)?;
        }
    }
    Ok(())
}

impl Case {
    fn run(self, study: &mut Study<'_>, phase: &str, expected: Expected) -> Result<Curve> {
        let Self {
            length,
            iterations,
            snr,
            csi_error,
        } = self;
        let mut label =
            format!("phase {phase}, length {length}, {iterations} iterations, SNR {snr} dB");
        if csi_error > 0.0 {
            label += &format!(", CSI error {csi_error}");
        }
        let (step, errors, bits) =
            study.pick((RATIO_MISS, 400, 8_000_000), (0.05, 10_000, 400_000_000));
        let flags = format!(
            "--modulation qpsk,bpsk --code regular:{length} --schedule flooding --iterations {iterations} \
             --snr {:.2} --phase {phase} --csi-error {csi_error} --power-ratio 0.25,0.5:{step}:3,3.5,4,5,6 \
             --frame-errors {errors} --max-frames {}",
            snr - SUM_OF_TWO,
            bits / length
        );
        let curve = study.curve(&label, &flags)?;
        study.claim(
            format!("Best power ratio: {label}"),
            expected,
            curve.optimum("ber"),
        )?;
        Ok(curve)
    }
}
