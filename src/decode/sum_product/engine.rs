//! A decoder's buffers, and its passes over all checks or all columns, for either layout.

use super::Alphabet;
use super::check_node::{CheckNodeRule, Decisions, LaneSet, MetricBlock, in_any_word};
use super::dispatch::{RuleKernel, dispatch};
use super::iteration::Iteration;
use super::layout::{Layout, by_check};
use crate::decode::Schedule;
use crate::simd::*;

/// One check in this many is tested before all the columns are decided. A frame that is far from a
/// codeword fails one of them, which saves most of the cost of the stopping test. Chosen by hand.
const SAMPLING_DIVISOR: usize = 32;

/// The sizes of an engine's memory.
pub(super) struct BufferSizes {
    /// Blocks of 16 posteriors, margins included.
    pub(super) blocks: usize,
    pub(super) edge_vectors: usize,
    pub(super) max_degree: usize,
}

/// The working memory of a decoder.
pub(super) struct Engine {
    pub(super) backend: Backend,
    pub(super) alphabet: Alphabet,
    pub(super) posteriors: Aligned,
    pub(super) flooding: Option<FloodingBuffers>,
    /// For each block, as of the last call of `decide`.
    pub(super) decisions: Vec<Decisions>,
    messages: Aligned,
    scratch: Aligned,
}

/// What the flooding schedule needs besides.
pub(super) struct FloodingBuffers {
    pub(super) priors: Aligned,
    next_posteriors: Aligned,
}

impl Engine {
    pub(super) fn new(alphabet: Alphabet, schedule: Schedule, sizes: &BufferSizes) -> Self {
        let (backend, words) = (Backend::best(), alphabet.words_per_posterior());
        let posteriors = || Aligned::new(words * sizes.blocks, 1.0);
        let edge_scratch = dispatch(backend, alphabet.bits, EdgeScratch);
        Self {
            backend,
            posteriors: posteriors(),
            flooding: (schedule == Schedule::Flooding).then(|| FloodingBuffers {
                priors: posteriors(),
                next_posteriors: posteriors(),
            }),
            decisions: vec![0; sizes.blocks],
            messages: Aligned::new(words * sizes.edge_vectors, 0.0),
            scratch: Aligned::new(edge_scratch * sizes.max_degree.next_multiple_of(2), 0.0),
            alphabet,
        }
    }

    /// Turns a frame's metrics into priors, in the order of the columns.
    pub(super) fn prepare(&self, metrics: &[f32], columns: usize, priors: &mut [Stored]) {
        let expected = self.alphabet.planes() * columns;
        assert_eq!(metrics.len(), expected, "metrics in a frame");
        let prepare = Prepare {
            metrics,
            columns,
            priors,
        };
        dispatch(self.backend, self.alphabet.bits, prepare);
    }

    /// Updates every check, with no earlier messages in the `fresh` lanes.
    pub(super) fn iterate(&mut self, layout: impl Layout, fresh: LaneSet) {
        let next_posteriors = self.flooding.as_mut().map(|flooding| {
            flooding.next_posteriors.copy_from_slice(&flooding.priors);
            &mut *flooding.next_posteriors
        });
        let iteration = Iteration {
            layout,
            fresh,
            posteriors: &mut self.posteriors,
            next_posteriors,
            messages: &mut self.messages,
            scratch: &mut self.scratch,
        };
        dispatch(self.backend, self.alphabet.bits, iteration);
        if let Some(flooding) = &mut self.flooding {
            std::mem::swap(&mut self.posteriors, &mut flooding.next_posteriors);
        }
    }

    /// Whether a sample of the checks shows that none of the `lanes` holds a codeword.
    pub(super) fn sample_shows_failure(&self, layout: impl Layout, lanes: LaneSet) -> bool {
        let sample = SampleSyndrome {
            layout,
            lanes,
            wanted: &self.alphabet.wanted,
            posteriors: &self.posteriors,
        };
        dispatch(self.backend, self.alphabet.bits, sample)
    }

    /// Updates the hard decisions, and returns the lanes in which a bit is as likely 0 as 1.
    pub(super) fn decide(&mut self, layout: impl Layout) -> LaneSet {
        let decide = HardDecide {
            layout,
            wanted: &self.alphabet.wanted,
            posteriors: &self.posteriors,
            decisions: &mut self.decisions,
        };
        dispatch(self.backend, self.alphabet.bits, decide)
    }
}

struct EdgeScratch;

impl RuleKernel for EdgeScratch {
    type Output = usize;

    #[inline(always)]
    fn run<S: Simd, R: CheckNodeRule<W>, const W: usize>(self, _simd: S) -> usize {
        R::EDGE_SCRATCH
    }
}

struct Prepare<'a> {
    metrics: &'a [f32],
    columns: usize,
    priors: &'a mut [Stored],
}

impl RuleKernel for Prepare<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd, R: CheckNodeRule<W>, const W: usize>(self, simd: S) {
        for block in 0..self.columns.div_ceil(LANES) {
            let metrics = MetricBlock {
                metrics: self.metrics,
                columns: self.columns,
                first_column: block * LANES,
            };
            let priors = interleaved(R::prior(simd, metrics));
            store_all(priors, &mut self.priors[block * W..]);
        }
    }
}

struct SampleSyndrome<'a, L> {
    layout: L,
    lanes: LaneSet,
    wanted: &'a [u8],
    posteriors: &'a [Stored],
}

impl<L: Layout> RuleKernel for SampleSyndrome<'_, L> {
    type Output = bool;

    #[inline(always)]
    fn run<S: Simd, R: CheckNodeRule<W>, const W: usize>(self, simd: S) -> bool {
        let (degrees, edge_vectors) = self.layout.checks();
        let mut passing = self.lanes;
        for edge_vectors in
            by_check(degrees, edge_vectors).take(degrees.len().div_ceil(SAMPLING_DIVISOR))
        {
            let mut parity = 0;
            for &edge_vector in edge_vectors {
                parity ^= R::decide(
                    self.layout.load(simd, self.posteriors, edge_vector),
                    self.wanted,
                )
                .ones;
            }
            passing &= !self.layout.failing(edge_vectors[0], in_any_word(parity));
            if passing == 0 {
                return true;
            }
        }
        false
    }
}

struct HardDecide<'a, L> {
    layout: L,
    wanted: &'a [u8],
    posteriors: &'a [Stored],
    decisions: &'a mut [Decisions],
}

impl<L: Layout> RuleKernel for HardDecide<'_, L> {
    type Output = LaneSet;

    #[inline(always)]
    fn run<S: Simd, R: CheckNodeRule<W>, const W: usize>(self, simd: S) -> LaneSet {
        let mut ties = 0;
        for (block, decisions) in (0..self.layout.blocks()).zip(self.decisions) {
            let (edge_vector, lanes) = self.layout.block(block);
            let hard = R::decide(
                self.layout.load(simd, self.posteriors, edge_vector),
                self.wanted,
            );
            ties |= hard.ties & lanes;
            *decisions = hard.ones;
        }
        ties
    }
}
