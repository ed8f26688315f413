//! Digital upconverter (DUC), from the link's baseband bursts to a device's samples.

use num_complex::Complex32;

use super::conversion::{Conversion, mix};
use crate::channel::Resampler;
use crate::units::SampleTime;

/// The limit on I and on Q. SoapyHackRF scales floats to 8 bits without clipping, so values above 1
/// wrap around.
const CEILING: f32 = 0.98;

/// Resamples and shifts one burst at a time.
pub(crate) struct Upconverter {
    pub(crate) conversion: Conversion,
    resampler: Resampler,
}

impl Upconverter {
    pub(crate) fn new(conversion: Conversion) -> Self {
        Self {
            conversion,
            resampler: Resampler::new(conversion.ratio.recip()),
        }
    }

    /// The device's index of the burst's first sample, and its samples. They cover the burst's own
    /// span and no more, so that bursts which touch do not overlap.
    pub(crate) fn convert(&self, start: SampleTime, burst: &[Complex32]) -> (i64, Vec<Complex32>) {
        let first = self.conversion.device_index(start);
        let mut samples = if self.conversion.is_identity() {
            burst.to_vec()
        } else {
            self.resample(start, burst)
        };
        // Interpolation can reveal peaks between the link's samples, so the burst may need scaling
        // down.
        let peak = |peak: f32, x: &Complex32| peak.max(x.re.abs().max(x.im.abs()));
        let scale = CEILING / samples.iter().fold(0.0, peak);
        if scale < 1.0 {
            samples.iter_mut().for_each(|sample| *sample *= scale);
        }
        (first, samples)
    }

    fn resample(&self, start: SampleTime, burst: &[Complex32]) -> Vec<Complex32> {
        let first = self.conversion.device_index(start);
        let count = (self.conversion.device_index(start + burst.len() as i64) - first) as usize;
        let silence = vec![Complex32::ZERO; self.resampler.reach() + 1];
        let padded = [&silence, burst, &silence].concat();
        let position = first as f64 / self.conversion.ratio - start.0 as f64 + silence.len() as f64;
        let mut samples = Vec::with_capacity(count);
        samples.extend(self.resampler.read(&padded, position).take(count));
        mix(&mut samples, first, self.conversion.shift.0);
        samples
    }
}

#[cfg(test)]
mod tests {
    use super::super::testing::{conversion, tone};
    use super::*;

    #[test]
    fn a_tone_comes_out_shifted_and_on_time() {
        for (rate, offset) in [(8e6, 1e6), (990_967.74, 0.0), (1e6, 0.0)] {
            let start = 123_456_789;
            let burst: Vec<_> = (start..start + 500)
                .map(|n| tone(3e5, 1e6, n) / 2.0)
                .collect();
            let converter = Upconverter::new(conversion(rate, offset));
            let (first, samples) = converter.convert(SampleTime(start), &burst);
            assert!((samples.len() as f64 - 500e-6 * rate).abs() < 1.0);
            let inner = (first..).zip(&samples).take(samples.len() - 100).skip(100);
            for (index, sample) in inner {
                let error = (sample - tone(3e5 - offset, rate, index) / 2.0).norm();
                assert!(error < 3e-3, "{error} at {rate}");
            }
        }
    }

    #[test]
    fn peaks_between_samples_stay_under_full_scale() {
        // A sine at a quarter of the rate, sampled at 0.71 of its crests.
        let burst = [0.9, 0.9, -0.9, -0.9].map(Complex32::from).repeat(50);
        let (_, samples) = Upconverter::new(conversion(8e6, 0.0)).convert(SampleTime(0), &burst);
        let peak = samples.iter().map(|x| x.re.abs()).fold(0.0, f32::max);
        assert!((0.9..1.0).contains(&peak), "{peak}");
    }
}
