//! Removal of steady tones.

use futuresdr::runtime::dev::prelude::*;

use crate::blocks::control::Control;
use crate::blocks::ports::{Inlet, Outlet};
use crate::modem::{ToneFilter, Waveform};
use crate::units::SampleTime;

/// Samples between two band surveys, which the link layer and the monitor report.
const REPORT_INTERVAL: usize = 1 << 15;

/// Finds up to eight steady tones in received samples, and subtracts them and any DC offset. It adds
/// no delay, and takes some 12,000 samples to find a tone.
#[derive(Block, Default)]
pub struct ToneCanceller {
    filter: ToneFilter,
    /// For a second antenna. The surveys are those of the first.
    second_filter: Option<ToneFilter>,
    control: Control,
    /// The time of the next sample, unless some are lost.
    next: SampleTime,
    since_report: usize,
    #[input]
    input: Inlet<Waveform>,
    #[output]
    output: Outlet<Waveform>,
}

impl ToneCanceller {
    /// Tells the link block that has the same `control` what it finds.
    pub fn new(control: Control) -> Self {
        Self {
            control,
            output: Outlet::shallow(),
            ..Self::default()
        }
    }
}

impl Kernel for ToneCanceller {
    async fn work(
        &mut self,
        io: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
    ) -> Result<()> {
        self.output.convert(&mut self.input, io, |mut waveform| {
            if std::mem::replace(&mut self.next, waveform.start) != waveform.start {
                self.filter.skip();
                self.second_filter.iter_mut().for_each(ToneFilter::skip);
            }
            if let Some(samples) = &mut waveform.second {
                self.second_filter.get_or_insert_default().filter(samples);
            }
            let mut samples = &mut waveform.samples[..];
            while !samples.is_empty() {
                let (piece, rest) =
                    samples.split_at_mut(samples.len().min(REPORT_INTERVAL - self.since_report));
                self.filter.filter(piece);
                self.next = self.next + piece.len() as i64;
                self.since_report = (self.since_report + piece.len()) % REPORT_INTERVAL;
                if self.since_report == 0 {
                    self.control.report_band(self.next, self.filter.band());
                }
                samples = rest;
            }
            Ok(Some(waveform))
        })
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;
    use crate::blocks::ports::Flow;
    use crate::blocks::testing::{feed, items, random_chunks};
    use crate::testing::{noise, rng};

    fn tone(frequency: f64, power: f32, n: usize) -> Complex32 {
        Complex32::from_polar(power.sqrt(), (TAU * (frequency * n as f64).fract()) as f32)
    }

    fn cancel(samples: &[Complex32], most: usize, control: &Control) -> Vec<Complex32> {
        let mut now = SampleTime(0);
        let stamp = |chunk: Vec<Complex32>| {
            now = now + chunk.len() as i64;
            Flow::Item(Waveform::new(now - chunk.len() as i64, chunk))
        };
        let chunks: Vec<_> = random_chunks(samples.iter().copied(), most, 1)
            .into_iter()
            .map(stamp)
            .collect();
        let waveforms = items(feed!(ToneCanceller::new(control.clone()), chunks));
        waveforms
            .into_iter()
            .flat_map(|waveform| waveform.samples)
            .collect()
    }

    fn mean_error(found: &[Complex32], wanted: &[Complex32]) -> f32 {
        found
            .iter()
            .zip(wanted)
            .map(|(found, wanted)| (found - wanted).norm_sqr())
            .sum::<f32>()
            / found.len() as f32
    }

    #[test]
    fn two_tones_go_and_are_reported_however_the_samples_are_split() {
        let mut rng = rng(1);
        let wanted: Vec<_> = (0..140_000).map(|_| noise(&mut rng, 1.0)).collect();
        let tones = |n| tone(0.0961, 10.0, n) + tone(-0.4703, 0.1, n);
        let samples: Vec<_> = (0..)
            .zip(&wanted)
            .map(|(n, wanted)| wanted + tones(n))
            .collect();
        let control = Control::default();
        let cleaned = cancel(&samples, 5000, &control);
        assert!(cleaned == cancel(&samples, 70, &Control::default()));
        assert!(mean_error(&cleaned[50_000..], &wanted[50_000..]) < 0.005);
        let found = control.band_before(SampleTime(140_000)).unwrap().tones;
        assert_eq!(found.len(), 2);
        for (found, (frequency, power)) in found.iter().zip([(0.0961, 10.0), (-0.4703, 0.1)]) {
            assert!((found.frequency.0 - frequency).abs() < 2e-5, "{found:?}");
            assert!((found.power / power - 1.0).abs() < 0.15, "{found:?}");
        }
    }

    #[test]
    fn a_tone_is_gone_again_within_the_switch_gap_after_the_receiver_was_off() {
        let mut rng = rng(1);
        let is_off = |n: usize| (30_011..75_030).contains(&n);
        let wanted: Vec<_> = (0..80_000)
            .map(|n| noise(&mut rng, if is_off(n) { 0.0 } else { 0.01 }))
            .collect();
        let samples: Vec<_> = (0..80_000)
            .map(|n| wanted[n] + tone(0.2, 10.0, n) * f32::from(!is_off(n)))
            .collect();
        let cleaned = cancel(&samples, 5000, &Control::default());
        assert!(mean_error(&cleaned[30_300..75_000], &wanted[30_300..]) < 1e-4);
        assert!(mean_error(&cleaned[75_030 + 288..76_000], &wanted[75_030 + 288..]) < 0.01);
    }

    #[test]
    fn a_tone_that_sinks_into_the_noise_is_forgotten() {
        let mut rng = rng(1);
        let power = |n: usize| 10.0 * (-(n as f32) / 30_000.0).exp();
        let samples: Vec<_> = (0..1_200_000)
            .map(|n| noise(&mut rng, 1.0) + tone(0.2, power(n), n))
            .collect();
        let control = Control::default();
        cancel(&samples, 50_000, &control);
        let band = control.band_before(SampleTime(1_200_000)).unwrap();
        assert_eq!(band.tones, []);
    }

    #[test]
    fn noise_alone_passes_untouched_but_for_its_mean() {
        let mut rng = rng(1);
        let samples: Vec<_> = (0..2_000_000).map(|_| noise(&mut rng, 1.0)).collect();
        assert!(mean_error(&cancel(&samples, 50_000, &Control::default()), &samples) < 3e-5);
    }
}
