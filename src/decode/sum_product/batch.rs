//! Sixteen frames at a time, one in each lane: full speed on a matrix with no structure.

use std::sync::Arc;

use super::engine::{Engine, Extent};
use super::layout::{Layout, by_check};
use super::rule::{Decisions, LaneSet, Packed, in_any_word};
use super::{Alphabet, Graph, Schedule};
use crate::decode::seats::{Batch, Finished, Seats};
use crate::simd::*;

/// A batch larger than this runs from main memory, and is no faster than one frame in the cache.
const MAX_BYTES: usize = 64 << 20;

/// A sum-product decoder for 16 frames. Each result is what [`super::SumProduct`] would give.
pub(crate) struct SumProductBatch<T> {
    graph: Arc<Graph>,
    engine: Engine,
    seats: Seats<T>,
    /// One frame's priors, on their way into a lane.
    arriving: Aligned,
}

impl Graph {
    /// Whether a [`SumProductBatch`] is faster than one frame at a time.
    pub(crate) fn suits_batches(&self, alphabet: &Alphabet) -> bool {
        let vectors = alphabet.belief_words() * (self.columns + self.edges());
        !self.fills_lanes_alone() && vectors * size_of::<Stored>() <= MAX_BYTES
    }
}

impl<T> SumProductBatch<T> {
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
            seats: Seats::new(LANES, limit),
            graph,
        }
    }

    /// Uses other instructions than the best that the processor has.
    pub(crate) fn on(mut self, backend: Backend) -> Self {
        self.engine.backend = backend;
        self
    }
}

impl<T> Batch<T> for SumProductBatch<T> {
    fn seats(&self) -> &Seats<T> {
        &self.seats
    }

    fn insert(&mut self, tag: T, metrics: &[f32]) {
        let lane = self.seats.take(tag);
        self.engine
            .prepare(metrics, self.graph.columns, &mut self.arriving);
        let flood_priors = self.engine.flood.as_mut().map(|flood| &mut flood.priors);
        for target in flood_priors.into_iter().chain([&mut self.engine.beliefs]) {
            for (lanes, &word) in target.iter_mut().zip(self.arriving.as_flattened()) {
                lanes[lane] = word;
            }
        }
    }

    fn step(&mut self, finish: &mut dyn FnMut(Finished<T>)) {
        let (layout, idle) = (AcrossFrames(&self.graph), !self.seats.taken() as LaneSet);
        self.engine
            .iterate(layout, idle | self.seats.fresh() as LaneSet);
        if !self.seats.count_iteration() && self.engine.surely_fails(layout, !idle) {
            return;
        }
        let toss_ups = self.engine.decide(layout);
        let failing = layout.unsatisfied(&self.engine.decisions, idle | toss_ups);
        self.seats
            .release(failing.into(), &self.engine.decisions, finish);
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
