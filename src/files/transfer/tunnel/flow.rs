//! Tells the flows of IP packets apart, by their addresses, protocol and ports.

/// The IP protocols whose packets begin with two ports: TCP, UDP, DCCP, SCTP and UDP-Lite.
const HAVE_PORTS: [u8; 5] = [6, 17, 33, 132, 136];

/// A hash of a packet's flow. Whatever is not IP counts as one flow.
pub(super) fn hash(packet: &[u8]) -> u32 {
    let Some((addresses, protocol, payload)) = dissect(packet) else {
        return 0;
    };
    let ports = payload.get(..4).filter(|_| HAVE_PORTS.contains(&protocol));
    crc32fast::hash(&[addresses, &[protocol], ports.unwrap_or_default()].concat())
}

/// Both addresses, the protocol, and the payload. A fragment's payload is left out, since only the
/// first has the ports, and all must stay in order.
fn dissect(packet: &[u8]) -> Option<(&[u8], u8, &[u8])> {
    match packet.first()? >> 4 {
        4 => {
            let addresses = packet.get(12..20)?;
            let is_fragment = u16::from_be_bytes([packet[6], packet[7]]) & 0x3fff != 0;
            let payload = packet.get(4 * usize::from(packet[0] & 0xf)..);
            Some((
                addresses,
                packet[9],
                payload.filter(|_| !is_fragment).unwrap_or_default(),
            ))
        }
        6 => Some((packet.get(8..40)?, packet[6], &packet[40..])),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// Whether changing one byte of a packet of 60 changes its flow.
    fn matters(header: &[(usize, u8)], byte: usize) -> bool {
        let mut packet = [0; 60];
        header.iter().for_each(|&(at, value)| packet[at] = value);
        let before = hash(&packet);
        packet[byte] ^= 1;
        hash(&packet) != before
    }

    #[test]
    fn a_flow_is_its_addresses_its_protocol_and_any_ports() {
        let bytes =
            |header: &[(usize, u8)]| Vec::from_iter((8..60).filter(|&byte| matters(header, byte)));
        let of = |protocol, others: std::ops::Range<usize>| {
            Vec::from_iter([protocol].into_iter().chain(others))
        };
        // TCP over IPv4, the same as a fragment, and a ping.
        assert_eq!(bytes(&[(0, 0x45), (9, 6)]), of(9, 12..24));
        assert_eq!(bytes(&[(0, 0x45), (9, 6), (6, 0x20)]), of(9, 12..20));
        assert_eq!(bytes(&[(0, 0x45), (9, 1)]), of(9, 12..20));
        // UDP over IPv6.
        assert_eq!(bytes(&[(0, 0x60), (6, 17)]), of(8, 9..44));
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(256))]

        #[test]
        fn whatever_is_too_short_for_its_header_is_one_flow(first in 0x40..0x70u8, rest in prop::collection::vec(any::<u8>(), 0..70)) {
            let packet = [&[first], &rest[..]].concat();
            let is_ip = first >> 4 == 4 && packet.len() >= 20 || first >> 4 == 6 && packet.len() >= 40;
            prop_assert_eq!(hash(&packet) != 0, is_ip);
        }
    }
}
