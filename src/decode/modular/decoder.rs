//! A modular code's decoder: its memory, and when it stops.

use std::sync::Arc;

use super::sweep::{COPIES, Edge, SCRATCH, Sweep};
use crate::code::{CIRCULANT, ModularCode, Modulus, Term};
use crate::decode::Verdict;
use crate::simd::{Aligned, Backend, LANES};

const _: () = assert!(CIRCULANT == LANES);

/// Decodes one word at a time. It allocates nothing after it is made.
pub(crate) struct RingSumProduct {
    code: Arc<ModularCode>,
    pub(super) backend: Backend,
    rows: Vec<Vec<Edge>>,
    /// For each block column, the shift of its last term, in whose lanes it rests between iterations.
    resting: Vec<usize>,
    beliefs: Aligned,
    messages: Aligned,
    scratch: Aligned,
    word: Vec<u8>,
}

impl RingSumProduct {
    pub(crate) fn new(code: Arc<ModularCode>) -> Self {
        let (q, columns) = (code.modulus().size(), code.length() / LANES);
        let mut resting = vec![0; columns];
        for term in code.rows().iter().flatten() {
            resting[term.column] = term.shift;
        }
        let mut edge = |term: &Term| Edge {
            column: term.column,
            turn: (LANES + term.shift - std::mem::replace(&mut resting[term.column], term.shift))
                % LANES,
            factor: term.factor.into(),
        };
        let rows = code.rows().iter();
        let rows: Vec<Vec<_>> = rows
            .map(|row| row.iter().map(&mut edge).collect())
            .collect();
        let degrees = rows.iter().map(Vec::len);
        Self {
            backend: Backend::best(),
            beliefs: Aligned::new(COPIES * q * columns, 1.0),
            messages: Aligned::new(q * degrees.clone().sum::<usize>(), 1.0),
            scratch: Aligned::new(SCRATCH * q * degrees.max().unwrap_or(0), 1.0),
            word: vec![0; code.length()],
            rows,
            resting,
            code,
        }
    }

    /// Runs at least one iteration and at most `limit`. `likelihoods` has a plane for each value,
    /// with a positive number for each digit.
    pub(crate) fn decode(&mut self, likelihoods: &[f32], limit: u32) -> Verdict {
        self.start(likelihoods);
        let mut verdict = Verdict::UNTRIED;
        while !verdict.converged && verdict.iterations < limit.max(1) {
            self.iterate();
            verdict = Verdict {
                converged: self.code.is_codeword(&self.word),
                iterations: verdict.iterations + 1,
            };
        }
        verdict
    }

    /// The likeliest value of each digit.
    pub(crate) fn word(&self) -> &[u8] {
        &self.word
    }

    pub(super) fn start(&mut self, likelihoods: &[f32]) {
        let (q, length) = (self.code.modulus().size(), self.code.length());
        assert_eq!(likelihoods.len(), q * length, "likelihoods of a word");
        for (value, plane) in likelihoods.chunks_exact(length).enumerate() {
            let columns = self.beliefs.chunks_exact_mut(COPIES * q);
            let blocks = plane.as_chunks::<LANES>().0.iter().zip(&self.resting);
            for (column, (&block, &shift)) in columns.zip(blocks) {
                let twice = [block; 2];
                let turned = twice.as_flattened()[shift..].first_chunk();
                column[COPIES * value..][..COPIES].fill(*turned.expect("a shift is below 16"));
            }
        }
        self.messages.fill([1.0; LANES]);
    }

    pub(super) fn iterate(&mut self) {
        match self.code.modulus() {
            Modulus::Two => self.sweep::<2>(),
            Modulus::Four => self.sweep::<4>(),
            Modulus::Eight => self.sweep::<8>(),
        }
        for (digits, &shift) in self.word.as_chunks_mut().0.iter_mut().zip(&self.resting) {
            *digits = (u128::from_le_bytes(*digits).rotate_left(8 * shift as u32)).to_le_bytes();
        }
    }

    fn sweep<const Q: usize>(&mut self) {
        self.backend.run(Sweep::<Q> {
            rows: &self.rows,
            beliefs: &mut self.beliefs,
            messages: &mut self.messages,
            scratch: &mut self.scratch,
            decisions: self.word.as_chunks_mut().0,
        });
    }

    /// The probability of each value of one digit.
    pub(crate) fn posterior(&self, digit: usize) -> Vec<f64> {
        let (q, column) = (self.code.modulus().size(), digit / LANES);
        let lane = (digit + LANES - self.resting[column]) % LANES;
        let weights =
            (0..q).map(|value| f64::from(self.beliefs[COPIES * (q * column + value)][lane]));
        let total: f64 = weights.clone().sum();
        weights.map(|weight| weight / total).collect()
    }
}
