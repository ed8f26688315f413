//! One frame at a time, with a group of checks across the lanes: the least latency and memory.

use std::sync::Arc;

use super::engine::{
    Decisions, Engine, Extent, LaneSet, Layout, Prepare, by_check, dispatch, load_planes,
    store_planes,
};
use super::graph::{Graph, Tap};
use super::rule::{Planes, Ratio};
use super::{Alphabet, Outcome, Schedule};
use crate::decode::simd::*;

/// Spare vectors on either side of a plane, for the lanes of a tap that lead nowhere.
const MARGIN: usize = 1;

/// A sum-product decoder for one frame at a time. It allocates nothing after it is made.
pub(crate) struct SumProduct {
    graph: Arc<Graph>,
    pub(super) engine: Engine,
    priors: Aligned,
    /// Whether the checks have yet to send this frame a message.
    fresh: bool,
}

impl SumProduct {
    pub(crate) fn new(graph: Arc<Graph>, alphabet: Alphabet, schedule: Schedule) -> Self {
        let layout = AcrossChecks::new(&graph);
        let extent = Extent {
            plane: layout.stride,
            blocks: layout.blocks() + MARGIN,
            taps: graph.taps.len(),
            max_degree: graph.max_degree(),
        };
        Self {
            priors: Aligned::new(alphabet.planes() * extent.plane, 1.0),
            engine: Engine::new(alphabet, schedule, &extent),
            fresh: true,
            graph,
        }
    }

    /// Decodes a frame, in at least one iteration and at most `limit`.
    pub(crate) fn decode(&mut self, metrics: &[f32], limit: u32) -> Outcome {
        self.start(metrics);
        self.iterate(limit)
    }

    /// Begins a frame.
    pub(crate) fn start(&mut self, metrics: &[f32]) {
        self.set_priors(metrics);
        self.engine.beliefs.copy_from_slice(&self.priors);
        self.fresh = true;
    }

    /// Goes on with the frame, for at least one iteration and at most `limit`.
    pub(crate) fn iterate(&mut self, limit: u32) -> Outcome {
        let layout = AcrossChecks::new(&self.graph);
        let mut iterations = 0;
        loop {
            let fresh = if self.fresh { LaneSet::MAX } else { 0 };
            let undecided = self.engine.iterate(layout, fresh);
            self.fresh = false;
            iterations += 1;
            let converged = undecided == 0 && layout.is_satisfied(&self.engine.decisions);
            if converged || iterations >= limit {
                return Outcome {
                    converged,
                    iterations,
                };
            }
        }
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

    /// Gives a binary frame new LLRs, and keeps what the checks have found.
    pub(crate) fn revise(&mut self, llrs: &[f32]) {
        let beliefs = self.engine.beliefs.as_flattened_mut();
        for (belief, prior) in beliefs.iter_mut().zip(self.priors.as_flattened()) {
            *belief /= prior;
        }
        self.set_priors(llrs);
        let beliefs = self.engine.beliefs.as_flattened_mut();
        for (belief, prior) in beliefs.iter_mut().zip(self.priors.as_flattened()) {
            *belief = (*belief * prior).clamp(1.0 / Ratio::LIMIT, Ratio::LIMIT);
        }
    }

    /// Fills `llrs` with what the checks alone say of each bit of a binary frame.
    pub(crate) fn extrinsic(&self, llrs: &mut [f32]) {
        assert_eq!(self.engine.alphabet.planes(), 1, "planes in a binary frame");
        assert_eq!(llrs.len(), self.graph.columns, "LLRs in a frame");
        self.engine.backend.run(Extrinsic {
            decoder: self,
            llrs,
        });
    }

    /// The weight of each state of a column.
    #[cfg(test)]
    pub(super) fn belief(&self, column: usize) -> Vec<f32> {
        let layout = AcrossChecks::new(&self.graph);
        let at = |plane| self.engine.beliefs.as_flattened()[layout.place(plane, column as u32)];
        match self.engine.alphabet.planes() {
            1 => vec![at(0), 1.0],
            planes => (0..planes).map(at).collect(),
        }
    }

    fn set_priors(&mut self, metrics: &[f32]) {
        let prepare = Prepare {
            metrics,
            columns: self.graph.columns,
            priors: &mut self.priors[MARGIN..],
            stride: AcrossChecks::new(&self.graph).stride,
        };
        dispatch(self.engine.backend, self.engine.alphabet.planes(), prepare);
        if let Some(flood) = &mut self.engine.flood {
            flood.priors.copy_from_slice(&self.priors);
        }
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
            let belief = load(simd, &self.decoder.engine.beliefs[MARGIN + block]);
            let prior = load(simd, &self.decoder.priors[MARGIN + block]);
            store_clipped(ln(belief) - ln(prior), self.llrs, block * LANES);
        }
    }
}

/// Each plane holds its columns in order.
#[derive(Clone, Copy)]
struct AcrossChecks<'a> {
    graph: &'a Graph,
    /// Vectors from one plane to the next. It is odd, to spread the planes over the cache's sets.
    stride: usize,
}

impl<'a> AcrossChecks<'a> {
    fn new(graph: &'a Graph) -> Self {
        let stride = (graph.columns.div_ceil(LANES) + 2 * MARGIN) | 1;
        Self { graph, stride }
    }

    /// Where a column's belief lies among the floats.
    #[inline(always)]
    fn place(&self, plane: usize, column: u32) -> usize {
        (plane * self.stride + MARGIN) * LANES + column as usize
    }

