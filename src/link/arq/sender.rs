//! Selective-repeat ARQ at the sender: which bytes are waiting, in flight, lost or acknowledged.

use std::collections::VecDeque;
use std::ops::Range;

use rangemap::RangeSet;

use crate::wire::{Ack, CHECKSUM, Offset, Segment, WINDOW};

/// The round and the slot of one of a user's packets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct PacketId {
    pub(crate) round: u64,
    pub(crate) slot: u8,
}

#[derive(Default)]
pub(super) struct ArqSender {
    /// The cumulative acknowledgement: every byte before this offset has arrived.
    acknowledged: u64,
    /// The stream from `acknowledged` on.
    buffer: VecDeque<u8>,
    closed: bool,
    /// The first byte that has never been sent.
    next_new: u64,
    in_flight: Vec<(PacketId, Range<u64>)>,
    /// The ranges that have been acknowledged, in order or not.
    sacked: RangeSet<u64>,
    /// The ranges that wait for retransmission.
    lost: RangeSet<u64>,
}

impl ArqSender {
    pub(super) fn write(&mut self, bytes: &[u8]) {
        self.buffer.extend(bytes);
    }

    /// Ends the stream, whose last bytes are the checksum and have not been taken yet.
    pub(super) fn close(&mut self) {
        self.closed = true;
    }

    pub(super) fn is_closed(&self) -> bool {
        self.closed
    }

    pub(super) fn acknowledged(&self) -> u64 {
        self.acknowledged
    }

    /// The bytes that wait behind a hole at the far end.
    pub(super) fn bytes_out_of_order(&self) -> u64 {
        self.sacked
            .iter()
            .map(|run| run.end.saturating_sub(run.start.max(self.acknowledged)))
            .sum()
    }

    pub(super) fn is_done(&self) -> bool {
        self.closed && self.buffer.is_empty()
    }

    fn end(&self) -> u64 {
        self.acknowledged + self.buffer.len() as u64
    }

    /// Bytes that have been written but never sent.
    pub(super) fn unsent(&self) -> usize {
        (self.end() - self.next_new) as usize
    }

    fn sendable(&self) -> Range<u64> {
        self.next_new..self.end().min(self.acknowledged + WINDOW)
    }

    /// Bytes that could be sent now.
    pub(super) fn waiting(&self) -> u64 {
        let sendable = self.sendable();
        self.lost_bytes() + (sendable.end - sendable.start)
    }

    /// Bytes that wait for retransmission.
    pub(super) fn lost_bytes(&self) -> u64 {
        self.lost.iter().map(|range| range.end - range.start).sum()
    }

    pub(super) fn has_lost(&self) -> bool {
        !self.lost.is_empty()
    }

    /// The next segment to send in `packet`, of at most `most` bytes. Retransmissions come first.
    pub(super) fn take(&mut self, most: usize, packet: PacketId) -> Option<Segment> {
        let run = self
            .lost
            .first()
            .cloned()
            .unwrap_or_else(|| self.sendable());
        let mut range = run.start..run.end.min(run.start + most as u64);
        // The checksum is never split, so the far end need not hold back bytes that might be its
        // start.
        if self.closed && range.end < self.end() {
            range.end = range.end.min(self.end() - CHECKSUM as u64);
        }
        if range.is_empty() {
            return None;
        }
        self.lost.remove(range.clone());
        self.next_new = self.next_new.max(range.end);
        let [from, to] =
            [range.start, range.end].map(|offset| (offset - self.acknowledged) as usize);
        let segment = Segment {
            offset: Offset::new(range.start),
            bytes: self.buffer.range(from..to).copied().collect(),
            last: self.closed && range.end == self.end(),
        };
        self.in_flight.push((packet, range));
        Some(segment)
    }

    /// Moves a packet's segments to the round and slot of its HARQ increment.
    pub(super) fn reassign(&mut self, from: PacketId, to: PacketId) {
        for (packet, _) in self
            .in_flight
            .iter_mut()
            .filter(|(packet, _)| *packet == from)
        {
            *packet = to;
        }
    }

    /// Takes the segments that `is_resolved` picks out of flight, and queues their unacknowledged
    /// bytes for retransmission.
    pub(super) fn resolve(&mut self, mut is_resolved: impl FnMut(PacketId, &Range<u64>) -> bool) {
        for (_, range) in self
            .in_flight
            .extract_if(.., |(packet, range)| is_resolved(*packet, range))
        {
            self.lost.extend(self.sacked.gaps(&range));
        }
    }

    /// Takes an acknowledgement that was written after every packet up to `round` had arrived or
    /// been lost.
    pub(super) fn acknowledge(&mut self, ack: &Ack, round: u64) {
        let Some(next) = ack.next.near(self.acknowledged) else {
            return;
        };
        let sack_ranges = ack
            .sack_ranges
            .iter()
            .map(|range| next + u64::from(range.start)..next + u64::from(range.end));
        let mut described = 0;
        for range in std::iter::once(0..next).chain(sack_ranges) {
            described = range.end;
            // After a rewind, the other user may hold bytes that have yet to be sent again.
            let range = range.start..range.end.min(self.next_new);
            if !range.is_empty() {
                self.lost.remove(range.clone());
                self.sacked.insert(range);
            }
        }
        let acknowledged = next.clamp(self.acknowledged, self.next_new);
        self.buffer
            .drain(..(acknowledged - self.acknowledged) as usize);
        self.acknowledged = acknowledged;
        self.resolve(|packet, range| {
            packet.round <= round && (!ack.is_truncated || range.end <= described)
        });
    }
}
