//! OFDM modulation.

use futuresdr::runtime::dev::prelude::*;

use crate::blocks::ports::{Inlet, Outlet};
use crate::modem::{Burst, Modulator, Waveform};

/// Turns a burst's data cells into samples: lead-in, preamble, header, pilots, phase scrambling,
/// the IFFT and cyclic prefix, and the burst's carrier offset and back-off.
#[derive(Block, Default)]
pub struct OfdmModulator {
    modulator: Modulator,
    #[input]
    input: Inlet<Burst<Vec<Complex32>>>,
    #[output]
    output: Outlet<Waveform>,
}

impl Kernel for OfdmModulator {
    async fn work(
        &mut self,
        io: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
    ) -> Result<()> {
        self.output.convert(&mut self.input, io, |burst| {
            self.modulator.modulate(&burst).map(Some)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::blocks::testing::{feed, ticked, unticked};
    use crate::units::{Decibels, SampleTime, Station, User};

    /// The power on one subcarrier of a symbol, by the definition of the transform.
    fn power(symbol: &[Complex32], subcarrier: i32) -> f32 {
        let turn =
            |n: i32| Complex32::cis(-std::f32::consts::TAU * (subcarrier * n % 128) as f32 / 128.0);
        (0..)
            .zip(&symbol[16..])
            .map(|(n, sample)| sample * turn(n))
            .sum::<Complex32>()
            .norm_sqr()
            / 128.0
    }

    #[test]
    fn even_a_constant_payload_has_the_documented_spectrum_and_low_peaks() {
        let burst = |symbols: usize| {
            Burst::new(
                Station::User(User::A),
                SampleTime(7),
                vec![Complex32::ONE; 96 * symbols],
            )
        };
        let waveforms = unticked(feed!(
            OfdmModulator::default(),
            ticked([1, 20, 0, 5, 2].map(burst))
        ));
        assert_eq!(
            waveforms
                .iter()
                .map(|wave| wave.samples.len())
                .collect::<Vec<_>>(),
            [18, 37, 17, 22, 19].map(|symbols| 144 * symbols + 48)
        );
        let Waveform { start, samples, .. } = &waveforms[1];
        assert_eq!(*start, SampleTime(7));
        assert!(samples.iter().all(|sample| sample.norm() < 0.9));
        assert!((128..720).all(|n| (samples[n] - samples[n - 128]).norm() < 1e-5));
        assert_eq!(samples[37 * 144..], [Complex32::ZERO; 48]);
        for (index, symbol) in (0..).zip(samples[17 * 144..].chunks_exact(144)) {
            assert!((0..16).all(|n| (symbol[n] - symbol[n + 128]).norm() < 1e-6));
            for subcarrier in -64..64 {
                let place = subcarrier + 52 - i32::from(subcarrier > 0);
                let expected = match (subcarrier, (place - 7 * index).rem_euclid(26)) {
                    (0 | ..-52 | 53.., _) | (_, 19) => 0.0,
                    (_, 6) => 2.0,
                    _ => 1.0,
                };
                let found = power(symbol, subcarrier) / (0.04 * 128.0 / 104.0);
                assert!(
                    (found - expected).abs() < 1e-3,
                    "{found} on subcarrier {subcarrier}"
                );
            }
        }
    }

    #[test]
    #[should_panic(expected = "coding is 128")]
    fn a_coding_that_the_header_cannot_hold_is_an_error() {
        let mut burst = Burst::new(Station::Relay, SampleTime(0), Vec::new());
        burst.coding = 128;
        feed!(OfdmModulator::default(), ticked([burst]));
    }

    #[test]
    fn backing_off_scales_a_burst_and_no_payload_exceeds_full_scale() {
        let plain = Burst::new(Station::Relay, SampleTime(0), vec![Complex32::ONE; 96]);
        let quiet = Burst {
            backoff: Decibels(20.0),
            ..plain.clone()
        };
        let loud = plain.clone().map(|_| vec![Complex32::new(30.0, 0.0); 96]);
        let waveforms = unticked(feed!(
            OfdmModulator::default(),
            ticked([plain, quiet, loud])
        ));
        assert!(
            waveforms[0]
                .samples
                .iter()
                .zip(&waveforms[1].samples)
                .all(|(plain, quiet)| (plain - quiet * 10.0).norm() < 1e-5)
        );
        assert!(
            waveforms[2]
                .samples
                .iter()
                .all(|sample| sample.norm() < 1.0)
        );
    }
}
