//! Picks a gain for a recording. Floats have no full scale, so each program uses its own.

use std::ops::RangeInclusive;

/// A peak in this range of powers of two is not scaled. The receiver works from 2^-40 to 2^16.
const UNSCALED_PEAKS: RangeInclusive<i32> = -16..=12;
/// Values more than this many octaves above the median are taken as corrupt.
const MAX_SPAN: i32 = 30;
/// The peak is the level that this many samples reach, so that a few outliers do not set it.
const MIN_PEAK_SAMPLES: u64 = 64;
const ENOUGH_SAMPLES: u64 = 1 << 22;

const EXPONENTS: usize = 2048;
const BIAS: i32 = 1023;

/// A histogram of the larger of abs(I) and abs(Q), with one bin for each octave. Zeros are left
/// out.
pub(crate) struct MagnitudeHistogram {
    counts: Vec<u64>,
    total: u64,
}

impl Default for MagnitudeHistogram {
    fn default() -> Self {
        Self {
            counts: vec![0; EXPONENTS],
            total: 0,
        }
    }
}

impl MagnitudeHistogram {
    pub(super) fn count(&mut self, re: f64, im: f64) {
        let size = re.abs().max(im.abs());
        if size.is_normal() {
            self.counts[(size.to_bits() >> 52) as usize] += 1;
            self.total += 1;
        }
    }

    pub(super) fn is_enough(&self) -> bool {
        self.total >= ENOUGH_SAMPLES
    }

    /// The highest octave that so many samples reach.
    fn reached_by(&self, samples: u64) -> i32 {
        let mut above = 0;
        let octave = self.counts.iter().rposition(|count| {
            above += count;
            above >= samples.max(1)
        });
        octave.map_or(0, |octave| octave as i32 - BIAS)
    }

    /// The gain that brings the peak into the receiver's range. It is a power of two, so scaling is
    /// exact.
    pub(super) fn gain(&self) -> f64 {
        let peak = self.reached_by(MIN_PEAK_SAMPLES.min(self.total));
        let sound = peak.min(self.reached_by(self.total / 2) + MAX_SPAN);
        if peak < *UNSCALED_PEAKS.start() {
            2f64.powi(-peak)
        } else if sound > *UNSCALED_PEAKS.end() {
            2f64.powi(-sound)
        } else {
            1.0
        }
    }

    /// Tests the sample format. Read in a wrong one, floats spread over many octaves, and integers
    /// fill their whole range.
    pub(crate) fn looks_like_a_signal(&self, are_floats: bool) -> bool {
        let [high, median, low] = [1, 5, 9].map(|tenths| self.reached_by(self.total * tenths / 10));
        if are_floats {
            high - low < 2 * MAX_SPAN
        } else {
            median < -1
        }
    }
}
