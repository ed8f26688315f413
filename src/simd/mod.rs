//! Vectors of 16 floats on whatever instructions the processor has, chosen at run time.
//!
//! The width is the same on every back end, so memory layouts and the order of operations are too.
//! Only integer kernels, whose results do not depend on the order, take the processor's own width.
//! Whatever a [`Kernel`] calls with vectors must be `#[inline(always)]`, closures included: a
//! function that stays out of line is compiled for the baseline processor.
//!
//! A caller puts its data in a [`Kernel`] and hands it to [`Backend::run`]. `aligned` has the
//! buffers, and `bytes`, `q15`, `min_star` and `quantise` the fixed-point arithmetic that several kernels share.
//! The modem's short loops over complex numbers use `eight_lanes` instead.

mod aligned;
mod bytes;
mod eight_lanes;
mod min_star;
mod q15;
mod quantise;

use std::f32::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

pub(crate) use fearless_simd::prelude::*;
use fearless_simd::{Level, f32x16, i32x16, mask32x16, u32x16};

pub(crate) use aligned::{Aligned, AlignedBytes};
pub(crate) use bytes::{average, look_up};
pub(crate) use eight_lanes::{
    ComplexLanes, EIGHT, Parts, RealLanes, counting_from, eight_lanes, real_lanes, transposed,
};
pub(crate) use min_star::{MIN_STAR_RANGE, STEPS_PER_NAT, min_star};
pub(crate) use q15::mul_q15;
pub(crate) use quantise::quantise;

pub(crate) const LANES: usize = 16;

pub(crate) type Floats<S> = f32x16<S>;
pub(crate) type Ints<S> = i32x16<S>;
pub(crate) type Words<S> = u32x16<S>;
pub(crate) type Mask<S> = mask32x16<S>;

/// A vector in memory.
pub(crate) type Stored = [f32; LANES];

/// A piece of work that is compiled once for each back end.
pub(crate) trait Kernel: Sized {
    type Output;

    /// Implementations are `#[inline(always)]`.
    fn run<S: Simd>(self, simd: S) -> Self::Output;

    /// As a method, this is compiled with the kernel's own module. A free function would gather all
    /// kernels in one unit, which an edit to any of them would rebuild on one core.
    #[cfg(target_arch = "x86_64")]
    #[inline(never)]
    fn compiled_for<S: Simd>(self, simd: S) -> Self::Output {
        simd.vectorize(
            #[inline(always)]
            || {
                // One aligned local aligns the whole stack frame. Otherwise the vectors that are
                // spilled to it straddle cache lines, and even pages.
                std::hint::black_box(&splat(simd, 0.0));
                self.run(simd)
            },
        )
    }
}

/// A set of vector instructions that this processor has.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Backend(Level);

impl Backend {
    pub(crate) fn best() -> Self {
        Self(Level::new())
    }

    /// Every back end that this processor can run, the best first.
    pub(crate) fn available() -> Vec<Self> {
        let mut all = vec![Self::best()];
        #[cfg(target_arch = "x86_64")]
        all.extend(Level::new().as_avx2().map(|avx2| Self(Level::Avx2(avx2))));
        all.push(Self(Level::baseline()));
        all.dedup_by_key(|backend| backend.name());
        all
    }

    pub(crate) fn name(self) -> &'static str {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Level::Avx512(_) => "avx512",
            #[cfg(target_arch = "x86_64")]
            Level::Avx2(_) => "avx2",
            #[cfg(target_arch = "aarch64")]
            Level::Neon(_) => "neon",
            _ => "portable",
        }
    }

    /// The lanes in one of the processor's own vectors of bytes.
    pub(crate) fn byte_lanes(self) -> usize {
        struct Lanes;

        impl Kernel for Lanes {
            type Output = usize;

            #[inline(always)]
            fn run<S: Simd>(self, _simd: S) -> usize {
                S::i8s::LEN
            }
        }

        self.run(Lanes)
    }

    /// Runs the kernel. SSE4.2 gains too little over SSE2 to earn its own copy of each one.
    #[cfg(target_arch = "x86_64")]
    pub(crate) fn run<K: Kernel>(self, kernel: K) -> K::Output {
        match self.0 {
            Level::Avx512(simd) => kernel.compiled_for(simd),
            Level::Avx2(simd) => kernel.compiled_for(simd),
            level => kernel.compiled_for(level.as_sse2().expect("x86-64 includes SSE2")),
        }
    }

    /// Runs the kernel.
    #[cfg(not(target_arch = "x86_64"))]
    pub(crate) fn run<K: Kernel>(self, kernel: K) -> K::Output {
        fearless_simd::dispatch!(self.0, simd => kernel.run(simd))
    }
}

