//! One user's whole way to the relay, both radios included, as its bursts show it.
//!
//! It is a shape over the subcarriers, a phase and a delay. The last two move with time, and are
//! held against the user's own carrier and clock, so whatever the user did to a burst is taken out.

use std::f64::consts::TAU;

use super::kalman::{KalmanBank, Reading};
use super::process_models::{self, CFO_ERROR};
use crate::modem::numerology::CARRIERS;
use crate::modem::{BurstMeasurements, Csi, Precoder, Response, TAPS};
use crate::units::{CyclesPerSample, Decibels, SampleTime, Tuning};
use crate::wire::Stamp;

/// The rms of the subcarriers' frequencies. It turns a delay into a phase.
pub(super) const BANDWIDTH: CyclesPerSample = CyclesPerSample(0.238);

/// A burst that arrives this many samples from where it was expected is from a clock that has restarted.
const LOST: i64 = 12;

/// The least weight of a new measurement in the shape.
const LEAST_GAIN: f32 = 0.05;

/// What a user did to a burst.
pub(super) struct Applied<'a> {
    pub(super) stamp: Stamp,
    pub(super) backoff: Decibels,
    pub(super) precoder: Option<&'a Precoder>,
}

impl Applied<'_> {
    fn weights(&self, position: usize) -> Response {
        let weights = self
            .precoder
            .map_or(Response::FLAT, |precoder| precoder.at(position));
        weights.scaled(self.backoff.amplitude().recip() as f32)
    }
}

/// The phase and the delay at one time.
#[derive(Clone, Copy, Debug)]
pub(super) struct PhaseAndDelay {
    pub(super) time: SampleTime,
    /// In cycles.
    pub(super) phase: f64,
    /// The relay's clock less the user's, as a sample leaves and arrives.
    pub(super) delay: f64,
}

#[derive(Clone, Debug)]
pub(super) struct ChannelTracker {
    pub(super) shape: Response,
    /// The variance of its error in each of its dimensions.
    shape_error: f32,
    pub(super) phase: KalmanBank,
    pub(super) delay: KalmanBank,
    /// The latest sight's time.
    pub(super) seen: SampleTime,
    pub(super) bursts: u32,
}

impl ChannelTracker {
    /// Takes a burst, and gives what it has shown. A channel that it does not fit starts anew.
    pub(super) fn hear(
        known: &mut Option<Self>,
        sender: &BurstMeasurements,
        applied: &Applied,
        tuning: Tuning,
    ) -> Vec<PhaseAndDelay> {
        let expected =
            |own: &Self| sender.arrival - own.delay.best().at(sender.arrival).round() as i64;
        known.take_if(|own| (applied.stamp.start_near(expected(own)) - expected(own)).abs() > LOST);
        let start = applied
            .stamp
            .start_near(known.as_ref().map_or(sender.arrival, expected));
        let cfo = CyclesPerSample(sender.offset.0 - applied.stamp.cfo.0);
        let mut sights = Vec::new();
        for csi in &sender.csi {
            let look = Look {
                csi,
                weights: applied.weights(csi.position),
                left: start + csi.position as i64,
                applied_cfo: applied.stamp.cfo,
                cfo,
                tuning,
            };
            sights.push(match known {
                Some(own) => own.add(&look),
                None => {
                    let sight = PhaseAndDelay {
                        time: csi.time,
                        phase: 0.0,
                        delay: (sender.arrival - start) as f64,
                    };
                    *known = Some(Self::new(&look, sight));
                    sight
                }
            });
        }
        known.iter_mut().for_each(|own| own.bursts += 1);
        sights
    }

    /// The first sight says only where phase and delay are counted from.
    fn new(look: &Look, sight: PhaseAndDelay) -> Self {
        let [phase, delay] = look.readings(sight);
        Self {
            shape: look.correction(sight, &Response::FLAT.scaled(0.0)),
            shape_error: look.shape_error(),
            phase: KalmanBank::new(&process_models::of_phase(look.tuning), true, phase),
            delay: KalmanBank::new(&process_models::of_delay(look.tuning), false, delay),
            seen: sight.time,
            bursts: 0,
        }
    }

