//! Sixteen frames at a time, one in each lane: full speed on a matrix with no structure.

use std::sync::Arc;

use super::engine::{Engine, Extent};
use super::layout::{Layout, by_check};
use super::rule::{Decisions, LaneSet, Packed, in_any_word};
use super::{Alphabet, Graph, Schedule};
use crate::decode::Verdict;
use crate::simd::*;

/// A batch larger than this runs from main memory, and is no faster than one frame in the cache.
const MAX_BYTES: usize = 64 << 20;

/// A sum-product decoder whose lanes take a new frame as soon as their last one ends.
///
/// Each frame carries a tag of the caller's. Its result is what [`super::SumProduct`] would give.
pub(crate) struct Batch<T> {
    graph: Arc<Graph>,
    engine: Engine,
    limit: u32,
    lanes: [Option<Running<T>>; LANES],
    /// One frame's priors, on their way into a lane.
    arriving: Aligned,
}

struct Running<T> {
    tag: T,
    iterations: u32,
}

/// A frame that has left its lane.
pub(crate) struct Finished<'a, T> {
    pub(crate) tag: T,
    pub(crate) verdict: Verdict,
    lane: usize,
    decisions: &'a [Decisions],
}

impl<T> Finished<'_, T> {
    /// Replaces `word` with wanted word number `index`, one bit in each byte.
    pub(crate) fn word(&self, index: usize, word: &mut Vec<u8>) {
        let shift = index * LANES + self.lane;
        word.resize(self.decisions.len(), 0);
        vectorised(
            #[inline(always)]
            || {
                for (bit, lanes) in word.iter_mut().zip(self.decisions) {
                    *bit = (lanes >> shift) as u8 & 1;
                }
            },
        );
    }
}

impl Graph {
    /// Whether a [`Batch`] is faster than one frame at a time.
    pub(crate) fn suits_batches(&self, alphabet: &Alphabet) -> bool {
        let vectors = alphabet.belief_words() * (self.columns + self.edges());
        !self.fills_lanes_alone() && vectors * size_of::<Stored>() <= MAX_BYTES
    }
}

impl<T> Batch<T> {
    /// A frame gets at least one iteration and at most `limit`.
    pub(crate) fn new(
        graph: Arc<Graph>,
        alphabet: Alphabet,
        schedule: Schedule,
        limit: u32,
    ) -> Self {
        let extent = Extent {
            blocks: graph.columns,
            taps: graph.edges(),
            max_degree: graph.max_degree(),
        };
        Self {
            arriving: Aligned::new(alphabet.belief_words() * graph.columns.div_ceil(LANES), 1.0),
            engine: Engine::new(alphabet, schedule, &extent),
            lanes: [const { None }; LANES],
            limit,
            graph,
        }
    }

    /// Uses other instructions than the best that the processor has.
    pub(crate) fn on(mut self, backend: Backend) -> Self {
        self.engine.backend = backend;
        self
    }

    pub(crate) fn alphabet(&self) -> &Alphabet {
        &self.engine.alphabet
    }

    pub(crate) fn is_full(&self) -> bool {
        self.lanes.iter().all(Option::is_some)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.lanes.iter().all(Option::is_none)
    }

    /// Starts a frame. The batch must not be full.
    pub(crate) fn insert(&mut self, tag: T, metrics: &[f32]) {
        let lane = self.lanes.iter().position(Option::is_none);
        let lane = lane.expect("a batch that is not full");
        self.lanes[lane] = Some(Running { tag, iterations: 0 });
        self.engine
            .prepare(metrics, self.graph.columns, &mut self.arriving);
        let flood_priors = self.engine.flood.as_mut().map(|flood| &mut flood.priors);
        for target in flood_priors.into_iter().chain([&mut self.engine.beliefs]) {
            for (lanes, &word) in target.iter_mut().zip(self.arriving.as_flattened()) {
                lanes[lane] = word;
            }
        }
    }

    /// Runs one iteration, and hands over the frames that it ends.
    pub(crate) fn step(&mut self, mut finish: impl FnMut(Finished<T>)) {
        let layout = AcrossFrames(&self.graph);
        let idle = self.lanes_where(|lane| lane.is_none());
        let fresh = self.lanes_where(|lane| lane.is_none_or(|frame| frame.iterations == 0));
        self.engine.iterate(layout, fresh);
        for frame in self.lanes.iter_mut().flatten() {
            frame.iterations += 1;
        }
        let spent =
            self.lanes_where(|lane| lane.is_some_and(|frame| frame.iterations >= self.limit));
        if spent == 0 && self.engine.surely_fails(layout, !idle) {
            return;
        }
        let toss_ups = self.engine.decide(layout);
        let failing = layout.unsatisfied(&self.engine.decisions, idle | toss_ups);
        for (lane, slot) in self.lanes.iter_mut().enumerate() {
            let converged = failing >> lane & 1 == 0;
            let ended = slot.take_if(|_| converged || spent >> lane & 1 == 1);
            if let Some(Running { tag, iterations }) = ended {
                finish(Finished {
                    tag,
                    verdict: Verdict {
                        converged,
                        iterations,
                    },
                    lane,
                    decisions: &self.engine.decisions,
                });
            }
        }
    }

    fn lanes_where(&self, test: impl Fn(Option<&Running<T>>) -> bool) -> LaneSet {
        let lanes = self.lanes.iter().rev();
        lanes.fold(0, |set, lane| set << 1 | LaneSet::from(test(lane.as_ref())))
    }
}

/// Each column is a block.
#[derive(Clone, Copy)]
struct AcrossFrames<'a>(&'a Graph);

impl AcrossFrames<'_> {
    /// Adds to `failing` the lanes that fail a check.
    fn unsatisfied(&self, decisions: &[Decisions], mut failing: LaneSet) -> LaneSet {
        for check in by_check(&self.0.degrees, &self.0.edges) {
            let words = check.iter().map(|&column| decisions[column as usize]);
            failing |= in_any_word(words.fold(0, |parity, word| parity ^ word));
            if failing == LaneSet::MAX {
                break;
            }
        }
        failing
    }
}

impl Layout for AcrossFrames<'_> {
    type Tap = u32;
    type Lean = Self;

    #[inline(always)]
    fn lean(self) -> Option<Self> {
        Some(self)
    }

    #[inline(always)]
    fn graph(&self) -> &Graph {
        self.0
    }

    #[inline(always)]
    fn checks(&self) -> (&[u32], &[u32]) {
        (&self.0.degrees, &self.0.edges)
    }

    #[inline(always)]
    fn blocks(&self) -> usize {
        self.0.columns
    }

    #[inline(always)]
    fn block(&self, block: usize) -> (u32, LaneSet) {
        (block as u32, LaneSet::MAX)
    }

    #[inline(always)]
    fn failing(&self, _tap: u32, odd: LaneSet) -> LaneSet {
        odd
    }

    #[inline(always)]
    fn load<S: Simd, const W: usize>(&self, simd: S, beliefs: &[Stored], tap: u32) -> Packed<S, W> {
        load_all(simd, &beliefs.as_chunks::<W>().0[tap as usize])
    }

    #[inline(always)]
    fn store<S: Simd, const W: usize>(
        &self,
        values: Packed<S, W>,
        beliefs: &mut [Stored],
        tap: u32,
    ) {
        store_all(values, &mut beliefs.as_chunks_mut::<W>().0[tap as usize]);
    }

    #[inline(always)]
    fn expect<const W: usize>(&self, beliefs: &[Stored], tap: u32) {
        prefetch::<W>(beliefs, tap as usize * W);
    }
}
