//! One update of every check, which is where a decoder spends its time.

use super::dispatch::RuleKernel;
use super::layout::{Layout, by_check};
use super::rule::{LaneSet, Message, Rule};
use crate::simd::*;

/// How many vectors ahead the beliefs and the messages are fetched: far enough for main memory to
/// answer, and near enough to stay in the first-level cache.
const LOOK_AHEAD: usize = 96;

/// Stands for a degree that is known only at run time.
const ANY: usize = 0;
/// Room for what the edges of an unrolled check keep. The compiler turns it into registers.
const UNROLLED_ROOM: usize = 88;

pub(super) struct Sweep<'a, L> {
    pub(super) layout: L,
    pub(super) fresh: LaneSet,
    pub(super) beliefs: &'a mut [Stored],
    /// Where flooding collects the messages. The layered schedule puts them into `beliefs`.
    pub(super) next_beliefs: Option<&'a mut [Stored]>,
    pub(super) messages: &'a mut [Stored],
    pub(super) scratch: &'a mut [Stored],
}

impl<L: Layout> RuleKernel for Sweep<'_, L> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd, R: Rule<W>, const W: usize>(self, simd: S) {
        let (degrees, all_taps) = self.layout.checks();
        let crowded = self.layout.graph().max_column_degree > R::SAFE_DEGREE;
        let mut next_beliefs = self.next_beliefs;
        let lean = self.layout.lean().filter(|_| next_beliefs.is_none());
        let mut first = 0;
        for taps in by_check(degrees, all_taps) {
            let later = all_taps.get(first + LOOK_AHEAD / W..);
            let check = Check {
                fresh: self.fresh,
                crowded,
                taps,
                later_taps: later
                    .and_then(|later| later.get(..taps.len()))
                    .unwrap_or(taps),
                beliefs: self.beliefs,
                messages: &mut self.messages.as_chunks_mut::<W>().0[first..][..taps.len()],
            };
            first += taps.len();
            // A short check of up to four states nearly fits 32 registers of 16 floats.
            if const { W <= 2 && S::f32s::LEN == LANES }
                && let Some(lean) = lean
                && (4..=8).contains(&taps.len())
            {
                match taps.len() {
                    4 => check.unrolled::<S, R, 4>(simd, lean),
                    5 => check.unrolled::<S, R, 5>(simd, lean),
                    6 => check.unrolled::<S, R, 6>(simd, lean),
                    7 => check.unrolled::<S, R, 7>(simd, lean),
                    _ => check.unrolled::<S, R, 8>(simd, lean),
                }
            } else {
                let next_beliefs = next_beliefs.as_deref_mut();
                check.update::<S, R, ANY>(simd, self.layout, next_beliefs, self.scratch);
            }
        }
    }
}

/// One vector of checks.
struct Check<'a, Tap, const W: usize> {
    fresh: LaneSet,
    crowded: bool,
    taps: &'a [Tap],
    /// As many again, whose turn comes soon.
    later_taps: &'a [Tap],
    beliefs: &'a mut [Stored],
    messages: &'a mut [[Stored; W]],
}

impl<Tap: Copy, const W: usize> Check<'_, Tap, W> {
    #[inline(always)]
    fn unrolled<S: Simd, R: Rule<W>, const DEGREE: usize>(
        self,
        simd: S,
        layout: impl Layout<Tap = Tap>,
    ) {
        self.update::<S, R, DEGREE>(simd, layout, None, &mut [[0.0; LANES]; UNROLLED_ROOM]);
    }

    #[inline(always)]
    fn update<S: Simd, R: Rule<W>, const DEGREE: usize>(
        self,
        simd: S,
        layout: impl Layout<Tap = Tap>,
        mut next_beliefs: Option<&mut [Stored]>,
        scratch: &mut [Stored],
    ) {
        let Self {
            fresh,
            crowded,
            beliefs,
            ..
        } = self;
        let degree = if DEGREE == ANY {
            self.taps.len()
        } else {
            DEGREE
        };
        let (taps, later_taps) = (&self.taps[..degree], &self.later_taps[..degree]);
        let messages = &mut self.messages[..degree];
        let scratch = &mut scratch[..degree.next_multiple_of(2) * R::KEPT];
        let mut product = R::before_listening(simd);
        let mut unused = &mut *scratch;
        each_edge::<DEGREE>(
            degree,
            #[inline(always)]
            |edge| {
                let kept = unused.split_off_mut(..R::KEPT).expect("room for each edge");
                layout.expect::<W>(beliefs, later_taps[edge]);
                let stored = &mut messages[edge];
                R::listen(
                    layout.load(simd, beliefs, taps[edge]),
                    Message { stored, fresh },
                    &mut product,
                    kept,
                );
            },
        );
        R::combine(simd, degree, scratch);
        each_edge::<DEGREE>(
            degree,
            #[inline(always)]
            |edge| {
                let (tap, stored) = (taps[edge], &mut messages[edge]);
                let pair = &scratch[edge / 2 * 2 * R::KEPT..][..2 * R::KEPT];
                let (onto, target) = match &mut next_beliefs {
                    None => (None, &mut *beliefs),
                    Some(next) => {
                        layout.expect::<W>(next, later_taps[edge]);
                        (Some(layout.load(simd, next, tap)), &mut **next)
                    }
                };
                prefetch::<W>(stored, LOOK_AHEAD);
                let message = Message { stored, fresh };
                let belief = R::answer(simd, onto, message, crowded, product, pair, edge % 2);
                layout.store(belief, target, tap);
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
