//! Which bit of a label belongs to which codeword.
//!
//! QAM protects its signs better than its levels. A label has a pair of bits, for I and Q, at each
//! level of protection, and the pairs change places along the frame so that each codeword
//! gets an equal share of all.

use crate::modem::Modulation;
use crate::units::PerUser;

/// Pair `j` of label `i` comes from pair `(j + i / run) mod pairs` of the codewords.
#[derive(Clone, Copy)]
pub(super) struct BitInterleaver {
    /// 2 or 3; or 1, which leaves every bit where it is.
    pairs: usize,
    /// Symbols in a row that are arranged alike.
    run: usize,
}

impl BitInterleaver {
    /// Unequal labels stay as they are, or their XOR would not be made of codewords.
    pub(super) fn new(PerUser { a, b }: PerUser<Modulation>) -> Self {
        let pairs = if a == b { a.bits().div_ceil(2) } else { 1 };
        // A built-in code chains its parity bits 96 columns apart. With a period that divides 96,
        // whole chains would lie on 64-QAM's weakest bits.
        let run = if pairs == 3 { 3 } else { 1 };
        Self { pairs, run }
    }

    fn period(self) -> usize {
        self.pairs * self.run
    }

    /// The symbols of the first period whose pairs move, and by how many places.
    fn turns(self) -> impl Iterator<Item = (usize, usize)> {
        (self.run..self.period()).map(move |symbol| (symbol, symbol / self.run))
    }

    /// Turns bytes with a bit of each codeword into labels.
    pub(super) fn interleave_bits(self, labels: &mut [u8]) {
        for (start, turn) in self.turns() {
            let (low, high) = (2 * turn, 2 * (self.pairs - turn));
            for label in labels.iter_mut().skip(start).step_by(self.period()) {
                *label = *label >> low | (*label & ((1 << low) - 1)) << high;
            }
        }
    }

    /// Turns planes of codewords into planes of label bits, for one sender after another.
    pub(super) fn interleave(self, planes: &mut [f32], symbols: usize) {
        for (start, turn) in self.turns() {
            self.rotate(planes, symbols, start, self.pairs - turn);
        }
    }

    /// The inverse of [`Self::interleave`].
    pub(super) fn deinterleave(self, planes: &mut [f32], symbols: usize) {
        for (start, turn) in self.turns() {
            self.rotate(planes, symbols, start, turn);
        }
    }

    /// Moves each pair `by` places up, on symbol `start` of each period.
    fn rotate(self, planes: &mut [f32], symbols: usize, start: usize, by: usize) {
        for label in planes.chunks_exact_mut(2 * self.pairs * symbols) {
            let (first, others) = label.split_at_mut(2 * symbols);
            // The number of pairs is prime, so the steps visit all the others.
            for step in 1..self.pairs {
                let other = &mut others[(step * by % self.pairs - 1) * 2 * symbols..];
                for (first, other) in first.chunks_mut(symbols).zip(other.chunks_mut(symbols)) {
                    let moved = first
                        .iter_mut()
                        .zip(other)
                        .skip(start)
                        .step_by(self.period());
                    moved.for_each(|(first, other)| std::mem::swap(first, other));
                }
            }
        }
    }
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
