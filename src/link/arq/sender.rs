//! Selective-repeat ARQ at the sender: what is waiting, what is under way, and what was lost.

use std::collections::VecDeque;
use std::ops::Range;

use rangemap::RangeSet;

use crate::wire::{Ack, CHECKSUM, Offset, Segment, WINDOW};

/// The round and the slot of one of a user's packets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Ticket {
    pub(crate) round: u64,
    pub(crate) slot: u8,
}

#[derive(Default)]
pub(super) struct ArqSender {
    /// Everything before this has been confirmed.
    confirmed: u64,
    /// The stream from `confirmed` on.
    buffer: VecDeque<u8>,
    closed: bool,
    /// The first byte that has never been sent.
    fresh: u64,
    under_way: Vec<(Ticket, Range<u64>)>,
    /// What has been confirmed out of order.
    arrived: RangeSet<u64>,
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

    pub(super) fn confirmed(&self) -> u64 {
        self.confirmed
    }

    pub(super) fn is_done(&self) -> bool {
        self.closed && self.buffer.is_empty()
    }

    fn end(&self) -> u64 {
        self.confirmed + self.buffer.len() as u64
    }

    /// Bytes that have been written but never sent.
    pub(super) fn unsent(&self) -> usize {
        (self.end() - self.fresh) as usize
    }

    fn sendable(&self) -> Range<u64> {
        self.fresh..self.end().min(self.confirmed + WINDOW)
    }

    /// Bytes that could be sent now.
    pub(super) fn waiting(&self) -> u64 {
        self.lost
            .iter()
            .cloned()
            .chain([self.sendable()])
            .map(|range| range.end - range.start)
            .sum()
    }

    pub(super) fn has_lost(&self) -> bool {
        !self.lost.is_empty()
    }

    /// The next segment to send, lost bytes first.
    pub(super) fn take(&mut self, most: usize, ticket: Ticket) -> Option<Segment> {
        let run = self
            .lost
            .first()
            .cloned()
            .unwrap_or_else(|| self.sendable());
        let mut range = run.start..run.end.min(run.start + most as u64);
        // The checksum is never split, so the far end need not hold back bytes that might be its start.
        if self.closed && range.end < self.end() {
            range.end = range.end.min(self.end() - CHECKSUM as u64);
        }
        if range.is_empty() {
            return None;
        }
        self.lost.remove(range.clone());
        self.fresh = self.fresh.max(range.end);
        let [from, to] = [range.start, range.end].map(|place| (place - self.confirmed) as usize);
        let segment = Segment {
            offset: Offset::new(range.start),
            bytes: self.buffer.range(from..to).copied().collect(),
            last: self.closed && range.end == self.end(),
        };
        self.under_way.push((ticket, range));
        Some(segment)
    }

    /// Moves a packet's segments to the slot in which more of that packet is sent.
    pub(super) fn rebook(&mut self, from: Ticket, to: Ticket) {
        for (ticket, _) in self
            .under_way
            .iter_mut()
            .filter(|(ticket, _)| *ticket == from)
        {
            *ticket = to;
        }
    }

    /// Gives up on the segments that `is_over` picks, and queues whatever of them has not arrived.
    pub(super) fn settle(&mut self, mut is_over: impl FnMut(Ticket, &Range<u64>) -> bool) {
        for (_, range) in self
            .under_way
            .extract_if(.., |(ticket, range)| is_over(*ticket, range))
        {
            self.lost.extend(self.arrived.gaps(&range));
        }
    }

    /// Takes an acknowledgement made after every packet up to `round` had arrived or been lost.
    pub(super) fn acknowledge(&mut self, ack: &Ack, round: u64) {
        let Some(next) = ack.next.near(self.confirmed) else {
            return;
        };
        let beyond = ack
            .beyond
            .iter()
            .map(|range| next + u64::from(range.start)..next + u64::from(range.end));
        let mut described = 0;
        for range in std::iter::once(0..next).chain(beyond) {
            described = range.end;
            // After a rewind, the other user may hold bytes that have yet to be sent again.
            let range = range.start..range.end.min(self.fresh);
            if !range.is_empty() {
                self.lost.remove(range.clone());
                self.arrived.insert(range);
            }
        }
        let confirmed = next.clamp(self.confirmed, self.fresh);
        self.buffer.drain(..(confirmed - self.confirmed) as usize);
        self.confirmed = confirmed;
        self.settle(|ticket, range| {
            ticket.round <= round && (!ack.cut_short || range.end <= described)
        });
    }
}
