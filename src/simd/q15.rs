//! Multiplication in Q15 fixed point.

#[cfg(target_arch = "x86_64")]
use fearless_simd::Level;
use fearless_simd::prelude::*;

/// `(a b + 2^14) >> 15` in each lane. Neither factor may be -32768.
#[inline(always)]
#[expect(
    unsafe_code,
    reason = "the vector library has no rounding multiplication"
)]
pub(crate) fn mul_q15<S: Simd>(a: S::i16s, b: S::i16s) -> S::i16s {
    let mut product = a;
    let (from, by, to) = (a.as_slice(), b.as_slice(), product.as_mut_slice());
    match (a.token().level(), from.len()) {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: the level proves the instructions, and each slice is one vector long.
        (Level::Avx512(_), 32) => unsafe {
            use std::arch::x86_64::{_mm512_loadu_si512, _mm512_mulhrs_epi16, _mm512_storeu_si512};
            let (a, b) = (
                _mm512_loadu_si512(from.as_ptr().cast()),
                _mm512_loadu_si512(by.as_ptr().cast()),
            );
            _mm512_storeu_si512(to.as_mut_ptr().cast(), _mm512_mulhrs_epi16(a, b));
        },
        #[cfg(target_arch = "x86_64")]
        // SAFETY: as above.
        (Level::Avx2(_), 16) => unsafe {
            use std::arch::x86_64::{_mm256_loadu_si256, _mm256_mulhrs_epi16, _mm256_storeu_si256};
            let (a, b) = (
                _mm256_loadu_si256(from.as_ptr().cast()),
                _mm256_loadu_si256(by.as_ptr().cast()),
            );
            _mm256_storeu_si256(to.as_mut_ptr().cast(), _mm256_mulhrs_epi16(a, b));
        },
        #[cfg(target_arch = "aarch64")]
        // SAFETY: as above.
        (fearless_simd::Level::Neon(_), 8) => unsafe {
            use std::arch::aarch64::{vld1q_s16, vqrdmulhq_s16, vst1q_s16};
            vst1q_s16(
                to.as_mut_ptr(),
                vqrdmulhq_s16(vld1q_s16(from.as_ptr()), vld1q_s16(by.as_ptr())),
            );
        },
        _ => {
            for ((product, &a), &b) in to.iter_mut().zip(from).zip(by) {
                *product = ((i32::from(a) * i32::from(b) + (1 << 14)) >> 15) as i16;
            }
        }
    }
    product
}
