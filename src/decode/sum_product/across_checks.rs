//! The layout of one frame, with a group of checks across the lanes.
//!
//! A column's posterior is contiguous, so a scattered edge vector costs one load for each lane
//! however many states there are. Sixteen posteriors are transposed on their way to and from the
//! registers.

use super::check_node::{Decisions, LaneSet, Packed};
use super::graph::{EdgeVector, Graph};
use super::layout::{Layout, by_check};
use crate::simd::*;

/// Spare blocks on either side of the columns, which the unused lanes of an edge vector read and
/// write.
pub(super) const MARGIN: usize = 1;

/// Without `SCATTERS`, the graph must have no scattered edge vector.
#[derive(Clone, Copy)]
pub(super) struct AcrossChecks<'a, const SCATTERS: bool = true>(&'a Graph);

impl<'a> AcrossChecks<'a> {
    pub(super) fn new(graph: &'a Graph) -> Self {
        Self(graph)
    }

    /// The syndrome: for each group, the checks that are unsatisfied in each word.
    pub(super) fn parities(self, decisions: &[Decisions]) -> impl Iterator<Item = Decisions> {
        by_check(&self.0.group_degrees, &self.0.edge_vectors).map(move |edge_vectors| {
            let words = edge_vectors
                .iter()
                .map(|&edge_vector| self.decisions_at(decisions, edge_vector));
            words.fold(0, |parity, word| parity ^ word)
        })
    }

