//! From costs to LLRs.

use fearless_simd::{i8x32, mask8x32, u8x32};

use super::pair::{GROUP, QamPair, Row};
use crate::modem::demap::separable::even_bits;
use crate::simd::*;

/// Priors are held to these steps, which leaves most of a byte to the channel.
const MOST_PRIOR: i8 = 60;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Wanted {
    Xor,
    Listed,
    /// The only one that takes priors.
    Both,
}

/// Works on the groups that have `costs`, from symbol `start` on.
pub(super) struct Marginals<'a> {
    pub(super) pair: &'a QamPair<'a>,
    pub(super) wanted: Wanted,
    pub(super) start: usize,
    pub(super) costs: &'a [Row],
    pub(super) priors: &'a [i8],
    pub(super) planes: &'a mut [i8],
}

/// Some bits of a group's labels, as they were mapped.
#[derive(Clone, Copy)]
struct Bits<S: Simd> {
    /// Where the labels' first plane has the group.
    start: usize,
    /// The lowest one's place in a label, and the places from one to the next.
    first: usize,
    apart: usize,
    flips: u8x32<S>,
}

impl<S: Simd> Bits<S> {
    /// Where one's LLRs lie, and the lanes in which it was flipped.
    #[inline(always)]
    fn locate(self, bit: usize, stride: usize) -> (std::ops::Range<usize>, mask8x32<S>) {
        let place = self.first + bit * self.apart;
        let start = self.start + place * stride;
        (start..start + GROUP, (self.flips & (1 << place)).simd_ne(0))
    }
}

impl Kernel for Marginals<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        match self.pair.pams.map(|pam| pam.bits) {
            [1, 1] => self.with_sizes::<S, 2, 4>(simd, 4),
            [1, b] => self.with_sizes::<S, 2, 16>(simd, 1 << (2 * b)),
            [2, b] => self.with_sizes::<S, 4, 16>(simd, 1 << (2 * b)),
            _ => self.with_sizes::<S, 8, 4>(simd, 4),
        }
    }
}

impl Marginals<'_> {
    /// A has `LEVELS` on each axis, and B has `points`, for which there is `ROOM`.
    #[inline(always)]
    fn with_sizes<S: Simd, const LEVELS: usize, const ROOM: usize>(
        mut self,
        simd: S,
        points: usize,
    ) {
        let (frame, stride, wanted) = (&self.pair.frame, self.pair.stride(), self.wanted);
        let (zero, never) = (u8x32::splat(simd, 0), u8x32::splat(simd, u8::MAX));
        let (mut a_priors, mut b_priors, mut of_b) =
            ([[zero; LEVELS]; 2], [zero; ROOM], [zero; ROOM]);
        for (group, rows) in self.costs.chunks_exact(2 * LEVELS * points).enumerate() {
            let start = self.start + group * GROUP;
            let (a_flips, b_flips) = (
                flips(simd, frame.a.flips, start),
                flips(simd, frame.b.flips, start),
            );
            let flips = if wanted == Wanted::Xor {
                a_flips ^ b_flips
            } else {
                a_flips
            };
            let i = Bits {
                start,
                first: 0,
                apart: 2,
                flips,
            };
            let q = Bits { first: 1, ..i };
            let before = if wanted == Wanted::Both {
                frame.a.bits()
            } else {
                0
            };
            let b = Bits {
                start: start + before * stride,
                first: 0,
                apart: 1,
                flips: b_flips,
            };
            if wanted == Wanted::Both {
                self.suppose(i, &mut a_priors[0]);
                self.suppose(q, &mut a_priors[1]);
                self.suppose(b, &mut b_priors[..points]);
            }
            let mut of_a = [[never; LEVELS]; 2];
            for (label, rows) in rows.chunks_exact(2 * LEVELS).enumerate() {
                let (mut costs, mut totals) = (a_priors, [never; 2]);
                for axis in 0..2 {
                    for level in 0..LEVELS {
                        let cost = u8x32::load_array_ref(simd, &rows[axis * LEVELS + level])
                            .saturating_add(a_priors[axis][level]);
                        costs[axis][level] = cost;
                        totals[axis] = if level == 0 {
                            cost
                        } else {
                            either(simd, totals[axis], cost)
                        };
                    }
                }
                of_b[label] = totals[0]
                    .saturating_add(totals[1])
                    .saturating_add(b_priors[label]);
                if wanted == Wanted::Listed {
                    continue;
                }
                for axis in 0..2 {
                    let twist = if wanted == Wanted::Xor {
                        even_bits(label >> axis) % LEVELS
                    } else {
                        0
                    };
                    let rest = totals[1 - axis].saturating_add(b_priors[label]);
                    for (level, cost) in costs[axis].into_iter().enumerate() {
                        let sum = &mut of_a[axis][level ^ twist];
                        *sum = either(simd, *sum, cost.saturating_add(rest));
                    }
                }
            }
            if wanted != Wanted::Listed {
                self.report(i, &mut of_a[0]);
                self.report(q, &mut of_a[1]);
            }
            if wanted != Wanted::Xor {
                self.report(b, &mut of_b[..points]);
            }
        }
    }

    /// In the sense of the bit that was mapped.
    #[inline(always)]
    fn prior<S: Simd>(&self, bits: Bits<S>, bit: usize) -> i8x32<S> {
        let (place, flipped) = bits.locate(bit, self.pair.stride());
        let prior = i8x32::from_slice(bits.flips.simd, &self.priors[place])
            .max(-MOST_PRIOR)
            .min(MOST_PRIOR);
        flipped.select(-prior, prior)
    }

    /// The prior cost of each value of some bits.
    #[inline(always)]
    fn suppose<S: Simd>(&self, bits: Bits<S>, costs: &mut [u8x32<S>]) {
        costs[0] = u8x32::splat(bits.flips.simd, 0);
        for bit in 0..costs.len().ilog2() as usize {
            let prior = self.prior(bits, bit);
            for value in 0..1 << bit {
                costs[value | 1 << bit] = costs[value].saturating_add(prior.max(0).cast_unsigned());
                costs[value] = costs[value].saturating_add((-prior).max(0).cast_unsigned());
            }
        }
    }

    /// Writes the LLRs of some bits, less their priors, and uses up the `costs` of their values.
    #[inline(always)]
    fn report<S: Simd>(&mut self, bits: Bits<S>, costs: &mut [u8x32<S>]) {
        let simd = bits.flips.simd;
        for bit in (0..costs.len().ilog2() as usize).rev() {
            let (clear, set) = costs[..2 << bit].split_at_mut(1 << bit);
            let (mut zero, mut one) = (clear[0], set[0]);
            for value in 1..clear.len() {
                (zero, one) = (
                    either(simd, zero, clear[value]),
                    either(simd, one, set[value]),
                );
            }
            for (clear, &set) in clear.iter_mut().zip(&*set) {
                *clear = either(simd, *clear, set);
            }
            let mut llr = (one ^ 128)
                .cast_signed()
                .saturating_sub((zero ^ 128).cast_signed());
            if self.wanted == Wanted::Both {
                llr = llr.saturating_sub(self.prior(bits, bit));
            }
            let ((place, flipped), llr) = (bits.locate(bit, self.pair.stride()), llr.max(-i8::MAX));
            flipped
                .select(-llr, llr)
                .store_slice(&mut self.planes[place]);
        }
    }
}

#[inline(always)]
fn flips<S: Simd>(simd: S, flips: &[u8], start: usize) -> u8x32<S> {
    u8x32::from_slice(
        simd,
        [padded(flips, start), padded(flips, start + LANES)].as_flattened(),
    )
}
