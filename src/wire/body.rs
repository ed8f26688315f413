//! A packet's body, as the ARQ writes it: the sender's session, an optional acknowledgement, and
//! segments of the byte stream.

use std::ops::Range;

/// A random 24-bit number for one run of a user's program, so that two transfers are never mixed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Session(u32);

impl Session {
    pub(crate) fn new(random: u64) -> Self {
        Self(random as u32 & 0xff_ffff)
    }
}

/// A byte offset in a stream, modulo 2^32.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Offset(u32);

impl Offset {
    pub(crate) fn new(offset: u64) -> Self {
        Self(offset as u32)
    }

    /// The unwrapped offset, taken to lie within 2 GiB of a `known` one.
    pub(crate) fn near(self, known: u64) -> Option<u64> {
        known.checked_add_signed(self.0.wrapping_sub(known as u32).cast_signed().into())
    }
}

/// A cumulative acknowledgement, with selective (SACK) ranges.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Ack {
    /// The session whose stream is acknowledged.
    pub(crate) of: Session,
    /// The latest round that had been forwarded when this was written, modulo 4096.
    pub(crate) round: u16,
    /// The first missing byte. All before it have been received.
    pub(crate) next: Offset,
    /// The later ranges that have been received, in order and counted from `next`.
    pub(crate) sack_ranges: Vec<Range<u32>>,
    /// There were more ranges than fit, so this says nothing of the bytes after the last one.
    pub(crate) is_truncated: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Segment {
    pub(crate) offset: Offset,
    /// Never empty.
    pub(crate) bytes: Vec<u8>,
    /// The stream ends with these bytes.
    pub(crate) last: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Body {
    pub(crate) session: Session,
    pub(crate) ack: Option<Ack>,
    pub(crate) segments: Vec<Segment>,
}

/// The ARQ window: how many bytes a sender may run ahead of the first missing one. This bounds each
/// user's memory.
pub(crate) const WINDOW: u64 = 4 << 20;

/// Bytes of the SHA-256 that ends a stream.
pub(crate) const CHECKSUM: usize = 32;

pub(super) const BODY_OVERHEAD: usize = 4;
pub(crate) const ACK_OVERHEAD: usize = 10;
pub(crate) const RANGE_BYTES: usize = 6;
pub(crate) const MAX_RANGES: usize = 255;
pub(crate) const SEGMENT_OVERHEAD: usize = 6;

/// The bytes of overhead in a body with one segment and no acknowledgement.
pub(crate) const PACKET_OVERHEAD: usize = BODY_OVERHEAD + SEGMENT_OVERHEAD;
pub(crate) const MAX_SEGMENT: usize = (LAST - 1) as usize;

const HAS_ACK: u32 = 1;
const TRUNCATED: u32 = 2;
const LAST: u32 = 1 << 15;

impl Body {
    pub(crate) fn size(&self) -> usize {
        let ack = self
            .ack
            .as_ref()
            .map_or(0, |ack| ACK_OVERHEAD + RANGE_BYTES * ack.sack_ranges.len());
        BODY_OVERHEAD
            + ack
            + self
                .segments
                .iter()
                .map(|segment| SEGMENT_OVERHEAD + segment.bytes.len())
                .sum::<usize>()
    }

    pub(crate) fn encode(&self) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(self.size());
        put(&mut bytes, self.session.0, 3);
        let flags = self.ack.as_ref().map_or(0, |ack| {
            HAS_ACK | if ack.is_truncated { TRUNCATED } else { 0 }
        });
        put(&mut bytes, flags, 1);
        if let Some(ack) = &self.ack {
            put(&mut bytes, ack.of.0, 3);
            put(&mut bytes, ack.round.into(), 2);
            put(&mut bytes, ack.next.0, 4);
            put(&mut bytes, ack.sack_ranges.len() as u32, 1);
            for range in &ack.sack_ranges {
                put(&mut bytes, range.start, 3);
                put(&mut bytes, range.end - range.start, 3);
            }
        }
        for segment in &self.segments {
            put(
                &mut bytes,
                segment.bytes.len() as u32 | if segment.last { LAST } else { 0 },
                2,
            );
            put(&mut bytes, segment.offset.0, 4);
            bytes.extend_from_slice(&segment.bytes);
        }
        bytes
    }

    /// Zeros after the last segment are padding.
    pub(crate) fn decode(mut bytes: &[u8]) -> Option<Self> {
        let bytes = &mut bytes;
        let (session, flags) = (Session(take(bytes, 3)?), take(bytes, 1)?);
        let mut body = Self {
            session,
            ack: None,
            segments: Vec::new(),
        };
        if flags & HAS_ACK != 0 {
            let (of, round) = (Session(take(bytes, 3)?), take(bytes, 2)? as u16);
            let (next, count) = (Offset(take(bytes, 4)?), take(bytes, 1)?);
            let range = |_| {
                take(bytes, 3)
                    .zip(take(bytes, 3))
                    .map(|(start, length)| start..start + length)
            };
            let sack_ranges = (0..count).map(range).collect::<Option<_>>()?;
            body.ack = Some(Ack {
                of,
                round,
                next,
                sack_ranges,
                is_truncated: flags & TRUNCATED != 0,
            });
        }
        while let Some(field) = take(bytes, 2).filter(|field| field & !LAST != 0) {
            let offset = Offset(take(bytes, 4)?);
            let segment = bytes.split_off(..(field & !LAST) as usize)?;
            body.segments.push(Segment {
                offset,
                bytes: segment.to_vec(),
                last: field & LAST != 0,
            });
        }
        Some(body)
    }
}