    fn decisions_at(&self, decisions: &[Decisions], edge_vector: EdgeVector) -> Decisions {
        // The lanes below `count`, in each word.
        let below = |count| Decisions::from(lanes_below(count)) * (Decisions::MAX / 0xffff);
        let run = |start: u32, count: usize| {
            let (block, skipped) = (start as usize / LANES, start as usize % LANES);
            let low = below(LANES - skipped);
            let high = decisions[block + 1] << (LANES - skipped);
            (decisions[block] >> skipped & low | high & !low) & below(count)
        };
        match edge_vector {
            EdgeVector::Consecutive { start } => run(start, LANES),
            EdgeVector::Wrapped {
                start,
                restart,
                split,
                lanes,
            } => run(start, split.into()) | run(restart, (lanes - split).into()) << split,
            EdgeVector::Scattered { index, lanes } => {
                let columns = &self.0.scattered[index as usize][..lanes.into()];
                let bit = |column: usize| decisions[column / LANES] >> (column % LANES) & below(1);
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

/// The floats of vector number `vector` of a run that belong to its first `posteriors` posteriors.
#[inline(always)]
fn floats_below<S: Simd, const W: usize>(simd: S, posteriors: u8, vector: usize) -> Mask<S> {
    let floats = (usize::from(posteriors) * W).saturating_sub(vector * LANES);
    Mask::from_bitmask(simd, lanes_below(floats.min(LANES)).into())
}

/// The floats of the run of 16 posteriors that has `column` in lane `lane`.
#[inline(always)]
fn run_of<const W: usize>(column: u32, lane: u8) -> std::ops::Range<usize> {
    let first = (MARGIN * LANES + column as usize - usize::from(lane)) * W;
    first..first + LANES * W
}

#[inline(always)]
fn load_run<S: Simd, const W: usize>(
    simd: S,
    floats: &[f32],
    column: u32,
    lane: u8,
) -> Packed<S, W> {
    load_all(simd, floats[run_of::<W>(column, lane)].as_chunks().0)
}

impl<'a, const SCATTERS: bool> Layout for AcrossChecks<'a, SCATTERS> {
    type EdgeVector = EdgeVector;
    type Contiguous = AcrossChecks<'a, false>;

    #[inline(always)]
    fn contiguous(self) -> Option<Self::Contiguous> {
        self.0.scattered.is_empty().then_some(AcrossChecks(self.0))
    }

    #[inline(always)]
    fn graph(&self) -> &Graph {
        self.0
    }

    #[inline(always)]
    fn checks(&self) -> (&[u32], &[EdgeVector]) {
        (&self.0.group_degrees, &self.0.edge_vectors)
    }

    #[inline(always)]
    fn blocks(&self) -> usize {
        self.0.columns.div_ceil(LANES)
    }

    #[inline(always)]
    fn block(&self, block: usize) -> (EdgeVector, LaneSet) {
        let start = block * LANES;
        let lanes = lanes_below((self.0.columns - start).min(LANES));
        let start = start as u32;
        (EdgeVector::Consecutive { start }, lanes)
    }

    #[inline(always)]
    fn failing(&self, edge_vector: EdgeVector, odd: LaneSet) -> LaneSet {
        let checks = match edge_vector {
            EdgeVector::Consecutive { .. } => LaneSet::MAX,
            EdgeVector::Wrapped { lanes, .. } | EdgeVector::Scattered { lanes, .. } => {
                lanes_below(lanes.into())
            }
        };
        if odd & checks == 0 { 0 } else { LaneSet::MAX }
    }

    #[inline(always)]
    fn load<S: Simd, const W: usize>(
        &self,
        simd: S,
        posteriors: &[Stored],
        edge_vector: EdgeVector,
    ) -> Packed<S, W> {
        let floats = posteriors.as_flattened();
        deinterleaved(match edge_vector {
            EdgeVector::Consecutive { start } => load_run(simd, floats, start, 0),
            EdgeVector::Wrapped {
                start,
                restart,
                split,
                ..
            } => {
                let mut run: Packed<S, W> = load_run(simd, floats, start, 0);
                let late: Packed<S, W> = load_run(simd, floats, restart, split);
                for vector in 0..W {
                    let early = floats_below::<S, W>(simd, split, vector);
                    run[vector] = early.select(run[vector], late[vector]);
                }
                run
            }
            EdgeVector::Scattered { .. } if const { !SCATTERS } => unreachable!(),
            EdgeVector::Scattered { index, .. } => {
                let by_column = floats[MARGIN * LANES * W..].as_chunks::<W>().0;
                let mut run = [[0.0; W]; LANES];
                for (posterior, &column) in run.iter_mut().zip(&self.0.scattered[index as usize]) {
                    *posterior = by_column[column as usize];
                }
                load_all(simd, run.as_flattened().as_chunks().0)
            }
        })
    }

    #[inline(always)]
    fn store<S: Simd, const W: usize>(
        &self,
        values: Packed<S, W>,
        posteriors: &mut [Stored],
        edge_vector: EdgeVector,
    ) {
        let (floats, run) = (posteriors.as_flattened_mut(), interleaved(values));
        match edge_vector {
            EdgeVector::Consecutive { start } => {
                store_all(run, floats[run_of::<W>(start, 0)].as_chunks_mut().0)
            }
            EdgeVector::Wrapped {
                start,
                restart,
                split,
                lanes,
            } => {
                store_lanes(run, 0, split, &mut floats[run_of::<W>(start, 0)]);
                store_lanes(run, split, lanes, &mut floats[run_of::<W>(restart, split)]);
            }
            EdgeVector::Scattered { .. } if const { !SCATTERS } => unreachable!(),
            EdgeVector::Scattered { index, .. } => {
                let by_column = floats[MARGIN * LANES * W..].as_chunks_mut::<W>().0;
                let mut stored = [[0.0; W]; LANES];
                store_all(run, stored.as_flattened_mut().as_chunks_mut().0);
                for (posterior, &column) in stored.iter().zip(&self.0.scattered[index as usize]) {
                    by_column[column as usize] = *posterior;
                }
            }
        }
    }
}

/// Stores the posteriors of a run from number `from` up to `to`.
#[inline(always)]
fn store_lanes<S: Simd, const W: usize>(run: Packed<S, W>, from: u8, to: u8, floats: &mut [f32]) {
    let (simd, stored) = (run[0].simd, &mut floats.as_chunks_mut().0[..W]);
    for vector in 0..W {
        let ours =
            floats_below::<S, W>(simd, to, vector) & !floats_below::<S, W>(simd, from, vector);
        let merged = ours.select(run[vector], load(simd, &stored[vector]));
        merged.store_array(&mut stored[vector]);
    }
}
