//! One iteration over all checks, whatever the lanes stand for.

use super::rule::{Distribution, Planes, Ratio, Rule, SUBNORMAL_GUARD};
use super::{Alphabet, Schedule};
use crate::decode::simd::*;

/// One bit for each lane.
pub(super) type LaneSet = u16;

/// The hard decisions in one block: a [`LaneSet`] for each wanted word.
pub(super) type Decisions = u64;

/// Where the beliefs are kept, in *blocks* of one vector for each plane.
pub(super) trait Layout: Copy {
    /// Finds the beliefs at the end of a vector of edges.
    type Tap: Copy;

    /// The degree of each vector of checks, and all their edges.
    fn checks(&self) -> (&[u32], &[Self::Tap]);

    fn blocks(&self) -> usize;

    /// The tap of a block, and its lanes that hold columns.
    fn block(&self, block: usize) -> (Self::Tap, LaneSet);

    fn load<S: Simd, const N: usize>(
        &self,
        simd: S,
        beliefs: &[Stored],
        tap: Self::Tap,
    ) -> Planes<S, N>;

    fn store<S: Simd, const N: usize>(
        &self,
        values: Planes<S, N>,
        beliefs: &mut [Stored],
        tap: Self::Tap,
    );

    /// Says that edge number `edge` is being updated, so that later ones can be fetched early.
    fn look_ahead<const N: usize>(&self, _beliefs: &[Stored], _edge: usize) {}
}

/// Work that is compiled once for each size of belief, and for each back end.
pub(super) trait RuleKernel {
    type Output;

    fn run<S: Simd, R: Rule<N>, const N: usize>(self, simd: S) -> Self::Output;
}

struct WithRule<K, R, const N: usize>(K, R);

impl<K: RuleKernel, R: Rule<N>, const N: usize> Kernel for WithRule<K, R, N> {
    type Output = K::Output;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> K::Output {
        self.0.run::<S, R, N>(simd)
    }
}

pub(super) fn dispatch<K: RuleKernel>(backend: Backend, planes: usize, kernel: K) -> K::Output {
    match planes {
        1 => backend.run(WithRule::<_, _, 1>(kernel, Ratio)),
        4 => backend.run(WithRule::<_, _, 4>(kernel, Distribution)),
        8 => backend.run(WithRule::<_, _, 8>(kernel, Distribution)),
        _ => backend.run(WithRule::<_, _, 16>(kernel, Distribution)),
    }
}

/// What a check keeps of each edge between its two passes: the belief without the check's own
/// message, that belief's spectrum, and the product of the spectra before it.
const KEPT_PER_EDGE: usize = 3;

/// The sizes of an engine's memory.
pub(super) struct Extent {
    /// Vectors in one plane of beliefs.
    pub(super) plane: usize,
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
        let planes = alphabet.planes();
        let beliefs = || Aligned::new(planes * extent.plane, 1.0);
        Self {
            backend: Backend::best(),
            beliefs: beliefs(),
            flood: (schedule == Schedule::Flooding).then(|| Flood {
                priors: beliefs(),
                next_beliefs: beliefs(),
            }),
            decisions: vec![0; extent.blocks],
            messages: Aligned::new(planes.div_ceil(2) * extent.taps, 0.0),
            scratch: Aligned::new(KEPT_PER_EDGE * planes * extent.max_degree, 0.0),
            alphabet,
        }
    }

    /// Updates every check, with no earlier messages in the `fresh` lanes, and then the decisions.
    /// Returns the lanes in which some decision is a toss-up.
    pub(super) fn iterate(&mut self, layout: impl Layout, fresh: LaneSet) -> LaneSet {
        let planes = self.alphabet.planes();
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
        dispatch(self.backend, planes, sweep);
        if let Some(flood) = &mut self.flood {
            std::mem::swap(&mut self.beliefs, &mut flood.next_beliefs);
        }
        let decide = Decide {
            layout,
            wanted: &self.alphabet.wanted,
            beliefs: &self.beliefs,
            decisions: &mut self.decisions,
        };
        dispatch(self.backend, planes, decide)
    }
}

struct Sweep<'a, L> {
    layout: L,
    fresh: LaneSet,
    beliefs: &'a mut [Stored],
    /// Where flooding collects the messages. The layered schedule puts them into `beliefs`.
    next_beliefs: Option<&'a mut [Stored]>,
    messages: &'a mut [Stored],
    scratch: &'a mut [Stored],
}

impl<L: Layout> RuleKernel for Sweep<'_, L> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd, R: Rule<N>, const N: usize>(mut self, simd: S) {
        let layout = self.layout;
        let (degrees, taps) = layout.checks();
        let mut first = 0;
        for &degree in degrees {
            let taps = &taps[first..][..degree as usize];
            self.gather::<S, R, N>(simd, first, taps);
            self.answer::<S, R, N>(simd, first, taps);
            first += taps.len();
        }
    }
}

