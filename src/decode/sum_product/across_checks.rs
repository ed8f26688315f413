//! The layout of one frame, with a group of checks across the lanes.
//!
//! A column's belief is contiguous, so that a scattered tap costs one load for each lane however
//! many states there are. Sixteen beliefs are transposed on their way to and from the registers.

use super::graph::{Graph, Tap};
use super::layout::{Layout, by_check};
use super::rule::{Decisions, LaneSet, Packed};
use crate::simd::*;

/// Spare blocks on either side of the columns, for the lanes of a tap that lead nowhere.
pub(super) const MARGIN: usize = 1;

/// Without `SCATTERS`, the graph must have no scattered tap.
#[derive(Clone, Copy)]
pub(super) struct AcrossChecks<'a, const SCATTERS: bool = true>(&'a Graph);

impl<'a> AcrossChecks<'a> {
    pub(super) fn new(graph: &'a Graph) -> Self {
        Self(graph)
    }

    /// For each group, the checks that fail in each word.
    pub(super) fn parities(self, decisions: &[Decisions]) -> impl Iterator<Item = Decisions> {
        by_check(&self.0.group_degrees, &self.0.taps).map(move |taps| {
            let words = taps.iter().map(|&tap| self.decisions_at(decisions, tap));
            words.fold(0, |parity, word| parity ^ word)
        })
    }

    fn decisions_at(&self, decisions: &[Decisions], tap: Tap) -> Decisions {
        // The lanes below `count`, in each word.
        let below = |count| Decisions::from(lanes_below(count)) * (Decisions::MAX / 0xffff);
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

/// The floats of vector number `vector` of a run that belong to its first `beliefs` beliefs.
#[inline(always)]
fn floats_below<S: Simd, const W: usize>(simd: S, beliefs: u8, vector: usize) -> Mask<S> {
    let floats = (usize::from(beliefs) * W).saturating_sub(vector * LANES);
    Mask::from_bitmask(simd, lanes_below(floats.min(LANES)).into())
}

/// The floats of the run of 16 beliefs that has `column` in lane `lane`.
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
    type Tap = Tap;
    type Lean = AcrossChecks<'a, false>;

    #[inline(always)]
    fn lean(self) -> Option<Self::Lean> {
        self.0.scattered.is_empty().then_some(AcrossChecks(self.0))
    }

    #[inline(always)]
    fn graph(&self) -> &Graph {
        self.0
    }

    #[inline(always)]
    fn checks(&self) -> (&[u32], &[Tap]) {
        (&self.0.group_degrees, &self.0.taps)
    }

    #[inline(always)]
    fn blocks(&self) -> usize {
        self.0.columns.div_ceil(LANES)
    }

    #[inline(always)]
    fn block(&self, block: usize) -> (Tap, LaneSet) {
        let start = block * LANES;
        let lanes = lanes_below((self.0.columns - start).min(LANES));
        let start = start as u32;
        (Tap::Whole { start }, lanes)
    }

    #[inline(always)]
    fn failing(&self, tap: Tap, odd: LaneSet) -> LaneSet {
        let checks = match tap {
            Tap::Whole { .. } => LaneSet::MAX,
            Tap::Wrapped { lanes, .. } | Tap::Scattered { lanes, .. } => lanes_below(lanes.into()),
        };
        if odd & checks == 0 { 0 } else { LaneSet::MAX }
    }

    #[inline(always)]
    fn load<S: Simd, const W: usize>(&self, simd: S, beliefs: &[Stored], tap: Tap) -> Packed<S, W> {
        let floats = beliefs.as_flattened();
        deinterleaved(match tap {
            Tap::Whole { start } => load_run(simd, floats, start, 0),
            Tap::Wrapped {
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
            Tap::Scattered { .. } if const { !SCATTERS } => unreachable!(),
            Tap::Scattered { index, .. } => {
                let by_column = floats[MARGIN * LANES * W..].as_chunks::<W>().0;
                let mut run = [[0.0; W]; LANES];
                for (belief, &column) in run.iter_mut().zip(&self.0.scattered[index as usize]) {
                    *belief = by_column[column as usize];
                }
                load_all(simd, run.as_flattened().as_chunks().0)
            }
        })
    }

    #[inline(always)]
    fn store<S: Simd, const W: usize>(
        &self,
        values: Packed<S, W>,
        beliefs: &mut [Stored],
        tap: Tap,
    ) {
        let (floats, run) = (beliefs.as_flattened_mut(), interleaved(values));
        match tap {
            Tap::Whole { start } => store_all(run, floats[run_of::<W>(start, 0)].as_chunks_mut().0),
            Tap::Wrapped {
                start,
                restart,
                split,
                lanes,
            } => {
                store_lanes(run, 0, split, &mut floats[run_of::<W>(start, 0)]);
                store_lanes(run, split, lanes, &mut floats[run_of::<W>(restart, split)]);
            }
            Tap::Scattered { .. } if const { !SCATTERS } => unreachable!(),
            Tap::Scattered { index, .. } => {
                let by_column = floats[MARGIN * LANES * W..].as_chunks_mut::<W>().0;
                let mut stored = [[0.0; W]; LANES];
                store_all(run, stored.as_flattened_mut().as_chunks_mut().0);
                for (belief, &column) in stored.iter().zip(&self.0.scattered[index as usize]) {
                    by_column[column as usize] = *belief;
                }
            }
        }
    }
}

/// Stores the beliefs of a run from number `from` up to `to`.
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
