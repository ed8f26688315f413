//! The costs `|y - hA xA - hB xB|² / N0`, one axis at a time, computed in 16 bits and stored in 8.

use fearless_simd::i16x32;

use super::pair::{GROUP, QamPair, Row};
use crate::modem::demap::kernel::Complexes;
use crate::modem::demap::separable::{MAX_LEVELS, even_bits};
use crate::simd::*;

/// Fixed-point units in the noise's standard deviation: `√(256 STEPS_PER_NAT)`, so that the upper
/// byte of a squared distance is a cost in steps.
const UNITS: f32 = 39.19;
const _: () = assert!((UNITS * UNITS / 256.0 - STEPS_PER_NAT).abs() < 0.01);

/// A symbol with more energy than this over the noise is scaled down, to fit in 16 bits.
const MAX_ENERGY: f32 = 3e4;

/// Distances are clipped to this many units, so that a cost fits in a byte.
const MAX_DISTANCE: u16 = 240;

/// Steps added to every cost. Summing hypotheses lowers a cost, which must not saturate at zero.
const COST_OFFSET: u16 = 20;

/// Fills the rows of groups from symbol `start` on: by B's point, then by A's axis, then by its
/// level.
pub(super) struct Fill<'a> {
    pub(super) pair: &'a QamPair<'a>,
    pub(super) start: usize,
    pub(super) costs: &'a mut [Row],
}

impl Kernel for Fill<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let [a, b] = self.pair.pams;
        let nothing = i16x32::splat(simd, 0);
        let (mut of_a, mut of_b) = ([nothing; MAX_LEVELS], [[nothing; 2]; MAX_LEVELS]);
        for (group, rows) in self.costs.chunks_exact_mut(self.pair.rows()).enumerate() {
            let start = self.start + group * GROUP;
            let halves = [
                derotated(simd, self.pair, start),
                derotated(simd, self.pair, start + LANES),
            ];
            let received = [quantised(&halves, 0, 1.0), quantised(&halves, 1, 1.0)];
            for (signal, level) in of_a[..1 << a.bits].iter_mut().zip(a.levels) {
                *signal = quantised(&halves, 2, level);
            }
            for (signal, level) in of_b[..1 << b.bits].iter_mut().zip(b.levels) {
                *signal = [quantised(&halves, 3, level), quantised(&halves, 4, level)];
            }
            for (label, rows) in rows.chunks_exact_mut(2 << a.bits).enumerate() {
                let (i, q) = (&of_b[even_bits(label)], &of_b[even_bits(label >> 1)]);
                let (real, imaginary) = (received[0] - i[0] + q[1], received[1] - i[1] - q[0]);
                let (first, second) = rows.split_at_mut(1 << a.bits);
                for ((first, second), &signal) in first.iter_mut().zip(second).zip(&of_a) {
                    store_cost(real - signal, first);
                    store_cost(imaginary - signal, second);
                }
            }
        }
    }
}

/// With everything rotated so that A's gain is real: `Re y`, `Im y`, `|hA|`, `Re hB` and `Im hB`.
#[inline(always)]
fn derotated<S: Simd>(simd: S, pair: &QamPair, start: usize) -> [Floats<S>; 5] {
    let zero = splat(simd, 0.0);
    let [y, mut a, b] = pair
        .frame
        .load(simd, start, Complexes { re: zero, im: zero });
    // Even a gain of zero needs a phase to rotate by.
    a.re += splat(simd, 1e-6).copysign(a.re);
    let power = a.energy_plus(zero);
    let excess = (y.energy_plus(b.energy_plus(power)) * MAX_ENERGY.recip()).max(1.0);
    let scale = splat(simd, UNITS) / (power * excess).min(f32::MAX).sqrt();
    let (re, im) = (a.re * scale, a.im * scale);
    [
        y.re.mul_add(re, y.im * im),
        y.im.mul_sub(re, y.re * im),
        power * scale,
        b.re.mul_add(re, b.im * im),
        b.im.mul_sub(re, b.re * im),
    ]
}

/// One of those five, times a factor, rounded to 16 bits for a whole group.
#[inline(always)]
fn quantised<S: Simd>(halves: &[[Floats<S>; 5]; 2], which: usize, factor: f32) -> i16x32<S> {
    let low: Ints<S> = (halves[0][which] * factor).round_ties_even().to_int();
    low.saturating_narrow((halves[1][which] * factor).round_ties_even().to_int())
}

#[inline(always)]
fn store_cost<S: Simd>(error: i16x32<S>, row: &mut Row) {
    let distance = error.unsigned_abs().min(MAX_DISTANCE);
    let (low, high) = ((distance * distance + (COST_OFFSET << 8 | 128)) >> 8).split();
    low.relaxed_narrow(high).store_array(row);
}
