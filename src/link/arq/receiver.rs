//! Selective-repeat ARQ at the receiver: puts segments in order and says what has come.

use std::collections::VecDeque;

use rangemap::RangeSet;

use crate::wire::{Ack, Offset, Segment, Session, WINDOW};

#[derive(Default)]
pub(super) struct ArqReceiver {
    /// Everything before this has been handed on.
    next: u64,
    /// The stream from `next` on, with zeros in its holes.
    buffer: VecDeque<u8>,
    /// What the buffer really holds.
    held: RangeSet<u64>,
    end: Option<u64>,
}

impl ArqReceiver {
    pub(super) fn is_complete(&self) -> bool {
        self.end == Some(self.next)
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
        let [from, to] = [new.start, new.end].map(|place| (place - self.next) as usize);
        self.buffer.resize(self.buffer.len().max(to), 0);
        for (place, byte) in self
            .buffer
            .range_mut(from..to)
            .zip(&segment.bytes[(new.start - start) as usize..])
        {
            *place = *byte;
        }
        self.held.insert(new);
        if let Some(run) = self.held.get(&self.next).cloned() {
            ready.extend(self.buffer.drain(..(run.end - run.start) as usize));
            self.next = run.end;
            self.held.remove(run);
        }
    }

    pub(super) fn ack(&self, of: Session, round: u16, most_ranges: usize) -> Ack {
        let from_next = |place: u64| (place - self.next) as u32;
        Ack {
            of,
            round,
            next: Offset::new(self.next),
            beyond: self
                .held
                .iter()
                .take(most_ranges)
                .map(|run| from_next(run.start)..from_next(run.end))
                .collect(),
            cut_short: self.held.len() > most_ranges,
        }
    }
}
