//! A buffer of the most recent samples, with DC removed and invalid samples blanked.

use num_complex::Complex32;

use crate::modem::interference::dc::DcBlocker;
use crate::units::SampleTime;

/// Samples kept before the earliest time that is still needed. As many zeros precede the first
/// sample.
pub(super) const MARGIN: usize = 1024;

pub(super) struct History {
    samples: Vec<Complex32>,
    /// The time of `samples[0]`.
    origin: SampleTime,
    dc: DcBlocker,
}

impl History {
    pub(super) fn new() -> Self {
        let mut history = Self {
            samples: Vec::new(),
            origin: SampleTime(0),
            dc: DcBlocker::default(),
        };
        history.restart(SampleTime(0));
        history
    }

    /// Forgets all but the DC offset. The next sample is at `time`.
    pub(super) fn restart(&mut self, time: SampleTime) {
        self.samples.clear();
        self.samples.resize(MARGIN, Complex32::ZERO);
        self.origin = time - MARGIN as i64;
    }

    /// The time of the next sample.
    pub(super) fn end(&self) -> SampleTime {
        self.origin + self.samples.len() as i64
    }

    pub(super) fn extend(&mut self, samples: &[Complex32]) {
        let old = self.samples.len();
        // Unlike `extend_from_slice`, this is one plain copy.
        self.samples.extend(samples);
        self.dc.clean(&mut self.samples[old..]);
    }

    /// `length` samples from `start`, if they have all come in.
    pub(super) fn get(&self, start: SampleTime, length: usize) -> Option<&[Complex32]> {
        let from = usize::try_from(start - self.origin).ok()?;
        self.samples.get(from..from + length)
    }

    /// Drops the samples that lie more than [`MARGIN`] before `time`.
    pub(super) fn forget_before(&mut self, time: SampleTime) {
        let spent = (time.min(self.end()) - self.origin - MARGIN as i64).max(0) as usize;
        // Waiting until most of the buffer can go keeps the copying small.
        if spent > 3 * (self.samples.len() - spent) {
            self.samples.drain(..spent);
            self.origin = self.origin + spent as i64;
        }
    }
}
