//! The demapper for compute-and-forward: on each axis of square QAM, the likelihood of each value
//! `v` of the sum of the users' digits modulo `q`.
//!
//! ```text
//! L(v) = Σ exp(-|y - hA x(a) - hB x(b)|² / N0), over the pairs with a + b = v (mod q) on that axis
//! ```
//!
//! With equal gains the pairs fall on a lattice of `2q - 1` levels per axis, which is far cheaper.

use num_complex::Complex32;

use super::constellation::Constellation;
use crate::code::Modulus;
use crate::modem::observation::{Gains, Observation};
use crate::simd::*;

/// While the difference of the two gains adds less than this fraction to the noise (about 1 dB), it
/// is treated as noise. Beyond that every pair of points is evaluated, which takes some twenty
/// times as long. Chosen by hand.
const NEARLY_ALIGNED: f32 = 0.25;

/// The least log-likelihood, relative to the greatest. The product of two such likelihoods is still
/// a normal float.
const FLOOR: f32 = -35.0;

/// Square QAM whose label is `I + q Q`, with the levels in their natural order.
pub(crate) fn constellation(modulus: Modulus) -> Constellation {
    let q = modulus.size();
    let level = |digit: usize| (2 * digit) as f32 - (q - 1) as f32;
    Constellation::new((0..q * q).map(|label| Complex32::new(level(label % q), level(label / q))))
}

/// A word's first half goes on the real axes, and its second half on the others.
pub(crate) fn labels(modulus: Modulus, word: &[u8]) -> impl Iterator<Item = u8> {
    let (real, imaginary) = word.split_at(word.len() / 2);
    real.iter()
        .zip(imaginary)
        .map(move |(i, q)| i | q << modulus.bits())
}

/// How the difference between two users' gains is dealt with.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum MismatchHandling {
    /// Treated as noise while it is small, and otherwise exactly, over all pairs of points.
    Exact,
    /// Treated as Gaussian noise, however large.
    AsNoise,
}

/// Replaces `planes` with one for each value, in the order of a word's digits.
pub(crate) fn likelihoods(
    backend: Backend,
    modulus: Modulus,
    observation: &Observation,
    cells: usize,
    mismatch: MismatchHandling,
    planes: &mut Vec<f32>,
) {
    assert_eq!(observation.received.len(), cells, "cells in a frame");
    planes.resize(2 * cells * modulus.size(), 0.0);
    match modulus {
        Modulus::Two => backend.run(Demap::<2> {
            observation,
            mismatch,
            planes,
        }),
        Modulus::Four => backend.run(Demap::<4> {
            observation,
            mismatch,
            planes,
        }),
        Modulus::Eight => backend.run(Demap::<8> {
            observation,
            mismatch,
            planes,
        }),
    }
}

struct Demap<'a, const Q: usize> {
    observation: &'a Observation,
    mismatch: MismatchHandling,
    planes: &'a mut [f32],
}

/// A complex number in each lane, as its two axes.
type Axes<S> = [Floats<S>; 2];

/// For each axis, the likelihood of each value.
type Values<S, const Q: usize> = [[Floats<S>; Q]; 2];

impl<const Q: usize> Kernel for Demap<'_, Q> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let Observation {
            received,
            gains,
            noise_variance,
            ..
        } = self.observation;
        // From here on the noise has a variance of one, and neighbouring levels lie one gain apart.
        let (cells, scale) = (received.len(), noise_variance.sqrt().recip());
        let spacing = scale * (6.0 / (Q * Q - 1) as f32).sqrt();
        for first in (0..cells).step_by(LANES) {
            let y = axes(simd, received, first, scale);
            let values: Values<S, Q> = match gains {
                Gains::Single(_, gains) => {
                    on_lattice(y, axes(simd, gains, first, spacing), splat(simd, 1.0), 1)
                }
                Gains::Pair(gains) => of_pair(
                    y,
                    axes(simd, &gains.a, first, spacing),
                    axes(simd, &gains.b, first, spacing),
                    self.mismatch,
                ),
            };
            for (axis, values) in values.into_iter().enumerate() {
                for (value, likelihood) in values.into_iter().enumerate() {
                    store_clipped(
                        likelihood,
                        &mut self.planes[(2 * value + axis) * cells..][..cells],
                        first,
                    );
                }
            }
        }
    }
}

#[inline(always)]
fn axes<S: Simd>(simd: S, numbers: &[Complex32], first: usize, scale: f32) -> Axes<S> {
    let floats: &[f32] = bytemuck::cast_slice(numbers);
    let low = load(simd, &padded(floats, 2 * first)) * scale;
    deinterleaved([low, load(simd, &padded(floats, 2 * first + LANES)) * scale])
}

#[inline(always)]
fn energy<S: Simd>([re, im]: Axes<S>) -> Floats<S> {
    re.mul_add(re, im * im)
}

/// A number rotated by minus the phase of a gain, whose `magnitude` is given.
#[inline(always)]
fn derotated<S: Simd>([re, im]: Axes<S>, gain: Axes<S>, magnitude: Floats<S>) -> Axes<S> {
    [
        re.mul_add(gain[0], im * gain[1]) / magnitude,
        im.mul_sub(gain[0], re * gain[1]) / magnitude,
    ]
}

