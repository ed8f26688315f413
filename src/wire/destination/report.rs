//! The destination's burst under a fixed design: an acknowledgement for each source, once a round.

use crate::bits;
use crate::modem::numerology::{OVERHEAD_SYMBOLS, symbols_for};
use crate::scheme::Scheme;
use crate::units::Station;

/// Frames for each source in the payload. They use the same code as headers.
pub(crate) const FRAMES: usize = 2;
const BYTES: usize = 72;

/// The bytes of each source's part, without its CRC-32.
pub(crate) const BODY_BYTES: usize = BYTES - 4;

/// Symbols in a report.
pub(crate) fn length(scheme: &dyn Scheme) -> u64 {
    let cells = 2 * FRAMES * scheme.symbols(Station::Destination);
    (OVERHEAD_SYMBOLS + symbols_for(cells)) as u64
}

pub(crate) fn attach_crc(mut body: Vec<u8>) -> Vec<u8> {
    body.resize(BODY_BYTES, 0);
    body.extend(crc32fast::hash(&body).to_le_bytes());
    bits::unpack(&body)
}

pub(crate) fn verify(bits: &[u8]) -> Option<Vec<u8>> {
    let bytes = bits::pack(bits);
    let (body, check) = bytes.split_last_chunk()?;
    (*check == crc32fast::hash(body).to_le_bytes() && bytes.len() == BYTES).then(|| body.to_vec())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn a_report_is_a_padded_body_and_its_crc() {
        // By zlib.
        let expected = [&[7][..], &[0; 67], &0xf016_a002_u32.to_le_bytes()].concat();
        assert_eq!(bits::pack(&attach_crc(vec![7])), expected);
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(32))]

        #[test]
        fn a_report_opens_unless_a_bit_is_wrong(body: [u8; BODY_BYTES], wrong in 0..8 * BYTES) {
            let mut bits = attach_crc(body.to_vec());
            prop_assert_eq!(verify(&bits), Some(body.to_vec()));
            bits[wrong] ^= 1;
            prop_assert_eq!(verify(&bits), None);
            prop_assert_eq!(verify(&[0; 8 * BYTES]), None);
        }
    }
}