    fn add(&mut self, look: &Look) -> PhaseAndDelay {
        let time = look.csi.time;
        let mut sight = PhaseAndDelay {
            time,
            phase: 0.0,
            delay: self.delay.best().at(time),
        };
        let expected = look.weights.times(&self.shape);
        let matched = |sight| {
            look.levelled(sight)
                .zip(&expected, |found, expected| found * expected.conj())
        };
        sight.delay += matched(sight).ray_delay();
        sight.phase = matched(sight).phase();
        let [phase, delay] = look.readings(sight);
        self.phase.add(phase);
        self.delay.add(delay);

        // Whatever noise does not explain is a change in the channel, which the old shape lacks.
        let (correction, noise) = (look.correction(sight, &self.shape), look.shape_error());
        let found = correction.power() * CARRIERS as f32 / TAPS as f32;
        self.shape_error += (found - 2.0 * (noise + self.shape_error)).max(0.0);
        let gain = (self.shape_error / (self.shape_error + noise)).max(LEAST_GAIN);
        self.shape = self
            .shape
            .zip(&correction, |shape, correction| shape + correction * gain);
        self.shape_error = gain * noise;
        self.seen = time;
        sight
    }
}

/// One symbol of a burst, as it was sent and as it arrived.
struct Look<'a> {
    csi: &'a Csi,
    weights: Response,
    /// When it left, by the user's clock.
    left: SampleTime,
    applied_cfo: CyclesPerSample,
    /// The user's own carrier against the relay's, by this burst alone.
    cfo: CyclesPerSample,
    tuning: Tuning,
}

/// The phase that a CFO which a user applies has reached in a window that opens `early` samples too soon.
pub(super) fn applied_phase(cfo: CyclesPerSample, position: usize, early: f64) -> f64 {
    cfo.0 * (position as f64 + Csi::MIDDLE - early)
}

impl Look<'_> {
    /// What is left once a sight is taken out: the weights times the shape, if the sight is right.
    fn levelled(&self, sight: PhaseAndDelay) -> Response {
        let late = (self.left - self.csi.time) as f64 + sight.delay;
        let phase = sight.phase + applied_phase(self.applied_cfo, self.csi.position, late);
        self.csi.response.delayed(-late).turned(-phase)
    }

    /// What a shape lacks. Subcarriers with little weight have little say.
    fn correction(&self, sight: PhaseAndDelay, shape: &Response) -> Response {
        let error = self
            .levelled(sight)
            .zip(&self.weights.times(shape), |found, expected| {
                found - expected
            });
        let usual = self.weights.power();
        let undone = error.zip(&self.weights, |error, weight| {
            error * weight.conj() / weight.norm_sqr().max(usual)
        });
        Response::of_taps(undone.taps())
    }

    fn shape_error(&self) -> f32 {
        self.csi.error / self.weights.power()
    }

    fn readings(&self, sight: PhaseAndDelay) -> [Reading; 2] {
        let snr = f64::from(CARRIERS as f32 * self.csi.response.power() / self.csi.error);
        let phase = Reading {
            time: sight.time,
            value: sight.phase,
            variance: (2.0 * snr.max(1.0) * TAU * TAU).recip(),
            hint: self.cfo.0,
            hint_variance: CFO_ERROR.0.powi(2),
        };
        // A crystal that raises the carrier also makes the user's clock gain on the relay's.
        let delay = Reading {
            value: sight.delay,
            variance: phase.variance / BANDWIDTH.0.powi(2),
            hint: -self.tuning.crystal_error(self.cfo).fraction(),
            hint_variance: f64::INFINITY,
            ..phase
        };
        [phase, delay]
    }
}
