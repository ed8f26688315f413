//! The joint decoder of two QPSK users in 16-bit fixed point, for a quasi-cyclic code.
//!
//! It is layered sum-product over the 16 pairs of labels; `iteration` has the check-node update.
//! Posteriors and messages are base-2 logarithms in the form of a float's upper 16 bits, so
//! converting that float to an integer takes their exponential. The Walsh-Hadamard transforms and
//! products are in fixed point, which limits a message to odds of about 2000 to 1. Results are
//! identical on every back end.
//!
//! A frame has converged once both words of the XOR satisfy every check.

mod iteration;
#[cfg(test)]
mod tests;

use std::f32::consts::LN_2;

use super::layout::QcLayout;
use super::{Iterate, Verdict};
use crate::code::ParityMatrix;
use crate::simd::*;
use iteration::{COMMON_SIZE, Iteration, STATES, STEPS_PER_OCTAVE, SyndromeWeight, xor_of};

/// How far a channel log-likelihood may lie below the best state's: 2^-16. Chosen by hand: a deeper
/// limit trusts the channel more, and needs more checks to overrule it.
const MAX_PRIOR_DEPTH: i32 = 16 * STEPS_PER_OCTAVE as i32;

/// With more checks on a column, the sum of their messages might overflow 16 bits.
const MAX_VARIABLE_DEGREE: usize = 20;

/// Decodes one frame at a time. It allocates nothing after it is made.
pub(crate) struct FixedJoint {
    backend: Backend,
    layout: QcLayout,
    posteriors: AlignedBytes,
    messages: AlignedBytes,
    scratch: AlignedBytes,
    /// The XOR of each column's likeliest state, laid out like the posteriors of one state.
    decisions: Vec<i16>,
    /// Scratch for `start`: each column's greatest log-likelihood, and one state's relative to
    /// that.
    best: Vec<i32>,
    priors: Vec<i16>,
}

impl FixedJoint {
    /// `None` unless the matrix is quasi-cyclic and its columns are light enough.
    pub(crate) fn new(matrix: &ParityMatrix, backend: Backend) -> Option<Self> {
        let (width, columns) = (backend.byte_lanes() / 2, matrix.columns());
        let layout = QcLayout::of_matrix(matrix, width)?;
        let buffer = |lanes: usize| AlignedBytes::new(size_of::<i16>() * STATES * lanes);
        let is_sparse =
            (0..columns).all(|column| matrix.column(column).len() <= MAX_VARIABLE_DEGREE);
        is_sparse.then(|| Self {
            backend,
            posteriors: buffer(layout.posterior_lanes()),
            messages: buffer(layout.message_lanes()),
            scratch: buffer(2 * width * layout.max_check_degree()),
            decisions: vec![0; layout.posterior_lanes()],
            best: vec![0; columns],
            priors: vec![0; columns],
            layout,
        })
    }

    /// Begins a frame. Plane `a + 4 b` has the likelihoods of labels `a` and `b`, which are
    /// positive.
    pub(crate) fn start(&mut self, likelihoods: &[f32]) {
        assert_eq!(
            likelihoods.len(),
            STATES * self.best.len(),
            "likelihoods in a frame"
        );
        let Self {
            best,
            priors,
            layout,
            ..
        } = self;
        let posteriors = bytemuck::cast_slice_mut(&mut self.posteriors);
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
                        *prior = (logarithm(likelihood) - best).max(-MAX_PRIOR_DEPTH) as i16;
                    }
                    layout.store(priors, &mut posteriors[state * layout.stride..], STATES);
                }
            },
        );
        self.messages.fill(0);
    }

    /// Replaces `word` with plane `index` of the XOR, one bit in each byte.
    pub(crate) fn word(&self, index: usize, word: &mut Vec<u8>) {
        word.clear();
        for decisions in self.layout.columns(&self.decisions) {
            word.extend(decisions.iter().map(|xor| (xor >> index) as u8 & 1));
        }
    }

    /// Replaces `planes` with the max-log posterior LLRs of both words of the XOR.
    pub(crate) fn xor_llrs(&self, planes: &mut Vec<f32>) {
        let (layout, columns) = (&self.layout, self.best.len());
        let posteriors: &[i16] = bytemuck::cast_slice(&self.posteriors);
        // The likeliest state with each value of the XOR.
        let mut best = vec![i16::MIN; 4 * columns];
        planes.resize(2 * columns, 0.0);
        vectorised(
            #[inline(always)]
            || {
                for (column, shift) in layout.resting_shifts.iter().enumerate() {
                    for state in 0..STATES {
                        let from = (column * STATES + state) * layout.stride + layout.size - shift;
                        let to = xor_of(state) * columns + column * layout.size;
                        for (best, &posterior) in best[to..][..layout.size]
                            .iter_mut()
                            .zip(&posteriors[from..])
                        {
                            *best = posterior.max(*best);
                        }
                    }
                }
                let of = |xor: usize| &best[xor * columns..][..columns];
                let (low, high) = planes.split_at_mut(columns);
                let nats = |zero: i16, one: i16| {
                    (f32::from(zero) - f32::from(one)) * (LN_2 / f32::from(STEPS_PER_OCTAVE))
                };
                let values = (of(0).iter().zip(of(1))).zip(of(2).iter().zip(of(3)));
                for ((low, high), ((&x0, &x1), (&x2, &x3))) in low.iter_mut().zip(high).zip(values)
                {
                    (*low, *high) = (nats(x0.max(x2), x1.max(x3)), nats(x0.max(x1), x2.max(x3)));
                }
            },
        );
    }

    /// The posterior of each state of a column, on any scale.
    pub(crate) fn posterior(&self, column: usize) -> Vec<f64> {
        let logs = bytemuck::cast_slice::<_, i16>(&self.posteriors);
        let weight = |at: usize| (f64::from(logs[at]) / f64::from(STEPS_PER_OCTAVE)).exp2();
        self.layout.positions(column, STATES).map(weight).collect()
    }

    fn iteration<const IS_COMMON: bool>(&mut self) {
        self.backend.run(Iteration::<IS_COMMON> {
            layout: &self.layout,
            posteriors: bytemuck::cast_slice_mut(&mut self.posteriors),
            messages: bytemuck::cast_slice_mut(&mut self.messages),
            scratch: bytemuck::cast_slice_mut(&mut self.scratch),
            decisions: &mut self.decisions,
        });
    }

    /// Stops counting once it has `enough`.
    fn syndrome_weight_up_to(&self, enough: u32) -> u32 {
        self.backend.run(SyndromeWeight {
            layout: &self.layout,
            decisions: &self.decisions,
            enough,
        })
    }
}

impl Iterate for FixedJoint {
    fn iterate(&mut self, limit: u32) -> Verdict {
        Verdict::until_converged(limit, || {
            match self.layout.size {
                COMMON_SIZE => self.iteration::<true>(),
                _ => self.iteration::<false>(),
            }
            self.syndrome_weight_up_to(1) == 0
        })
    }

    fn syndrome_weight(&self) -> u32 {
        self.syndrome_weight_up_to(u32::MAX)
    }
}
