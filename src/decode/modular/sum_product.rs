//! The sum-product decoder over Z_q: its memory, and when it stops.

use std::sync::Arc;

use super::layout::{COPIES, Layout};
use super::sum_product_iteration::{Iteration, SCRATCH};
use crate::code::{ModularCode, Modulus};
use crate::decode::{Iterate, Verdict};
use crate::simd::{Aligned, Backend, LANES};

/// Decodes one word at a time. It allocates nothing after it is made.
pub(crate) struct ModularSumProduct {
    code: Arc<ModularCode>,
    pub(super) backend: Backend,
    layout: Layout,
    posteriors: Aligned,
    messages: Aligned,
    scratch: Aligned,
    word: Vec<u8>,
}

impl ModularSumProduct {
    pub(crate) fn new(code: Arc<ModularCode>) -> Self {
        let (q, columns) = (code.modulus().size(), code.length() / LANES);
        let layout = Layout::of_code(&code);
        Self {
            backend: Backend::best(),
            posteriors: Aligned::new(COPIES * q * columns, 1.0),
            messages: Aligned::new(q * layout.qc.message_lanes() / LANES, 1.0),
            scratch: Aligned::new(SCRATCH * q * layout.qc.max_check_degree(), 1.0),
            word: vec![0; code.length()],
            layout,
            code,
        }
    }

    /// Runs at least one iteration and at most `limit`.
    #[cfg(test)]
    pub(crate) fn decode(&mut self, likelihoods: &[f32], limit: u32) -> Verdict {
        self.start(likelihoods);
        self.iterate(limit)
    }

    /// The likeliest value of each digit.
    pub(crate) fn word(&self) -> &[u8] {
        &self.word
    }

    /// Begins a word. `likelihoods` has a plane for each value, with a positive number for each
    /// digit.
    pub(crate) fn start(&mut self, likelihoods: &[f32]) {
        let (q, length) = (self.code.modulus().size(), self.code.length());
        assert_eq!(likelihoods.len(), q * length, "likelihoods of a word");
        for (value, plane) in likelihoods.chunks_exact(length).enumerate() {
            let columns = self.posteriors.chunks_exact_mut(COPIES * q);
            let blocks = plane
                .as_chunks::<LANES>()
                .0
                .iter()
                .zip(&self.layout.qc.resting_shifts);
            for (column, (&block, &shift)) in columns.zip(blocks) {
                let twice = [block; 2];
                let rotated = twice.as_flattened()[shift..].first_chunk();
                column[COPIES * value..][..COPIES].fill(*rotated.expect("a shift is below 16"));
            }
        }
        self.messages.fill([1.0; LANES]);
    }

    pub(super) fn step(&mut self) {
        match self.code.modulus() {
            Modulus::Two => self.iteration::<2>(),
            Modulus::Four => self.iteration::<4>(),
            Modulus::Eight => self.iteration::<8>(),
        }
        self.layout.unrotate(&mut self.word);
    }

    fn iteration<const Q: usize>(&mut self) {
        self.backend.run(Iteration::<Q> {
            rows: &self.layout.rows,
            posteriors: &mut self.posteriors,
            messages: &mut self.messages,
            scratch: &mut self.scratch,
            decisions: self.word.as_chunks_mut().0,
        });
    }

    /// The probability of each value of one digit.
    pub(crate) fn posterior(&self, digit: usize) -> Vec<f64> {
        let positions = self.layout.qc.positions(digit, self.code.modulus().size());
        let weights = positions.map(|at| f64::from(self.posteriors.as_flattened()[at]));
        let total: f64 = weights.clone().sum();
        weights.map(|weight| weight / total).collect()
    }
}

impl Iterate for ModularSumProduct {
    fn iterate(&mut self, limit: u32) -> Verdict {
        Verdict::until_converged(limit, || {
            self.step();
            self.code.is_codeword(&self.word)
        })
    }

    fn syndrome_weight(&self) -> u32 {
        self.code.syndrome_weight(&self.word)
    }
}