    fn is_satisfied(&self, decisions: &[Decisions]) -> bool {
        by_check(&self.graph.group_degrees, &self.graph.taps).all(|taps| {
            let words = taps.iter().map(|&tap| self.decisions_at(decisions, tap));
            words.fold(0, |parity, word| parity ^ word) == 0
        })
    }

    fn decisions_at(&self, decisions: &[Decisions], tap: Tap) -> Decisions {
        // The lanes below `count`, in each word.
        let below = |count: usize| ((1 << count) - 1) * (Decisions::MAX / 0xffff);
        let run = |start: u32, count: usize| {
            let (block, skipped) = (start as usize / LANES, start as usize % LANES);
            let low = below(LANES - skipped);
            let high = decisions[block + 1] << (LANES - skipped);
            (decisions[block] >> skipped & low | high & !low) & below(count)
        };
        match tap {
            Tap::Whole { start } => run(start, LANES),
            Tap::Wrapped {
                start,
                restart,
                split,
                lanes,
            } => run(start, split.into()) | run(restart, (lanes - split).into()) << split,
            Tap::Scattered { index, lanes } => {
                let columns = &self.graph.scattered[index as usize][..lanes.into()];
                let bit = |column| decisions[column / LANES] >> (column % LANES) & below(1);
                let reversed = columns.iter().rev();
                reversed.fold(0, |word, &column| word << 1 | bit(column as usize))
            }
        }
    }
}

#[inline(always)]
fn lanes_below(count: usize) -> LaneSet {
    ((1u32 << count) - 1) as LaneSet
}

#[inline(always)]
fn load_at<S: Simd>(simd: S, floats: &[f32], start: usize) -> Floats<S> {
    Floats::from_slice(simd, &floats[start..start + LANES])
}

#[inline(always)]
fn store_lanes<S: Simd>(values: Floats<S>, lanes: LaneSet, floats: &mut [f32], start: usize) {
    let others = load_at(values.simd, floats, start);
    let merged = Mask::from_bitmask(values.simd, lanes.into()).select(values, others);
    merged.store_slice(&mut floats[start..start + LANES]);
}

impl Layout for AcrossChecks<'_> {
    type Tap = Tap;

    #[inline(always)]
    fn checks(&self) -> (&[u32], &[Tap]) {
        (&self.graph.group_degrees, &self.graph.taps)
    }

    #[inline(always)]
    fn blocks(&self) -> usize {
        self.graph.columns.div_ceil(LANES)
    }

    #[inline(always)]
    fn block(&self, block: usize) -> (Tap, LaneSet) {
        let start = block * LANES;
        let lanes = lanes_below((self.graph.columns - start).min(LANES));
        let start = start as u32;
        (Tap::Whole { start }, lanes)
    }

    #[inline(always)]
    fn load<S: Simd, const N: usize>(&self, simd: S, beliefs: &[Stored], tap: Tap) -> Planes<S, N> {
        let floats = beliefs.as_flattened();
        let mut values = [splat(simd, 0.0); N];
        match tap {
            Tap::Whole { start } => {
                for (plane, value) in values.iter_mut().enumerate() {
                    *value = load_at(simd, floats, self.place(plane, start));
                }
            }
            Tap::Wrapped {
                start,
                restart,
                split,
                ..
            } => {
                let early = Mask::from_bitmask(simd, lanes_below(split.into()).into());
                for (plane, value) in values.iter_mut().enumerate() {
                    let late = self.place(plane, restart) - usize::from(split);
                    let first = load_at(simd, floats, self.place(plane, start));
                    *value = early.select(first, load_at(simd, floats, late));
                }
            }
            Tap::Scattered { index, .. } => {
                let mut gathered = [[0.0; LANES]; N];
                self.gather(floats, index, &mut gathered);
                values = load_planes(simd, &gathered);
            }
        }
        values
    }

    #[inline(always)]
    fn store<S: Simd, const N: usize>(
        &self,
        values: Planes<S, N>,
        beliefs: &mut [Stored],
        tap: Tap,
    ) {
        let floats = beliefs.as_flattened_mut();
        match tap {
            Tap::Whole { start } => {
                for (plane, value) in values.iter().enumerate() {
                    value.store_slice(&mut floats[self.place(plane, start)..][..LANES]);
                }
            }
            Tap::Wrapped {
                start,
                restart,
                split,
                lanes,
            } => {
                let early = lanes_below(split.into());
                let late = lanes_below(lanes.into()) & !early;
                for (plane, &value) in values.iter().enumerate() {
                    store_lanes(value, early, floats, self.place(plane, start));
                    let restart = self.place(plane, restart) - usize::from(split);
                    store_lanes(value, late, floats, restart);
                }
            }
            Tap::Scattered { index, lanes } => {
                let mut stored = [[0.0; LANES]; N];
                store_planes(values, &mut stored);
                self.scatter(&stored, index, lanes, floats);
            }
        }
    }
}

/// Scalar work, which every back end shares.
impl AcrossChecks<'_> {
    #[inline(never)]
    fn gather(&self, floats: &[f32], index: u32, gathered: &mut [Stored]) {
        let columns = &self.graph.scattered[index as usize];
        for (plane, lanes) in gathered.iter_mut().enumerate() {
            let plane = &floats[self.place(plane, 0)..];
            *lanes = columns.map(|column| plane[column as usize]);
        }
    }

    #[inline(never)]
    fn scatter(&self, values: &[Stored], index: u32, lanes: u8, floats: &mut [f32]) {
        let columns = &self.graph.scattered[index as usize][..lanes.into()];
        for (plane, lanes) in values.iter().enumerate() {
            let plane = &mut floats[self.place(plane, 0)..];
            for (&column, &value) in columns.iter().zip(lanes) {
                plane[column as usize] = value;
            }
        }
    }
}
