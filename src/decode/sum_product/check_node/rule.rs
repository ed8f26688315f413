//! The interface between an iteration and the arithmetic of the check-node update.

use crate::simd::*;

/// Sixteen posteriors or messages of `W` 32-bit words each. The rule decides what the bits mean.
pub(crate) type Packed<S, const W: usize> = [Floats<S>; W];

pub(super) const fn power_of_two(exponent: i32) -> f32 {
    f32::from_bits(((127 + exponent) as u32) << 23)
}

/// Channel LLRs saturate here, at an error rate of 1e-13, so that the checks can overrule them.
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

/// A check-node update in three steps: `variable_to_check` on each edge, `multiply_spectra`, and
/// `check_to_variable` on each edge.
pub(crate) trait CheckNodeRule<const W: usize> {
    /// Vectors of scratch that each edge needs between the steps.
    const EDGE_SCRATCH: usize;
    /// Up to this variable-node degree, a posterior cannot overflow.
    const SAFE_DEGREE: usize;

    /// The running product of the spectra, for a rule that keeps it in a register.
    type Product<S: Simd>: Copy;

    /// Converts channel metrics to priors. NaN becomes an erasure.
    fn prior<S: Simd>(simd: S, metrics: MetricBlock) -> Packed<S, W>;

    fn empty_product<S: Simd>(simd: S) -> Self::Product<S>;

    /// Variable-to-check update: removes the old `message` from the `posterior`, and leaves the
    /// spectrum of the result in `edge_scratch`.
    fn variable_to_check<S: Simd>(
        posterior: Packed<S, W>,
        message: Message,
        product: &mut Self::Product<S>,
        edge_scratch: &mut [Stored],
    );

    /// Forms the products of the other edges' spectra. `scratch` has room for an even number of
    /// edges.
    #[inline(always)]
    fn multiply_spectra<S: Simd>(_simd: S, _degree: usize, _scratch: &mut [Stored]) {}

    /// Check-to-variable update: replaces `message`, and returns the new posterior.
    ///
    /// That is the variable-to-check message times the new message, or `next_posterior` times the
    /// new message if the schedule is flooding. `may_overflow` says that the code has a column past
    /// [`SAFE_DEGREE`](Self::SAFE_DEGREE). `pair` is the scratch of two neighbouring edges, of
    /// which this is number `side`.
    fn check_to_variable<S: Simd>(
        simd: S,
        next_posterior: Option<Packed<S, W>>,
        message: Message,
        may_overflow: bool,
        product: Self::Product<S>,
        pair: &[Stored],
        side: usize,
    ) -> Packed<S, W>;

    /// Hard decisions on the XOR of the bits in each of the `wanted` masks.
    fn decide<S: Simd>(posterior: Packed<S, W>, wanted: &[u8]) -> HardDecisions;
}

/// An edge's stored check-to-variable message.
pub(crate) struct Message<'a> {
    pub(crate) stored: &'a mut [Stored],
    /// The lanes whose frames are in their first iteration, where the message counts as neutral.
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
pub(crate) struct HardDecisions {
    pub(crate) ones: Decisions,
    /// The lanes in which some word's bit is as likely 0 as 1.
    pub(crate) ties: LaneSet,
}

impl HardDecisions {
    /// Puts a word before those already decided, given the weights of its 0 and its 1.
    #[inline(always)]
    pub(super) fn prepend<S: Simd>(self, zero: Floats<S>, one: Floats<S>) -> Self {
        Self {
            ones: self.ones << LANES | one.simd_gt(zero).to_bitmask(),
            ties: self.ties | one.simd_eq(zero).to_bitmask() as LaneSet,
        }
    }
}
