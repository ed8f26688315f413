//! What passes between the simulator and a scheme: frames in, error counts out.

use std::ops::Add;

use super::Verdict;
use crate::modem::Observation;

/// Frames waiting to be decoded, and the place where their results go.
pub trait FrameQueue {
    /// The next frame, with a number that identifies it.
    fn next(&mut self) -> Option<(u64, &Observation)>;

    /// A faster way to the next frame, if user A sends BPSK alone: replaces `llrs` with those of its labels.
    /// `None` if the queue is empty, or has other frames.
    fn next_bpsk(&mut self, _llrs: &mut Vec<f32>) -> Option<u64> {
        None
    }

    fn finish(&mut self, frame: u64, message: &[u8], verdict: Verdict);
}

/// The size of a message of symbols that are not bits.
#[derive(Clone, Copy, Debug)]
pub struct Counted {
    pub(crate) symbols: usize,
    /// With each symbol written in binary.
    pub(crate) bits: usize,
}

/// What is wrong in one decoded frame.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Errors {
    pub(crate) bits: u64,
    pub(crate) symbols: u64,
    /// Codewords with a wrong message bit.
    pub(crate) codewords: u64,
}

impl Errors {
    /// Compares the message of one codeword. A missing or surplus bit is a wrong one.
    pub(crate) fn between(expected: &[u8], decoded: &[u8]) -> Self {
        let pairs = expected.iter().zip(decoded);
        let wrong: u32 = match expected == decoded {
            true => 0,
            false => pairs.map(|(a, b)| u32::from(a != b)).sum(),
        };
        let bits = u64::from(wrong) + expected.len().abs_diff(decoded.len()) as u64;
        Self {
            bits,
            symbols: 0,
            codewords: (bits > 0).into(),
        }
    }

    /// Compares the equally long messages of several codewords, which lie one after another.
    pub(crate) fn in_codewords(expected: &[u8], decoded: &[u8], codewords: usize) -> Self {
        if codewords == 1 {
            return Self::between(expected, decoded);
        }
        let length = expected.len() / codewords;
        let mut decoded = decoded.chunks(length);
        let compare = |expected| Self::between(expected, decoded.next().unwrap_or_default());
        (expected.chunks(length).map(compare)).fold(Self::default(), Add::add)
    }
}

impl Add for Errors {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            bits: self.bits + other.bits,
            symbols: self.symbols + other.symbols,
            codewords: self.codewords + other.codewords,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_codeword_is_wrong_once_however_many_of_its_bits_are() {
        let errors = Errors::in_codewords(&[0; 6], &[1, 1, 0, 0, 0, 1], 3);
        assert_eq!((errors.bits, errors.codewords), (3, 2));
    }
}
