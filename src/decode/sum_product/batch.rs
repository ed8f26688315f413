//! Sixteen frames at a time, one in each lane: full speed on a matrix with no structure.

use std::sync::Arc;

use super::check_node::{Decisions, LaneSet, Packed, in_any_word};
use super::engine::{BufferSizes, Engine};
use super::layout::{Layout, by_check};
use super::{Alphabet, Graph};
use crate::decode::Schedule;
use crate::decode::layout::{Batch, Finished, LaneOccupancy};
use crate::simd::*;

/// A batch larger than this runs from main memory, and is no faster than one frame in the cache.
/// Chosen by hand.
const MAX_BYTES: usize = 64 << 20;

/// A sum-product decoder for 16 frames. Each result is what [`super::SumProduct`] would give.
pub(crate) struct SumProductBatch<T> {
    graph: Arc<Graph>,
    engine: Engine,
    occupancy: LaneOccupancy<T>,
    /// A new frame's priors, before they are copied into its lane.
    new_priors: Aligned,
}

impl Graph {
    /// Whether a [`SumProductBatch`] is faster than one frame at a time.
    pub(crate) fn suits_batches(&self, alphabet: &Alphabet) -> bool {
        let vectors = alphabet.words_per_posterior() * (self.columns + self.edges());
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
        let sizes = BufferSizes {
            blocks: graph.columns,
            edge_vectors: graph.edges(),
            max_degree: graph.max_degree(),
        };
        Self {
            new_priors: Aligned::new(
                alphabet.words_per_posterior() * graph.columns.div_ceil(LANES),
                1.0,
            ),
            engine: Engine::new(alphabet, schedule, &sizes),
            occupancy: LaneOccupancy::new(LANES, limit),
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
    fn occupancy(&self) -> &LaneOccupancy<T> {
        &self.occupancy
    }

    fn insert(&mut self, tag: T, metrics: &[f32]) {
        let lane = self.occupancy.occupy(tag);
        self.engine
            .prepare(metrics, self.graph.columns, &mut self.new_priors);
        let flooding_priors = self
            .engine
            .flooding
            .as_mut()
            .map(|flooding| &mut flooding.priors);
        for target in flooding_priors
            .into_iter()
            .chain([&mut self.engine.posteriors])
        {
            for (lanes, &word) in target.iter_mut().zip(self.new_priors.as_flattened()) {
                lanes[lane] = word;
            }
        }
    }

    fn step(&mut self, finish: &mut dyn FnMut(Finished<T>)) {
        let (layout, idle) = (
            AcrossFrames(&self.graph),
            !self.occupancy.occupied() as LaneSet,
        );
        self.engine
            .iterate(layout, idle | self.occupancy.fresh() as LaneSet);
        if !self.occupancy.count_iteration() && self.engine.sample_shows_failure(layout, !idle) {
            return;
        }
        let ties = self.engine.decide(layout);
        let failing = layout.unsatisfied(&self.engine.decisions, idle | ties);
        self.occupancy
            .release(failing.into(), &self.engine.decisions, finish);
    }
}

/// The layout with a frame in each lane, in which each column is a block.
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
    type EdgeVector = u32;
    type Contiguous = Self;

    #[inline(always)]
    fn contiguous(self) -> Option<Self> {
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
    fn failing(&self, _edge_vector: u32, odd: LaneSet) -> LaneSet {
        odd
    }

    #[inline(always)]
    fn load<S: Simd, const W: usize>(
        &self,
        simd: S,
        posteriors: &[Stored],
        edge_vector: u32,
    ) -> Packed<S, W> {
        load_all(simd, &posteriors.as_chunks::<W>().0[edge_vector as usize])
    }

    #[inline(always)]
    fn store<S: Simd, const W: usize>(
        &self,
        values: Packed<S, W>,
        posteriors: &mut [Stored],
        edge_vector: u32,
    ) {
        store_all(
            values,
            &mut posteriors.as_chunks_mut::<W>().0[edge_vector as usize],
        );
    }

    #[inline(always)]
    fn prefetch<const W: usize>(&self, posteriors: &[Stored], edge_vector: u32) {
        prefetch::<W>(posteriors, edge_vector as usize * W);
    }
}
