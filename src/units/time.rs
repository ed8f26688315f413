//! Sample clocks and frequencies.

use std::ops::{Add, Sub};

use serde::{Deserialize, Serialize};

/// A moment on one node's own sample clock. Differences are counts of samples.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SampleTime(pub i64);

impl Add<i64> for SampleTime {
    type Output = Self;

    fn add(self, samples: i64) -> Self {
        Self(self.0 + samples)
    }
}

impl Sub<i64> for SampleTime {
    type Output = Self;

    fn sub(self, samples: i64) -> Self {
        Self(self.0 - samples)
    }
}

impl Sub for SampleTime {
    type Output = i64;

    fn sub(self, earlier: Self) -> i64 {
        self.0 - earlier.0
    }
}

/// A frequency or a sample rate.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd, Serialize)]
pub struct Hertz(pub f64);

/// An oscillator's error in parts per million. Positive runs fast.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd, Serialize, Deserialize)]
pub struct Ppm(pub f64);

impl Ppm {
    /// The error as a plain fraction.
    pub fn fraction(self) -> f64 {
        self.0 * 1e-6
    }
}

/// A carrier offset as a fraction of the sample rate. Positive is above the receiver's carrier.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub struct CyclesPerSample(pub f64);

impl CyclesPerSample {
    /// The offset in hertz.
    pub fn to_hertz(self, sample_rate: Hertz) -> Hertz {
        Hertz(self.0 * sample_rate.0)
    }
}
