//! What every update rule takes, and what it must do.

use crate::simd::*;

/// Sixteen beliefs or messages of `W` words each. What the bits mean is up to the rule.
pub(crate) type Packed<S, const W: usize> = [Floats<S>; W];

pub(super) const fn power_of_two(exponent: i32) -> f32 {
    f32::from_bits(((127 + exponent) as u32) << 23)
}

/// No prior is surer than this LLR, an error rate of 1e-13, so that checks can overrule it.
pub(super) const PRIOR_LIMIT: f32 = 30.0;

/// The metrics of 16 columns of a frame.
pub(crate) struct MetricBlock<'a> {
    pub(crate) metrics: &'a [f32],
    pub(crate) columns: usize,
    pub(crate) first_column: usize,
}

impl MetricBlock<'_> {
    /// The last block runs into the next plane, in lanes that hold no column.
    #[inline(always)]
    pub(super) fn plane<S: Simd>(&self, simd: S, plane: usize) -> Floats<S> {
        let start = plane * self.columns + self.first_column;
        load(simd, &padded(self.metrics, start))
    }
}

/// A check is updated in three steps: `listen` to each edge, `combine`, and `answer` each edge.
pub(crate) trait Rule<const W: usize> {
    /// Vectors that each edge keeps from one step to the next.
    const KEPT: usize;
    /// With no more checks on a column than this, its belief cannot leave its range.
    const SAFE_DEGREE: usize;

    /// What listening carries from edge to edge.
    type Product<S: Simd>: Copy;

    /// Metrics that are not numbers become erasures.
    fn prior<S: Simd>(simd: S, metrics: MetricBlock) -> Packed<S, W>;

    fn before_listening<S: Simd>(simd: S) -> Self::Product<S>;

    fn listen<S: Simd>(
        belief: Packed<S, W>,
        message: Message,
        product: &mut Self::Product<S>,
        kept: &mut [Stored],
    );

    /// Works on what all the edges keep. An odd degree leaves room for one more.
    #[inline(always)]
    fn combine<S: Simd>(_simd: S, _degree: usize, _kept: &mut [Stored]) {}

    /// Replaces the edge's message. Returns `onto` with the new one put in, or else the belief that
    /// `listen` took the old one out of. A code is `crowded` if it has a column past the safe degree.
    /// `pair` is what two neighbouring edges keep, and this one is number `side` of them.
    fn answer<S: Simd>(
        simd: S,
        onto: Option<Packed<S, W>>,
        message: Message,
        crowded: bool,
        product: Self::Product<S>,
        pair: &[Stored],
        side: usize,
    ) -> Packed<S, W>;

    /// Hard decisions on the XOR of the bits in each of the `wanted` masks.
    fn decide<S: Simd>(belief: Packed<S, W>, wanted: &[u8]) -> Decided;
}

/// The message that an edge sent last.
pub(crate) struct Message<'a> {
    pub(crate) stored: &'a mut [Stored],
    /// The lanes whose frames have only just begun, and so have had none.
    pub(crate) fresh: LaneSet,
}

impl Message<'_> {
    #[inline(always)]
    pub(super) fn load<S: Simd, const W: usize>(&self, simd: S, neutral: f32) -> Packed<S, W> {
        let mut message = load_all(simd, self.stored);
        if self.fresh != 0 {
            let fresh = Mask::from_bitmask(simd, self.fresh.into());
            for word in &mut message {
                *word = fresh.select(splat(simd, neutral), *word);
            }
        }
        message
    }
}

/// One bit for each lane.
pub(crate) type LaneSet = u16;

/// A [`LaneSet`] for each wanted word, the first in the lowest bits.
pub(crate) type Decisions = u64;

/// The lanes that are set for any word.
#[inline(always)]
pub(crate) fn in_any_word(decisions: Decisions) -> LaneSet {
    let halves = decisions | decisions >> (2 * LANES);
    (halves | halves >> LANES) as LaneSet
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Decided {
    pub(crate) ones: Decisions,
    /// The lanes in which some word's bit is at even odds.
    pub(crate) toss_ups: LaneSet,
}

impl Decided {
    /// Puts a word before those already decided, given the weights of its 0 and its 1.
    #[inline(always)]
    pub(super) fn preceded_by<S: Simd>(self, zero: Floats<S>, one: Floats<S>) -> Self {
        Self {
            ones: self.ones << LANES | one.simd_gt(zero).to_bitmask(),
            toss_ups: self.toss_ups | one.simd_eq(zero).to_bitmask() as LaneSet,
        }
    }
}
