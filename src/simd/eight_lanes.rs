//! Real and complex arithmetic on eight lanes, for the modem. An OFDM symbol is 13 such vectors.

use std::f32::consts::{PI, TAU};
use std::ops::{Add, AddAssign, Mul, Sub};

use fearless_simd::f32x8;
use fearless_simd::prelude::*;
use num_complex::Complex32;

/// Evaluates what looks like a closure, whose argument is the token of the best back end for eight
/// lanes. AVX-512 would add nothing to AVX2. Whatever it calls with vectors must be `#[inline(always)]`.
macro_rules! eight_lanes {
    (|$simd:ident| $body:expr) => {{
        let level = fearless_simd::Level::new();
        #[cfg(target_arch = "x86_64")]
        let result = match level.as_avx2() {
            Some($simd) => fearless_simd::Simd::vectorize($simd, #[inline(always)] || $body),
            None => {
                let $simd = level.as_sse2().expect("x86-64 includes SSE2");
                fearless_simd::Simd::vectorize($simd, #[inline(always)] || $body)
            }
        };
        #[cfg(not(target_arch = "x86_64"))]
        let result = fearless_simd::dispatch!(level, $simd => $body);
        result
    }};
}
pub(crate) use eight_lanes;

pub(crate) const EIGHT: usize = 8;

pub(crate) type RealLanes<S> = f32x8<S>;

/// Eight complex numbers in memory: their real parts, and their imaginary parts.
pub(crate) type Parts = [[f32; EIGHT]; 2];

/// Vector number `index` of some values.
#[inline(always)]
pub(crate) fn real_lanes<S: Simd>(simd: S, values: &[f32], index: usize) -> RealLanes<S> {
    RealLanes::load_array_ref(simd, &values.as_chunks().0[index])
}

/// `first`, `first + 1`, and so on.
#[inline(always)]
pub(crate) fn counting_from<S: Simd>(simd: S, first: usize) -> RealLanes<S> {
    RealLanes::load_array(simd, [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]) + first as f32
}

/// The rows of a matrix become its columns, by three perfect shuffles.
#[inline(always)]
pub(crate) fn transposed<S: Simd>(mut rows: [RealLanes<S>; EIGHT]) -> [RealLanes<S>; EIGHT] {
    for _ in 0..EIGHT.ilog2() {
        let before = rows;
        for pair in 0..EIGHT / 2 {
            (rows[2 * pair], rows[2 * pair + 1]) =
                before[pair].interleave(before[EIGHT / 2 + pair]);
        }
    }
    rows
}

/// A complex number in each lane.
#[derive(Clone, Copy)]
pub(crate) struct ComplexLanes<S: Simd> {
    pub(crate) re: RealLanes<S>,
    pub(crate) im: RealLanes<S>,
}

impl<S: Simd> ComplexLanes<S> {
    #[inline(always)]
    pub(crate) fn splat(simd: S, value: Complex32) -> Self {
        Self {
            re: RealLanes::splat(simd, value.re),
            im: RealLanes::splat(simd, value.im),
        }
    }

    #[inline(always)]
    pub(crate) fn zero(simd: S) -> Self {
        Self::splat(simd, Complex32::ZERO)
    }

    /// Vector number `index` of some values.
    #[inline(always)]
    pub(crate) fn load(simd: S, values: &[Complex32], index: usize) -> Self {
        let [low, high]: &Parts = bytemuck::cast_ref(&values.as_chunks::<EIGHT>().0[index]);
        let (re, im) = RealLanes::load_array_ref(simd, low)
            .deinterleave(RealLanes::load_array_ref(simd, high));
        Self { re, im }
    }

    /// The eight values from `start` on, with zeros past the end.
    #[inline(always)]
    pub(crate) fn load_padded(simd: S, values: &[Complex32], start: usize) -> Self {
        match values.get(start..start + EIGHT) {
            Some(whole) => Self::load(simd, whole, 0),
            None if start >= values.len() => Self::zero(simd),
            None => Self::load(simd, &super::padded(values, start), 0),
        }
    }

    /// The inverse of [`Self::load`].
    #[inline(always)]
    pub(crate) fn store(self, values: &mut [Complex32], index: usize) {
        let (low, high) = self.re.interleave(self.im);
        values.as_chunks_mut::<EIGHT>().0[index] =
            bytemuck::cast([low.to_array(), high.to_array()]);
    }

    #[inline(always)]
    pub(crate) fn from_parts(simd: S, [re, im]: &Parts) -> Self {
        Self {
            re: RealLanes::load_array_ref(simd, re),
            im: RealLanes::load_array_ref(simd, im),
        }
    }

    #[inline(always)]
    pub(crate) fn to_parts(self) -> Parts {
        [self.re.to_array(), self.im.to_array()]
    }

    /// `e^(j angle)`, to 1e-6 plus the rounding error of the angle itself. It is the square of the
    /// phasor of half the angle, which comes from the Taylor series.
    #[inline(always)]
    pub(crate) fn cis(angle: RealLanes<S>) -> Self {
        let turns = angle * TAU.recip();
        let half = (turns - turns.round_ties_even()) * PI;
        let (square, one) = (half * half, RealLanes::splat(angle.simd, 1.0));
        let (mut cosine, mut sine) = (one, one);
        for order in [12.0, 10.0, 8.0, 6.0, 4.0, 2.0f32] {
            cosine = cosine.mul_add(square * -(order * (order - 1.0)).recip(), one);
            sine = sine.mul_add(square * -(order * (order + 1.0)).recip(), one);
        }
        let phasor = Self {
            re: cosine,
            im: sine * half,
        };
        phasor * phasor
    }

    /// `self · other*`.
    #[inline(always)]
    pub(crate) fn times_conjugate(self, other: Self) -> Self {
        Self {
            re: self.re.mul_add(other.re, self.im * other.im),
            im: self.im.mul_sub(other.re, self.re * other.im),
        }
    }

    #[inline(always)]
    pub(crate) fn norm_sqr(self) -> RealLanes<S> {
        self.re.mul_add(self.re, self.im * self.im)
    }

    /// The sum over the lanes.
    #[inline(always)]
    pub(crate) fn sum(self) -> Complex32 {
        Complex32::new(self.re.reduce_sum(), self.im.reduce_sum())
    }
}

impl<S: Simd> Add for ComplexLanes<S> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self {
            re: self.re + other.re,
            im: self.im + other.im,
        }
    }
}

