//! The min-sum check-node update, and the scale of its 8-bit LLRs.
//!
//! # Check-node update
//!
//! For each edge `i` of a check, with all values as 8-bit LLRs:
//!
//! ```text
//! v2c_i       = posterior_i - c2v_i                  (variable-to-check, with the old c2v)
//! c2v_i       = prod_{j != i} sign(v2c_j) * m_i      (check-to-variable)
//! posterior_i = v2c_i + c2v_i
//! ```
//!
//! Plain min-sum has `m_i = min_{j != i} |v2c_j|`, which overestimates the sum-product magnitude. A
//! [`MinSumRule`] lowers it. Either way a check sends only two magnitudes: one to the edge with the
//! smallest input, and one to all the others.

use crate::simd::*;

/// How the magnitude of a check-to-variable message is found from the inputs' smallest magnitude,
/// `min1`, and second smallest, `min2`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum MinSumRule {
    /// Offset min-sum: `m = max(min2 - b, 0)` to the smallest input, and `m = max(min1 - b', 0)` to
    /// the others.
    ///
    /// The offset `b` is one step, or two from degree 8 up. `b'` is one step more if
    /// `min2 - min1 <= 1`. These were chosen by hand. The rule needs 0.1 to 0.3 dB more than
    /// sum-product.
    Offset,
    /// Approximate min* (A-Min*; Jones and others, 2003), which is min-sum with a correction term.
    /// The smallest input gets the [box-plus](box_plus) of all other magnitudes, and the others get
    /// the box-plus of all.
    ///
    /// It takes 1.5 times as long as the offset rule, and needs hardly more SNR than sum-product.
    Corrected,
}

impl MinSumRule {
    /// Quantisation steps in an LLR of one. Finer steps leave an 8-bit posterior less range, which
    /// gives an error floor near 1e-4 at low rates. The corrected rule accepts that, since
    /// sum-product follows where it fails.
    pub(super) const fn steps_per_nat(self) -> f32 {
        match self {
            Self::Offset => 3.0,
            Self::Corrected => STEPS_PER_NAT,
        }
    }

    /// Where a channel LLR saturates, in steps. It is below [`max_message`](Self::max_message), so
    /// that the checks can overrule a bit that the channel has got badly wrong.
    pub(super) const fn max_prior(self) -> i8 {
        match self {
            Self::Offset => 21,
            Self::Corrected => 40,
        }
    }

    /// Rounds channel LLRs to the rule's steps, and saturates them.
    pub(super) fn quantise(self, llrs: &[f32], steps: &mut [i8]) {
        quantise(llrs, self.steps_per_nat(), self.max_prior(), steps);
    }

    /// Where a check-to-variable message saturates, in steps. Both limits were chosen by hand:
    /// higher ones saturate the posteriors sooner, and lower ones discard reliable information.
    const fn max_message(self) -> u8 {
        match self {
            Self::Offset => 34,
            Self::Corrected => 47,
        }
    }
}

/// The box-plus of two magnitudes, which is that of the LLR of the XOR of two bits:
///
/// ```text
/// a [+] b = min(a, b) - ln(1 + e^-|a - b|) + ln(1 + e^-(a + b))
/// ```
///
/// In quantisation steps, the code computes
/// `min(a, b) - min(floor(max(17 - |a - b|, 0) / 4), ceil(min(a, b) / 2))`. The straight line stands
/// for the first correction term, and its cap for the second.
#[inline(always)]
fn box_plus<S: Simd>(a: S::u8s, b: S::u8s) -> S::u8s {
    let min = a.min(b);
    let correction = S::u8s::splat(a.token(), MIN_STAR_RANGE + 1).saturating_sub(a.max(b) - min);
    min - (correction.min(min.saturating_add(min).saturating_add(2)) >> 2)
}

/// A vector of check nodes, as they accumulate their variable-to-check messages.
#[derive(Clone, Copy)]
pub(super) struct CheckNode<S: Simd, const CORRECTED: bool = false> {
    /// The smallest magnitude, `min1`.
    min: S::u8s,
    /// Of the other magnitudes: their minimum, `min2`, or their box-plus if `CORRECTED`.
    others: S::u8s,
    /// The product of the signs, in the sign bit.
    parity: S::i8s,
}

