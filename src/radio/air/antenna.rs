//! Everything that one node hears.

use std::collections::VecDeque;
use std::ops::Range;

use num_complex::Complex32;

use crate::channel::{FrontEnd, Oscillator, Path};
use crate::units::{SampleTime, Station};

/// Samples are made in blocks of this size, so that none depends on how they are read.
pub(super) const BLOCK: usize = 32 * Path::GRAIN;

/// The paths that end at one node, and its half-duplex front end.
pub(super) struct Antenna {
    pub(super) oscillator: Oscillator,
    paths: Vec<(Station, Path)>,
    front_end: FrontEnd,
    /// When the node itself transmits, and so hears nothing.
    deaf: VecDeque<Range<SampleTime>>,
    next: SampleTime,
}

impl Antenna {
    pub(super) fn new(
        oscillator: Oscillator,
        paths: Vec<(Station, Path)>,
        front_end: FrontEnd,
    ) -> Self {
        Self {
            oscillator,
            paths,
            front_end,
            deaf: VecDeque::new(),
            next: oscillator.epoch,
        }
    }

    /// The time of the next sample to be made.
    pub(super) fn next(&self) -> SampleTime {
        self.next
    }

    /// Takes another node's burst, which starts at `start` on that node's clock.
    pub(super) fn hear(&mut self, from: Station, start: SampleTime, samples: &[Complex32]) {
        for (_, path) in self.paths.iter_mut().filter(|(source, _)| *source == from) {
            path.send(start, samples);
        }
    }

    pub(super) fn deafen(&mut self, during: Range<SampleTime>) {
        self.deaf.push_back(during);
    }

    /// Appends the next [`BLOCK`] samples. Every burst that reaches into them must be known.
    pub(super) fn listen(&mut self, samples: &mut Vec<Complex32>) {
        let (start, end) = (self.next, self.next + BLOCK as i64);
        self.next = end;
        let filled = samples.len();
        samples.resize(filled + BLOCK, Complex32::ZERO);
        let block = &mut samples[filled..];
        while self
            .deaf
            .pop_front_if(|during| during.end <= start)
            .is_some()
        {}
        if !self
            .deaf
            .front()
            .is_some_and(|during| during.start <= start && end <= during.end)
        {
            for (_, path) in &mut self.paths {
                path.add_to(start, block);
            }
            self.front_end.convert(block);
        }
        for during in self.deaf.iter().take_while(|during| during.start < end) {
            let from = (during.start.max(start) - start) as usize;
            let to = (during.end.min(end) - start) as usize;
            self.front_end.blank(&mut block[from..to]);
        }
    }
}
