//! The codewords that are decoded together.

/// What a column holds, and which words are wanted from it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Alphabet {
    pub(super) bits: usize,
    pub(super) wanted: Vec<u8>,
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
    pub(super) fn belief_words(&self) -> usize {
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
