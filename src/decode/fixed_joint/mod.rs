//! The joint decoder of two QPSK users, in 16 bits, for a quasi-cyclic code.
//!
//! It is layered sum-product over the 16 pairs of labels. Beliefs and messages are logarithms in the
//! form of a float's upper half, so that converting to a whole number is their exponential. A check's
//! Walsh-Hadamard transforms and products are in fixed point, where a message can tell no odds beyond
//! 2000 to 1. Its results are identical on every back end.
//!
//! A frame has converged once both words of the XOR satisfy every check.

mod sweep;
#[cfg(test)]
mod tests;

use super::shape::Shape;
use super::{Iterate, Verdict};
use crate::code::ParityMatrix;
use crate::simd::*;
use sweep::{Faults, PER_DOUBLING, STATES, Sweep};

/// The channel makes no state less likely than the best by more than this.
const MOST_PRIOR: i32 = 16 * PER_DOUBLING as i32;

/// The messages of more checks might not add up within 16 bits.
const MOST_CHECKS: usize = 20;

/// Decodes one frame at a time. It allocates nothing after it is made.
pub(crate) struct FixedJoint {
    backend: Backend,
    shape: Shape,
    beliefs: AlignedBytes,
    messages: AlignedBytes,
    scratch: AlignedBytes,
    /// The likeliest XOR of each column, laid out like the beliefs of one state.
    decisions: Vec<i16>,
    /// For each column, on a frame's way in: the best state's logarithm, and one state's against it.
    best: Vec<i32>,
    priors: Vec<i16>,
}

impl FixedJoint {
    /// `None` if the matrix does not suit it.
    pub(crate) fn new(matrix: &ParityMatrix, backend: Backend) -> Option<Self> {
        let (width, columns) = (backend.byte_lanes() / 2, matrix.columns());
        let shape = Shape::new(matrix, width)?;
        let room = |lanes: usize| AlignedBytes::new(size_of::<i16>() * STATES * lanes);
        let is_sparse = (0..columns).all(|column| matrix.column(column).len() <= MOST_CHECKS);
        is_sparse.then(|| Self {
            backend,
            beliefs: room(shape.beliefs()),
            messages: room(shape.messages()),
            scratch: room(2 * width * shape.rows.iter().map(Vec::len).max().unwrap_or(0)),
            decisions: vec![0; shape.beliefs()],
            best: vec![0; columns],
            priors: vec![0; columns],
            shape,
        })
    }

    /// Begins a frame. Plane `a + 4 b` has the likelihoods of labels `a` and `b`, which are positive.
    pub(crate) fn start(&mut self, likelihoods: &[f32]) {
        assert_eq!(
            likelihoods.len(),
            STATES * self.best.len(),
            "likelihoods in a frame"
        );
        let Self {
            best,
            priors,
            shape,
            ..
        } = self;
        let beliefs = bytemuck::cast_slice_mut(&mut self.beliefs);
        let logarithm = |likelihood: &f32| likelihood.to_bits() as i32 >> 16;
        vectorised(
            #[inline(always)]
            || {
                best.fill(0);
                for plane in likelihoods.chunks_exact(priors.len()) {
                    for (best, likelihood) in best.iter_mut().zip(plane) {
                        *best = logarithm(likelihood).max(*best);
                    }
                }
                for (state, plane) in likelihoods.chunks_exact(priors.len()).enumerate() {
                    for ((prior, likelihood), best) in priors.iter_mut().zip(plane).zip(&*best) {
                        *prior = (logarithm(likelihood) - best).max(-MOST_PRIOR) as i16;
                    }
                    shape.spread(priors, &mut beliefs[state * shape.stride..], STATES);
                }
            },
        );
        self.messages.fill(0);
    }

    /// Replaces `word` with plane `index` of the XOR, one bit in each byte.
    pub(crate) fn word(&self, index: usize, word: &mut Vec<u8>) {
        word.clear();
        for decisions in self.shape.columns(&self.decisions) {
            word.extend(decisions.iter().map(|xor| (xor >> index) as u8 & 1));
        }
    }

    /// It stops counting once it has `enough`.
    fn faults(&self, enough: u32) -> u32 {
        self.backend.run(Faults {
            shape: &self.shape,
            decisions: &self.decisions,
            enough,
        })
    }
}

impl Iterate for FixedJoint {
    fn iterate(&mut self, limit: u32) -> Verdict {
        Verdict::of_steps(limit, || {
            self.backend.run(Sweep {
                shape: &self.shape,
                beliefs: bytemuck::cast_slice_mut(&mut self.beliefs),
                messages: bytemuck::cast_slice_mut(&mut self.messages),
                scratch: bytemuck::cast_slice_mut(&mut self.scratch),
                decisions: &mut self.decisions,
            });
            self.faults(1) == 0
        })
    }

    fn failing(&self) -> u32 {
        self.faults(u32::MAX)
    }
}
