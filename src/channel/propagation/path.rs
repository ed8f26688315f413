//! One direction between two radios.

use std::collections::VecDeque;
use std::f64::consts::TAU;

use num_complex::Complex32;
use rand::{Rng, SeedableRng};

use crate::channel::interpolator::{REACH, RUN, SPAN, interpolate};
use crate::channel::seed::Generator;
use crate::channel::{ClockNoise, Oscillator, TrueTime};
use crate::simd::vectorised;
use crate::units::SampleTime;

/// The carrier's turn within a run is computed again once its frequency has wandered by this many
/// radians per sample. The error then stays under -70 dB.
const RETUNE_AFTER: f64 = 1e-5;

/// Zeros around a stored burst, so that every run that touches it can be read whole.
const PADDING: usize = SPAN;

/// What a path does to a signal.
#[derive(Clone, Debug)]
pub(crate) struct Propagation {
    pub(crate) transmitter: Oscillator,
    pub(crate) receiver: Oscillator,
    /// The carrier frequency over the sample rate.
    pub(crate) carrier: f64,
    /// That of the first tap. It is negative if the response has a precursor and the path is short.
    pub(crate) delay: TrueTime,
    /// The impulse response, gain and phase included.
    pub(crate) taps: Vec<Complex32>,
    /// The share of bursts that never arrive.
    pub(crate) drop: f64,
}

/// A burst after the echoes, with [`PADDING`] on either side.
struct InFlight {
    start: SampleTime,
    samples: Vec<Complex32>,
}

/// Carries bursts from a transmitter's clock and carrier to a receiver's.
pub(crate) struct Path {
    propagation: Propagation,
    bursts: VecDeque<InFlight>,
    /// The wander of the transmitter's crystal and of the receiver's, where they are free.
    crystals: [Option<ClockNoise>; 2],
    /// The offset carrier's turn over the samples of one run.
    turn: [Complex32; RUN],
    /// The part of that turn's frequency which is due to the wander, in radians per sample.
    wandered: f64,
    rng: Generator,
}

impl Path {
    /// [`add_to`](Self::add_to) takes multiples of this many samples.
    pub(crate) const GRAIN: usize = RUN;

    /// How far past a received sample's time the transmitted signal must be known.
    pub(crate) const LOOKAHEAD: TrueTime = TrueTime((REACH + 2) as f64);

    pub(crate) fn new(
        propagation: Propagation,
        crystals: [Option<ClockNoise>; 2],
        rng: &mut Generator,
    ) -> Self {
        Self {
            turn: propagation.turn(0.0),
            propagation,
            bursts: VecDeque::new(),
            crystals,
            wandered: 0.0,
            rng: Generator::from_rng(rng),
        }
    }

    /// Takes a burst that starts at `start` on the transmitter's clock, after all earlier ones.
    pub(crate) fn send(&mut self, start: SampleTime, burst: &[Complex32]) {
        if self.rng.random_bool(self.propagation.drop) {
            return;
        }
        let taps = &self.propagation.taps;
        let mut samples = vec![Complex32::ZERO; burst.len() + taps.len() + 2 * PADDING];
        vectorised(
            #[inline(always)]
            || {
                // The taps before a late echo are mostly zero.
                let is_ray = |(_, tap): &(usize, &Complex32)| **tap != Complex32::ZERO;
                for (delay, tap) in taps.iter().enumerate().filter(is_ray) {
                    for (sum, sample) in samples[PADDING + delay..].iter_mut().zip(burst) {
                        *sum += sample * tap;
                    }
                }
            },
        );
        let start = start - PADDING as i64;
        self.bursts.push_back(InFlight { start, samples });
    }

    /// Adds what arrives from `start` on the receiver's clock. Calls must not go back in time.
    pub(crate) fn add_to(&mut self, start: SampleTime, received: &mut [Complex32]) {
        vectorised(
            #[inline(always)]
            || {
                for (index, run) in received.as_chunks_mut().0.iter_mut().enumerate() {
                    self.add_run(start + (index * RUN) as i64, run);
                }
            },
        );
    }

