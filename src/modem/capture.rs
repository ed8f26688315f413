//! What the synchroniser cuts out of the sample stream: one burst, or two that collided.

use num_complex::Complex32;

use super::header::Header;
use super::numerology::{PREFIX, SYMBOL};
use crate::units::{CyclesPerSample, SampleTime};

/// Two payloads whose starts differ by at most one cyclic prefix count as one collision.
const MAX_PAYLOAD_SKEW: i64 = PREFIX as i64;

/// One sender's preamble and header as received, with the timing and CFO found for them.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Training<S> {
    pub(super) header: Header,
    /// When the preamble starts.
    pub(super) start: SampleTime,
    /// The CFO.
    pub(super) offset: CyclesPerSample,
    /// The samples, or after the FFT their symbols.
    pub(super) signal: S,
}

impl<S> Training<S> {
    /// The same with its signal in another form.
    pub(super) fn with<T>(&self, signal: T) -> Training<T> {
        Training {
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

/// The output of synchronisation: the samples of one burst, or of two that collided.
#[derive(Clone, Debug, PartialEq)]
pub struct Capture {
    pub(super) trainings: Vec<Training<Vec<Complex32>>>,
    pub(super) payload_start: SampleTime,
    pub(super) payload: Vec<Complex32>,
    pub(super) second: Option<Box<Self>>,
}

impl Capture {
    /// The header of each burst in it, and the time of that burst's first sample.
    pub fn headers(&self) -> impl Iterator<Item = (&Header, SampleTime)> {
        self.trainings
            .iter()
            .map(|training| (&training.header, training.burst_start()))
    }

    pub(super) fn new(training: Training<Vec<Complex32>>) -> Self {
        Self {
            payload_start: training.payload_start(),
            trainings: vec![training],
            payload: Vec::new(),
            second: None,
        }
    }

    /// Adds the second sender of a collision, and moves the payload's timing to midway between the
    /// two. Gives `training` back if its payload does not line up with the first.
    pub(super) fn join(
        &mut self,
        training: Training<Vec<Complex32>>,
    ) -> Result<(), Training<Vec<Complex32>>> {
        let skew = training.payload_start() - self.payload_start;
        if !matches!(&self.trainings[..], [first] if can_collide(&first.header, &training.header))
            || skew.abs() > MAX_PAYLOAD_SKEW
        {
            return Err(training);
        }
        self.payload_start = self.payload_start + skew / 2;
        self.trainings.push(training);
        Ok(())
    }

    pub(super) fn payload_samples(&self) -> usize {
        let symbols = self
            .trainings
            .iter()
            .map(|training| training.header.payload_symbols())
            .max();
        symbols.unwrap_or(0) * SYMBOL
    }
}

/// Whether two payloads that start together have the same grid of data cells and pilots.
fn can_collide(first: &Header, second: &Header) -> bool {
    let framing = |header: &Header| {
        (
            header.version(),
            header.is_spread().then(|| header.payload_symbols()),
        )
    };
    first.sender() != second.sender()
        && first.cells().min(second.cells()) > 0
        && framing(first) == framing(second)
}
