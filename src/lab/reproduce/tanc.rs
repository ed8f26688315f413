//! Degree profiles for the joint decoder. The codes are drawn anew from the paper's profiles.

use anyhow::Result;

use super::claim::Expected::{Above, Between, Near, Nothing};
use super::claim::{Claim, Expected, Reading};
use super::curve::Curve;
use super::{Paper, Study};
use crate::code::Profile;
use crate::lab::design::{Evolution, Method, Search, Task};

pub(super) const PAPER: Paper = Paper {
    name: "tanc",
    title: "Tanc, Duman, Tepedelenlioglu: LDPC codes for two-way relay systems",
    study,
};

/// Table II and section IV: the profile, the power ratio and the threshold in dB.
const THRESHOLDS: [(&str, f64, f64); 7] = [
    ("D1", 1.0, 1.4),
    ("D2", 1.0, 0.7),
    ("D3", 1.0, 1.1),
    ("D4", 1.0, 0.4),
    ("unequal", 0.75, 1.1),
    ("D1", 0.75, 1.3),
    ("D3", 0.75, 1.4),
];

const DENSITY_EVOLUTION: &str = "Monte Carlo density evolution; z^(i-1) is degree i";

/// The paper compares its codes at this bit error rate.
const TARGET: f64 = 1e-4;
/// It gives thresholds to a tenth of a decibel, and reads the rest off its figures.
const TABLE_MISS: f64 = 0.1;
const FIGURE_MISS: f64 = 0.15;

/// The profile of rate 1/2 for one user with degrees up to 10, λ and ρ, from Richardson, Shokrollahi
/// and Urbanke (2001). The paper does not say which it tried.
const HALF_RATE: [&str; 2] = [
    "2:0.25105,3:0.30938,4:0.00104,10:0.43853",
    "7:0.63676,8:0.36324",
];

