//! The exact demapper for one sender of BPSK or QPSK, whose LLRs are linear in the matched filter's
//! output. With the levels `x₀` and `x₁`:
//!
//! ```text
//! LLR = (|h|² (x₁² - x₀²) - 2 (x₁ - x₀) Re(y h*)) / N0,   and Im(y h*) for Q
//! ```
//!
//! It gives what the `separable` demapper does, but needs so few registers that it is twice as fast.

use super::kernel::{COST_LIMIT, Demap, ENERGY_LIMIT};
use super::separable::Pam;
use crate::simd::*;

pub(super) struct DemapLinear<'a> {
    pub(super) demap: Demap<'a>,
    pub(super) pam: Pam,
}

impl DemapLinear<'_> {
    /// Whether there are two levels, no priors, and whole vectors of symbols with none missing.
    pub(super) fn suits(Demap { frame, priors, .. }: &Demap, pam: Pam) -> bool {
        let present = frame.observation.received.len().min(frame.a.gains.len());
        pam.bits == 1
            && priors.is_empty()
            && (1..=present).contains(&frame.symbols)
            && frame.symbols.is_multiple_of(LANES)
    }
}

impl Kernel for DemapLinear<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let (Demap { frame, planes, .. }, [zero, one, ..]) = (self.demap, self.pam.levels);
        let (scale, of_power, of_matched) =
            (frame.scale(), one * one - zero * zero, 2.0 * (zero - one));
        let (width, (i, q)) = (S::f32s::LEN, planes.split_at_mut(frame.symbols));
        let (received, gains): (&[f32], &[f32]) = (
            bytemuck::cast_slice(&frame.observation.received),
            bytemuck::cast_slice(frame.a.gains),
        );
        let (cells, mut q) = (
            received
                .chunks_exact(2 * width)
                .zip(gains.chunks_exact(2 * width)),
            q.chunks_exact_mut(width),
        );
        for (i, (y, h)) in i.chunks_exact_mut(width).zip(cells) {
            let ((y_re, y_im), (h_re, h_im)) = (parts(simd, y, scale), parts(simd, h, scale));
            let power = h_re.mul_add(h_re, h_im * h_im);
            let is_usable = y_re
                .mul_add(y_re, y_im.mul_add(y_im, power))
                .simd_lt(ENERGY_LIMIT);
            let llr = y_re
                .mul_add(h_re, y_im * h_im)
                .mul_add(of_matched, power * of_power);
            store_llr(simd, llr, is_usable, i);
            if let Some(q) = q.next() {
                let llr = y_im
                    .mul_sub(h_re, y_re * h_im)
                    .mul_add(of_matched, power * of_power);
                store_llr(simd, llr, is_usable, q);
            }
        }
        // Scrambling a bit only inverts the sign of its LLRs.
        for axis in 0..self.pam.axes {
            for (llr, &flips) in planes[axis * frame.symbols..][..frame.symbols]
                .iter_mut()
                .zip(frame.a.flips)
            {
                *llr = f32::from_bits(llr.to_bits() ^ (u32::from(flips) >> axis << 31));
            }
        }
    }
}

/// The real and the imaginary parts of one vector of complex numbers, times `scale`.
#[inline(always)]
fn parts<S: Simd>(simd: S, numbers: &[f32], scale: f32) -> (S::f32s, S::f32s) {
    let (low, high) = numbers.split_at(S::f32s::LEN);
    (S::f32s::from_slice(simd, low) * scale).deinterleave(S::f32s::from_slice(simd, high) * scale)
}

#[inline(always)]
fn store_llr<S: Simd>(simd: S, llr: S::f32s, is_usable: S::mask32s, plane: &mut [f32]) {
    let limited = llr.max(-COST_LIMIT).min(COST_LIMIT);
    is_usable
        .select(limited, S::f32s::splat(simd, 0.0))
        .store_slice(plane);
}
