//! How a device's tuning differs from the link's.

use std::f64::consts::TAU;

use num_complex::Complex32;

use crate::units::{CyclesPerSample, Hertz, Tuning};

/// Half the width of the link's signal, of its sample rate: 52.5 subcarriers of 128.
const HALF_BAND: f64 = 0.41;

/// The filter grows with the ratio. This allows 20 MS/s down to 20 kS/s.
const MAX_RATIO: f64 = 1000.0;

/// Synthesisers land within a few hertz, which is nothing beside any crystal's error.
const TUNING_TOLERANCE: Hertz = Hertz(5.0);

/// How a device's samples relate to the link's. Sample zero of both is the same instant.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Conversion {
    /// The device's samples in one of the link's.
    pub(crate) ratio: f64,
    /// Where the link's carrier lies among the device's samples.
    pub(super) shift: CyclesPerSample,
}

impl Conversion {
    /// Gives `None` if the device's band does not hold the link's signal, or dwarfs it.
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

    pub(super) fn changes_nothing(self) -> bool {
        self.ratio == 1.0 && self.shift.0 == 0.0
    }
}

/// Moves samples up in frequency. The first has the index `first`, and the phase is zero at zero.
pub(super) fn mix(samples: &mut [Complex32], first: i64, shift: f64) {
    const RUN: usize = 128;
    let turn = |index: i64| Complex32::cis((TAU * (shift * index as f64).fract()) as f32);
    let within: [Complex32; RUN] = std::array::from_fn(|index| turn(index as i64));
    for (run, samples) in samples.chunks_mut(RUN).enumerate() {
        let start = turn(first + (run * RUN) as i64);
        for (sample, within) in samples.iter_mut().zip(&within) {
            *sample *= start * within;
        }
    }
}
