//! What the synchroniser cuts out of the sample stream: one burst, or two that collided.

use num_complex::Complex32;

use super::header::Header;
use super::numerology::{PREFIX, SYMBOL};
use crate::units::{CyclesPerSample, SampleTime};

/// Two payloads that start at most this far apart are one collision.
const JOIN: i64 = PREFIX as i64;

/// A decoded head, and where it was found.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Head<S> {
    pub(super) header: Header,
    /// That of its preamble.
    pub(super) start: SampleTime,
    pub(super) offset: CyclesPerSample,
    /// Its samples, or their spectra.
    pub(super) signal: S,
}

impl<S> Head<S> {
    pub(super) fn with<T>(&self, signal: T) -> Head<T> {
        Head {
            header: self.header,
            start: self.start,
            offset: self.offset,
            signal,
        }
    }

    pub(super) fn burst_start(&self) -> SampleTime {
        self.start - self.header.lead() as i64
    }

    pub(super) fn payload_start(&self) -> SampleTime {
        self.start + self.header.payload_offset() as i64
    }
}

/// The samples of one burst, or of two that collided.
#[derive(Clone, Debug, PartialEq)]
pub struct Capture {
    pub(super) heads: Vec<Head<Vec<Complex32>>>,
    pub(super) payload_start: SampleTime,
    pub(super) payload: Vec<Complex32>,
}

impl Capture {
    /// The header of each burst in it, and the time of that burst's first sample.
    pub fn headers(&self) -> impl Iterator<Item = (&Header, SampleTime)> {
        self.heads
            .iter()
            .map(|head| (&head.header, head.burst_start()))
    }

    pub(super) fn new(head: Head<Vec<Complex32>>) -> Self {
        Self {
            payload_start: head.payload_start(),
            heads: vec![head],
            payload: Vec::new(),
        }
    }

    /// Takes in a second head whose payload starts with its own, or gives it back.
    pub(super) fn join(&mut self, head: Head<Vec<Complex32>>) -> Result<(), Head<Vec<Complex32>>> {
        let later = head.payload_start() - self.payload_start;
        if !matches!(&self.heads[..], [first] if can_collide(&first.header, &head.header))
            || later.abs() > JOIN
        {
            return Err(head);
        }
        self.payload_start = self.payload_start + later / 2;
        self.heads.push(head);
        Ok(())
    }

    pub(super) fn payload_samples(&self) -> usize {
        let symbols = self
            .heads
            .iter()
            .map(|head| head.header.payload_symbols())
            .max();
        symbols.unwrap_or(0) * SYMBOL
    }
}

/// Whether two payloads that start together have their cells and pilots in step.
fn can_collide(first: &Header, second: &Header) -> bool {
    let plan = |header: &Header| {
        (
            header.version(),
            header.is_spread().then(|| header.payload_symbols()),
        )
    };
    first.sender() != second.sender()
        && first.cells().min(second.cells()) > 0
        && plan(first) == plan(second)
}
