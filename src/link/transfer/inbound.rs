//! The receiving half of a stream: puts pieces in order and says what has come.

use std::collections::VecDeque;

use rangemap::RangeSet;

use super::WINDOW;
use super::body::{Ack, Offset, Piece, Session};

#[derive(Default)]
pub(super) struct Inbound {
    /// Everything before this has been handed on.
    next: u64,
    /// The stream from `next` on, with zeros in its holes.
    buffer: VecDeque<u8>,
    /// What the buffer really holds.
    held: RangeSet<u64>,
    end: Option<u64>,
}

impl Inbound {
    pub(super) fn is_complete(&self) -> bool {
        self.end == Some(self.next)
    }

    /// Takes a piece, and appends whatever is now in order to `ready`.
    pub(super) fn accept(&mut self, piece: &Piece, ready: &mut Vec<u8>) {
        let Some(start) = piece.offset.near(self.next) else {
            return;
        };
        let new = start.max(self.next)..start + piece.bytes.len() as u64;
        if new.is_empty() || new.end > self.next + WINDOW || self.is_complete() {
            return;
        }
        if piece.last {
            self.end = Some(new.end);
        }
        let [from, to] = [new.start, new.end].map(|place| (place - self.next) as usize);
        self.buffer.resize(self.buffer.len().max(to), 0);
        for (place, byte) in self
            .buffer
            .range_mut(from..to)
            .zip(&piece.bytes[(new.start - start) as usize..])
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
