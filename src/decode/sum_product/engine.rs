//! Passes over all checks or all columns, whatever the lanes stand for.

use super::dispatch::{RuleKernel, dispatch};
use super::layout::{Layout, by_check};
use super::rule::{Decisions, LaneSet, MetricBlock, Rule, in_any_word};
use super::sweep::Sweep;
use super::{Alphabet, Schedule};
use crate::simd::*;

/// One check in this many is tried before all the columns are decided. A frame that is far from a
/// codeword fails one of them, which saves most of the cost of early stopping.
const PROBE_SHARE: usize = 32;

/// The sizes of an engine's memory.
pub(super) struct Extent {
    /// Margins included.
    pub(super) blocks: usize,
    pub(super) taps: usize,
    pub(super) max_degree: usize,
}

/// The working memory of a decoder.
pub(super) struct Engine {
    pub(super) backend: Backend,
    pub(super) alphabet: Alphabet,
    pub(super) beliefs: Aligned,
    pub(super) flood: Option<Flood>,
    /// For each block, as of the last call of `decide`.
    pub(super) decisions: Vec<Decisions>,
    messages: Aligned,
    scratch: Aligned,
}

/// What the flooding schedule needs besides.
pub(super) struct Flood {
    pub(super) priors: Aligned,
    next_beliefs: Aligned,
}

impl Engine {
    pub(super) fn new(alphabet: Alphabet, schedule: Schedule, extent: &Extent) -> Self {
        let (backend, words) = (Backend::best(), alphabet.belief_words());
        let beliefs = || Aligned::new(words * extent.blocks, 1.0);
        let kept = dispatch(backend, alphabet.bits, KeptPerEdge);
        Self {
            backend,
            beliefs: beliefs(),
            flood: (schedule == Schedule::Flooding).then(|| Flood {
                priors: beliefs(),
                next_beliefs: beliefs(),
            }),
            decisions: vec![0; extent.blocks],
            messages: Aligned::new(words * extent.taps, 0.0),
            scratch: Aligned::new(kept * extent.max_degree.next_multiple_of(2), 0.0),
            alphabet,
        }
    }

    /// Turns a frame's metrics into beliefs, which follow each other in the order of the columns.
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
        let next_beliefs = self.flood.as_mut().map(|flood| {
            flood.next_beliefs.copy_from_slice(&flood.priors);
            &mut *flood.next_beliefs
        });
        let sweep = Sweep {
            layout,
            fresh,
            beliefs: &mut self.beliefs,
            next_beliefs,
            messages: &mut self.messages,
            scratch: &mut self.scratch,
        };
        dispatch(self.backend, self.alphabet.bits, sweep);
        if let Some(flood) = &mut self.flood {
            std::mem::swap(&mut self.beliefs, &mut flood.next_beliefs);
        }
    }

    /// Whether a sample of the checks shows that none of the `lanes` holds a codeword.
    pub(super) fn surely_fails(&self, layout: impl Layout, lanes: LaneSet) -> bool {
        let probe = Probe {
            layout,
            lanes,
            wanted: &self.alphabet.wanted,
            beliefs: &self.beliefs,
        };
        dispatch(self.backend, self.alphabet.bits, probe)
    }

    /// Updates the decisions, and returns the lanes in which one is a toss-up.
    pub(super) fn decide(&mut self, layout: impl Layout) -> LaneSet {
        let decide = Decide {
            layout,
            wanted: &self.alphabet.wanted,
            beliefs: &self.beliefs,
            decisions: &mut self.decisions,
        };
        dispatch(self.backend, self.alphabet.bits, decide)
    }
}

struct KeptPerEdge;

impl RuleKernel for KeptPerEdge {
    type Output = usize;

    #[inline(always)]
    fn run<S: Simd, R: Rule<W>, const W: usize>(self, _simd: S) -> usize {
        R::KEPT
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
    fn run<S: Simd, R: Rule<W>, const W: usize>(self, simd: S) {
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

struct Probe<'a, L> {
    layout: L,
    lanes: LaneSet,
    wanted: &'a [u8],
    beliefs: &'a [Stored],
}

impl<L: Layout> RuleKernel for Probe<'_, L> {
    type Output = bool;

    #[inline(always)]
    fn run<S: Simd, R: Rule<W>, const W: usize>(self, simd: S) -> bool {
        let (degrees, taps) = self.layout.checks();
        let mut hopeful = self.lanes;
        for taps in by_check(degrees, taps).take(degrees.len().div_ceil(PROBE_SHARE)) {
            let mut parity = 0;
            for &tap in taps {
                parity ^= R::decide(self.layout.load(simd, self.beliefs, tap), self.wanted).ones;
            }
            hopeful &= !self.layout.failing(taps[0], in_any_word(parity));
            if hopeful == 0 {
                return true;
            }
        }
        false
    }
}

struct Decide<'a, L> {
    layout: L,
    wanted: &'a [u8],
    beliefs: &'a [Stored],
    decisions: &'a mut [Decisions],
}

impl<L: Layout> RuleKernel for Decide<'_, L> {
    type Output = LaneSet;

    #[inline(always)]
    fn run<S: Simd, R: Rule<W>, const W: usize>(self, simd: S) -> LaneSet {
        let mut toss_ups = 0;
        for (block, decisions) in (0..self.layout.blocks()).zip(self.decisions) {
            let (tap, lanes) = self.layout.block(block);
            let decided = R::decide(self.layout.load(simd, self.beliefs, tap), self.wanted);
            toss_ups |= decided.toss_ups & lanes;
            *decisions = decided.ones;
        }
        toss_ups
    }
}
