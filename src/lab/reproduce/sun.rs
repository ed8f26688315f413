//! Ring-TCM codes under fast fading.
//!
//! The paper's SNR is Es r / N0 for the code rate r. That is 3.01 dB below the SNR of the plots with
//! a code, and equal to it without one. The text gives gains but no error rates at which to read
//! them, so each is read in several places.

use anyhow::Result;

use super::claim::Expected::{self, Above, Between, Near, Nothing};
use super::claim::{Claim, Reading};
use super::curve::Curve;
use super::{Paper, Study};
use crate::code::{Field, RingCode, Trellis};
use crate::scheme::{Purpose, SchemeSettings};
use crate::units::{Station, User};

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

/// The paper's SNR is this many dB below `--snr` with a code of rate 1/2.
const HALF_RATE_DB: f64 = 3.01;
/// Values of the paper's SNR, in dB, that may be its "low-to-medium SNR".
const LOW_TO_MEDIUM_DB: [f64; 3] = [2.5, 4.5, 8.0];
/// The symbol error rate that is one more reading of those words.
const MEDIUM_SER: f64 = 1e-2;
/// A curve "approaches" the cut-set bound if it comes within so many dB. Chosen by hand.
const NEAR_THE_BOUND_DB: f64 = 1.0;

fn study(study: &mut Study<'_>) -> Result<()> {
    gray_maps(study)?;
    five_codes(study)?;
    let over_z3 = Figure::measure(study, 7, 3)?;
    over_z3.record_coded_gains(study, Between(0.5, 1.0))?;
    over_z3.record_uncoded_gains(study)?;
    over_z3.record_distance_from_bound(study)?;
    let over_z5 = Figure::measure(study, 8, 5)?;
    over_z5.record_coded_gains(study, Above(1.0))?;
    over_z5.record_distance_from_bound(study)
}

/// Figure 4. In a Gray map, the labels of two nearest points differ in one digit.
fn gray_maps(study: &mut Study<'_>) -> Result<()> {
    for q in [3, 5] {
        let settings = SchemeSettings {
            scheme: Some("ring".into()),
            q: Some(q as u32),
            ..SchemeSettings::default()
        };
        let scheme = settings.build(Purpose::Lab)?.scheme();
        let points = scheme.constellation(Station::User(User::A)).points();
        let pairs = (0..q * q).flat_map(|one| (0..one).map(move |other| (one, other)));
        let distance = |(one, other): (usize, usize)| (points[one] - points[other]).norm();
        let least = pairs.clone().map(distance).fold(f32::INFINITY, f32::min);
        let nearest = pairs.filter(|&pair| distance(pair) < 1.01 * least);
        let digits = nearest
            .map(|(one, other)| u8::from(one % q != other % q) + u8::from(one / q != other / q));
        let reading = Reading::new("the map of its equation 2", digits.max().map(f64::from));
        let text = format!(
            "Most digits in which nearest points of {}-QAM differ",
            q * q
        );
        study.record(Claim::under_any(text, Near(1.0, 0.0), [reading]))?;
    }
    Ok(())
}

/// Table I and figure 6.
fn five_codes(study: &mut Study<'_>) -> Result<()> {
    let (frames, lowest_fer) = study.pick((2000, 0.02), (300_000, 1e-4));
    let effort = format!("--max-frames {frames} --frame-errors {frames} --stop-below {lowest_fer}");
    let mut curves = Vec::new();
    for (code, weight) in CODES {
        let distances = Trellis::new(&RingCode::parse(code, Field::ALL[0])?).distances();
        let measured = Some(distances.free_symbol_weight.into());
        let reading = Reading::new("the encoder as we recover it from Table I", measured);
        let text = format!("Free symbol weight of {code}");
        study.record(Claim::under_any(text, Near(weight.into(), 0.0), [reading]))?;
        let flags = format!("--code {code} --coefficients paper --snr 8:2:30 {effort}");
        curves.push(curve(study, &format!("{code}, weight {weight}"), &flags)?);
    }
    study.figure("figure-6", "Figure 6: five codes over Z3", &curves)?;
    let leads = curves[1..]
        .iter()
        .map(|other| curves[0].gain_over(other, "ser", 1e-3));
    let least = leads
        .collect::<Option<Vec<_>>>()
        .and_then(|leads| leads.into_iter().reduce(f64::min));
    let text = "Lead of the heaviest code over the next best, dB";
    study.record(Claim::under_any(
        text,
        Above(0.0),
        [Reading::new("SER 1e-3", least)],
    ))
}

/// The curves of figure 7 or 8, by how the relay chooses its combination.
struct Figure {
    q: u32,
    paper: Curve,
    complete: Curve,
    fixed: Curve,
    most_certain: Curve,
    cut_set: Curve,
    uncoded_by_matrix: Curve,
    uncoded_by_axis: Curve,
    uncoded_complete: Curve,
}

