//! The costs `|y - hA xA - hB xB|² / N0`, one axis at a time, computed in 16 bits and stored in 8.

use fearless_simd::{i16x32, i32x8, i32x16};

use super::pair::{GROUP, QamPair, Row};
use crate::modem::demap::kernel::ENERGY_LIMIT;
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

/// How far ahead cells are prefetched. Chosen by hand: they are mostly in another core's cache.
const PREFETCH_CELLS: usize = 128;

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
        match self.pair.pams.map(|pam| pam.bits) {
            [1, 1] => self.with_sizes(simd, 1, 1),
            [a, b] => self.with_sizes(simd, a, b),
        }
    }
}

impl Fill<'_> {
    /// Each user has so many bits on an axis.
    #[inline(always)]
    fn with_sizes<S: Simd>(self, simd: S, a_bits: usize, b_bits: usize) {
        let nothing = i16x32::splat(simd, 0);
        let (mut of_a, mut of_b) = ([nothing; MAX_LEVELS], [[nothing; 2]; MAX_LEVELS]);
        // The gains are quantised with the outermost level, and each level is a fraction of that in Q15.
        let peaks = self.pair.pams.map(|pam| {
            pam.levels
                .iter()
                .fold(0.0, |peak, level| level.abs().max(peak))
        });
        let [a_levels, b_levels] = [0, 1].map(|user| {
            (self.pair.pams[user].levels)
                .map(|level| (level / peaks[user] * f32::from(i16::MAX)) as i16)
        });
        for (group, rows) in self
            .costs
            .chunks_exact_mut(2 << (a_bits + 2 * b_bits))
            .enumerate()
        {
            let [y_re, y_im, a, b_re, b_im] =
                quantised(simd, self.pair, peaks, self.start + group * GROUP);
            for (signal, level) in of_a[..1 << a_bits].iter_mut().zip(a_levels) {
                *signal = scaled(a, level);
            }
            for (signal, level) in of_b[..1 << b_bits].iter_mut().zip(b_levels) {
                *signal = [scaled(b_re, level), scaled(b_im, level)];
            }
            for (label, rows) in rows.chunks_exact_mut(2 << a_bits).enumerate() {
                let (i, q) = (&of_b[even_bits(label)], &of_b[even_bits(label >> 1)]);
                let (real, imaginary) = (y_re - i[0] + q[1], y_im - i[1] - q[0]);
                let (first, second) = rows.split_at_mut(1 << a_bits);
                for ((first, second), &signal) in first.iter_mut().zip(second).zip(&of_a) {
                    store_cost(real - signal, first);
                    store_cost(imaginary - signal, second);
                }
            }
        }
    }
}

/// A group in fixed point, rotated so that A's gain is real: `Re y`, `Im y`, `|hA|`, `Re hB` and `Im hB`. The
/// gains are multiplied by the users' `peaks`.
#[inline(always)]
fn quantised<S: Simd>(simd: S, pair: &QamPair, peaks: [f32; 2], start: usize) -> [i16x32<S>; 5] {
    let (frame, zero) = (&pair.frame, RealLanes::splat(simd, 0.0));
    let (received, scale) = (
        &frame.observation.received,
        RealLanes::splat(simd, frame.scale()),
    );
    // The square root is slow, so what waits for it has a loop of its own.
    let mut parts = [([zero; 5], zero); GROUP / EIGHT];
    for (first, (values, length)) in (start..).step_by(EIGHT).zip(&mut parts) {
        for values in [&received[..], frame.a.gains, frame.b.gains] {
            prefetch::<1>(values, first + PREFETCH_CELLS);
        }
        let (y, mut a, b) = (
            ComplexLanes::load_padded(simd, received, first) * scale,
            ComplexLanes::load_padded(simd, frame.a.gains, first) * scale,
            ComplexLanes::load_padded(simd, frame.b.gains, first) * scale,
        );
        // Even a gain of zero needs a phase to rotate by.
        a.re += RealLanes::splat(simd, 1e-6).copysign(a.re);
        let power = a.norm_sqr();
        let energy = power + y.norm_sqr() + b.norm_sqr();
        let is_usable = energy.simd_lt(ENERGY_LIMIT)
            & counting_from(simd, first).simd_lt(received.len() as f32);
        let (y, b) = (y.times_conjugate(a), b.times_conjugate(a));
        for (value, usable) in values.iter_mut().zip([y.re, y.im, power, b.re, b.im]) {
            *value = is_usable.select(usable, zero);
        }
        let excess = (energy * MAX_ENERGY.recip()).max(1.0);
        *length = is_usable
            .select((power * excess).min(f32::MAX), zero + 1.0)
            .sqrt();
    }
    let mut rounded = [[0; GROUP]; 5];
    for (first, (values, length)) in (0..).step_by(EIGHT).zip(parts) {
        let factor = RealLanes::splat(simd, UNITS) / length;
        let [a, b] = [factor * peaks[0], factor * peaks[1]];
        for ((rounded, value), factor) in rounded
            .iter_mut()
            .zip(values)
            .zip([factor, factor, a, b, b])
        {
            store_vector(
                (value * factor).round_ties_even().to_int::<i32x8<S>>(),
                rounded,
                first,
            );
        }
    }
    let mut narrowed = [i16x32::splat(simd, 0); 5];
    for (narrowed, rounded) in narrowed.iter_mut().zip(&rounded) {
        let low: i32x16<S> = load_vector(simd, rounded, 0);
        *narrowed = low.saturating_narrow(load_vector(simd, rounded, GROUP / 2));
    }
    narrowed
}

/// The values times a `fraction` in Q15.
#[inline(always)]
fn scaled<S: Simd>(values: i16x32<S>, fraction: i16) -> i16x32<S> {
    let (simd, mut products) = (values.simd, values.to_array());
    for start in (0..GROUP).step_by(S::i16s::LEN) {
        let product = mul_q15::<S>(
            load_vector(simd, &products, start),
            S::i16s::splat(simd, fraction),
        );
        store_vector(product, &mut products, start);
    }
    i16x32::load_array(simd, products)
}

#[inline(always)]
fn store_cost<S: Simd>(error: i16x32<S>, row: &mut Row) {
    let distance = error.unsigned_abs().min(MAX_DISTANCE);
    let (low, high) = ((distance * distance + (COST_OFFSET << 8 | 128)) >> 8).split();
    low.relaxed_narrow(high).store_array(row);
}