#[inline(always)]
fn magnitude<S: Simd>(gain: Axes<S>) -> Floats<S> {
    energy(gain).max(1e-20).sqrt()
}

#[inline(always)]
fn of_pair<S: Simd, const Q: usize>(
    y: Axes<S>,
    a: Axes<S>,
    b: Axes<S>,
    treatment: MismatchHandling,
) -> Values<S, Q> {
    // y = (a + b)/2 (xA + xB) + (a - b)/2 (xA - xB), and xA - xB has a variance of (Q² - 1) / 6 on
    // each axis. This is the power of the second term.
    let mismatch = energy([a[0] - b[0], a[1] - b[1]]) * ((Q * Q - 1) as f32 / 12.0);
    if treatment == MismatchHandling::Exact && mismatch.simd_gt(NEARLY_ALIGNED).any_true() {
        return of_every_pair(y, a, b);
    }
    on_lattice(
        y,
        [(a[0] + b[0]) * 0.5, (a[1] + b[1]) * 0.5],
        mismatch + 1.0,
        2,
    )
}

/// The squared distances from `x` to `count` levels that lie `magnitude` apart around zero, and the
/// least.
#[inline(always)]
fn distances<S: Simd, const N: usize>(
    x: Floats<S>,
    magnitude: Floats<S>,
    count: usize,
) -> ([Floats<S>; N], Floats<S>) {
    let (mut distances, mut least) = ([x; N], splat(x.simd, f32::MAX));
    for (level, distance) in distances[..count].iter_mut().enumerate() {
        let error = magnitude.mul_add((count - 1) as f32 / 2.0 - level as f32, x);
        *distance = error * error;
        least = least.min(*distance);
    }
    (distances, least)
}

/// The likelihoods for one sender, or for two with the same gain. Each level of the sum counts as
/// often as there are pairs of digits that give it.
#[inline(always)]
fn on_lattice<S: Simd, const Q: usize>(
    y: Axes<S>,
    gain: Axes<S>,
    noise: Floats<S>,
    senders: usize,
) -> Values<S, Q> {
    const MAX_LEVELS: usize = 15;
    let (magnitude, precision) = (magnitude(gain), splat(noise.simd, 1.0) / noise);
    let mut values = [[splat(noise.simd, 0.0); Q]; 2];
    for (values, x) in values.iter_mut().zip(derotated(y, gain, magnitude)) {
        let levels = senders * (Q - 1) + 1;
        let (distances, least) = distances::<S, MAX_LEVELS>(x, magnitude, levels);
        for (level, &distance) in distances[..levels].iter().enumerate() {
            let multiplicity = if senders == 1 {
                1
            } else {
                Q - level.abs_diff(Q - 1)
            };
            values[level % Q] +=
                exp(((least - distance) * precision).max(FLOOR)) * multiplicity as f32;
        }
    }
    values
}

/// The exact likelihoods for unequal gains. Once a point of B's is subtracted, A's two axes are
/// independent.
#[inline(always)]
fn of_every_pair<S: Simd, const Q: usize>(y: Axes<S>, a: Axes<S>, b: Axes<S>) -> Values<S, Q> {
    let magnitude = magnitude(a);
    let (y, b, simd) = (
        derotated(y, a, magnitude),
        derotated(b, a, magnitude),
        magnitude.simd,
    );
    let (mut values, mut nearest) = ([[splat(simd, 0.0); Q]; 2], splat(simd, f32::MAX));
    for label in 0..Q * Q {
        let digits = [label % Q, label / Q];
        let (re, im) = (
            (Q - 1) as f32 / 2.0 - digits[0] as f32,
            (Q - 1) as f32 / 2.0 - digits[1] as f32,
        );
        let rest = [
            b[0].mul_add(re, b[1].mul_add(-im, y[0])),
            b[1].mul_add(re, b[0].mul_add(im, y[1])),
        ];
        let (mut own, mut totals, mut distance) = (values, [splat(simd, 0.0); 2], splat(simd, 0.0));
        for axis in 0..2 {
            let (distances, least) = distances::<S, Q>(rest[axis], magnitude, Q);
            for digit in 0..Q {
                own[axis][digit] = exp((least - distances[digit]).max(FLOOR));
                totals[axis] += own[axis][digit];
            }
            distance += least;
        }
        // The sums are kept relative to the nearest pair so far, so that they cannot underflow.
        let (before, weight) = (nearest, exp((nearest.min(distance) - distance).max(FLOOR)));
        nearest = nearest.min(distance);
        let rescale = exp((nearest - before).max(FLOOR));
        for axis in 0..2 {
            let weight = weight * totals[1 - axis];
            for (digit, own) in own[axis].into_iter().enumerate() {
                let value = &mut values[axis][(digit + digits[axis]) % Q];
                *value = value.mul_add(rescale, own * weight).max(1e-20);
            }
        }
    }
    values
}
