//! Packs and unpacks the bit fields of a header or a trailer.

use crate::bits;
use crate::modem::HEADER_CONTENT;
use crate::units::User;

/// Reads or writes bit fields, least significant bit first. Each method takes its value by `&mut`:
/// a writer appends it, and a reader overwrites it. Unless a method says that it wraps, a value
/// that is out of range saturates.
pub(crate) struct FieldCoder {
    bits: Vec<u8>,
    position: usize,
    reading: bool,
}

impl FieldCoder {
    pub(super) fn writer() -> Self {
        Self {
            bits: Vec::new(),
            position: 0,
            reading: false,
        }
    }

    pub(super) fn reader(content: &[u8]) -> Self {
        Self {
            bits: bits::unpack(content),
            position: 0,
            reading: true,
        }
    }

    /// The fields so far, padded with zeros to the size of a header's control part.
    pub(super) fn content(&self) -> [u8; HEADER_CONTENT] {
        let bytes = self.bytes();
        std::array::from_fn(|index| bytes.get(index).copied().unwrap_or(0))
    }

    /// The fields so far, padded with zeros to whole bytes.
    pub(super) fn bytes(&self) -> Vec<u8> {
        bits::pack(&[&self.bits[..], &[0; 7]].concat())
    }

    /// The bits of a header's content after the fields so far.
    pub(super) fn left(&self) -> usize {
        8 * HEADER_CONTENT - self.position
    }

    pub(super) fn skip(&mut self, width: usize) {
        self.position += width;
    }

    pub(super) fn unsigned<T: Copy + Default + Into<u64> + TryFrom<u64>>(
        &mut self,
        value: &mut T,
        width: u32,
    ) {
        // Past the end, a reader finds zeros.
        self.bits
            .resize(self.bits.len().max(self.position + width as usize), 0);
        let bits = &mut self.bits[self.position..][..width as usize];
        self.position += bits.len();
        if self.reading {
            let read = bits
                .iter()
                .rfold(0, |read, &bit| read << 1 | u64::from(bit));
            *value = T::try_from(read).unwrap_or_default();
        } else {
            let clamped = (*value).into().min((1 << width) - 1);
            for (index, bit) in bits.iter_mut().enumerate() {
                *bit = (clamped >> index & 1) as u8;
            }
        }
    }

    /// Offset binary: the value plus `2^(width - 1)`.
    pub(super) fn signed(&mut self, value: &mut i64, width: u32) {
        let bias = 1 << (width - 1);
        let mut biased = value.saturating_add(bias).max(0) as u64;
        self.unsigned(&mut biased, width);
        *value = biased as i64 - bias;
    }

    /// Sent in two's complement, so a value out of range wraps. With no bits it is zero.
    pub(super) fn wrapping(&mut self, value: &mut i64, width: u32) {
        let mut low = value.rem_euclid(1 << width) as u64;
        self.unsigned(&mut low, width);
        *value = low as i64 - (((2 * low as i64) >> width) << width);
    }

    /// `round(value / step)` in two's complement, which wraps.
    pub(super) fn fixed_point(&mut self, value: &mut f64, step: f64, width: u32) {
        let mut steps = (*value / step).round() as i64;
        self.wrapping(&mut steps, width);
        *value = steps as f64 * step;
    }

    pub(super) fn flag(&mut self, value: &mut bool) {
        let mut bit = u8::from(*value);
        self.unsigned(&mut bit, 1);
        *value = bit == 1;
    }

    /// One bit, which is set for B.
    pub(super) fn user(&mut self, user: &mut User) {
        let mut is_b = *user == User::B;
        self.flag(&mut is_b);
        *user = User::BOTH[usize::from(is_b)];
    }

    /// `round((value - least) / step)`, unsigned.
    pub(super) fn stepped(&mut self, value: &mut f64, least: f64, step: f64, width: u32) {
        let mut steps = ((*value - least) / step).round() as u64;
        self.unsigned(&mut steps, width);
        *value = least + steps as f64 * step;
    }

    /// Floating point: `mantissa` bits and four bits of exponent. Values below `2^(mantissa + 1)`
    /// are exact, and larger ones keep `mantissa + 1` significant bits.
    pub(super) fn magnitude(&mut self, value: &mut u64, mantissa: u32) {
        let shift = (*value >> mantissa).checked_ilog2().unwrap_or(0);
        let rounded = value.saturating_add(1 << shift >> 1) >> shift;
        let mut code = (u64::from(shift) << mantissa) + rounded;
        self.unsigned(&mut code, mantissa + 4);
        let shift = (code >> mantissa).saturating_sub(1);
        *value = (code - (shift << mantissa)) << shift;
    }

    /// A [`Self::magnitude`], and a flag for a negative sign.
    pub(super) fn floating(&mut self, value: &mut i64, mantissa: u32) {
        let (mut size, mut negative) = (value.unsigned_abs(), *value < 0);
        self.magnitude(&mut size, mantissa);
        self.flag(&mut negative);
        *value = if negative {
            -(size as i64)
        } else {
            size as i64
        };
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(256))]

        #[test]
        fn a_floating_field_is_exact_when_small_and_within_a_thousandth_when_large(sent in prop_oneof![-1100..1100i64, -8_000_000..8_000_000i64]) {
            let (mut writer, mut read) = (FieldCoder::writer(), 0);
            writer.floating(&mut sent.clone(), 9);
            FieldCoder::reader(&writer.content()).floating(&mut read, 9);
            prop_assert!((read - sent).abs() <= sent.abs() / 1024, "{}", read);
        }
    }
}
