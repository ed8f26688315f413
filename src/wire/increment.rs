//! HARQ increments, and how they are packed into the bodies of packets.
//!
//! An increment is some steps of further parity for one frame. It travels as data, in a packet with
//! a code and a CRC of its own, and so arrives exactly or not at all. That is backtrack
//! retransmission (Popovski, 2014). It lets an increment be of any size, and fit any kind of slot.

use super::harq::STEP_BITS;

/// The bytes of one step of one codeword.
const STEP_BYTES: usize = STEP_BITS / 8;
const HEADER_BYTES: usize = 4;

/// Further parity bits of one frame.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Increment {
    /// How many rounds before this burst the frame was sent.
    pub(crate) age: u8,
    /// The frame's index in its burst, below 64.
    pub(crate) frame: u8,
    /// The number of its first step, below 64. Step 0 follows a frame's last.
    pub(crate) first: u8,
    /// For each step, the bits of each codeword in turn.
    pub(crate) bytes: Vec<u8>,
}

impl Increment {
    /// The body of a packet with these increments.
    pub(crate) fn encode_all(increments: &[Self]) -> Vec<u8> {
        let mut body = Vec::new();
        for it in increments {
            let words = (it.bytes.len() / STEP_BYTES) as u32;
            let header = u32::from(it.age)
                | u32::from(it.frame) << 8
                | u32::from(it.first) << 14
                | words << 20;
            body.extend(header.to_le_bytes());
            body.extend(&it.bytes);
        }
        body
    }

    /// The increments of a body, up to its padding or to one that is cut short.
    pub(crate) fn decode_all(mut body: &[u8]) -> Vec<Self> {
        let next = || {
            let (header, rest) = body.split_first_chunk()?;
            let header = u32::from_le_bytes(*header);
            let (bytes, rest) = rest.split_at_checked((header >> 20) as usize * STEP_BYTES)?;
            body = rest;
            (!bytes.is_empty()).then(|| Self {
                age: header as u8,
                frame: (header >> 8 & 63) as u8,
                first: (header >> 14 & 63) as u8,
                bytes: bytes.to_vec(),
            })
        };
        std::iter::from_fn(next).collect()
    }
}

/// The size of the further parity that one frame is to get.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ParityDemand {
    pub(crate) codewords: usize,
    pub(crate) steps: u8,
}

impl ParityDemand {
    /// The bytes that an increment of so many of its steps takes in a packet.
    pub(crate) fn bytes(self, steps: u8) -> usize {
        HEADER_BYTES + usize::from(steps) * self.codewords * STEP_BYTES
    }
}

/// Fills packets with the `demands` in their order, and splits one where a packet ends. It stops
/// when the packets, whose bodies have these `sizes`, run out.
///
/// For each packet that is used, gives its increments: the index of a demand, and how many of its
/// steps.
pub(crate) fn pack_increments(
    demands: &[ParityDemand],
    sizes: impl IntoIterator<Item = usize>,
) -> Vec<Vec<(usize, u8)>> {
    let (mut packets, mut index, mut done) = (Vec::new(), 0, 0);
    for mut room in sizes {
        let mut packet = Vec::new();
        while let Some(demand) = demands.get(index) {
            let step = demand.codewords * STEP_BYTES;
            let fitting = room.saturating_sub(HEADER_BYTES) / step;
            let steps = fitting.min(usize::from(demand.steps - done)) as u8;
            if steps > 0 {
                packet.push((index, steps));
                room -= demand.bytes(steps);
                done += steps;
            }
            if done < demand.steps {
                break;
            }
            (index, done) = (index + 1, 0);
        }
        if packet.is_empty() {
            break;
        }
        packets.push(packet);
    }
    packets
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn an_increment_has_the_documented_layout() {
        let increment = Increment {
            age: 2,
            frame: 3,
            first: 5,
            bytes: vec![1, 2, 3, 4, 5, 6, 7, 8],
        };
        let body = Increment::encode_all(std::slice::from_ref(&increment));
        assert_eq!(body, [2, 0x43, 0x21, 0, 1, 2, 3, 4, 5, 6, 7, 8]);
        assert_eq!(
            Increment::decode_all(&[&body[..], &[0; 9]].concat()),
            [increment]
        );
        assert_eq!(Increment::decode_all(&body[..11]), []);
    }

    #[test]
    fn a_demand_is_split_where_a_packet_ends() {
        let demand = |steps| ParityDemand {
            codewords: 2,
            steps,
        };
        // A step takes 8 bytes, and each increment 4 more.
        assert_eq!(
            pack_increments(&[demand(3), demand(6)], [50, 30, 30, 30]),
            [vec![(0, 3), (1, 2)], vec![(1, 3)], vec![(1, 1)]]
        );
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(64))]

        #[test]
        fn no_packet_overflows_and_every_step_is_packed(
            demands in prop::collection::vec((1..=6usize, 0..64u8), 0..20),
            size in 140..1500usize,
        ) {
            let demands: Vec<_> = demands.into_iter().map(|(codewords, steps)| ParityDemand { codewords, steps }).collect();
            let mut packed = vec![0; demands.len()];
            for packet in pack_increments(&demands, std::iter::repeat(size)) {
                let bytes = packet.iter().map(|&(index, steps)| 4 + 4 * demands[index].codewords * usize::from(steps));
                prop_assert!(bytes.sum::<usize>() <= size);
                packet.iter().for_each(|&(index, steps)| packed[index] += steps);
            }
            prop_assert!(packed.into_iter().eq(demands.iter().map(|demand| demand.steps)));
        }

        #[test]
        fn any_body_reads_as_increments_that_are_no_longer(body in prop::collection::vec(0..4u8, 0..100)) {
            let again = Increment::encode_all(&Increment::decode_all(&body));
            prop_assert!(body.starts_with(&again));
        }
    }
}
