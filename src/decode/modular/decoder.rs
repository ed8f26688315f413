//! A modular code's decoder: its memory, and when it stops.

use std::sync::Arc;

use super::layout::{COPIES, Layout};
use super::sweep::{SCRATCH, Sweep};
use crate::code::{ModularCode, Modulus};
use crate::decode::{Iterate, Verdict};
use crate::simd::{Aligned, Backend, LANES};

/// Decodes one word at a time. It allocates nothing after it is made.
pub(crate) struct RingSumProduct {
    code: Arc<ModularCode>,
    pub(super) backend: Backend,
    layout: Layout,
    beliefs: Aligned,
    messages: Aligned,
    scratch: Aligned,
    word: Vec<u8>,
}

impl RingSumProduct {
    pub(crate) fn new(code: Arc<ModularCode>) -> Self {
        let (q, columns) = (code.modulus().size(), code.length() / LANES);
        let layout = Layout::new(&code);
        Self {
            backend: Backend::best(),
            beliefs: Aligned::new(COPIES * q * columns, 1.0),
            messages: Aligned::new(q * layout.edges(), 1.0),
            scratch: Aligned::new(SCRATCH * q * layout.max_degree(), 1.0),
            word: vec![0; code.length()],
            layout,
            code,
        }
    }

    /// Runs at least one iteration and at most `limit`. `likelihoods` has a plane for each value,
    /// with a positive number for each digit.
    pub(crate) fn decode(&mut self, likelihoods: &[f32], limit: u32) -> Verdict {
        self.start(likelihoods);
        self.iterate(limit)
    }

    /// The likeliest value of each digit.
    pub(crate) fn word(&self) -> &[u8] {
        &self.word
    }

    pub(crate) fn start(&mut self, likelihoods: &[f32]) {
        let (q, length) = (self.code.modulus().size(), self.code.length());
        assert_eq!(likelihoods.len(), q * length, "likelihoods of a word");
        for (value, plane) in likelihoods.chunks_exact(length).enumerate() {
            let columns = self.beliefs.chunks_exact_mut(COPIES * q);
            let blocks = plane
                .as_chunks::<LANES>()
                .0
                .iter()
                .zip(&self.layout.resting);
            for (column, (&block, &shift)) in columns.zip(blocks) {
                let twice = [block; 2];
                let turned = twice.as_flattened()[shift..].first_chunk();
                column[COPIES * value..][..COPIES].fill(*turned.expect("a shift is below 16"));
            }
        }
        self.messages.fill([1.0; LANES]);
    }

    pub(super) fn step(&mut self) {
        match self.code.modulus() {
            Modulus::Two => self.sweep::<2>(),
            Modulus::Four => self.sweep::<4>(),
            Modulus::Eight => self.sweep::<8>(),
        }
        self.layout.straighten(&mut self.word);
    }

    fn sweep<const Q: usize>(&mut self) {
        self.backend.run(Sweep::<Q> {
            rows: &self.layout.rows,
            beliefs: &mut self.beliefs,
            messages: &mut self.messages,
            scratch: &mut self.scratch,
            decisions: self.word.as_chunks_mut().0,
        });
    }

    /// The probability of each value of one digit.
    pub(crate) fn posterior(&self, digit: usize) -> Vec<f64> {
        let (q, column) = (self.code.modulus().size(), digit / LANES);
        let lane = (digit + LANES - self.layout.resting[column]) % LANES;
        let weights =
            (0..q).map(|value| f64::from(self.beliefs[COPIES * (q * column + value)][lane]));
        let total: f64 = weights.clone().sum();
        weights.map(|weight| weight / total).collect()
    }
}

impl Iterate for RingSumProduct {
    fn iterate(&mut self, limit: u32) -> Verdict {
        Verdict::of_steps(limit, || {
            self.step();
            self.code.is_codeword(&self.word)
        })
    }

    fn failing(&self) -> u32 {
        self.code.failing(&self.word)
    }
}
