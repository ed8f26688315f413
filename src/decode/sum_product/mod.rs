//! Belief propagation over (Z2)^m: `m` codewords of one binary matrix, decoded together.
//!
//! The update rules (`rule`) and one sweep over the checks (`engine`) serve two ways of filling the
//! vector lanes: with 16 checks of one frame ([`SumProduct`]), or with one check of 16 frames
//! ([`Batch`]). Both take the checks in the same order, so their results are identical.
//!
//! A frame has converged once every wanted word satisfies every check, with no bit at even odds.
//!
//! A frame's *metrics* are planes of one value for each column. With `m` = 1 there is one plane of
//! LLRs, positive for 0. Otherwise plane `s` holds the likelihood of state `s`, on any scale.

mod across_checks;
mod batch;
mod engine;
mod graph;
mod rule;
mod single;
mod sweep;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};

pub(crate) use batch::Batch;
pub(crate) use graph::Graph;
pub(crate) use single::SumProduct;

/// The order in which a sum-product decoder passes its messages.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Schedule {
    /// Each check sees what the checks before it found, which about halves the iterations.
    Layered,
    /// Every check sees only the previous iteration.
    Flooding,
}

/// What a column holds, and which words are wanted from it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Alphabet {
    bits: usize,
    wanted: Vec<u8>,
}

impl Alphabet {
    /// The most codewords that can be decoded together, and the most that can be wanted.
    pub(crate) const MAX_BITS: usize = 4;

    /// One codeword.
    pub(crate) fn binary() -> Self {
        Self::joint(1, vec![1])
    }

    /// `bits` codewords, one in each bit of a state. Each wanted word is the XOR of the codewords
    /// that its mask selects. Decoding stops once those satisfy the checks, whatever the others do.
    pub(crate) fn joint(bits: usize, wanted: Vec<u8>) -> Self {
        let allowed = 1..=Self::MAX_BITS;
        assert!(allowed.contains(&bits), "{bits} bits in a state");
        assert!(allowed.contains(&wanted.len()), "{wanted:?} wanted");
        Self { bits, wanted }
    }

    /// The size of a column's belief, in words of 32 bits.
    fn belief_words(&self) -> usize {
        1 << (self.bits - 1)
    }

    /// Planes in a frame's metrics.
    pub(crate) fn planes(&self) -> usize {
        if self.bits == 1 { 1 } else { 1 << self.bits }
    }

    /// The metric of a column that nothing is known about.
    pub(crate) fn erasure(&self) -> f32 {
        if self.bits == 1 { 0.0 } else { 1.0 }
    }

    /// The number of wanted words.
    pub(crate) fn words(&self) -> usize {
        self.wanted.len()
    }
}