/// One of its two figures: a profile made for one user, and the one redesigned for the relay.
struct Comparison {
    rate: &'static str,
    profiles: [&'static str; 2],
    /// For each profile, where the sweep starts in dB: at the relay, and with one user.
    starts: [[f64; 2]; 2],
    /// Where each reaches the target at the relay, if the text says.
    levels: Option<[f64; 2]>,
    /// What the redesign loses with one user.
    loss_alone: f64,
}

const COMPARISONS: [Comparison; 2] = [
    Comparison {
        rate: "1/3",
        profiles: ["D1", "D3"],
        starts: [[1.5, 1.2], [-0.1, 0.7]],
        levels: Some([1.7, 1.4]),
        loss_alone: 0.9,
    },
    Comparison {
        rate: "1/4",
        profiles: ["D2", "D4"],
        starts: [[0.8, 0.5], [-0.3, -0.2]],
        levels: None,
        loss_alone: 0.3,
    },
];

fn study(study: &mut Study<'_>) -> Result<()> {
    for (name, ratio, paper) in THRESHOLDS {
        let text = format!("Threshold of {name} at power ratio {ratio}, dB");
        let reading = Reading::new(DENSITY_EVOLUTION, threshold(study, name, ratio));
        study.record(Claim::settled(text, Near(paper, TABLE_MISS), reading))?;
    }
    let walked = Reading::new(
        "our step sizes and number of steps",
        search(study, profile("D1"), Method::Walk)?,
    );
    let text = "Threshold after a random walk from D1, dB";
    study.record(Claim::under_any(text, Near(1.1, TABLE_MISS), [walked]))?;
    for (number, comparison) in (1..).zip(&COMPARISONS) {
        comparison.run(study, number)?;
    }
    half_rate(study)?;
    repeat_accumulate_baseline(study)?;
    let text = "Threshold of the built-in profile best, dB";
    let reading = Reading::new(DENSITY_EVOLUTION, threshold(study, "best", 1.0));
    study.record(Claim::settled(text, Nothing, reading))?;
    let best = curve(study, "best", 48_000, "ldpc", 1.0)?;
    let text = "Its code of length 48000 reaches BER 1e-4, dB";
    record_simulated(study, text, Nothing, best.crossing("ber", TARGET))
}

/// The paper finds no significant gain at rate 1/2. Its gains at the lower rates are 0.3 dB.
fn half_rate(study: &mut Study<'_>) -> Result<()> {
    let [lambda, rho] = HALF_RATE.map(|shares| shares.parse().expect("the shares are valid"));
    let start = Profile::new(lambda, rho)?;
    let before = evolution(study, 1 << 18).analyse(&start).threshold_ebn0_db;
    let mut readings = Vec::new();
    for (name, method) in [
        ("its random walk", Method::Walk),
        ("our guided search", Method::Guided),
    ] {
        let gain = before
            .zip(search(study, start.clone(), method)?)
            .map(|(before, after)| before.0 - after);
        readings.push(Reading::new(
            format!("{name}, from a profile of Richardson et al."),
            gain,
        ));
    }
    let text = "Gain in threshold of a redesign at rate 1/2, dB";
    study.record(Claim::under_any(
        text,
        Between(-TABLE_MISS, FIGURE_MISS),
        readings,
    ))
}

/// The paper quotes an irregular repeat-accumulate (IRA) code of Huang, Yang, Yuan and Land, whose
/// degrees it does not give. Two other such codes of rate 1/3 stand in for it, and so cannot test it.
fn repeat_accumulate_baseline(study: &mut Study<'_>) -> Result<()> {
    let effort = study.pick(
        "--frame-errors 4 --max-frames 20",
        "--frame-errors 50 --max-frames 1000",
    );
    let (mut curves, mut readings) = (Vec::new(), Vec::new());
    for (label, code) in [
        (
            "a regular repeat-accumulate code of length 98304",
            "--scheme ra --message-bits 32768 --adapters off",
        ),
        (
            "the IRA code of DVB-S2, of length 64800",
            "--code dvbs2:1/3",
        ),
    ] {
        let curve = study.curve(
            label,
            &format!("{code} --iterations 200 --ebn0 1:0.1:3 {effort} --stop-below-ber {TARGET:e}"),
        )?;
        readings.push(Reading::new(label, curve.crossing("ber", TARGET)));
        curves.push(curve);
    }
    study.figure(
        "repeat-accumulate",
        "Repeat-accumulate codes of rate 1/3",
        &curves,
    )?;
    study.record(
        Claim::under_any("The IRA code reaches BER 1e-4, dB", Above(2.0), readings).untested(),
    )
}

/// The paper gives degree profiles but no matrices, so a simulated curve cannot refute it.
fn record_simulated(
    study: &mut Study<'_>,
    text: impl ToString,
    expected: Expected,
    measured: Option<f64>,
) -> Result<()> {
    let (schedule, iterations) = decoder(study);
    let reading = format!("our draw from the profile, {iterations} {schedule} iterations");
    study.record(Claim::under_any(
        text,
        expected,
        [Reading::new(reading, measured)],
    ))
}

/// The paper runs 200 flooding iterations. Half as many layered ones get as far, much faster.
fn decoder(study: &Study<'_>) -> (&'static str, u32) {
    study.pick(("layered", 100), ("flooding", 200))
}

impl Comparison {
    fn run(&self, study: &mut Study<'_>, number: usize) -> Result<()> {
        let (rate, [old, new]) = (self.rate, self.profiles);
        let mut pair = |length, scheme, starts: [f64; 2]| {
            let old = curve(study, old, length, scheme, starts[0])?;
            anyhow::Ok([old, curve(study, new, length, scheme, starts[1])?])
        };
        let relay = pair(48_000, "ldpc", self.starts[0])?;
        let alone = pair(48_000, "p2p", self.starts[1])?;
        let short = pair(9600, "ldpc", self.starts[0].map(|start| start + 0.2))?;
        let title = format!("Figure {number}: rate {rate}");
        study.figure(
            &format!("figure-{number}"),
            &title,
            [&relay, &alone, &short].into_iter().flatten(),
        )?;
        for (index, level) in self.levels.into_iter().flatten().enumerate() {
            let text = format!(
                "{} at length 48000 reaches BER 1e-4, dB",
                self.profiles[index]
            );
            record_simulated(
                study,
                text,
                Near(level, FIGURE_MISS),
                relay[index].crossing("ber", TARGET),
            )?;
        }
        for (place, [worse, better], paper) in [
            ("at the relay, length 48000", &relay, 0.3),
            ("at the relay, length 9600", &short, 0.2),
            ("with one user, length 48000", &alone, -self.loss_alone),
        ] {
            let gain = better.gain_over(worse, "ber", TARGET);
            record_simulated(
                study,
                format!("Gain of {new} over {old} {place}, dB"),
                Near(paper, FIGURE_MISS),
                gain,
            )?;
        }
        Ok(())
    }
}

fn curve(
    study: &mut Study<'_>,
    profile: &str,
    length: usize,
    scheme: &str,
    start: f64,
) -> Result<Curve> {
    let place = if scheme == "p2p" { "one user" } else { "relay" };
    let (schedule, iterations) = decoder(study);
    let (step, errors, bits) = study.pick((0.1, 8, 2_304_000), (0.05, 100, 96_000_000));
    let span = match (scheme, length) {
        // With one user the redesigned codes have no waterfall, but sink slowly through the target.
        ("p2p", _) => 0.7,
        (_, 48_000) => study.pick(0.3, 0.5),
        _ => study.pick(0.6, 1.0),
    };
    study.curve(
        &format!("{profile}, length {length}, {place}, {schedule}"),
        &format!(
            "--scheme {scheme} --code {profile}:{length} --iterations {iterations} --schedule {schedule} \
             --ebn0 {start:.1}:{step}:{:.1} --frame-errors {errors} --max-frames {} --stop-below 0.001",
            start + span,
            bits / length
        ),
    )
}

fn profile(name: &str) -> Profile {
    Profile::built_in(name).expect("the paper's profiles are built in")
}

fn threshold(study: &Study<'_>, name: &str, power_ratio: f64) -> Option<f64> {
    let mut evolution = evolution(study, study.pick(1 << 16, 1 << 20));
    evolution.channel.power_ratio.0 = power_ratio;
    Some(evolution.analyse(&profile(name)).threshold_ebn0_db?.0)
}

/// The best threshold that a search finds at the rate of its `start`, with degrees up to 10.
fn search(study: &mut Study<'_>, start: Profile, method: Method) -> Result<Option<f64>> {
    let mut search = Search::start(Task {
        rate: start.rate(),
        start,
        max_degree: 10,
        method,
        evolution: evolution(study, study.pick(Search::SAMPLES / 2, Search::SAMPLES)),
    })?;
    let steps = match method {
        Method::Walk => study.pick(150, 1000),
        Method::Guided => study.pick(4, 12),
    };
    while search.steps() < steps {
        if search.step() {
            study.note(&format!("search: {:.3} dB", search.level().0))?;
        }
    }
    Ok(search.verdict().threshold_ebn0_db.map(|level| level.0))
}

fn evolution(study: &Study<'_>, samples: usize) -> Evolution {
    Evolution {
        samples,
        seed: study.seed(),
        ..Evolution::default()
    }
}
