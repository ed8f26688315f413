//! The decoder's working memory, which the kernels update.

use crate::simd::{Aligned, Backend, LANES};

/// One bit for each lane, for each of up to two wanted words.
pub(super) type Decisions = [u16; 2];

pub(crate) struct Accumulator {
    pub(super) backend: Backend,
    /// 2, 4 or 16.
    pub(super) states: usize,
    /// For each wanted word, the codewords that it is the XOR of.
    pub(super) wanted: Vec<u8>,
    /// Whether states with the same arithmetic sum are kept equal.
    pub(super) sums_only: bool,
    pub(super) message_bits: usize,
    pub(super) repeat: usize,
    pub(super) length: usize,
    /// Places of the chain in each lane.
    pub(super) steps: usize,
    pub(super) sources: Vec<u32>,
    /// For each 16 message bits and each copy, where in `edges` its first state lies.
    pub(super) copies: Vec<[u32; LANES]>,
    /// The likelihoods of each step of the chain, and then of each 16 message bits.
    pub(super) channel: Aligned,
    /// The last message between each step and its copies, in whichever direction it went.
    /// One more step serves the lanes that hold no message bit.
    pub(super) edges: Aligned,
    /// The Walsh-Hadamard transform of the forward metrics α before each step.
    pub(super) forward: Aligned,
    /// The forward metrics α at the start of each lane's window, then the backward metrics β at its end.
    pub(super) borders: Aligned,
    /// Laid out as `channel` is.
    pub(super) decisions: Vec<Decisions>,
}