fn put(bytes: &mut Vec<u8>, value: u32, width: usize) {
    bytes.extend_from_slice(&value.to_le_bytes()[..width]);
}

fn take(bytes: &mut &[u8], width: usize) -> Option<u32> {
    Some(
        bytes
            .split_off(..width)?
            .iter()
            .rfold(0, |value, &byte| value << 8 | u32::from(byte)),
    )
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    fn any_body() -> impl Strategy<Value = Body> {
        let range =
            (0..1u32 << 23, 1..1u32 << 23).prop_map(|(start, length)| start..start + length);
        let ack = (any::<(u64, u16, u32, bool)>(), vec(range, 0..5)).prop_map(
            |((of, round, next, is_truncated), sack_ranges)| Ack {
                of: Session::new(of),
                round,
                next: Offset(next),
                sack_ranges,
                is_truncated,
            },
        );
        let segment =
            (any::<(u32, bool)>(), vec(any::<u8>(), 1..40)).prop_map(|((offset, last), bytes)| {
                Segment {
                    offset: Offset(offset),
                    bytes,
                    last,
                }
            });
        (any::<u64>(), proptest::option::of(ack), vec(segment, 0..4)).prop_map(
            |(session, ack, segments)| Body {
                session: Session::new(session),
                ack,
                segments,
            },
        )
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(256))]

        #[test]
        fn a_body_survives_any_padding(body in any_body(), padding in 0..12usize) {
            let mut bytes = body.encode();
            prop_assert_eq!(bytes.len(), body.size());
            bytes.resize(bytes.len() + padding, 0);
            prop_assert_eq!(Body::decode(&bytes), Some(body));
        }

        #[test]
        fn any_bytes_are_refused_or_read_within_their_length(bytes in vec(prop_oneof![0..4u8, any::<u8>()], 0..60)) {
            prop_assert!(Body::decode(&bytes).is_none_or(|body| body.size() <= bytes.len()));
        }

        #[test]
        fn an_offset_is_found_again_past_four_gibibytes(offset in 1u64 << 31..1 << 40, error in -(1i64 << 30)..1 << 30) {
            prop_assert_eq!(Offset::new(offset).near(offset.wrapping_add_signed(error)), Some(offset));
        }
    }
}
