//! Ring-TCM codes under fast fading. The paper's SNR is 3.01 dB below that of the plots.

use anyhow::Result;

use super::claim::Expected::{self, Above, Between, Elsewhere, Near, Nothing};
use super::curve::Curve;
use super::{Paper, Study};
use crate::code::{Field, RingCode, Trellis};

pub(super) const PAPER: Paper = Paper {
    name: "sun",
    title: "Sun, Chen, Yuan: ring-TCM codes with linear physical-layer network coding",
    study,
};

/// Table I: codes over Z3, and their free symbol weights.
const CODES: [(&str, u32); 5] = [
    ("(1)(1)(1)/(1,2)", 6),
    ("(1)(1)(1)/(2,1)", 5),
    ("(1)(2)(1)/(1,0)", 4),
    ("(0)(2)(2)/(1,2)", 3),
    ("(0)(1)(2)/(1,0)", 2),
];

/// The symbol error rate that stands for the paper's "low-to-medium SNR".
const MEDIUM: f64 = 1e-2;

fn study(study: &mut Study<'_>) -> Result<()> {
    five_codes(study)?;
    coefficients(study, 7, 3, Between(0.5, 1.0))?;
    coefficients(study, 8, 5, Above(1.0))
}

fn five_codes(study: &mut Study<'_>) -> Result<()> {
    let mut curves = Vec::new();
    for (code, weight) in CODES {
        let distances = Trellis::new(&RingCode::parse(code, Field::ALL[0])?).distances();
        let measured = Some(distances.free_symbol_weight.into());
        study.claim(
            format!("Free symbol weight of {code}"),
            Near(weight.into(), 0.0),
            measured,
        )?;
        let flags = format!("--code {code} --coefficients paper --snr 8:2:30");
        curves.push(curve(
            study,
            &format!("{code}, weight {weight}"),
            &flags,
            1,
        )?);
    }
    study.figure("figure-6", "Figure 6: five codes over Z3", &curves)?;
    let leads = curves[1..]
        .iter()
        .map(|other| curves[0].gain_over(other, "ser", 1e-3));
    let least = leads
        .collect::<Option<Vec<_>>>()
        .and_then(|leads| leads.into_iter().reduce(f64::min));
    study.claim(
        "Lead of the heaviest code over the next best, SER 1e-3, dB",
        Above(0.0),
        least,
    )
}

/// One of the figures that set the paper's choice of coefficients against complete decoding.
fn coefficients(study: &mut Study<'_>, figure: u32, q: u32, expected: Expected) -> Result<()> {
    let (coded, cost) = if q == 3 {
        ("--snr 8:1:20", 1)
    } else {
        ("--snr 13:1:26", 5)
    };
    let mut run = |name: &str, flags: &str, sweep: &str| {
        curve(
            study,
            &format!("Z{q}, {name}"),
            &format!("--q {q} {flags} {sweep}"),
            cost,
        )
    };
    let curves = [
        run("the paper's coefficients", "--coefficients paper", coded)?,
        run("complete decoding", "--coefficients complete", coded)?,
        run("fixed coefficients", "--coefficients fixed", coded)?,
        run(
            "the most certain coefficients",
            "--coefficients best",
            coded,
        )?,
        run("single trellis", "--decoder xor", "--snr 10:4:50")?,
        run(
            "uncoded, the paper's coefficients",
            "--code none --coefficients paper",
            "--snr 10:4:70",
        )?,
        run(
            "uncoded, complete decoding",
            "--code none --coefficients complete",
            "--snr 10:4:70",
        )?,
    ];
    study.figure(
        &format!("figure-{figure}"),
        &format!("Figure {figure}: Z{q}"),
        &curves,
    )?;
    let [paper, complete, fixed, best, _, uncoded, uncoded_complete] = &curves;
    let mut rows = vec![
        (
            "the paper's coefficients over complete decoding",
            expected,
            paper,
            complete,
            MEDIUM,
        ),
        (
            "the paper's coefficients over fixed ones",
            Nothing,
            paper,
            fixed,
            MEDIUM,
        ),
        (
            "the most certain coefficients over complete decoding",
            Nothing,
            best,
            complete,
            MEDIUM,
        ),
    ];
    if q == 3 {
        // The text names no error rate, and this gain grows without end as the rate falls.
        let (coding, low) = study.pick((Elsewhere(30.0), 1e-3), (Above(30.0), 1e-5));
        rows.push(("coding over none", coding, paper, uncoded, low));
        rows.push((
            "network coding over complete decoding, uncoded",
            Above(5.0),
            uncoded,
            uncoded_complete,
            MEDIUM,
        ));
    }
    for (text, expected, better, worse, target) in rows {
        let text = format!("Z{q}: gain of {text}, SER {target:e}, dB");
        study.claim(text, expected, better.gain_over(worse, "ser", target))?;
    }
    Ok(())
}

/// Every point of a figure has the same frames, so that small gains stand out of the noise.
/// Those that `cost` more get fewer.
fn curve(study: &mut Study<'_>, label: &str, flags: &str, cost: u32) -> Result<Curve> {
    let (frames, lowest) = study.pick((2000, 0.02), (300_000, 1e-4));
    let frames = frames / cost;
    let effort = format!("--max-frames {frames} --frame-errors {frames} --stop-below {lowest}");
    study.curve(
        label,
        &format!("--scheme ring --fading fast {flags} {effort}"),
    )
}