/// Runs plain loops on the best back end, with the same result. `work` must be `#[inline(always)]`.
pub(crate) fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    struct Plain<F>(F);

    impl<T, F: FnOnce() -> T> Kernel for Plain<F> {
        type Output = T;

        #[inline(always)]
        fn run<S: Simd>(self, _simd: S) -> T {
            self.0()
        }
    }

    Backend::best().run(Plain(work))
}

#[inline(always)]
pub(crate) fn splat<S: Simd>(simd: S, value: f32) -> Floats<S> {
    Floats::splat(simd, value)
}

#[inline(always)]
pub(crate) fn load<S: Simd>(simd: S, stored: &Stored) -> Floats<S> {
    Floats::load_array_ref(simd, stored)
}

/// A vector of any type, from the values at `start`.
#[inline(always)]
pub(crate) fn load_vector<S: Simd, V: SimdBase<S>>(
    simd: S,
    values: &[V::Element],
    start: usize,
) -> V {
    V::from_slice(simd, &values[start..start + V::LEN])
}

#[inline(always)]
pub(crate) fn store_vector<S: Simd, V: SimdBase<S>>(
    vector: V,
    values: &mut [V::Element],
    start: usize,
) {
    vector.store_slice(&mut values[start..start + V::LEN]);
}

/// The 16 values from `start` on, padded with the default past the end.
#[inline(always)]
pub(crate) fn padded<T: Copy + Default>(values: &[T], start: usize) -> [T; LANES] {
    let rest = values.get(start..).unwrap_or_default();
    if let Some(whole) = rest.first_chunk() {
        return *whole;
    }
    let mut lanes = [T::default(); LANES];
    if !rest.is_empty() {
        lanes[..rest.len()].copy_from_slice(rest);
    }
    lanes
}

/// Stores as many lanes as fit from `start` on.
#[inline(always)]
pub(crate) fn store_clipped<S: Simd, V: SimdBase<S>>(
    vector: V,
    values: &mut [V::Element],
    start: usize,
) {
    /// Apart, or the compiler would make both cases one call of `memcpy`.
    #[cold]
    #[inline(never)]
    fn store_part<T: Copy>(lanes: &[T], rest: &mut [T]) {
        rest.copy_from_slice(&lanes[..rest.len()]);
    }
    let rest = &mut values[start..];
    match rest.get_mut(..V::LEN) {
        Some(whole) => vector.store_slice(whole),
        // A copy, so that the vector itself can stay in a register.
        None => store_part({ vector }.as_slice(), rest),
    }
}

/// The first `N` vectors.
#[inline(always)]
pub(crate) fn load_all<S: Simd, const N: usize>(simd: S, stored: &[Stored]) -> [Floats<S>; N] {
    let mut vectors = [splat(simd, 0.0); N];
    for (vector, stored) in vectors.iter_mut().zip(&stored[..N]) {
        *vector = load(simd, stored);
    }
    vectors
}

#[inline(always)]
pub(crate) fn store_all<S: Simd, const N: usize>(vectors: [Floats<S>; N], stored: &mut [Stored]) {
    for (vector, stored) in vectors.iter().zip(&mut stored[..N]) {
        vector.store_array(stored);
    }
}

/// From 16 records of `N` floats, one after another, to a vector for each field. `N` is 1, 2, 4 or
/// 8.
#[inline(always)]
pub(crate) fn deinterleaved<S: Simd, const N: usize>(mut run: [Floats<S>; N]) -> [Floats<S>; N] {
    for _ in 0..N.ilog2() {
        let before = run;
        for pair in 0..N / 2 {
            (run[pair], run[N / 2 + pair]) = before[2 * pair].deinterleave(before[2 * pair + 1]);
        }
    }
    run
}

/// The inverse of [`deinterleaved`].
#[inline(always)]
pub(crate) fn interleaved<S: Simd, const N: usize>(mut fields: [Floats<S>; N]) -> [Floats<S>; N] {
    for _ in 0..N.ilog2() {
        let before = fields;
        for pair in 0..N / 2 {
            (fields[2 * pair], fields[2 * pair + 1]) =
                before[pair].interleave(before[N / 2 + pair]);
        }
    }
    fields
}

