//! The transfer function of the multi-user detector and a variable node together.
//!
//! The detector's output is far from Gaussian: some symbols are all but certain, and others all
//! but erased. So its true distribution is kept, and only the checks' messages are modelled.

use std::sync::LazyLock;

use super::gaussian::{MAX_DEVIATION, information_of, mmse_with, normal};
use crate::scheme::marc::Plan;
use crate::units::{PerUser, Snr};

/// The detector's LLRs are counted in bins of this width, up to a size that is as good as certain.
const BIN: f64 = 0.125;
const MAX_LLR: f64 = 20.0;
const BINS: usize = (2.0 * MAX_LLR / BIN) as usize + 1;

/// Table steps of the standard deviation of the checks' messages: on the word itself, and on the other.
const OWN_STEPS: usize = 80;
const OTHER_STEPS: usize = 32;

/// Quadrature nodes over the channel's noise, and over the other word's prior LLR.
const NOISE_NODES: usize = 49;
const PRIOR_NODES: usize = 19;

/// One frame in 700 carries this many standard deviations less information than the mean.
const BAD_FRAME: f64 = 3.0;

/// The MMSE for each step of a message's standard deviation and each bin.
static MMSES: LazyLock<Vec<Vec<f64>>> = LazyLock::new(|| {
    let row = |step| {
        let of_bin = |bin| mmse_with(llr_of(bin), deviation(step, OWN_STEPS));
        (0..BINS).map(of_bin).collect()
    };
    (0..=OWN_STEPS).map(row).collect()
});

fn llr_of(bin: usize) -> f64 {
    bin as f64 * BIN - MAX_LLR
}

fn deviation(step: usize, steps: usize) -> f64 {
    MAX_DEVIATION * step as f64 / steps as f64
}

/// A table of one word's MMSE. Its row is the standard deviation of the check-to-variable messages
/// on the other word, and its column that of those on the word itself.
pub(super) struct Transfer(Vec<Vec<f64>>);

impl Transfer {
    /// With a `length`, the channel is as poor as a bad frame of that many symbols finds it.
    pub(super) fn new(
        plan: &Plan,
        slot: usize,
        amplitudes: PerUser<f64>,
        snr: Snr,
        length: Option<usize>,
    ) -> Self {
        let sign = |bit: usize| 1.0 - 2.0 * (bit & 1) as f64;
        let sum = |pair: usize| amplitudes.a * sign(pair) + amplitudes.b * sign(pair >> 1);
        let point = |own, other| sum(plan.pair(slot, own, other)) / snr.noise_variance().sqrt();
        let points = [0, 1].map(|own| [0, 1].map(|other| point(own, other)));
        let row = |step| {
            let mut counts = histogram(points, deviation(step, OTHER_STEPS));
            length.inspect(|&length| erase_as_in_a_bad_frame(&mut counts, length));
            let of_step = |values: &Vec<f64>| mean(&counts, values.iter().copied());
            MMSES.iter().map(of_step).collect()
        };
        Self((0..=OTHER_STEPS).map(row).collect())
    }

    /// From the variances of the checks' messages on this word and on the other.
    pub(super) fn mmse(&self, own: f64, other: f64) -> f64 {
        let place = |variance: f64, steps: usize| {
            let place = (variance.max(0.0).sqrt() / MAX_DEVIATION).min(1.0) * steps as f64;
            let step = (place as usize).min(steps - 1);
            (step, place - step as f64)
        };
        let ((column, along), (row, down)) = (place(own, OWN_STEPS), place(other, OTHER_STEPS));
        let between = |from: f64, to: f64, share: f64| from + share * (to - from);
        let in_row = |row: &[f64]| between(row[column], row[column + 1], along);
        between(in_row(&self.0[row]), in_row(&self.0[row + 1]), down)
    }
}

fn mean(counts: &[f64], values: impl Iterator<Item = f64>) -> f64 {
    counts
        .iter()
        .zip(values)
        .map(|(count, value)| count * value)
        .sum()
}

/// The distribution of the detector's LLR, positive if right. `points` are in units of the noise,
/// by the word's bit and then the other's.
fn histogram(points: [[f64; 2]; 2], prior_deviation: f64) -> Vec<f64> {
    let mut priors = normal(PRIOR_NODES);
    for (place, _) in &mut priors {
        *place = (prior_deviation * (prior_deviation / 2.0 + *place)).exp();
    }
    let mut counts = vec![0.0; BINS];
    for (own, other) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
        for (noise, noise_weight) in normal(NOISE_NODES) {
            let received = points[own][other] + noise;
            let likelihood = |point: f64| (-(received - point).powi(2) / 2.0).exp();
            let likelihoods = points.map(|points| points.map(likelihood));
            for &(odds, prior_weight) in &priors {
                let of = |own: usize| likelihoods[own][other] * odds + likelihoods[own][1 - other];
                let llr = (of(own) / of(1 - own)).ln().clamp(-MAX_LLR, MAX_LLR);
                let (place, weight) = ((llr + MAX_LLR) / BIN, noise_weight * prior_weight / 4.0);
                let bin = (place as usize).min(BINS - 2);
                counts[bin] += weight * (bin as f64 + 1.0 - place);
                counts[bin + 1] += weight * (place - bin as f64);
            }
        }
    }
    counts
}

/// Erases as many symbols as take away the information that a bad frame lacks. A margin in dB
/// would not do: one dB is worth 0.02 bits to some stages and 0.07 to others.
fn erase_as_in_a_bad_frame(counts: &mut [f64], length: usize) {
    let informations = (0..BINS).map(llr_of).map(information_of);
    let information = mean(counts, informations.clone());
    let variance = mean(counts, informations.map(|one| (one - information).powi(2)));
    let lacking = BAD_FRAME * (variance / length as f64).sqrt();
    let erased = lacking / information.max(lacking).max(f64::MIN_POSITIVE);
    counts.iter_mut().for_each(|count| *count *= 1.0 - erased);
    counts[BINS / 2] += erased;
}
