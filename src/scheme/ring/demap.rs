//! Likelihoods of q²-QAM labels, with a block in each vector lane as the trellis decoder wants them.

use num_complex::Complex32;

use crate::decode::LEAST_WEIGHT;
use crate::modem::{Gains, Observation};
use crate::simd::*;
use crate::units::PerUser;

/// Stands in for a smaller noise variance, such as zero.
const LEAST_VARIANCE: f32 = 1e-12;
/// A symbol with more energy than this over the noise could overflow, and is erased.
const ENERGY_LIMIT: f32 = 1e30;
/// Those of 49-QAM.
const MAX_POINTS: usize = 49;

/// One step of 16 blocks: the real and imaginary parts of the received symbol, of A's gain and of
/// B's, in units of the noise's standard deviation.
pub(super) type Step = [[Stored; 2]; 3];

/// The gains on one symbol. A single sender takes the place of A, beside a silent B.
pub(super) fn gains_at(observation: &Observation, symbol: usize) -> PerUser<Complex32> {
    let gains = match &observation.gains {
        Gains::Pair(gains) => gains.each_ref().map(Vec::as_slice),
        Gains::Single(_, a) => PerUser { a: &a[..], b: &[] },
    };
    gains.map(|gains| gains.get(symbol).copied().unwrap_or_default())
}

/// Deals a frame's symbols round the `lanes`. One that is missing or not finite is an erasure.
pub(super) fn deal(observation: &Observation, lanes: std::ops::Range<usize>, steps: &mut [Step]) {
    let scale = observation
        .noise_variance
        .max(LEAST_VARIANCE)
        .sqrt()
        .recip();
    let mut symbols = observation.received.iter().enumerate();
    for step in steps {
        for (lane, (symbol, &received)) in lanes.clone().zip(&mut symbols) {
            let gains = gains_at(observation, symbol);
            let values = [received, gains.a, gains.b].map(|value| value * scale);
            if values.iter().map(Complex32::norm_sqr).sum::<f32>() < ENERGY_LIMIT {
                for ([re, im], value) in step.iter_mut().zip(values) {
                    (re[lane], im[lane]) = (value.re, value.im);
                }
            }
        }
    }
}

/// For each step and each point of A, the likelihood with each point of B; the best gets one.
pub(super) struct Likelihoods<'a> {
    pub(super) steps: &'a [Step],
    /// A second dimension with independent noise, whose squared distances are added. It may be empty.
    pub(super) orthogonal: &'a [Step],
    pub(super) points: PerUser<&'a [Complex32]>,
    pub(super) likelihoods: &'a mut [Stored],
}

impl Kernel for Likelihoods<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let PerUser { a, b } = self.points;
        let mut of_b = [[splat(simd, 0.0); 2]; MAX_POINTS];
        let pairs = self.likelihoods.chunks_exact_mut(a.len() * b.len());
        for (index, (step, pairs)) in self.steps.iter().zip(pairs).enumerate() {
            let mut least = distances::<S, false>(simd, step, self.points, &mut of_b, pairs);
            if let Some(step) = self.orthogonal.get(index) {
                least = distances::<S, true>(simd, step, self.points, &mut of_b, pairs);
            }
            for pair in pairs {
                exp((least - load(simd, pair)).max(LEAST_WEIGHT.ln())).store_array(pair);
            }
        }
    }
}

/// Writes each pair's squared distance from one received symbol, or `ADDS` it. Returns the least
/// result.
#[inline(always)]
fn distances<S: Simd, const ADDS: bool>(
    simd: S,
    [received, a_gain, b_gain]: &Step,
    PerUser { a, b }: PerUser<&[Complex32]>,
    of_b: &mut [[Floats<S>; 2]; MAX_POINTS],
    pairs: &mut [Stored],
) -> Floats<S> {
    for (signal, &point) in of_b.iter_mut().zip(b) {
        *signal = signal_of(simd, b_gain, point);
    }
    let mut least = splat(simd, f32::MAX);
    for (&point, row) in a.iter().zip(pairs.chunks_exact_mut(b.len())) {
        let [re, im] = signal_of(simd, a_gain, point);
        let rest = [load(simd, &received[0]) - re, load(simd, &received[1]) - im];
        for (signal, stored) in of_b.iter().zip(row) {
            let (re, im) = (rest[0] - signal[0], rest[1] - signal[1]);
            let mut cost = re.mul_add(re, im * im);
            if ADDS {
                cost += load(simd, stored);
            }
            least = least.min(cost);
            cost.store_array(stored);
        }
    }
    least
}

#[inline(always)]
fn signal_of<S: Simd>(simd: S, gain: &[Stored; 2], point: Complex32) -> [Floats<S>; 2] {
    let (re, im) = (load(simd, &gain[0]), load(simd, &gain[1]));
    [
        re.mul_add(point.re, im * -point.im),
        im.mul_add(point.re, re * point.im),
    ]
}