/// Prefetches `N` values from index `first` on. They may lie past the end of the buffer.
#[inline(always)]
pub(crate) fn prefetch<const N: usize>(values: &[impl Sized], first: usize) {
    for step in 0..N {
        let _address = values.as_ptr().wrapping_add(first + step);
        #[cfg(target_arch = "x86_64")]
        #[expect(unsafe_code, reason = "the standard library has no safe prefetch")]
        // SAFETY: a prefetch faults on no address, and every x86-64 processor has the instruction.
        unsafe {
            use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
            _mm_prefetch::<_MM_HINT_T0>(_address.cast());
        }
    }
}

const MANTISSA_BITS: u32 = f32::MANTISSA_DIGITS - 1;

/// `e^x` for `x` within ±87, to one part in 1e5: `2^n e^r` with `n = round(x / ln 2)`, and `e^r` by
/// its Taylor series to the fifth power.
#[inline(always)]
pub(crate) fn exp<S: Simd>(x: Floats<S>) -> Floats<S> {
    /// Adding 1.5 * 2^23 rounds to an integer, and leaves that in the low bits.
    const ROUNDER: f32 = 12_582_912.0;
    let rounded = x.mul_add(LOG2_E, ROUNDER);
    let rest = (rounded - ROUNDER).mul_add(-LN_2, x);
    let mut taylor = splat(x.simd, 1.0 / 120.0);
    for coefficient in [1.0 / 24.0, 1.0 / 6.0, 0.5, 1.0, 1.0] {
        taylor = taylor.mul_add(rest, coefficient);
    }
    Floats::from_bits(taylor.to_bits() + (rounded.to_bits() << MANTISSA_BITS))
}

/// The natural logarithm of a positive normal number, to 1e-5: `n ln 2 + ln m`, where `x = 2^n m`
/// and `m` is within a factor of √2 of one.
#[inline(always)]
pub(crate) fn ln<S: Simd>(x: Floats<S>) -> Floats<S> {
    let bits: Ints<S> = x.bitcast();
    let exponent = (bits - FRAC_1_SQRT_2.to_bits() as i32) >> MANTISSA_BITS;
    let near_one: Floats<S> = (bits - (exponent << MANTISSA_BITS)).bitcast();
    // ln m = 2 atanh((m - 1) / (m + 1)), by its series.
    let z = (near_one - 1.0) / (near_one + 1.0);
    let square = z * z;
    let series = square.mul_add(0.4, 2.0 / 3.0).mul_add(square, 2.0) * z;
    exponent.to_float::<Floats<S>>().mul_add(LN_2, series)
}

/// Replaces each value with its [`ln`].
pub(crate) fn take_logarithms(values: &mut [f32]) {
    struct Logarithms<'a>(&'a mut [f32]);

    impl Kernel for Logarithms<'_> {
        type Output = ();

        #[inline(always)]
        fn run<S: Simd>(self, simd: S) {
            for start in (0..self.0.len()).step_by(LANES) {
                store_clipped(ln(load(simd, &padded(self.0, start))), self.0, start);
            }
        }
    }

    Backend::best().run(Logarithms(values));
}

#[cfg(test)]
mod tests {
    use super::*;

    struct ExpAndLn(f32);

    impl Kernel for ExpAndLn {
        type Output = (f32, f32);

        #[inline(always)]
        fn run<S: Simd>(self, simd: S) -> (f32, f32) {
            let power = splat(simd, self.0.exp());
            (exp(splat(simd, self.0))[3], ln(power)[12])
        }
    }

    #[test]
    fn exp_and_ln_match_the_standard_library_on_every_back_end() {
        for backend in Backend::available() {
            for x in (-870..=870).map(|tenths| tenths as f32 / 10.0) {
                let (power, logarithm) = backend.run(ExpAndLn(x));
                assert!((power / x.exp() - 1.0).abs() < 1e-5, "{backend:?} {x}");
                assert!((logarithm - x).abs() < 1e-5, "{backend:?} {x}");
            }
        }
    }

    #[cfg(target_arch = "aarch64")]
    #[test]
    fn arm_runs_the_neon_kernels() {
        assert_eq!(Backend::best().name(), "neon");
    }
}
