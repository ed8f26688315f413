//! How a device's tuning differs from the link's.

use std::f64::consts::TAU;

use num_complex::Complex32;

use crate::units::{CyclesPerSample, Hertz, Tuning};

/// Half the occupied bandwidth, as a fraction of the link's sample rate: 52.5 subcarriers of 128.
const HALF_BAND: f64 = 0.41;

/// The filter grows with the ratio. This allows 20 MS/s down to 20 kS/s.
const MAX_RATIO: f64 = 1000.0;

/// Synthesisers land within a few hertz, which is nothing beside any crystal's error.
const TUNING_TOLERANCE: Hertz = Hertz(5.0);

/// How a device's samples relate to the link's. Sample zero of both is the same instant.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Conversion {
    /// The device's sample rate divided by the link's.
    pub(crate) ratio: f64,
    /// The link's carrier relative to the device's centre frequency, in cycles per device sample.
    pub(super) shift: CyclesPerSample,
}

impl Conversion {
    /// Returns `None` if the link's signal reaches past 0.45 of the device's sample rate from its
    /// centre, or if the rate ratio is over [`MAX_RATIO`].
    pub(crate) fn between(device: Tuning, link: Tuning) -> Option<Self> {
        let mut offset = link.frequency.0 - device.frequency.0;
        if offset.abs() <= TUNING_TOLERANCE.0 {
            offset = 0.0;
        }
        let ratio = device.sample_rate.0 / link.sample_rate.0;
        let shift = offset / device.sample_rate.0;
        let fits = ratio > 0.0 && ratio <= MAX_RATIO && shift.abs() + HALF_BAND / ratio <= 0.45;
        fits.then_some(Self {
            ratio,
            shift: CyclesPerSample(shift),
        })
    }

    /// The device's first sample at or after one of the link's.
    #[cfg(feature = "soapy")]
    pub(crate) fn device_index(self, time: crate::units::SampleTime) -> i64 {
        (time.0 as f64 * self.ratio).ceil() as i64
    }

    pub(super) fn is_identity(self) -> bool {
        self.ratio == 1.0 && self.shift.0 == 0.0
    }
}

/// Complex mixer: `y[n] = x[n] exp(j 2 pi shift n)`, where n counts from `first`. The phasor is
/// computed exactly once for each run of samples, so that no phase error accumulates.
pub(super) fn mix(samples: &mut [Complex32], first: i64, shift: f64) {
    const RUN: usize = 128;
    let phasor = |index: i64| Complex32::cis((TAU * (shift * index as f64).fract()) as f32);
    let within: [Complex32; RUN] = std::array::from_fn(|index| phasor(index as i64));
    for (run, samples) in samples.chunks_mut(RUN).enumerate() {
        let start = phasor(first + (run * RUN) as i64);
        for (sample, within) in samples.iter_mut().zip(&within) {
            *sample *= start * within;
        }
    }
}