impl<S: Simd> AddAssign for ComplexLanes<S> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl<S: Simd> Sub for ComplexLanes<S> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self {
            re: self.re - other.re,
            im: self.im - other.im,
        }
    }
}

impl<S: Simd> Mul for ComplexLanes<S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self {
            re: self.re.mul_sub(other.re, self.im * other.im),
            im: self.im.mul_add(other.re, self.re * other.im),
        }
    }
}

impl<S: Simd> Mul<RealLanes<S>> for ComplexLanes<S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: RealLanes<S>) -> Self {
        Self {
            re: self.re * factor,
            im: self.im * factor,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn products_and_phasors_match_those_of_single_numbers() {
        let numbers: [_; EIGHT] = std::array::from_fn(|lane| Complex32::new(lane as f32, 2.0));
        for step in -200..200 {
            let (scale, mut found) = (step as f32 / 100.0, [[Complex32::ZERO; EIGHT]; 2]);
            eight_lanes!(|simd| {
                let phasors = ComplexLanes::cis(counting_from(simd, 1) * scale);
                let numbers = ComplexLanes::load(simd, &numbers, 0);
                (numbers * phasors).store(&mut found[0], 0);
                numbers.times_conjugate(phasors).store(&mut found[1], 0);
            });
            for (lane, number) in numbers.iter().enumerate() {
                let phasor = Complex32::cis((lane + 1) as f32 * scale);
                assert!((found[0][lane] / number - phasor).norm() < 3e-6, "{scale}");
                assert!(
                    (found[1][lane] / number - phasor.conj()).norm() < 3e-6,
                    "{scale}"
                );
            }
        }
    }

    #[test]
    fn a_transposed_row_is_a_column() {
        let column = eight_lanes!(|simd| transposed(std::array::from_fn(|row| counting_from(
            simd,
            10 * row
        )))[3]
            .to_array());
        assert_eq!(column, [3.0, 13.0, 23.0, 33.0, 43.0, 53.0, 63.0, 73.0]);
    }
}