impl<L: Layout> Sweep<'_, L> {
    /// The forward pass over a check whose edges start at number `first`.
    #[inline(always)]
    fn gather<S: Simd, R: Rule<N>, const N: usize>(
        &mut self,
        simd: S,
        first: usize,
        taps: &[L::Tap],
    ) {
        let fresh = Mask::from_bitmask(simd, self.fresh.into());
        let messages = self.messages[first * R::WORDS..].chunks_exact(R::WORDS);
        let edges = taps.iter().zip(messages).zip(kept::<N>(self.scratch));
        let mut product = [splat(simd, 1.0); N];
        for (edge, ((&tap, stored), [extrinsics, spectra, products])) in edges.enumerate() {
            self.layout.look_ahead::<N>(self.beliefs, first + edge);
            let mut belief = self.layout.load::<S, N>(simd, self.beliefs, tap);
            let message = R::message(simd, stored, fresh);
            for plane in 0..N {
                belief[plane] /= message[plane];
            }
            let extrinsic = R::normalised(belief);
            store_planes(extrinsic, extrinsics);
            let spectrum = R::spectrum(extrinsic);
            for plane in R::FIRST_VARYING..N {
                spectrum[plane].store_array(&mut spectra[plane]);
                product[plane].store_array(&mut products[plane]);
                product[plane] = product[plane].mul_add(spectrum[plane], SUBNORMAL_GUARD);
            }
        }
    }

    /// The backward pass, which sends each edge the product of all the others.
    #[inline(always)]
    fn answer<S: Simd, R: Rule<N>, const N: usize>(
        &mut self,
        simd: S,
        first: usize,
        taps: &[L::Tap],
    ) {
        let messages = &mut self.messages[first * R::WORDS..][..taps.len() * R::WORDS];
        let kept = &kept::<N>(self.scratch)[..taps.len()];
        // The inverse transform's factor rides along from the start.
        let mut later = [splat(simd, 1.0 / N as f32); N];
        for edge in (0..taps.len()).rev() {
            let (tap, [extrinsics, spectra, products]) = (taps[edge], &kept[edge]);
            let mut others = later;
            for plane in R::FIRST_VARYING..N {
                others[plane] *= load(simd, &products[plane]);
                later[plane] = later[plane].mul_add(load(simd, &spectra[plane]), SUBNORMAL_GUARD);
            }
            let (base, fresh, target) = match &mut self.next_beliefs {
                None => (load_planes(simd, extrinsics), self.fresh, &mut self.beliefs),
                Some(next) => {
                    let so_far = self.layout.load(simd, next, tap);
                    (R::normalised(so_far), LaneSet::MAX, next)
                }
            };
            let stored = &mut messages[edge * R::WORDS..][..R::WORDS];
            let fresh = Mask::from_bitmask(simd, fresh.into());
            let belief = R::absorb(base, others, stored, fresh);
            self.layout.store(belief, target, tap);
        }
    }
}

#[inline(always)]
fn kept<const N: usize>(scratch: &mut [Stored]) -> &mut [[[Stored; N]; KEPT_PER_EDGE]] {
    scratch.as_chunks_mut().0.as_chunks_mut().0
}

#[inline(always)]
pub(super) fn load_planes<S: Simd, const N: usize>(simd: S, stored: &[Stored; N]) -> Planes<S, N> {
    let mut values = [splat(simd, 0.0); N];
    for plane in 0..N {
        values[plane] = load(simd, &stored[plane]);
    }
    values
}

#[inline(always)]
pub(super) fn store_planes<S: Simd, const N: usize>(
    values: Planes<S, N>,
    stored: &mut [Stored; N],
) {
    for plane in 0..N {
        values[plane].store_array(&mut stored[plane]);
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
    fn run<S: Simd, R: Rule<N>, const N: usize>(self, simd: S) -> LaneSet {
        let mut undecided = 0;
        for (block, decisions) in self.decisions[..self.layout.blocks()]
            .iter_mut()
            .enumerate()
        {
            let (tap, lanes) = self.layout.block(block);
            let belief = self.layout.load::<S, N>(simd, self.beliefs, tap);
            let mut ones = 0;
            for &mask in self.wanted.iter().rev() {
                let (zero, one) = R::odds(&belief, mask);
                ones = ones << LANES | one.simd_gt(zero).to_bitmask();
                undecided |= one.simd_eq(zero).to_bitmask() as LaneSet & lanes;
            }
            *decisions = ones;
        }
        undecided
    }
}

/// Turns a frame's metrics into beliefs, plane by plane.
pub(super) struct Prepare<'a> {
    pub(super) metrics: &'a [f32],
    pub(super) columns: usize,
    /// Plane `p` starts at vector `p * stride`.
    pub(super) priors: &'a mut [Stored],
    pub(super) stride: usize,
}

impl RuleKernel for Prepare<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd, R: Rule<N>, const N: usize>(self, simd: S) {
        assert_eq!(self.metrics.len(), N * self.columns, "metrics in a frame");
        for block in 0..self.columns.div_ceil(LANES) {
            // The last block runs into the next plane, in lanes that hold no column.
            let mut metrics = [splat(simd, 0.0); N];
            for (plane, metric) in metrics.iter_mut().enumerate() {
                let start = plane * self.columns + block * LANES;
                *metric = load(simd, &padded(self.metrics, start));
            }
            for (plane, prior) in R::prior(metrics).iter().enumerate() {
                prior.store_array(&mut self.priors[plane * self.stride + block]);
            }
        }
    }
}

/// Each check's share of `edges`.
pub(super) fn by_check<'a, T>(
    degrees: &'a [u32],
    mut edges: &'a [T],
) -> impl Iterator<Item = &'a [T]> {
    degrees
        .iter()
        .map_while(move |&degree| edges.split_off(..degree as usize))
}