    /// The two clocks part by too little within one run to matter, so one filter serves it.
    #[inline(always)]
    fn add_run(&mut self, start: SampleTime, received: &mut [Complex32; RUN]) {
        let Propagation {
            transmitter,
            receiver,
            delay,
            ..
        } = self.propagation;
        let now = receiver.true_time(start).0;
        let position = (now - delay.0) * transmitter.speed();
        let first = transmitter.epoch + position.floor() as i64 - (REACH - 1) as i64;
        let spent =
            |burst: &mut InFlight| first + SPAN as i64 > burst.start + burst.samples.len() as i64;
        while self.bursts.pop_front_if(spent).is_some() {}
        for burst in self.bursts.iter().take_while(|burst| burst.start <= first) {
            let from = (first - burst.start) as usize;
            let Some(source) = burst.samples.get(from..).and_then(<[_]>::first_chunk) else {
                continue;
            };
            let [sender, listener] = &mut self.crystals;
            let [sent, heard] =
                [(sender, now - delay.0), (listener, now)].map(|(crystal, time)| {
                    let error = crystal.as_mut().map(|crystal| crystal.at(TrueTime(time)));
                    error.unwrap_or_default()
                });
            if (sent.frequency - heard.frequency - self.wandered).abs() > RETUNE_AFTER {
                self.wandered = sent.frequency - heard.frequency;
                self.turn = self.propagation.turn(self.wandered);
            }
            let cycles = self.propagation.carrier_offset() * now + (sent.phase - heard.phase) / TAU;
            let carrier = Complex32::cis((TAU * cycles.fract()) as f32);
            let run = interpolate(source, position - position.floor());
            for ((sum, sample), turn) in received.iter_mut().zip(&run).zip(&self.turn) {
                *sum += sample * turn * carrier;
            }
        }
    }
}

impl Propagation {
    /// The offset carrier over one run, with `wandered` more radians in each sample.
    fn turn(&self, wandered: f64) -> [Complex32; RUN] {
        let step = TAU * self.carrier_offset() + wandered;
        std::array::from_fn(|i| Complex32::cis((step * i as f64) as f32))
    }

    /// The transmitter's carrier less the receiver's, in cycles per sample.
    fn carrier_offset(&self) -> f64 {
        self.carrier * (self.transmitter.speed() - self.receiver.speed())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::rng;
    use crate::units::Ppm;

    fn still() -> Propagation {
        Propagation {
            transmitter: Oscillator::default(),
            receiver: Oscillator::default(),
            carrier: 915.0,
            delay: TrueTime(0.0),
            taps: vec![Complex32::ONE],
            drop: 0.0,
        }
    }

    fn carry(
        propagation: Propagation,
        bursts: &[(i64, Vec<Complex32>)],
        span: usize,
    ) -> Vec<Complex32> {
        let mut path = Path::new(propagation, [None, None], &mut rng(1));
        for (start, burst) in bursts {
            path.send(SampleTime(*start), burst);
        }
        let mut received = vec![Complex32::ZERO; span];
        path.add_to(SampleTime(0), &mut received);
        received
    }

    #[test]
    fn a_fast_crystal_raises_the_carrier_and_shortens_the_burst() {
        let transmitter = Oscillator {
            error: Ppm(20.0),
            ..Oscillator::default()
        };
        let burst = vec![Complex32::ONE; 1_000_000];
        let received = carry(
            Propagation {
                transmitter,
                ..still()
            },
            &[(0, burst)],
            1 << 20,
        );
        let turn: Complex32 = received[100..9000]
            .windows(2)
            .map(|w| w[1] * w[0].conj())
            .sum();
        // 20 ppm of 915 MHz is 18.3 kHz, at 1 MS/s.
        assert!((f64::from(turn.arg()) / TAU - 0.0183).abs() < 1e-5);
        assert_eq!(received.iter().filter(|x| x.norm() > 0.5).count(), 999_980);
    }

    #[test]
    fn a_delay_of_200_and_a_half_splits_a_pulse_between_two_samples() {
        let delay = TrueTime(200.5);
        let received = carry(
            Propagation { delay, ..still() },
            &[(10, vec![Complex32::ONE])],
            512,
        );
        for at in [210, 211] {
            // sinc(1/2)
            assert!(
                (received[at].norm() - std::f32::consts::FRAC_2_PI).abs() < 0.01,
                "{}",
                received[at]
            );
        }
    }

    #[test]
    fn the_stated_share_of_bursts_is_dropped() {
        let bursts: Vec<_> = (0..2000).map(|n| (n * 128, vec![Complex32::ONE])).collect();
        let received = carry(
            Propagation {
                drop: 0.2,
                ..still()
            },
            &bursts,
            2000 * 128,
        );
        let arrived = received.iter().filter(|x| x.norm() > 0.5).count();
        assert!((1545..1655).contains(&arrived), "{arrived} arrived");
    }
}
