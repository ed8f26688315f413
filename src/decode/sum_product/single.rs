//! One frame at a time, with a group of checks across the lanes: the least latency and memory.

use std::sync::Arc;

use super::across_checks::{AcrossChecks, MARGIN};
use super::check_node::{Binary, LaneSet};
use super::engine::{BufferSizes, Engine};
use super::layout::Layout;
use super::{Alphabet, Graph};
use crate::decode::Schedule;
use crate::decode::{Iterate, Verdict};
use crate::simd::*;

/// A sum-product decoder for one frame at a time. It allocates nothing after it is made.
pub(crate) struct SumProduct {
    graph: Arc<Graph>,
    pub(super) engine: Engine,
    priors: Aligned,
    /// Whether the frame is before its first iteration, so that the stored messages are stale.
    fresh: bool,
}

impl SumProduct {
    pub(crate) fn new(graph: Arc<Graph>, alphabet: Alphabet, schedule: Schedule) -> Self {
        let sizes = BufferSizes {
            blocks: AcrossChecks::new(&graph).blocks() + 2 * MARGIN,
            edge_vectors: graph.edge_vectors.len(),
            max_degree: graph.max_degree(),
        };
        Self {
            priors: Aligned::new(alphabet.words_per_posterior() * sizes.blocks, 1.0),
            engine: Engine::new(alphabet, schedule, &sizes),
            fresh: true,
            graph,
        }
    }

    /// Uses other instructions than the best that the processor has.
    pub(crate) fn on(mut self, backend: Backend) -> Self {
        self.engine.backend = backend;
        self
    }

    /// Decodes a frame, in at least one iteration and at most `limit`.
    pub(crate) fn decode(&mut self, metrics: &[f32], limit: u32) -> Verdict {
        self.start(metrics);
        self.iterate(limit)
    }

    /// Begins a frame.
    pub(crate) fn start(&mut self, metrics: &[f32]) {
        self.set_priors(metrics);
        self.engine.posteriors.copy_from_slice(&self.priors);
        self.fresh = true;
    }

    /// Replaces `word` with wanted word number `index`, one bit in each byte.
    pub(crate) fn word(&self, index: usize, word: &mut Vec<u8>) {
        word.clear();
        for &block in &self.engine.decisions {
            let bits = block >> (index * LANES);
            word.extend_from_slice(&one_bit_a_byte(bits as u8));
            word.extend_from_slice(&one_bit_a_byte((bits >> 8) as u8));
        }
        word.truncate(self.graph.columns);
    }

    /// Replaces the channel LLRs of a binary frame, and keeps the check-to-variable messages:
    /// `posterior *= new prior / old prior`.
    pub(crate) fn revise(&mut self, llrs: &[f32]) {
        let posteriors = self.engine.posteriors.as_flattened_mut();
        for (posterior, prior) in posteriors.iter_mut().zip(self.priors.as_flattened()) {
            *posterior /= prior;
        }
        self.set_priors(llrs);
        let posteriors = self.engine.posteriors.as_flattened_mut();
        for (posterior, prior) in posteriors.iter_mut().zip(self.priors.as_flattened()) {
            *posterior = (*posterior * prior).clamp(1.0 / Binary::LIMIT, Binary::LIMIT);
        }
    }

    /// Fills `llrs` with the extrinsic LLRs of a binary frame, `ln(posterior / prior)`.
    pub(crate) fn extrinsic(&self, llrs: &mut [f32]) {
        assert_eq!(self.engine.alphabet.planes(), 1, "planes in a binary frame");
        assert_eq!(llrs.len(), self.graph.columns, "LLRs in a frame");
        self.engine.backend.run(Extrinsic {
            decoder: self,
            llrs,
        });
    }

    /// The posterior of each state of a column, on any scale.
    pub(crate) fn posterior(&self, column: usize) -> Vec<f64> {
        let words = self.engine.alphabet.words_per_posterior();
        let posterior = &self.engine.posteriors.as_flattened()[(MARGIN * LANES + column) * words..];
        if words == 1 {
            return vec![posterior[0].into(), 1.0];
        }
        let halves = |word: &f32| [word.to_bits() as i16, (word.to_bits() >> 16) as i16];
        let logs = posterior[..words].iter().flat_map(halves);
        logs.map(|log| (f64::from(log.wrapping_sub(127 * 128)) / 128.0).exp2())
            .collect()
    }

    fn set_priors(&mut self, metrics: &[f32]) {
        let priors = &mut self.priors[MARGIN * self.engine.alphabet.words_per_posterior()..];
        self.engine.prepare(metrics, self.graph.columns, priors);
        if let Some(flooding) = &mut self.engine.flooding {
            flooding.priors.copy_from_slice(&self.priors);
        }
    }
}

impl Iterate for SumProduct {
    fn iterate(&mut self, limit: u32) -> Verdict {
        let layout = AcrossChecks::new(&self.graph);
        let mut iterations = 0;
        loop {
            let fresh = if self.fresh { LaneSet::MAX } else { 0 };
            self.engine.iterate(layout, fresh);
            self.fresh = false;
            iterations += 1;
            if iterations < limit && self.engine.sample_shows_failure(layout, LaneSet::MAX) {
                continue;
            }
            let ties = self.engine.decide(layout);
            let converged =
                ties == 0 && layout.parities(&self.engine.decisions).all(|odd| odd == 0);
            if converged || iterations >= limit {
                return Verdict {
                    converged,
                    iterations,
                };
            }
        }
    }

    fn syndrome_weight(&self) -> u32 {
        let parities = AcrossChecks::new(&self.graph).parities(&self.engine.decisions);
        parities.map(u64::count_ones).sum()
    }
}

fn one_bit_a_byte(bits: u8) -> [u8; 8] {
    const EACH_BYTE: u64 = u64::MAX / 0xff;
    let own_bit = (u64::from(bits) * EACH_BYTE) & 0x8040_2010_0804_0201;
    ((own_bit + 0x7f * EACH_BYTE) >> 7 & EACH_BYTE).to_le_bytes()
}

struct Extrinsic<'a> {
    decoder: &'a SumProduct,
    llrs: &'a mut [f32],
}

impl Kernel for Extrinsic<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        for block in 0..self.llrs.len().div_ceil(LANES) {
            let posterior = load(simd, &self.decoder.engine.posteriors[MARGIN + block]);
            let prior = load(simd, &self.decoder.priors[MARGIN + block]);
            store_clipped(ln(posterior) - ln(prior), self.llrs, block * LANES);
        }
    }
}
