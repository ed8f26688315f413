//! The codewords that are decoded together.

/// The states of a variable node, and which XORs of their bits are to be decided.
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

    /// A state holds a label of `a` bits, and one of `b` bits above it. Each bit of their XOR is
    /// wanted, with the shorter label padded by zeros.
    pub(crate) fn xor_of_labels(a: usize, b: usize) -> Self {
        let mask = |bit| u8::from(bit < a) << bit | u8::from(bit < b) << (a + bit);
        Self::joint(a + b, (0..a.max(b)).map(mask).collect())
    }

    /// The size of a column's posterior, in words of 32 bits.
    pub(super) fn words_per_posterior(&self) -> usize {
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