impl Figure {
    fn measure(study: &mut Study<'_>, number: u32, q: u32) -> Result<Self> {
        // Z5 takes ten times as long for a frame, and no claim needs its low error rates.
        let (errors, frames, lowest_fer) = match q {
            3 => study.pick((1000, 20_000, 2e-3), (20_000, 300_000, 1e-4)),
            _ => study.pick((400, 400, 0.02), (4000, 60_000, 1e-3)),
        };
        let effort =
            format!("--frame-errors {errors} --max-frames {frames} --stop-below {lowest_fer}");
        let mut run = |name: &str, flags: &str| {
            curve(
                study,
                &format!("Z{q}, {name}"),
                &format!("--q {q} {flags} {effort}"),
            )
        };
        let coded = |rule| format!("--coefficients {rule} --snr 3:1:26");
        let uncoded = |rule| format!("--code none --coefficients {rule} --snr 10:4:74");
        let figure = Self {
            q,
            paper: run("the paper's coefficients", &coded("paper"))?,
            complete: run("complete decoding", &coded("complete"))?,
            fixed: run("fixed coefficients", &coded("fixed"))?,
            most_certain: run("the most certain coefficients", &coded("best"))?,
            cut_set: run(
                "cut-set bound",
                &format!("{} --interference-free", coded("complete")),
            )?,
            uncoded_by_matrix: run("uncoded, by a matrix", &uncoded("matrix"))?,
            uncoded_by_axis: run("uncoded, each axis alone", &uncoded("paper"))?,
            uncoded_complete: run("uncoded, complete decoding", &uncoded("complete"))?,
        };
        let single_trellis = run("single trellis", "--decoder xor --snr 10:4:50")?;
        let curves = [
            &figure.paper,
            &figure.complete,
            &figure.fixed,
            &figure.most_certain,
            &figure.cut_set,
            &single_trellis,
            &figure.uncoded_by_matrix,
            &figure.uncoded_by_axis,
            &figure.uncoded_complete,
        ];
        study.figure(
            &format!("figure-{number}"),
            &format!("Figure {number}: Z{q}"),
            curves,
        )?;
        Ok(figure)
    }

    fn record_coded_gains(&self, study: &mut Study<'_>, expected: Expected) -> Result<()> {
        let at_snr = |snr: f64| {
            let ser = self.paper.rate_at("ser", snr + HALF_RATE_DB)?;
            let reading = format!("the paper's SNR is {snr} dB, where the SER is {ser:.2}");
            Some(Reading::new(
                reading,
                self.paper.gain_over(&self.complete, "ser", ser),
            ))
        };
        let mut readings: Vec<_> = LOW_TO_MEDIUM_DB.into_iter().filter_map(at_snr).collect();
        readings.push(gain_at("", &self.paper, &self.complete, MEDIUM_SER));
        let text = |what| format!("Z{}: gain of {what}, dB", self.q);
        let claim = text("the paper's coefficients over complete decoding");
        study.record(Claim::under_any(claim, expected, readings))?;
        for (what, better, worse) in [
            (
                "the paper's coefficients over fixed ones",
                &self.paper,
                &self.fixed,
            ),
            (
                "the most certain coefficients over complete decoding",
                &self.most_certain,
                &self.complete,
            ),
        ] {
            let reading = gain_at("", better, worse, MEDIUM_SER);
            study.record(Claim::settled(text(what), Nothing, reading))?;
        }
        Ok(())
    }

    /// The paper does not define its bound. We take the relay's errors when the users do not interfere.
    fn record_distance_from_bound(&self, study: &mut Study<'_>) -> Result<()> {
        for (name, curve) in [
            ("the paper's coefficients", &self.paper),
            ("complete decoding", &self.complete),
        ] {
            let distance = |ser| {
                gain_at(
                    "the bound is a channel free of interference; ",
                    &self.cut_set,
                    curve,
                    ser,
                )
            };
            let text = format!("Z{}: distance of {name} from the cut-set bound, dB", self.q);
            study.record(Claim::under_any(
                text,
                Between(0.0, NEAR_THE_BOUND_DB),
                [1e-4, 1e-3, MEDIUM_SER, 1e-1].map(distance),
            ))?;
        }
        Ok(())
    }

    /// The paper only sketches its uncoded scheme, in equations 12 to 14, which mix the two axes.
    fn record_uncoded_gains(&self, study: &mut Study<'_>) -> Result<()> {
        let (by_matrix, complete) = (&self.uncoded_by_matrix, &self.uncoded_complete);
        let readings = [
            gain_at("a 2 x 2 matrix, ", by_matrix, complete, MEDIUM_SER),
            gain_at("a 2 x 2 matrix, ", by_matrix, complete, 1e-3),
            gain_at(
                "each axis alone, ",
                &self.uncoded_by_axis,
                complete,
                MEDIUM_SER,
            ),
        ];
        let text = format!(
            "Z{}: gain of network coding over complete decoding, uncoded, dB",
            self.q
        );
        study.record(Claim::under_any(text, Above(5.0), readings))?;

        // This gain grows without end as the error rate falls.
        let coding_gain = |ser: &f64| {
            let gain = self.paper.gain_over(by_matrix, "ser", *ser);
            let reading = format!("SER {ser:e}, uncoded by a 2 x 2 matrix, in the paper's SNR");
            Reading::new(reading, gain.map(|gain| gain + HALF_RATE_DB))
        };
        let rates = study.pick(&[1e-3, 1e-4][..], &[1e-3, 1e-4, 1e-5]);
        let readings: Vec<_> = rates.iter().map(coding_gain).collect();
        let text = format!("Z{}: gain of coding over none, dB", self.q);
        study.record(Claim::under_any(text, Above(30.0), readings))
    }
}

/// The gain at one symbol error rate. `assumed` starts the text of the reading.
fn gain_at(assumed: &str, better: &Curve, worse: &Curve, ser: f64) -> Reading {
    Reading::new(
        format!("{assumed}SER {ser:e}"),
        better.gain_over(worse, "ser", ser),
    )
}

/// All curves see the same messages, gains and noise, so that small gains stand out of the noise.
fn curve(study: &mut Study<'_>, label: &str, flags: &str) -> Result<Curve> {
    study.curve(label, &format!("--scheme ring --fading fast {flags}"))
}
