//! Belief propagation over (Z2)^m on a repeat-accumulate code.
//!
//! An iteration is a forward and a backward (BCJR) pass along the accumulator, then a variable-node
//! update over each message bit's copies. The accumulator is cut into 16 windows, one in each vector
//! lane, and each window starts from the state metrics that its neighbours reached in the last iteration.
//! Metrics are those of [`super::SumProduct`].

mod kernel;
mod state;
#[cfg(test)]
mod tests;

use super::Verdict;
use crate::code::RepeatAccumulate;
use crate::simd::{Aligned, Backend, LANES};
use kernel::{Iteration, Start};
pub(crate) use state::Accumulator;

/// Iterations without progress after which early termination stops the decoder.
const MAX_STALLED_ITERATIONS: u32 = 3;
/// An iteration makes progress if the mean certainty c, from 0 to 1, rises by more than this share
/// of min(c, 1 - c).
const LEAST_PROGRESS: f32 = 0.01;

/// When the decoder stops on a frame that it cannot decode.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Effort {
    pub(crate) iterations: u32,
    /// Whether to stop early once the beliefs have stopped growing.
    pub(crate) gives_up: bool,
}

impl Accumulator {
    /// The most copies of a message bit.
    pub(crate) const MAX_REPEAT: usize = 8;

    /// A decoder of `bits` codewords (1, 2 or 4), for codes of this one's size.
    pub(crate) fn new(code: &RepeatAccumulate, bits: usize, wanted: &[u8]) -> Self {
        let (states, steps) = (1 << bits, code.length().div_ceil(LANES));
        let groups = code.message_bits().div_ceil(LANES);
        let idle = std::array::from_fn(|lane| (steps * states * LANES + lane) as u32);
        let mut decoder = Self {
            backend: Backend::best(),
            states,
            wanted: wanted.to_vec(),
            sums_only: false,
            message_bits: code.message_bits(),
            repeat: code.repeat(),
            length: code.length(),
            steps,
            sources: Vec::new(),
            copies: vec![idle; groups * code.repeat()],
            channel: Aligned::new((steps + groups) * states, 1.0),
            edges: Aligned::new((steps + 1) * states, 1.0),
            forward: Aligned::new(steps * states, 1.0),
            borders: Aligned::new(2 * states, 1.0),
            decisions: vec![[0; 2]; steps + groups],
        };
        decoder.interleave_as(code);
        decoder
    }

    /// Changes to another code of the same size.
    pub(crate) fn interleave_as(&mut self, code: &RepeatAccumulate) {
        code.sources().clone_into(&mut self.sources);
        let mut seen = vec![0; self.message_bits];
        for (place, &source) in code.sources().iter().enumerate() {
            let bit = source as usize;
            self.copies[bit / LANES * self.repeat + seen[bit]][bit % LANES] =
                self.first_float(place) as u32;
            seen[bit] += 1;
        }
    }

    /// Makes this the arithmetic-sum decoder of You et al., whose states 01 and 10 are one. The
    /// metrics must give those two the same likelihood. Without this, rounding errors would still
    /// drive them apart, and the result would depend on the precision.
    pub(crate) fn track_sums_only(&mut self, sums_only: bool) {
        self.sums_only = sums_only;
    }

    /// A column's row of vectors, and its lane.
    fn position(&self, column: usize) -> (usize, usize) {
        match column.checked_sub(self.length) {
            None => (column % self.steps, column / self.steps),
            Some(bit) => (self.steps + bit / LANES, bit % LANES),
        }
    }

    fn first_float(&self, column: usize) -> usize {
        let (row, lane) = self.position(column);
        row * self.states * LANES + lane
    }

    /// `metrics` are planes with a value for each of the `sent` columns. The rest are erased.
    pub(crate) fn decode(&mut self, sent: &[u32], metrics: &[f32], effort: Effort) -> Verdict {
        self.load(sent, metrics);
        let (mut best, mut best_at) = (0.0, 0);
        let mut verdict = Verdict::UNTRIED;
        while !verdict.converged && verdict.iterations < effort.iterations {
            let certainty = self.backend.run(Iteration(self));
            verdict.iterations += 1;
            verdict.converged = certainty.is_decided && self.satisfies_checks();
            if certainty.mean > best + LEAST_PROGRESS * f32::min(best, 1.0 - best) {
                (best, best_at) = (certainty.mean, verdict.iterations);
            }
            if effort.gives_up && verdict.iterations >= best_at + MAX_STALLED_ITERATIONS {
                break;
            }
        }
        verdict
    }

    fn load(&mut self, sent: &[u32], metrics: &[f32]) {
        let erasure = if self.states == 2 { 0.0 } else { 1.0 };
        self.channel.fill([erasure; LANES]);
        for (symbol, &column) in sent.iter().enumerate() {
            let first = self.first_float(column as usize);
            let floats = self.channel.as_flattened_mut()[first..].iter_mut();
            let values = metrics[symbol..].iter().step_by(sent.len());
            (floats.step_by(LANES).zip(values)).for_each(|(float, &value)| *float = value);
        }
        self.backend.run(Start(self));
    }

    /// The wanted words' bits in one lane of one row.
    fn decided(&self, (row, lane): (usize, usize)) -> u8 {
        let [low, high] = self.decisions[row].map(|lanes| (lanes >> lane & 1) as u8);
        low | high << 1
    }

    fn satisfies_checks(&self) -> bool {
        let mut sum = 0;
        let mut windows = self.sources.chunks(self.steps).enumerate();
        windows.all(|(lane, sources)| {
            sources.iter().enumerate().all(|(step, &source)| {
                sum ^= self.decided(self.position(self.length + source as usize));
                sum == self.decided((step, lane))
            })
        })
    }

    /// XORs the wanted words' messages, one after another, into `message`.
    pub(crate) fn add_messages(&self, message: &mut [u8]) {
        let planes = message.chunks_mut(self.message_bits);
        for (word, plane) in planes.take(self.wanted.len()).enumerate() {
            for (index, bit) in plane.iter_mut().enumerate() {
                *bit ^= self.decided(self.position(self.length + index)) >> word & 1;
            }
        }
    }
}
