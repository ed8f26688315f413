//! What a check tells its bits, and how LLRs become bytes.

use crate::simd::*;

/// How a check makes up for the least magnitude being too sure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Rule {
    /// By one step, by another if it has eight bits or more, and by another if the second least is
    /// within one step. It needs 0.1 to 0.3 dB more than sum-product.
    Offset,
    /// By how near the other magnitudes come, as in Jones and others' approximate min* (2003). It
    /// takes half as long again, and needs hardly more than sum-product.
    Corrected,
}

impl Rule {
    /// Finer steps leave a byte's beliefs less range, which gives a floor near 1e-4 at low rates. Only
    /// the corrected rule has the exact decoder behind it.
    const fn steps_per_nat(self) -> f32 {
        match self {
            Self::Offset => 3.0,
            Self::Corrected => STEPS_PER_NAT,
        }
    }

    /// A channel's LLR counts as at most this many steps. With less to say than its checks, a bit
    /// that the channel has got badly wrong can be overruled.
    pub(super) const fn most_prior(self) -> i8 {
        match self {
            Self::Offset => 21,
            Self::Corrected => 40,
        }
    }

    const fn most_message(self) -> u8 {
        match self {
            Self::Offset => 34,
            Self::Corrected => 47,
        }
    }
}

/// Rounds LLRs to steps.
pub(super) fn quantise(rule: Rule, llrs: &[f32], steps: &mut [i8]) {
    /// Adding 1.5 * 2^23 rounds to an integer, and leaves that in the low bits.
    const ROUNDER: f32 = 12_582_912.0;
    let (scale, most) = (rule.steps_per_nat(), f32::from(rule.most_prior()));
    vectorised(
        #[inline(always)]
        || {
            for (step, llr) in steps.iter_mut().zip(llrs) {
                *step = ((llr * scale).clamp(-most, most) + ROUNDER).to_bits() as i8;
            }
        },
    );
}

/// The magnitude of the LLR of the XOR of two bits.
#[inline(always)]
fn of_xor<S: Simd>(a: S::u8s, b: S::u8s) -> S::u8s {
    let least = a.min(b);
    let closeness = S::u8s::splat(a.token(), REACH + 1).saturating_sub(a.max(b) - least);
    least - (closeness.min(least.saturating_add(least).saturating_add(2)) >> 2)
}

/// What a check has heard from its bits.
#[derive(Clone, Copy)]
pub(super) struct Heard<S: Simd, const CORRECTED: bool = false> {
    least: S::u8s,
    /// What the magnitudes other than the least come to.
    others: S::u8s,
    /// In the sign bit.
    parity: S::i8s,
}

impl<S: Simd, const CORRECTED: bool> Heard<S, CORRECTED> {
    #[inline(always)]
    pub(super) fn nothing(simd: S) -> Self {
        // Far enough apart, and from any magnitude, to need no correction.
        Self {
            least: S::u8s::splat(simd, 160),
            others: S::u8s::splat(simd, u8::MAX),
            parity: S::i8s::splat(simd, 0),
        }
    }

    #[inline(always)]
    pub(super) fn hear(&mut self, value: S::i8s) {
        let magnitude = value.unsigned_abs();
        self.others = match CORRECTED {
            true => of_xor::<S>(self.others, self.least.max(magnitude)),
            false => self.others.min(self.least.max(magnitude)),
        };
        self.least = self.least.min(magnitude);
        self.parity ^= value;
    }

    #[inline(always)]
    pub(super) fn reply(self, degree: usize) -> Reply<S> {
        let rule = if CORRECTED {
            Rule::Corrected
        } else {
            Rule::Offset
        };
        let (to_least, to_others) = match CORRECTED {
            true => (self.others, of_xor::<S>(self.least, self.others)),
            false => {
                let offset = S::u8s::splat(self.least.token(), 1 + u8::from(degree >= 8));
                let more = offset + 2 - (self.others - self.least).clamp(1, 2);
                (
                    self.others.saturating_sub(offset),
                    self.least.saturating_sub(more),
                )
            }
        };
        let to_least = to_least.min(rule.most_message()).cast_signed();
        let to_others = to_others.min(rule.most_message()).cast_signed();
        let odd = self.parity.simd_lt(0);
        Reply {
            least: self.least.cast_signed(),
            to_least: odd.select(-to_least, to_least),
            to_others: odd.select(-to_others, to_others),
        }
    }
}

/// A check's two messages, as they go to a bit that has told it of a zero.
#[derive(Clone, Copy)]
pub(super) struct Reply<S: Simd> {
    least: S::i8s,
    to_least: S::i8s,
    to_others: S::i8s,
}

impl<S: Simd> Reply<S> {
    pub(super) const VECTORS: usize = 3;

    #[inline(always)]
    pub(super) fn store(self, bytes: &mut [i8]) {
        for (index, vector) in [self.least, self.to_least, self.to_others]
            .into_iter()
            .enumerate()
        {
            store_bytes::<S>(vector, bytes, index * S::i8s::LEN);
        }
    }

    #[inline(always)]
    pub(super) fn load(simd: S, bytes: &[i8]) -> Self {
        Self {
            least: load_bytes(simd, bytes, 0),
            to_least: load_bytes(simd, bytes, S::i8s::LEN),
            to_others: load_bytes(simd, bytes, 2 * S::i8s::LEN),
        }
    }

    /// The new belief of the bit that said `value`, and the message that is in it.
    ///
    /// That is only as much of the message as the belief had room for. If the next iteration took
    /// out the whole, a full belief would shrink, and right bits would turn wrong.
    #[inline(always)]
    pub(super) fn answer(self, value: S::i8s) -> (S::i8s, S::i8s) {
        let message = (value.abs().simd_eq(self.least)).select(self.to_least, self.to_others);
        let belief = value.saturating_add(value.simd_lt(0).select(-message, message));
        (belief, belief - value)
    }
}

#[inline(always)]
pub(super) fn load_bytes<S: Simd>(simd: S, bytes: &[i8], start: usize) -> S::i8s {
    S::i8s::from_slice(simd, &bytes[start..start + S::i8s::LEN])
}

#[inline(always)]
pub(super) fn store_bytes<S: Simd>(vector: S::i8s, bytes: &mut [i8], start: usize) {
    vector.store_slice(&mut bytes[start..start + S::i8s::LEN]);
}
