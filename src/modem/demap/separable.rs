//! The exact demapper for one sender of square QAM, as two PAM axes.
//!
//! After the matched filter `y h*`, the noise on I and Q is independent. So nothing is lost, and
//! 64-QAM takes 16 hypotheses instead of 64.

use num_complex::Complex32;

use super::kernel::{COST_LIMIT, Complexes, Demap, MAX_POINTS, marginalise_bit, wide_flips};
use crate::simd::*;

pub(super) const MAX_LEVELS: usize = MAX_POINTS.isqrt();

/// The levels that both axes share. A label's even bits index those of I, and its odd bits of Q.
#[derive(Clone, Copy)]
pub(super) struct Pam {
    pub(super) levels: [f32; MAX_LEVELS],
    pub(super) bits: usize,
    /// Two, or for BPSK one.
    pub(super) axes: usize,
}

impl Pam {
    /// `None` unless the points are a square of 4, 16 or 64, labelled that way.
    pub(super) fn of(points: &[Complex32]) -> Option<Self> {
        let bits = match points.len() {
            4 => 1,
            16 => 2,
            64 => 3,
            _ => return None,
        };
        let mut levels = [0.0; MAX_LEVELS];
        for (label, point) in points.iter().enumerate() {
            levels[even_bits(label)] = point.re;
        }
        let point = |label| Complex32::new(levels[even_bits(label)], levels[even_bits(label >> 1)]);
        let is_square = (0..points.len()).map(point).eq(points.iter().copied());
        is_square.then_some(Self {
            levels,
            bits,
            axes: 2,
        })
    }

    /// As [`Self::of`], but also takes two points on the real axis.
    pub(super) fn of_qam_or_bpsk(points: &[Complex32]) -> Option<Self> {
        let [zero, one] = *points else {
            return Self::of(points);
        };
        let mut levels = [0.0; MAX_LEVELS];
        (levels[0], levels[1]) = (zero.re, one.re);
        (zero.im == 0.0 && one.im == 0.0).then_some(Self {
            levels,
            bits: 1,
            axes: 1,
        })
    }
}

/// Bits 0, 2 and 4 of a label, packed together: the index of its level on I.
#[inline(always)]
pub(super) fn even_bits(label: usize) -> usize {
    label & 1 | label >> 1 & 2 | label >> 2 & 4
}

/// The kernel that gives the LLRs of a lone sender's bits.
pub(super) struct DemapAxes<'a> {
    pub(super) demap: Demap<'a>,
    pub(super) pam: Pam,
}

impl Kernel for DemapAxes<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        match self.pam.bits {
            1 => self.with_size::<S, 1, 2>(simd),
            2 => self.with_size::<S, 2, 4>(simd),
            _ => self.with_size::<S, 3, 8>(simd),
        }
    }
}

impl DemapAxes<'_> {
    #[inline(always)]
    fn with_size<S: Simd, const BITS: usize, const LEVELS: usize>(self, simd: S) {
        let Self { mut demap, pam } = self;
        let (zero, one) = (splat(simd, 0.0), splat(simd, 1.0));
        let silence = Complexes { re: zero, im: zero };
        for start in (0..demap.frame.symbols).step_by(LANES) {
            let [received, gain, _] = demap.frame.load(simd, start, silence);
            let flips = wide_flips(simd, padded(demap.frame.a.flips, start));
            let power = gain.energy_plus(zero);
            let matched = [
                received.re.mul_add(gain.re, received.im * gain.im),
                received.im.mul_add(gain.re, -received.re * gain.im),
            ];
            for (axis, &matched) in matched.iter().enumerate() {
                if axis == pam.axes {
                    break;
                }
                // |y - hx|², less what every level has in common.
                let mut costs = [zero; LEVELS];
                for (cost, level) in costs.iter_mut().zip(&pam.levels) {
                    *cost = power.mul_add(level * level, matched * (-2.0 * level));
                }
                // Scrambling a bit only inverts the sign of its LLRs.
                let (mut signs, mut priors) = ([one; BITS], [zero; BITS]);
                for bit in 0..BITS {
                    let plane = 2 * bit + axis;
                    signs[bit] = (flips & 1 << plane).simd_ne(0).select(-one, one);
                    if !demap.priors.is_empty() {
                        priors[bit] = demap.prior(simd, plane, start) * signs[bit];
                        add_prior(&mut costs, bit, priors[bit]);
                    }
                }
                if BITS == 1 {
                    let llr = (costs[1] - costs[0]).max(-COST_LIMIT).min(COST_LIMIT);
                    demap.write((llr - priors[0]) * signs[0], axis, start);
                    continue;
                }
                let mut weights = likelihoods(costs);
                for bit in (0..BITS).rev() {
                    let llr = marginalise_bit(&mut weights, bit) - priors[bit];
                    demap.write(llr * signs[bit], 2 * bit + axis, start);
                }
            }
        }
    }
}

#[inline(always)]
fn add_prior<S: Simd>(costs: &mut [Floats<S>], bit: usize, llr: Floats<S>) {
    for (index, cost) in costs.iter_mut().enumerate() {
        if index >> bit & 1 == 1 {
            *cost += llr;
        }
    }
}

/// Each level's probability relative to the most probable, from their costs.
#[inline(always)]
fn likelihoods<S: Simd, const LEVELS: usize>(
    mut costs: [Floats<S>; LEVELS],
) -> [Floats<S>; LEVELS] {
    let mut least = costs[0];
    for &cost in &costs[1..] {
        least = least.min(cost);
    }
    for cost in &mut costs {
        *cost = exp((least - *cost).max(-COST_LIMIT));
    }
    costs
}
