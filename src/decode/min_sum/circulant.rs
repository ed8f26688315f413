//! One frame of a quasi-cyclic code, with a circulant's checks across the lanes.

use fearless_simd::i8x16;

use super::check_node::MinSumRule;
use super::iteration::{Iteration, SyndromeWeight};
use crate::code::ParityMatrix;
use crate::decode::layout::QcLayout;
use crate::decode::{Iterate, Verdict};
use crate::simd::*;

/// A min-sum decoder for one frame at a time. It allocates nothing after it is made.
pub(crate) struct MinSum {
    backend: Backend,
    rule: MinSumRule,
    layout: QcLayout,
    priors: Vec<i8>,
    posteriors: AlignedBytes,
    /// The check-to-variable messages, by layer.
    messages: AlignedBytes,
    /// The results of one layer's checks, between its two passes.
    outputs: AlignedBytes,
}

impl MinSum {
    /// `None` unless the matrix is made of circulants, with at most one in each block.
    pub(crate) fn new(matrix: &ParityMatrix, rule: MinSumRule, backend: Backend) -> Option<Self> {
        let layout = QcLayout::of_matrix(matrix, backend.byte_lanes())?;
        Some(Self {
            backend,
            rule,
            priors: vec![0; matrix.columns()],
            posteriors: AlignedBytes::new(layout.posterior_lanes()),
            messages: AlignedBytes::new(layout.message_lanes()),
            outputs: AlignedBytes::new(3 * layout.padded),
            layout,
        })
    }

    /// Whether most lanes are used, so that a batch would be no faster.
    pub(crate) fn fills_lanes(&self) -> bool {
        4 * self.layout.size >= 3 * self.layout.padded
    }

    /// Begins a frame.
    pub(crate) fn start(&mut self, llrs: &[f32]) {
        assert_eq!(llrs.len(), self.priors.len(), "LLRs in a frame");
        self.rule.quantise(llrs, &mut self.priors);
        self.layout.store(&self.priors, &mut self.posteriors, 1);
        self.messages.fill(0);
    }

    /// Begins a frame of which nothing is known until it is [revised](Self::revise).
    pub(crate) fn clear(&mut self) {
        self.priors.fill(0);
        self.posteriors.fill(0);
        self.messages.fill(0);
    }

    /// Replaces the channel LLRs with `steps`, and keeps the check-to-variable messages:
    /// `posterior += new prior - old prior`. `steps` is overwritten.
    pub(crate) fn revise(&mut self, steps: &mut [i8]) {
        let max = self.rule.max_prior();
        let (layout, posteriors, priors) = (&self.layout, &mut *self.posteriors, &mut self.priors);
        let columns = priors
            .chunks_exact_mut(layout.size)
            .zip(steps.chunks_exact_mut(layout.size));
        eight_lanes!(|simd| for ((priors, steps), posteriors) in
            columns.zip(layout.columns(posteriors))
        {
            for start in (0..layout.size).step_by(LANES) {
                let load = |values: &[i8]| i8x16::load_array(simd, padded(values, start));
                let extrinsic = load(posteriors).saturating_sub(load(priors));
                let posterior = extrinsic.saturating_add(load(steps).clamp(-max, max));
                store_clipped(posterior, steps, start);
                store_clipped(posterior - extrinsic, priors, start);
            }
        });
        layout.store(steps, posteriors, 1);
    }

    /// Fills `steps` with the extrinsic LLRs, `posterior - prior`.
    pub(crate) fn extrinsic(&self, steps: &mut [i8]) {
        self.map_posteriors(steps, i8::saturating_sub);
    }

    /// Fills `steps` with the hard decisions, as LLRs of the greatest magnitude.
    pub(crate) fn saturated_decisions(&self, steps: &mut [i8]) {
        self.map_posteriors(
            steps,
            |posterior, _| if posterior < 0 { -i8::MAX } else { i8::MAX },
        );
    }

    /// The posterior LLR of each bit.
    pub(crate) fn posterior_llrs(&self) -> Vec<f32> {
        let (mut llrs, scale) = (vec![0.0; self.priors.len()], self.rule.steps_per_nat());
        self.map_posteriors(&mut llrs, |posterior, _| f32::from(posterior) / scale);
        llrs
    }

    /// The extrinsic LLR of each bit.
    pub(crate) fn extrinsic_llrs(&self) -> Vec<f32> {
        let (mut llrs, step) = (
            vec![0.0; self.priors.len()],
            self.rule.steps_per_nat().recip(),
        );
        self.map_posteriors(&mut llrs, |posterior, prior| {
            f32::from(posterior.saturating_sub(prior)) * step
        });
        llrs
    }

    /// Replaces `word` with the likelier value of each bit, one in each byte.
    pub(crate) fn word(&self, word: &mut Vec<u8>) {
        word.resize(self.priors.len(), 0);
        self.map_posteriors(word, |posterior, _| u8::from(posterior < 0));
    }

    /// Fills `values` with a function of each bit's posterior and prior.
    pub(super) fn map_posteriors<T>(&self, values: &mut [T], function: impl Fn(i8, i8) -> T) {
        let size = self.layout.size;
        vectorised(
            #[inline(always)]
            || {
                for (column, posteriors) in self.layout.columns(&self.posteriors).enumerate() {
                    let bits = posteriors.iter().zip(&self.priors[column * size..]);
                    for (value, (&posterior, &prior)) in
                        values[column * size..].iter_mut().zip(bits)
                    {
                        *value = function(posterior, prior);
                    }
                }
            },
        );
    }

    fn iteration<const CORRECTED: bool>(&mut self) {
        self.backend.run(Iteration::<CORRECTED> {
            layout: &self.layout,
            posteriors: &mut self.posteriors,
            messages: &mut self.messages,
            outputs: &mut self.outputs,
        });
    }

    /// Stops counting once it has `enough`.
    fn syndrome_weight_up_to(&self, enough: u32) -> u32 {
        self.backend.run(SyndromeWeight {
            layout: &self.layout,
            posteriors: &self.posteriors,
            enough,
        })
    }
}

impl Iterate for MinSum {
    fn iterate(&mut self, limit: u32) -> Verdict {
        Verdict::until_converged(limit, || {
            match self.rule {
                MinSumRule::Offset => self.iteration::<false>(),
                MinSumRule::Corrected => self.iteration::<true>(),
            }
            self.syndrome_weight_up_to(1) == 0
        })
    }

    fn syndrome_weight(&self) -> u32 {
        self.syndrome_weight_up_to(u32::MAX)
    }
}
