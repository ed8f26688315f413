//! The bit interleaver: which bit of a label belongs to which codeword.
//!
//! QAM protects its signs better than its levels. A label has a pair of bits, for I and Q, at each
//! level of protection, and the pairs change places along the frame so that each codeword
//! gets an equal share of all.

use std::hint::select_unpredictable;

use crate::modem::Modulation;
use crate::simd::vectorised;
use crate::units::PerUser;

/// Pair `j` of label `i` comes from pair `(j + i / run) mod pairs` of the codewords.
#[derive(Clone, Copy)]
pub(super) struct BitInterleaver {
    /// 2 or 3; or 1, which leaves every bit where it is.
    pairs: usize,
}

impl BitInterleaver {
    /// Unequal labels stay as they are, or their XOR would not be made of codewords.
    pub(super) fn new(PerUser { a, b }: PerUser<Modulation>) -> Self {
        let pairs = if a == b { a.bits().div_ceil(2) } else { 1 };
        Self { pairs }
    }

    /// How far each symbol's pairs are rotated. The pattern is a whole number of periods and of
    /// vectors.
    fn rotations(self) -> &'static [u8; PATTERN] {
        // A built-in code chains its parity bits 96 columns apart. With a period that divides 96,
        // whole chains would lie on 64-QAM's weakest bits.
        static ROTATIONS: [[u8; PATTERN]; 2] = [pattern(2, 1), pattern(3, 3)];
        &ROTATIONS[self.pairs - 2]
    }

    /// Turns bytes with a bit of each codeword into labels.
    pub(super) fn interleave_bits(self, labels: &mut [u8]) {
        if self.pairs == 1 {
            return;
        }
        let (bits, mask) = (2 * self.pairs as u32, (1 << (2 * self.pairs)) - 1);
        vectorised(
            #[inline(always)]
            || {
                for labels in labels.chunks_mut(PATTERN) {
                    for (label, &rotation) in labels.iter_mut().zip(self.rotations()) {
                        let once = (*label >> 2 | *label << (bits - 2)) & mask;
                        let twice = (*label >> 4 | *label << (bits - 4)) & mask;
                        *label = select_by_rotation(rotation, [*label, once, twice]);
                    }
                }
            },
        );
    }

    /// Turns planes of codewords into planes of label bits, for one sender after another.
    pub(super) fn interleave<T: Copy>(self, planes: &mut [T], symbols: usize) {
        self.rotate(planes, symbols, false);
    }

    /// The inverse of [`Self::interleave`].
    pub(super) fn deinterleave<T: Copy>(self, planes: &mut [T], symbols: usize) {
        self.rotate(planes, symbols, true);
    }

    fn rotate<T: Copy>(self, planes: &mut [T], symbols: usize, back: bool) {
        if self.pairs == 1 {
            return;
        }
        for label in planes.chunks_exact_mut(2 * self.pairs * symbols) {
            for axis in 0..2 {
                let mut pairs = label.chunks_exact_mut(symbols).skip(axis).step_by(2);
                match (pairs.next(), pairs.next(), pairs.next()) {
                    (Some(a), Some(b), Some(c)) if back => {
                        rotate_three([a, c, b], self.rotations())
                    }
                    (Some(a), Some(b), Some(c)) => rotate_three([a, b, c], self.rotations()),
                    (Some(a), Some(b), None) => swap_two([a, b], self.rotations()),
                    _ => unreachable!("two pairs or three"),
                }
            }
        }
    }
}

const PATTERN: usize = 576;

/// `run` symbols in a row are arranged alike.
const fn pattern(pairs: usize, run: usize) -> [u8; PATTERN] {
    let (mut rotations, mut symbol) = ([0; PATTERN], 0);
    while symbol < PATTERN {
        rotations[symbol] = (symbol / run % pairs) as u8;
        symbol += 1;
    }
    rotations
}

/// Picks one of three values. Unlike indexing, this vectorises.
#[inline(always)]
fn select_by_rotation<T>(rotation: u8, [unrotated, once, twice]: [T; 3]) -> T {
    select_unpredictable(
        rotation == 0,
        unrotated,
        select_unpredictable(rotation == 1, once, twice),
    )
}

fn swap_two<T: Copy>([a, b]: [&mut [T]; 2], rotations: &[u8; PATTERN]) {
    vectorised(
        #[inline(always)]
        || {
            for (a, b) in a.chunks_mut(PATTERN).zip(b.chunks_mut(PATTERN)) {
                for ((a, b), &rotation) in a.iter_mut().zip(b).zip(rotations) {
                    (*a, *b) = (
                        select_by_rotation(rotation, [*a, *b, *b]),
                        select_by_rotation(rotation, [*b, *a, *a]),
                    );
                }
            }
        },
    );
}

fn rotate_three<T: Copy>([a, b, c]: [&mut [T]; 3], rotations: &[u8; PATTERN]) {
    vectorised(
        #[inline(always)]
        || {
            for ((a, b), c) in
                (a.chunks_mut(PATTERN).zip(b.chunks_mut(PATTERN))).zip(c.chunks_mut(PATTERN))
            {
                for (((a, b), c), &rotation) in a.iter_mut().zip(b).zip(c).zip(rotations) {
                    (*a, *b, *c) = (
                        select_by_rotation(rotation, [*a, *b, *c]),
                        select_by_rotation(rotation, [*b, *c, *a]),
                        select_by_rotation(rotation, [*c, *a, *b]),
                    );
                }
            }
        },
    );
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bits;
    use crate::testing::{random_bits, rng};

    #[test]
    fn the_codewords_take_turns_at_the_bits_of_a_label() {
        for (modulation, expected) in [
            (Modulation::Qpsk, [1; 10]),
            (Modulation::Qam16, [1, 4, 1, 4, 1, 4, 1, 4, 1, 4]),
            (Modulation::Qam64, [1, 1, 1, 16, 16, 16, 4, 4, 4, 1]),
        ] {
            let mut labels = [1; 10];
            BitInterleaver::new(PerUser::both(modulation)).interleave_bits(&mut labels);
            assert_eq!(labels, expected, "{modulation:?}");
        }
    }

    #[test]
    fn planes_of_metrics_move_as_the_bits_do_and_come_back() {
        const SYMBOLS: usize = 35;
        for modulation in [Modulation::Bpsk, Modulation::Qam16, Modulation::Qam64] {
            let interleaver = BitInterleaver::new(PerUser::both(modulation));
            let codewords = random_bits(&mut rng(1), modulation.bits() * SYMBOLS);
            let mut labels = bits::stack(&codewords, SYMBOLS);
            interleaver.interleave_bits(&mut labels);
            let mut planes: Vec<f32> = codewords.iter().map(|&bit| bit.into()).collect();
            let as_bits = |planes: &[f32]| planes.iter().map(|&bit| bit as u8).collect::<Vec<_>>();
            interleaver.interleave(&mut planes, SYMBOLS);
            assert_eq!(bits::stack(&as_bits(&planes), SYMBOLS), labels);
            interleaver.deinterleave(&mut planes, SYMBOLS);
            assert_eq!(as_bits(&planes), codewords);
        }
    }
}
