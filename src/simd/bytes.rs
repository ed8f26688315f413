//! Two operations on bytes that the vector library lacks. Each is one instruction on x86-64.

#[cfg(target_arch = "x86_64")]
use fearless_simd::Level;
use fearless_simd::prelude::*;
use fearless_simd::u8x16;

/// `(a + b + 1) / 2` in each lane, without overflow.
#[inline(always)]
#[cfg_attr(
    target_arch = "x86_64",
    expect(unsafe_code, reason = "the vector library has no average")
)]
pub(crate) fn average<S: Simd>(a: S::u8s, b: u8) -> S::u8s {
    let mut mean = a;
    match (a.token().level(), mean.as_mut_slice()) {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: the level proves the instructions, and the slice is one vector long.
        (Level::Avx512(_), lanes) if lanes.len() == 64 => unsafe {
            use std::arch::x86_64::{
                _mm512_avg_epu8, _mm512_loadu_si512, _mm512_set1_epi8, _mm512_storeu_si512,
            };
            let a = _mm512_loadu_si512(lanes.as_ptr().cast());
            _mm512_storeu_si512(
                lanes.as_mut_ptr().cast(),
                _mm512_avg_epu8(a, _mm512_set1_epi8(b as i8)),
            );
        },
        #[cfg(target_arch = "x86_64")]
        // SAFETY: as above.
        (Level::Avx2(_), lanes) if lanes.len() == 32 => unsafe {
            use std::arch::x86_64::{
                _mm256_avg_epu8, _mm256_loadu_si256, _mm256_set1_epi8, _mm256_storeu_si256,
            };
            let a = _mm256_loadu_si256(lanes.as_ptr().cast());
            _mm256_storeu_si256(
                lanes.as_mut_ptr().cast(),
                _mm256_avg_epu8(a, _mm256_set1_epi8(b as i8)),
            );
        },
        _ => mean = (a | b) - ((a ^ b) >> 1),
    }
    mean
}

/// `table[index % 16]` in each lane, or zero where the index is 128 or more.
#[inline(always)]
pub(crate) fn look_up<S: Simd>(table: &[u8; 16], indices: S::u8s) -> S::u8s {
    let simd = indices.token();
    let table = S::u8s::block_splat(u8x16::load_array_ref(simd, table));
    match simd.level() {
        // The instruction does just that there. The test below would notice if the library used another.
        #[cfg(target_arch = "x86_64")]
        Level::Avx512(_) | Level::Avx2(_) => table.swizzle_dyn_within_blocks(indices),
        _ => indices.simd_lt(128).select(
            table.swizzle_dyn_within_blocks(indices & 15),
            S::u8s::splat(simd, 0),
        ),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::{Backend, Kernel};

    const TABLE: [u8; 16] = *b"sixteen entries.";

    struct Both(u8, u8);

    impl Kernel for Both {
        type Output = (u8, u8);

        #[inline(always)]
        fn run<S: Simd>(self, simd: S) -> (u8, u8) {
            let lanes = S::u8s::splat(simd, self.0);
            (
                average::<S>(lanes, self.1).as_slice()[3],
                look_up::<S>(&TABLE, lanes).as_slice()[S::u8s::LEN - 1],
            )
        }
    }

    #[test]
    fn every_byte_gives_what_the_definitions_say_on_every_back_end() {
        for backend in Backend::available() {
            for (a, b) in (0..=255).flat_map(|a| [0, 15, 208, 255].map(|b| (a, b))) {
                let mean = (u16::from(a) + u16::from(b)).div_ceil(2) as u8;
                let entry = if a < 128 {
                    TABLE[usize::from(a) % 16]
                } else {
                    0
                };
                assert_eq!(backend.run(Both(a, b)), (mean, entry), "{backend:?}");
            }
        }
    }
}
