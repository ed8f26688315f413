//! One iteration: the check-node update of every check, which is where a decoder spends its time.

use super::check_node::{CheckNodeRule, LaneSet, Message};
use super::dispatch::RuleKernel;
use super::layout::{Layout, by_check};
use crate::simd::*;

/// How many vectors ahead posteriors and messages are prefetched. Chosen by hand: far enough to
/// cover main memory's latency, and near enough to stay in the first-level cache.
const PREFETCH_VECTORS: usize = 96;

/// Stands for a degree that is known only at run time.
const ANY: usize = 0;
/// Vectors of scratch for an unrolled check: 8 edges of up to four states. The compiler turns them
/// into registers.
const UNROLLED_SCRATCH: usize = 88;

pub(super) struct Iteration<'a, L> {
    pub(super) layout: L,
    pub(super) fresh: LaneSet,
    pub(super) posteriors: &'a mut [Stored],
    /// Where flooding collects the messages. The layered schedule puts them into `posteriors`.
    pub(super) next_posteriors: Option<&'a mut [Stored]>,
    pub(super) messages: &'a mut [Stored],
    pub(super) scratch: &'a mut [Stored],
}

impl<L: Layout> RuleKernel for Iteration<'_, L> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd, R: CheckNodeRule<W>, const W: usize>(self, simd: S) {
        let (degrees, all_edge_vectors) = self.layout.checks();
        let may_overflow = self.layout.graph().max_column_degree > R::SAFE_DEGREE;
        let mut next_posteriors = self.next_posteriors;
        let contiguous = self
            .layout
            .contiguous()
            .filter(|_| next_posteriors.is_none());
        let mut first = 0;
        for edge_vectors in by_check(degrees, all_edge_vectors) {
            let later = all_edge_vectors.get(first + PREFETCH_VECTORS / W..);
            let check = Check {
                fresh: self.fresh,
                may_overflow,
                edge_vectors,
                prefetched: later
                    .and_then(|later| later.get(..edge_vectors.len()))
                    .unwrap_or(edge_vectors),
                posteriors: self.posteriors,
                messages: &mut self.messages.as_chunks_mut::<W>().0[first..][..edge_vectors.len()],
            };
            first += edge_vectors.len();
            // A short check of up to four states nearly fits 32 registers of 16 floats.
            if const { W <= 2 && S::f32s::LEN == LANES }
                && let Some(contiguous) = contiguous
                && (4..=8).contains(&edge_vectors.len())
            {
                match edge_vectors.len() {
                    4 => check.unrolled::<S, R, 4>(simd, contiguous),
                    5 => check.unrolled::<S, R, 5>(simd, contiguous),
                    6 => check.unrolled::<S, R, 6>(simd, contiguous),
                    7 => check.unrolled::<S, R, 7>(simd, contiguous),
                    _ => check.unrolled::<S, R, 8>(simd, contiguous),
                }
            } else {
                let next_posteriors = next_posteriors.as_deref_mut();
                check.update::<S, R, ANY>(simd, self.layout, next_posteriors, self.scratch);
            }
        }
    }
}

/// One vector of checks.
struct Check<'a, EdgeVector, const W: usize> {
    fresh: LaneSet,
    may_overflow: bool,
    edge_vectors: &'a [EdgeVector],
    /// The edges of a later check, whose posteriors are prefetched.
    prefetched: &'a [EdgeVector],
    posteriors: &'a mut [Stored],
    messages: &'a mut [[Stored; W]],
}

impl<EdgeVector: Copy, const W: usize> Check<'_, EdgeVector, W> {
    #[inline(always)]
    fn unrolled<S: Simd, R: CheckNodeRule<W>, const DEGREE: usize>(
        self,
        simd: S,
        layout: impl Layout<EdgeVector = EdgeVector>,
    ) {
        self.update::<S, R, DEGREE>(simd, layout, None, &mut [[0.0; LANES]; UNROLLED_SCRATCH]);
    }

    /// Check-node update. `DEGREE` is the check's degree, or [`ANY`].
    #[inline(always)]
    fn update<S: Simd, R: CheckNodeRule<W>, const DEGREE: usize>(
        self,
        simd: S,
        layout: impl Layout<EdgeVector = EdgeVector>,
        mut next_posteriors: Option<&mut [Stored]>,
        scratch: &mut [Stored],
    ) {
        let Self {
            fresh,
            may_overflow,
            posteriors,
            ..
        } = self;
        let degree = if DEGREE == ANY {
            self.edge_vectors.len()
        } else {
            DEGREE
        };
        let (edge_vectors, prefetched) = (&self.edge_vectors[..degree], &self.prefetched[..degree]);
        let messages = &mut self.messages[..degree];
        let scratch = &mut scratch[..degree.next_multiple_of(2) * R::EDGE_SCRATCH];
        let mut product = R::empty_product(simd);
        let mut unused = &mut *scratch;
        each_edge::<DEGREE>(
            degree,
            #[inline(always)]
            |edge| {
                let edge_scratch = unused
                    .split_off_mut(..R::EDGE_SCRATCH)
                    .expect("room for each edge");
                layout.prefetch::<W>(posteriors, prefetched[edge]);
                let stored = &mut messages[edge];
                R::variable_to_check(
                    layout.load(simd, posteriors, edge_vectors[edge]),
                    Message { stored, fresh },
                    &mut product,
                    edge_scratch,
                );
            },
        );
        R::multiply_spectra(simd, degree, scratch);
        each_edge::<DEGREE>(
            degree,
            #[inline(always)]
            |edge| {
                let (edge_vector, stored) = (edge_vectors[edge], &mut messages[edge]);
                let pair = &scratch[edge / 2 * 2 * R::EDGE_SCRATCH..][..2 * R::EDGE_SCRATCH];
                let (next_posterior, target) = match &mut next_posteriors {
                    None => (None, &mut *posteriors),
                    Some(next) => {
                        layout.prefetch::<W>(next, prefetched[edge]);
                        (Some(layout.load(simd, next, edge_vector)), &mut **next)
                    }
                };
                prefetch::<W>(stored, PREFETCH_VECTORS);
                let message = Message { stored, fresh };
                let posterior = R::check_to_variable(
                    simd,
                    next_posterior,
                    message,
                    may_overflow,
                    product,
                    pair,
                    edge % 2,
                );
                layout.store(posterior, target, edge_vector);
            },
        );
    }
}

/// The compiler would not unroll a loop with so long a body.
#[inline(always)]
fn each_edge<const DEGREE: usize>(degree: usize, mut work: impl FnMut(usize)) {
    macro_rules! written_out {
        ($($edge:literal)*) => {{ $(if const { $edge < DEGREE } { work($edge) })* }};
    }
    if const { DEGREE == ANY } {
        for edge in 0..degree {
            work(edge);
        }
    } else {
        written_out!(0 1 2 3 4 5 6 7);
    }
}
