//! Marginalisation: from the hypotheses' costs to bit LLRs, by the Jacobian logarithm.

use fearless_simd::{i8x32, mask8x32, u8x32};

use super::pair::{GROUP, QamPair, Row};
use crate::modem::demap::separable::even_bits;
use crate::simd::*;

/// Prior LLRs are clipped to this many steps, which leaves most of a byte's range to the channel.
const MAX_PRIOR: i8 = 60;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum SoftOutput {
    /// The bits of the XOR of the two labels.
    Xor,
    /// B's bits. It takes priors of those bits, or none.
    Listed,
    /// A's bits and then B's, with priors of all.
    Both,
}

/// Works on the groups that have `costs`, from symbol `start` on.
pub(super) struct Marginals<'a> {
    pub(super) pair: &'a QamPair<'a>,
    pub(super) output: SoftOutput,
    pub(super) start: usize,
    pub(super) costs: &'a [Row],
    pub(super) priors: &'a [i8],
    pub(super) planes: &'a mut [i8],
}

/// Some bits of a group's labels, as they were mapped.
#[derive(Clone, Copy)]
struct Bits<S: Simd> {
    /// The group's offset in the labels' first plane.
    start: usize,
    /// The lowest bit's position in a label, and the step from one bit to the next.
    first: usize,
    spacing: usize,
    flips: u8x32<S>,
}

impl<S: Simd> Bits<S> {
    /// Where one bit's LLRs lie in the planes, and the lanes in which the scrambler flipped it.
    #[inline(always)]
    fn locate(self, bit: usize, stride: usize) -> (std::ops::Range<usize>, mask8x32<S>) {
        let plane = self.first + bit * self.spacing;
        let start = self.start + plane * stride;
        (start..start + GROUP, (self.flips & (1 << plane)).simd_ne(0))
    }
}

impl Kernel for Marginals<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        match self.pair.pams.map(|pam| pam.bits) {
            [2, 0] => self.of_lone_sender::<S, 4>(simd),
            [3, 0] => self.of_lone_sender::<S, 8>(simd),
            [1, 1] => self.with_sizes::<S, 2, 4>(simd, 4),
            [1, b] => self.with_sizes::<S, 2, 16>(simd, 1 << (2 * b)),
            [2, b] => self.with_sizes::<S, 4, 16>(simd, 1 << (2 * b)),
            _ => self.with_sizes::<S, 8, 4>(simd, 4),
        }
    }
}

