//! Selective-repeat ARQ at the receiver: reorders segments, and writes acknowledgements.

use std::collections::VecDeque;

use rangemap::RangeSet;

use crate::wire::{Ack, Offset, Segment, Session, WINDOW};

#[derive(Default)]
pub(super) struct ArqReceiver {
    /// The offset of the first missing byte. All before it have been delivered.
    next: u64,
    /// The stream from `next` on, with zeros in its holes.
    buffer: VecDeque<u8>,
    /// The ranges of the buffer that have been received.
    held: RangeSet<u64>,
    /// The stream's length, once its last segment has been received.
    end: Option<u64>,
}

impl ArqReceiver {
    pub(super) fn is_complete(&self) -> bool {
        self.end == Some(self.next)
    }

    /// The bytes that wait behind a hole.
    pub(super) fn bytes_out_of_order(&self) -> u64 {
        self.held.iter().map(|run| run.end - run.start).sum()
    }

    /// Takes a segment, and appends whatever is now in order to `ready`.
    pub(super) fn accept(&mut self, segment: &Segment, ready: &mut Vec<u8>) {
        let Some(start) = segment.offset.near(self.next) else {
            return;
        };
        let new = start.max(self.next)..start + segment.bytes.len() as u64;
        if new.is_empty() || new.end > self.next + WINDOW || self.is_complete() {
            return;
        }
        if segment.last {
            self.end = Some(new.end);
        }
        let [from, to] = [new.start, new.end].map(|offset| (offset - self.next) as usize);
        self.buffer.resize(self.buffer.len().max(to), 0);
        for (stored, byte) in self
            .buffer
            .range_mut(from..to)
            .zip(&segment.bytes[(new.start - start) as usize..])
        {
            *stored = *byte;
        }
        self.held.insert(new);
        if let Some(run) = self.held.get(&self.next).cloned() {
            ready.extend(self.buffer.drain(..(run.end - run.start) as usize));
            self.next = run.end;
            self.held.remove(run);
        }
    }

    /// The cumulative acknowledgement, with up to `most_ranges` SACK ranges.
    pub(super) fn ack(&self, of: Session, round: u16, most_ranges: usize) -> Ack {
        let from_next = |offset: u64| (offset - self.next) as u32;
        Ack {
            of,
            round,
            next: Offset::new(self.next),
            sack_ranges: self
                .held
                .iter()
                .take(most_ranges)
                .map(|run| from_next(run.start)..from_next(run.end))
                .collect(),
            is_truncated: self.held.len() > most_ranges,
        }
    }
}
