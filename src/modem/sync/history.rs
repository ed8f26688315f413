//! The recent past of a sample stream, cleaned of DC and of values that are not samples.

use num_complex::Complex32;

use crate::modem::dot::dot;
use crate::simd::vectorised;
use crate::units::SampleTime;

/// The DC estimate moves once in this many samples.
const DC_BLOCK: usize = 1024;

/// It averages over this many blocks. A shorter average would eat into the subcarrier that a
/// carrier offset happens to put at DC.
const DC_MEMORY: usize = 64;

/// Samples that are kept before any moment still wanted, and zeros before the first sample.
pub(super) const MARGIN: usize = DC_BLOCK;

/// Larger values count as zero, like NaN. Unscaled 16-bit samples are still well within this.
const MAX_POWER: f32 = 1e10;

fn clean(samples: &mut [Complex32], dc: Complex32) {
    vectorised(
        #[inline(always)]
        || {
            for sample in samples {
                let is_sample = sample.norm_sqr() <= MAX_POWER;
                *sample = if is_sample {
                    *sample - dc
                } else {
                    Complex32::ZERO
                };
            }
        },
    );
}

pub(super) struct History {
    samples: Vec<Complex32>,
    /// The time of `samples[0]`.
    origin: SampleTime,
    dc: Complex32,
    /// Samples taken in all.
    count: usize,
}

impl History {
    pub(super) fn new() -> Self {
        let mut history = Self {
            samples: Vec::new(),
            origin: SampleTime(0),
            dc: Complex32::ZERO,
            count: 0,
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

    pub(super) fn extend(&mut self, mut samples: &[Complex32]) {
        while !samples.is_empty() {
            let (piece, rest) =
                samples.split_at(samples.len().min(DC_BLOCK - self.count % DC_BLOCK));
            let old = self.samples.len();
            self.samples.extend_from_slice(piece);
            clean(&mut self.samples[old..], self.dc);
            self.count += piece.len();
            if self.count.is_multiple_of(DC_BLOCK) {
                let block = &self.samples[self.samples.len() - DC_BLOCK..];
                let left = dot(block, &[Complex32::ONE; DC_BLOCK]);
                self.dc += left / self.count.min(DC_MEMORY * DC_BLOCK) as f32;
            }
            samples = rest;
        }
    }

    /// `length` samples from `start`, if they have all come in.
    pub(super) fn get(&self, start: SampleTime, length: usize) -> Option<&[Complex32]> {
        let from = usize::try_from(start - self.origin).ok()?;
        self.samples.get(from..from + length)
    }

    /// Lets go of what lies more than [`MARGIN`] before `time`.
    pub(super) fn forget_before(&mut self, time: SampleTime) {
        let spent = (time.min(self.end()) - self.origin - MARGIN as i64).max(0) as usize;
        // Waiting until most is spent keeps the copying small.
        if spent > 3 * (self.samples.len() - spent) {
            self.samples.drain(..spent);
            self.origin = self.origin + spent as i64;
        }
    }
}
