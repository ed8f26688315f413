//! The destination's burst: an acknowledgement for each source, once a round.

use crate::bits;
use crate::link::Link;
use crate::link::control::Grant;
use crate::link::frames::{Frame, PacketDecoder};
use crate::link::relay::planner::{Symbols, symbols_over};
use crate::modem::numerology::{HEAD_SYMBOLS, symbols_for};
use crate::units::{Station, User};

/// Each source's part of the payload: two frames of the headers' code.
const FRAMES: usize = 2;
const BYTES: usize = 72;

/// What is left of that beside a CRC-32.
pub(super) const BODY_BYTES: usize = BYTES - 4;

/// Symbols from the start of A's burst to that of the report. Nobody steers the destination, so
/// it has slack on both sides.
pub(super) fn delay(link: &Link, grant: &Grant) -> Symbols {
    let packets = grant.packets.a.max(grant.packets.b);
    let payload = link.payload_symbols(Station::User(User::A), grant.coding, packets);
    let burst = (HEAD_SYMBOLS + payload) as Symbols;
    Symbols::from(grant.spacing) + burst + symbols_over(link.allowances.slack)
}

/// Symbols in a report.
pub(super) fn length(link: &Link) -> Symbols {
    let cells = 2 * FRAMES * link.modes().most_robust().symbols(Station::Destination);
    (HEAD_SYMBOLS + symbols_for(cells)) as Symbols
}

/// Symbols that the relay leaves for an uplink and the report after it, if there is one.
pub(in crate::link) fn uplink_with_report(link: &Link, grant: &Grant) -> Option<Symbols> {
    let symbols = || delay(link, grant) + length(link) + symbols_over(link.allowances.slack);
    link.has_destination().then(symbols)
}

/// What the destination says to `user`, if that part of its report is intact.
pub(in crate::link) fn read_report(
    link: &Link,
    user: User,
    frames: &[Frame],
    decoder: &mut PacketDecoder,
) -> Option<Vec<u8>> {
    let own = frames.chunks_exact(FRAMES).nth(user as usize)?;
    let scheme = link.has_destination().then(|| link.modes().most_robust())?;
    open(&decoder.decode(scheme, own).0)
}

pub(super) fn seal(mut body: Vec<u8>) -> Vec<u8> {
    body.resize(BODY_BYTES, 0);
    body.extend(crc32fast::hash(&body).to_le_bytes());
    bits::unpack(&body)
}

fn open(bits: &[u8]) -> Option<Vec<u8>> {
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
        assert_eq!(bits::pack(&seal(vec![7])), expected);
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(32))]

        #[test]
        fn a_report_opens_unless_a_bit_is_wrong(body: [u8; BODY_BYTES], wrong in 0..8 * BYTES) {
            let mut bits = seal(body.to_vec());
            prop_assert_eq!(open(&bits), Some(body.to_vec()));
            bits[wrong] ^= 1;
            prop_assert_eq!(open(&bits), None);
            prop_assert_eq!(open(&[0; 8 * BYTES]), None);
        }
    }
}
