//! The joint decoder of two QPSK users in fixed point, for a quasi-cyclic code.
//!
//! It is layered sum-product over the 16 pairs of labels; `iteration` has the check-node update.
//! Posteriors and messages are 8-bit *costs*, which are negative log-probabilities in steps of 1/6 nat.
//! `tables` turns them into probabilities for the Walsh-Hadamard transforms, and back. That limits a
//! message to odds of about 500 to 1. Results are identical on every back end.
//!
//! A frame has converged once both words of the XOR satisfy every check.

mod iteration;
mod tables;
#[cfg(test)]
mod tests;

use std::f32::consts::LN_2;

use super::layout::QcLayout;
use super::{Iterate, Verdict};
use crate::code::ParityMatrix;
use crate::simd::*;
use iteration::{COMMON_SIZE, Iteration, SCRATCH_VECTORS, STATES, SyndromeWeight};
use tables::TABLES;

/// How far a channel cost may lie above the best state's. Chosen by hand: a higher limit trusts the
/// channel more, and needs more checks to overrule it.
const MAX_PRIOR: u8 = 56;

/// Decodes one frame at a time. It allocates nothing after it is made.
pub(crate) struct FixedJoint {
    backend: Backend,
    layout: QcLayout,
    posteriors: AlignedBytes,
    messages: AlignedBytes,
    scratch: AlignedBytes,
    /// The LLRs of each word of the XOR, laid out like the posteriors of one state.
    xor_llrs: [Vec<i8>; 2],
    /// Scratch for a frame's start: each column's greatest likelihood, and one state's costs.
    best: Vec<u32>,
    priors: Vec<u8>,
}

impl FixedJoint {
    /// `None` unless the matrix is quasi-cyclic.
    pub(crate) fn new(matrix: &ParityMatrix, backend: Backend) -> Option<Self> {
        let (width, columns) = (backend.byte_lanes(), matrix.columns());
        let layout = QcLayout::of_matrix(matrix, width)?;
        Some(Self {
            backend,
            posteriors: AlignedBytes::new(STATES * layout.posterior_lanes()),
            messages: AlignedBytes::new(STATES * layout.message_lanes()),
            scratch: AlignedBytes::new(SCRATCH_VECTORS * width * layout.max_check_degree()),
            xor_llrs: std::array::from_fn(|_| vec![0; layout.posterior_lanes()]),
            best: vec![0; columns],
            priors: vec![0; columns],
            layout,
        })
    }

    /// Begins a frame. Plane `a + 4 b` has the likelihoods of labels `a` and `b`, which are
    /// positive. Their logarithms are multiplied by `trust`, which is at most one.
    pub(crate) fn start(&mut self, likelihoods: &[f32], trust: f32) {
        /// A float's bits, read as an integer, are its logarithm to within a third of a step.
        const STEPS_PER_BIT: f32 = STEPS_PER_NAT * LN_2 / (1 << (f32::MANTISSA_DIGITS - 1)) as f32;
        assert_eq!(
            likelihoods.len(),
            STATES * self.best.len(),
            "likelihoods in a frame"
        );
        let planes = bytemuck::cast_slice::<_, u32>(likelihoods).chunks_exact(self.best.len());
        let Self {
            best,
            priors,
            layout,
            posteriors,
            ..
        } = self;
        let factor = (trust * STEPS_PER_BIT * 2f32.powi(32)) as u32;
        vectorised(
            #[inline(always)]
            || {
                best.fill(0);
                for plane in planes.clone() {
                    for (best, &bits) in best.iter_mut().zip(plane) {
                        *best = bits.max(*best);
                    }
                }
                for (state, plane) in planes.enumerate() {
                    for ((prior, bits), best) in priors.iter_mut().zip(plane).zip(&*best) {
                        let steps = (((best - bits) >> 16) * factor + (1 << 15)) >> 16;
                        *prior = steps.min(MAX_PRIOR.into()) as u8;
                    }
                    layout.store(
                        bytemuck::cast_slice(priors),
                        &mut posteriors[state * layout.stride..],
                        STATES,
                    );
                }
            },
        );
        self.messages.fill(0);
    }

    /// As [`start`](Self::start), from planes of costs in which each column's least is zero.
    pub(crate) fn start_from_costs(&mut self, costs: &[u8]) {
        assert_eq!(costs.len(), STATES * self.priors.len(), "costs in a frame");
        for (state, plane) in costs.chunks_exact(self.priors.len()).enumerate() {
            for (prior, &cost) in self.priors.iter_mut().zip(plane) {
                *prior = cost.min(MAX_PRIOR);
            }
            let posteriors = &mut self.posteriors[state * self.layout.stride..];
            self.layout
                .store(bytemuck::cast_slice(&self.priors), posteriors, STATES);
        }
        self.messages.fill(0);
    }

    /// Replaces `word` with plane `index` of the XOR, one bit in each byte.
    pub(crate) fn word(&self, index: usize, word: &mut Vec<u8>) {
        word.clear();
        for llrs in self.layout.columns(&self.xor_llrs[index]) {
            word.extend(llrs.iter().map(|&llr| u8::from(llr <= 0)));
        }
    }

    /// Replaces `llrs` with the max-log posterior LLRs of plane `index` of the XOR, times `factor`.
    pub(crate) fn xor_llrs(&self, index: usize, factor: f32, llrs: &mut Vec<f32>) {
        llrs.clear();
        for steps in self.layout.columns(&self.xor_llrs[index]) {
            llrs.extend(
                steps
                    .iter()
                    .map(|&steps| f32::from(steps) * (factor / STEPS_PER_NAT)),
            );
        }
    }

    /// The posterior of each state of a column, on any scale.
    pub(crate) fn posterior(&self, column: usize) -> Vec<f64> {
        let weight = |at: usize| (-f64::from(self.posteriors[at]) / f64::from(STEPS_PER_NAT)).exp();
        self.layout.positions(column, STATES).map(weight).collect()
    }

    fn iteration<const IS_COMMON: bool>(&mut self) {
        self.backend.run(Iteration::<IS_COMMON> {
            layout: &self.layout,
            tables: *TABLES,
            posteriors: &mut self.posteriors,
            messages: &mut self.messages,
            scratch: bytemuck::cast_slice_mut(&mut self.scratch),
            xor_llrs: &mut self.xor_llrs,
        });
    }

    /// Stops counting once it has `enough`.
    fn syndrome_weight_up_to(&self, enough: u32) -> u32 {
        self.backend.run(SyndromeWeight {
            layout: &self.layout,
            xor_llrs: &self.xor_llrs,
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
