//! Digital downconverter (DDC), from a device's stream to the link's baseband.

use num_complex::Complex32;

use super::conversion::{Conversion, mix};
use crate::channel::Resampler;
use crate::units::SampleTime;

/// Mixes the link's carrier to 0 Hz, and resamples with a polyphase windowed-sinc filter. The
/// filter restarts after a gap in the stream.
pub(crate) struct Downconverter {
    conversion: Conversion,
    resampler: Resampler,
    /// Mixed samples that the filter still needs, and the device's index of the first.
    history: Vec<Complex32>,
    history_start: i64,
    /// The time of the next sample to be made.
    next: Option<SampleTime>,
}

impl Downconverter {
    pub(crate) fn new(conversion: Conversion) -> Self {
        Self {
            conversion,
            resampler: Resampler::new(conversion.ratio),
            history: Vec::new(),
            history_start: 0,
            next: None,
        }
    }

    /// Converts the device's samples that start at `index`, which must not go back. Replaces
    /// `output` with the link's samples that are complete, and returns the time of the first.
    pub(crate) fn convert(
        &mut self,
        index: i64,
        input: &[Complex32],
        output: &mut Vec<Complex32>,
    ) -> SampleTime {
        output.clear();
        if self.conversion.is_identity() {
            output.extend_from_slice(input);
            return SampleTime(index);
        }
        let (ratio, reach) = (self.conversion.ratio, self.resampler.reach());
        let continues = index == self.history_start + self.history.len() as i64;
        let start = self.next.filter(|_| continues).unwrap_or_else(|| {
            self.history = vec![Complex32::ZERO; reach];
            self.history_start = index - reach as i64;
            SampleTime((index as f64 / ratio).ceil() as i64)
        });
        let kept = self.history.len();
        self.history.extend_from_slice(input);
        mix(&mut self.history[kept..], index, -self.conversion.shift.0);

        let position = |time: SampleTime| time.0 as f64 * ratio - self.history_start as f64;
        output.extend(self.resampler.read(&self.history, position(start)));
        let next = start + output.len() as i64;
        let spent = (position(next) as usize).saturating_sub(reach);
        self.history.drain(..spent);
        self.history_start += spent as i64;
        self.next = Some(next);
        start
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::super::testing::{conversion, tone};
    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(24))]

        #[test]
        fn a_tone_keeps_its_time_and_the_dc_spike_goes_however_the_stream_splits(
            (rate, offset) in prop::sample::select(
                &[(8e6, 1e6), (8e6, -2e6), (3.2e6, 1e6), (990_967.74, 0.0)][..]
            ),
            hertz in -4e5..4e5,
            first in 0..1i64 << 36,
            pieces in prop::collection::vec(0..900usize, 8),
        ) {
            let spike = if offset == 0.0 { 0.0 } else { 1.0 };
            let mut converter = Downconverter::new(conversion(rate, offset));
            let (mut index, mut heard, mut output) = (first, Vec::new(), Vec::new());
            for length in pieces {
                let sample = |n| tone(hertz - offset, rate, n) + spike;
                let input: Vec<_> = (index..).take(length).map(sample).collect();
                let time = converter.convert(index, &input, &mut output);
                heard.extend((time.0..).zip(output.iter().copied()));
                index += length as i64;
            }
            prop_assert!((heard.len() as f64 - (index - first) as f64 * 1e6 / rate).abs() < 16.0);
            prop_assert!(heard.windows(2).all(|pair| pair[1].0 == pair[0].0 + 1));
            for &(time, sample) in heard.iter().skip(14) {
                prop_assert!((sample - tone(hertz, 1e6, time)).norm() < 5e-3);
            }
        }
    }

    #[test]
    fn a_gap_in_the_input_is_the_same_gap_in_the_output() {
        let mut converter = Downconverter::new(conversion(8e6, 1e6));
        let (input, output) = ([Complex32::ONE; 800], &mut Vec::new());
        assert_eq!(converter.convert(0, &input, output), SampleTime(0));
        assert_eq!(converter.convert(8000, &input, output), SampleTime(1000));
    }
}