impl<S: Simd, const CORRECTED: bool> CheckNode<S, CORRECTED> {
    #[inline(always)]
    pub(super) fn new(simd: S) -> Self {
        // Far enough apart, and from any magnitude, to need no correction.
        Self {
            min: S::u8s::splat(simd, 160),
            others: S::u8s::splat(simd, u8::MAX),
            parity: S::i8s::splat(simd, 0),
        }
    }

    #[inline(always)]
    pub(super) fn add_input(&mut self, v2c: S::i8s) {
        let magnitude = v2c.unsigned_abs();
        self.others = match CORRECTED {
            true => box_plus::<S>(self.others, self.min.max(magnitude)),
            false => self.others.min(self.min.max(magnitude)),
        };
        self.min = self.min.min(magnitude);
        self.parity ^= v2c;
    }

    /// Ends the check-node update, once all `degree` inputs are in.
    #[inline(always)]
    pub(super) fn output(self, degree: usize) -> CheckOutput<S> {
        let rule = if CORRECTED {
            MinSumRule::Corrected
        } else {
            MinSumRule::Offset
        };
        let (to_min, to_others) = match CORRECTED {
            true => (self.others, box_plus::<S>(self.min, self.others)),
            false => {
                let offset = S::u8s::splat(self.min.token(), 1 + u8::from(degree >= 8));
                let larger_offset = offset + 2 - (self.others - self.min).clamp(1, 2);
                (
                    self.others.saturating_sub(offset),
                    self.min.saturating_sub(larger_offset),
                )
            }
        };
        let to_min = to_min.min(rule.max_message()).cast_signed();
        let to_others = to_others.min(rule.max_message()).cast_signed();
        let odd = self.parity.simd_lt(0);
        CheckOutput {
            min: self.min.cast_signed(),
            to_min: odd.select(-to_min, to_min),
            to_others: odd.select(-to_others, to_others),
        }
    }
}

/// A check's two outgoing messages, with the sign that they have for a positive input.
#[derive(Clone, Copy)]
pub(super) struct CheckOutput<S: Simd> {
    min: S::i8s,
    to_min: S::i8s,
    to_others: S::i8s,
}

impl<S: Simd> CheckOutput<S> {
    pub(super) const VECTORS: usize = 3;

    #[inline(always)]
    pub(super) fn store(self, bytes: &mut [i8]) {
        for (index, vector) in [self.min, self.to_min, self.to_others]
            .into_iter()
            .enumerate()
        {
            store_vector(vector, bytes, index * S::i8s::LEN);
        }
    }

    #[inline(always)]
    pub(super) fn load(simd: S, bytes: &[i8]) -> Self {
        Self {
            min: load_bytes(simd, bytes, 0),
            to_min: load_bytes(simd, bytes, S::i8s::LEN),
            to_others: load_bytes(simd, bytes, 2 * S::i8s::LEN),
        }
    }

    /// Check-to-variable update: returns `posterior = v2c + c2v`, and `c2v`.
    ///
    /// If the posterior saturates, the `c2v` that is returned is only the part that was added. If
    /// the next iteration subtracted the whole message, a saturated posterior would shrink, and
    /// right bits would turn wrong.
    #[inline(always)]
    pub(super) fn check_to_variable(self, v2c: S::i8s) -> (S::i8s, S::i8s) {
        let c2v = (v2c.abs().simd_eq(self.min)).select(self.to_min, self.to_others);
        let posterior = v2c.saturating_add(v2c.simd_lt(0).select(-c2v, c2v));
        (posterior, posterior - v2c)
    }
}

/// One of the processor's own vectors of bytes.
#[inline(always)]
pub(super) fn load_bytes<S: Simd>(simd: S, bytes: &[i8], start: usize) -> S::i8s {
    load_vector(simd, bytes, start)
}
