//! Digital down- and upconversion, for a device with another sample rate or an LO offset.
//!
//! `conversion` holds the rate ratio and the frequency shift. `down` mixes and then resamples the
//! received stream, and `up` resamples and then mixes each burst to transmit.

mod conversion;
mod down;
#[cfg(feature = "soapy")]
mod up;

pub(crate) use conversion::Conversion;
pub(crate) use down::Downconverter;
#[cfg(feature = "soapy")]
pub(crate) use up::Upconverter;

#[cfg(test)]
mod testing {
    use std::f64::consts::TAU;

    use num_complex::Complex32;

    use super::*;
    use crate::units::{Hertz, Tuning};

    /// A device at `rate` that is tuned `offset` above a link of 1 MS/s.
    pub(super) fn conversion(rate: f64, offset: f64) -> Conversion {
        let link = Tuning::default();
        let device = Tuning {
            frequency: Hertz(link.frequency.0 + offset),
            sample_rate: Hertz(rate),
        };
        Conversion::between(device, link).unwrap()
    }

    pub(super) fn tone(hertz: f64, rate: f64, index: i64) -> Complex32 {
        Complex32::cis((TAU * (hertz * index as f64 / rate).fract()) as f32)
    }
}
