//! How large a recording's numbers are. Floats have no full scale, and programs choose any.

use std::ops::RangeInclusive;

/// The peaks that are left as they are, as powers of two. The receiver works from -40 to 16.
const ORDINARY: RangeInclusive<i32> = -16..=12;
/// Numbers further above the median than this are damage, and no signal.
const MAX_SPAN: i32 = 30;
/// Fewer samples than this at the top are no burst.
const LEAST_PEAK: u64 = 64;
const ENOUGH: u64 = 1 << 22;

const EXPONENTS: usize = 2048;
const BIAS: i32 = 1023;

/// How many samples lie in each octave, zeros aside.
pub(crate) struct Levels {
    counts: Vec<u64>,
    total: u64,
}

impl Default for Levels {
    fn default() -> Self {
        Self {
            counts: vec![0; EXPONENTS],
            total: 0,
        }
    }
}

impl Levels {
    pub(super) fn count(&mut self, re: f64, im: f64) {
        let size = re.abs().max(im.abs());
        if size.is_normal() {
            self.counts[(size.to_bits() >> 52) as usize] += 1;
            self.total += 1;
        }
    }

    pub(super) fn is_enough(&self) -> bool {
        self.total >= ENOUGH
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

    /// Brings the samples into the receiver's range. A power of two changes no digit.
    pub(super) fn gain(&self) -> f64 {
        let peak = self.reached_by(LEAST_PEAK.min(self.total));
        let sound = peak.min(self.reached_by(self.total / 2) + MAX_SPAN);
        if peak < *ORDINARY.start() {
            2f64.powi(-peak)
        } else if sound > *ORDINARY.end() {
            2f64.powi(-sound)
        } else {
            1.0
        }
    }

    /// Bytes in a wrong format make floats of every size, and integers that fill their range.
    pub(crate) fn look_like_a_signal(&self, are_floats: bool) -> bool {
        let [high, median, low] = [1, 5, 9].map(|tenths| self.reached_by(self.total * tenths / 10));
        if are_floats {
            high - low < 2 * MAX_SPAN
        } else {
            median < -1
        }
    }
}