impl Marginals<'_> {
    /// With a silent B, each axis has its costs already.
    #[inline(always)]
    fn of_lone_sender<S: Simd, const LEVELS: usize>(mut self, simd: S) {
        for (group, rows) in self.costs.chunks_exact(2 * LEVELS).enumerate() {
            let start = self.start + group * GROUP;
            let flips = flips(simd, self.pair.frame.a.flips, start);
            for (first, rows) in rows.chunks_exact(LEVELS).enumerate() {
                let mut costs = [flips; LEVELS];
                for (cost, row) in costs.iter_mut().zip(rows) {
                    *cost = u8x32::load_array_ref(simd, row);
                }
                self.write_llrs(
                    Bits {
                        start,
                        first,
                        spacing: 2,
                        flips,
                    },
                    &mut costs,
                );
            }
        }
    }

    /// A has `LEVELS` levels on each axis, and B has `points` points, at most `CAPACITY`.
    #[inline(always)]
    fn with_sizes<S: Simd, const LEVELS: usize, const CAPACITY: usize>(
        mut self,
        simd: S,
        points: usize,
    ) {
        let (frame, stride, output) = (&self.pair.frame, self.pair.stride(), self.output);
        let (zero, impossible) = (u8x32::splat(simd, 0), u8x32::splat(simd, u8::MAX));
        let (mut a_priors, mut b_priors, mut of_b) =
            ([[zero; LEVELS]; 2], [zero; CAPACITY], [zero; CAPACITY]);
        for (group, rows) in self.costs.chunks_exact(2 * LEVELS * points).enumerate() {
            let start = self.start + group * GROUP;
            let (a_flips, b_flips) = (
                flips(simd, frame.a.flips, start),
                flips(simd, frame.b.flips, start),
            );
            let flips = if output == SoftOutput::Xor {
                a_flips ^ b_flips
            } else {
                a_flips
            };
            let i = Bits {
                start,
                first: 0,
                spacing: 2,
                flips,
            };
            let q = Bits { first: 1, ..i };
            let before = if output == SoftOutput::Both {
                frame.a.bits()
            } else {
                0
            };
            let b = Bits {
                start: start + before * stride,
                first: 0,
                spacing: 1,
                flips: b_flips,
            };
            if output == SoftOutput::Both {
                self.prior_costs(i, &mut a_priors[0]);
                self.prior_costs(q, &mut a_priors[1]);
            }
            if !self.priors.is_empty() {
                self.prior_costs(b, &mut b_priors[..points]);
            }
            let mut of_a = [[impossible; LEVELS]; 2];
            for (label, rows) in rows.chunks_exact(2 * LEVELS).enumerate() {
                let (mut costs, mut totals) = (a_priors, [impossible; 2]);
                for axis in 0..2 {
                    for level in 0..LEVELS {
                        let cost = u8x32::load_array_ref(simd, &rows[axis * LEVELS + level])
                            .saturating_add(a_priors[axis][level]);
                        costs[axis][level] = cost;
                        totals[axis] = if level == 0 {
                            cost
                        } else {
                            min_star(simd, totals[axis], cost)
                        };
                    }
                }
                of_b[label] = totals[0]
                    .saturating_add(totals[1])
                    .saturating_add(b_priors[label]);
                if output == SoftOutput::Listed {
                    continue;
                }
                for axis in 0..2 {
                    let xor_with_b = if output == SoftOutput::Xor {
                        even_bits(label >> axis) % LEVELS
                    } else {
                        0
                    };
                    let rest = totals[1 - axis].saturating_add(b_priors[label]);
                    for (level, cost) in costs[axis].into_iter().enumerate() {
                        let sum = &mut of_a[axis][level ^ xor_with_b];
                        *sum = min_star(simd, *sum, cost.saturating_add(rest));
                    }
                }
            }
            if output != SoftOutput::Listed {
                self.write_llrs(i, &mut of_a[0]);
                self.write_llrs(q, &mut of_a[1]);
            }
            if output != SoftOutput::Xor {
                self.write_llrs(b, &mut of_b[..points]);
            }
        }
    }

    /// A bit's prior LLR, with its sign inverted where the scrambler flipped the bit.
    #[inline(always)]
    fn prior<S: Simd>(&self, bits: Bits<S>, bit: usize) -> i8x32<S> {
        let (range, flipped) = bits.locate(bit, self.pair.stride());
        let prior = i8x32::from_slice(bits.flips.simd, &self.priors[range])
            .max(-MAX_PRIOR)
            .min(MAX_PRIOR);
        flipped.select(-prior, prior)
    }

    /// The prior cost of each value of some bits.
    #[inline(always)]
    fn prior_costs<S: Simd>(&self, bits: Bits<S>, costs: &mut [u8x32<S>]) {
        costs[0] = u8x32::splat(bits.flips.simd, 0);
        for bit in 0..costs.len().ilog2() as usize {
            let prior = self.prior(bits, bit);
            for value in 0..1 << bit {
                costs[value | 1 << bit] = costs[value].saturating_add(prior.max(0).cast_unsigned());
                costs[value] = costs[value].saturating_add((-prior).max(0).cast_unsigned());
            }
        }
    }

    /// Writes the extrinsic LLRs of some bits, from the `costs` of their values, which it
    /// overwrites.
    #[inline(always)]
    fn write_llrs<S: Simd>(&mut self, bits: Bits<S>, costs: &mut [u8x32<S>]) {
        let simd = bits.flips.simd;
        for bit in (0..costs.len().ilog2() as usize).rev() {
            let (clear, set) = costs[..2 << bit].split_at_mut(1 << bit);
            let (mut zero, mut one) = (clear[0], set[0]);
            for value in 1..clear.len() {
                (zero, one) = (
                    min_star(simd, zero, clear[value]),
                    min_star(simd, one, set[value]),
                );
            }
            for (clear, &set) in clear.iter_mut().zip(&*set) {
                *clear = min_star(simd, *clear, set);
            }
            let mut llr = (one ^ 128)
                .cast_signed()
                .saturating_sub((zero ^ 128).cast_signed());
            if !self.priors.is_empty() {
                llr = llr.saturating_sub(self.prior(bits, bit));
            }
            let ((range, flipped), llr) = (bits.locate(bit, self.pair.stride()), llr.max(-i8::MAX));
            flipped
                .select(-llr, llr)
                .store_slice(&mut self.planes[range]);
        }
    }
}

#[inline(always)]
pub(super) fn flips<S: Simd>(simd: S, flips: &[u8], start: usize) -> u8x32<S> {
    u8x32::from_slice(
        simd,
        [padded(flips, start), padded(flips, start + LANES)].as_flattened(),
    )
}
