//! Passes over all checks or all columns, whatever the lanes stand for.

use super::rule::{Binary, Decisions, Joint, LaneSet, MetricBlock, Packed, Rule, in_any_word};
use super::sweep::Sweep;
use super::{Alphabet, Graph, Schedule};
use crate::simd::*;

/// One check in this many is tried before all the columns are decided. A frame that is far from a
/// codeword fails one of them, which saves most of the cost of early stopping.
const PROBE_SHARE: usize = 32;

/// Where the beliefs are kept. A *block* is 16 of them, and the blocks cover every column.
pub(super) trait Layout: Copy {
    /// Finds the beliefs at the end of a vector of edges.
    type Tap: Copy;
    /// The same, with loads and stores so short that a check can be written out edge by edge.
    type Lean: Layout<Tap = Self::Tap>;

    fn lean(self) -> Option<Self::Lean>;

    fn graph(&self) -> &Graph;

    /// The degree of each vector of checks, and all their edges.
    fn checks(&self) -> (&[u32], &[Self::Tap]);

    fn blocks(&self) -> usize;

    /// The tap of a block, and its lanes that hold columns.
    fn block(&self, block: usize) -> (Self::Tap, LaneSet);

    /// The lanes whose frames fail, given the lanes of a check through `tap` that have odd parity.
    fn failing(&self, tap: Self::Tap, odd: LaneSet) -> LaneSet;

    fn load<S: Simd, const W: usize>(
        &self,
        simd: S,
        beliefs: &[Stored],
        tap: Self::Tap,
    ) -> Packed<S, W>;

    fn store<S: Simd, const W: usize>(
        &self,
        values: Packed<S, W>,
        beliefs: &mut [Stored],
        tap: Self::Tap,
    );

    /// Says that these beliefs will be loaded soon.
    fn expect<const W: usize>(&self, _beliefs: &[Stored], _tap: Self::Tap) {}
}

/// Work that is compiled once for each rule, and for each back end.
pub(super) trait RuleKernel {
    type Output;

    fn run<S: Simd, R: Rule<W>, const W: usize>(self, simd: S) -> Self::Output;
}

struct WithRule<K, R, const W: usize>(K, R);

impl<K: RuleKernel, R: Rule<W>, const W: usize> Kernel for WithRule<K, R, W> {
    type Output = K::Output;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> K::Output {
        self.0.run::<S, R, W>(simd)
    }
}

pub(super) fn dispatch<K: RuleKernel>(backend: Backend, bits: usize, kernel: K) -> K::Output {
    match bits {
        1 => backend.run(WithRule::<_, _, 1>(kernel, Binary)),
        2 => backend.run(WithRule::<_, _, 2>(kernel, Joint::<4>)),
        3 => backend.run(WithRule::<_, _, 4>(kernel, Joint::<8>)),
        _ => backend.run(WithRule::<_, _, 8>(kernel, Joint::<16>)),
    }
}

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

/// Each check's share of `edges`.
#[inline(always)]
pub(super) fn by_check<'a, T>(
    degrees: &'a [u32],
    mut edges: &'a [T],
) -> impl Iterator<Item = &'a [T]> {
    degrees
        .iter()
        .map_while(move |&degree| edges.split_off(..degree as usize))
}
