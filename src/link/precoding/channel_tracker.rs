//! Tracks one user's channel to the relay, both radios included, from burst to burst.
//!
//! On the subcarrier at frequency `f`, in cycles a sample, the channel at time `t` is modelled as
//!
//! ```text
//! H(f, t) = shape(f) · exp(j2π (phase(t) − f · delay(t)))
//! ```
//!
//! The shape holds the echoes and changes slowly, so it is averaged. The phase and the delay drift
//! with the oscillators, and each has a bank of Kalman filters. They refer to the user's
//! free-running carrier and clock: whatever the user applied to a burst is removed first.
//!
//! A third bank tracks the *round-trip phase*: that phase plus the one that the user reports for
//! the downlink. The crystals turn the two in opposite directions, so their wander cancels in it.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::kalman::{KalmanBank, Measurement};
use super::process_models::{self, CFO_ERROR, memory};
use crate::modem::numerology::CARRIERS;
use crate::modem::{Csi, Precoder, Response, TAPS};
use crate::units::{CyclesPerSample, Decibels, SampleTime, Tuning};
use crate::wire::{BurstTimestamp, PhaseRamp};

/// The rms of the used subcarriers' frequencies. A delay error of one sample is an rms phase error
/// of this many cycles.
pub(super) const RMS_BANDWIDTH: CyclesPerSample = CyclesPerSample(0.238);

/// A burst that arrives more samples than this from its predicted time shows that a clock has
/// restarted. Chosen by hand: far above the error of a prediction, and within the cyclic prefix.
const MAX_TIMING_ERROR: i64 = 12;

/// The least weight of a new measurement in the shape. Chosen by hand: a lower one averages more
/// noise away, and lags further behind a slow change.
const MIN_SHAPE_GAIN: f32 = 0.05;

/// The error in a user's prediction is taken to have this many times the variance of the relay's own.
/// If it were underrated, one large error would count as a jump, and stay in the round-trip phase.
/// On free crystals at 5 MS/s, two carried 1% more than one.
const CAUTION: f64 = 2.0;

/// What the receiver measured of one burst.
pub(super) struct MeasuredBurst<'a> {
    pub(super) arrival: SampleTime,
    /// The carrier frequency offset (CFO) with which it arrived.
    pub(super) cfo: CyclesPerSample,
    /// The channel at a few of its symbols.
    pub(super) csi: &'a [Csi],
}

/// What a user applied to a burst: its start time and CFO correction, its back-off, and any
/// precoder.
pub(super) struct Precompensation<'a> {
    pub(super) stamp: BurstTimestamp,
    pub(super) backoff: Decibels,
    pub(super) precoder: Option<&'a Precoder>,
    /// The phase that it predicted for the downlink, and for how many samples past the last one.
    pub(super) downlink_phase: Option<(PhaseRamp, i64)>,
}

impl Precompensation<'_> {
    /// The gain on each subcarrier, for the symbol this many samples into the burst.
    fn weights(&self, position: usize) -> Response {
        let weights = self
            .precoder
            .map_or(Response::FLAT, |precoder| precoder.at(position));
        weights.scaled(self.backoff.amplitude().recip() as f32)
    }
}

/// An estimate of the phase and the delay, from one symbol.
#[derive(Clone, Copy, Debug)]
pub(super) struct PhaseAndDelay {
    pub(super) time: SampleTime,
    /// In cycles.
    pub(super) phase: f64,
    /// In samples: when a sample arrives by the relay's clock, less when it left by the user's.
    pub(super) delay: f64,
    /// The phase plus the user's prediction of the downlink's, if it has reported one.
    pub(super) round_trip: Option<f64>,
}

#[derive(Clone, Debug)]
pub(super) struct ChannelTracker {
    pub(super) shape: Response,
    /// The variance of the shape's error on each tap.
    shape_error: f32,
    pub(super) phase: KalmanBank,
    pub(super) delay: KalmanBank,
    /// `None` unless the latest burst reported a downlink phase.
    pub(super) round_trip: Option<KalmanBank>,
    /// The time of the latest estimate.
    pub(super) last_measured: SampleTime,
    /// Bursts since the tracker started.
    pub(super) bursts: u32,
}

impl ChannelTracker {
    /// Takes a burst, and gives an estimate for each of its measured symbols. It starts a new
    /// tracker in `slot` if there is none, or if the burst's timing shows that a clock has
    /// restarted.
    pub(super) fn update(
        slot: &mut Option<Self>,
        burst: &MeasuredBurst,
        applied: &Precompensation,
        tuning: Tuning,
    ) -> Vec<PhaseAndDelay> {
        let expected =
            |tracker: &Self| burst.arrival - tracker.delay.best().at(burst.arrival).round() as i64;
        slot.take_if(|tracker| {
            (applied.stamp.start_near(expected(tracker)) - expected(tracker)).abs()
                > MAX_TIMING_ERROR
        });
        let start = applied
            .stamp
            .start_near(slot.as_ref().map_or(burst.arrival, expected));
        let cfo = CyclesPerSample(burst.cfo.0 - applied.stamp.cfo.0);
        let mut estimates = Vec::new();
        for csi in burst.csi {
            let observation = SymbolObservation {
                csi,
                weights: applied.weights(csi.position),
                sent: start + csi.position as i64,
                applied_cfo: applied.stamp.cfo,
                cfo,
                tuning,
            };
            let mut estimate = match slot {
                Some(tracker) => tracker.add(&observation),
                None => {
                    let estimate = PhaseAndDelay {
                        time: csi.time,
                        phase: 0.0,
                        delay: (burst.arrival - start) as f64,
                        round_trip: None,
                    };
                    *slot = Some(Self::new(&observation, estimate));
                    estimate
                }
            };
            estimate.round_trip = applied.downlink_phase.map(|(ramp, _)| {
                let turned =
                    applied_phase(ramp.slope, csi.position, observation.lateness(estimate));
                estimate.phase + ramp.start + turned
            });
            estimates.push(estimate);
        }
        if let Some(tracker) = slot {
            tracker.bursts += 1;
            tracker.round_trip = (applied.downlink_phase)
                .and_then(|reported| tracker.track_round_trip(&estimates, reported, cfo, tuning));
        }
        estimates
    }

    /// The round-trip phase's filters after one more burst. The error in the user's prediction
    /// changes little within a burst, so the burst's mean makes one measurement. Its variance
    /// follows from this tracker's own over the same lag.
    fn track_round_trip(
        &mut self,
        estimates: &[PhaseAndDelay],
        (ramp, lag): (PhaseRamp, i64),
        cfo: CyclesPerSample,
        tuning: Tuning,
    ) -> Option<KalmanBank> {
        let (first, last) = (estimates.first()?, estimates.last()?);
        let phases = estimates.iter().filter_map(|estimate| estimate.round_trip);
        let sum: Complex64 = phases.map(|phase| Complex64::cis(TAU * phase)).sum();
        let measurement = Measurement {
            time: first.time + (last.time - first.time) / 2,
            value: sum.arg() / TAU,
            variance: CAUTION * self.phase.best().variance_after(lag),
            coarse_slope: cfo.0 + ramp.slope.0,
            coarse_slope_variance: CFO_ERROR.0.powi(2),
        };
        let Some(mut bank) = self.round_trip.take() else {
            let (models, memory) = (process_models::of_round_trip(tuning), memory(tuning));
            return Some(KalmanBank::new(&models, true, memory, measurement));
        };
        bank.add(measurement);
        Some(bank)
    }

    /// The first estimate defines the origin of phase and delay, and the rest of the channel is the
    /// shape.
    fn new(observation: &SymbolObservation, estimate: PhaseAndDelay) -> Self {
        let ([phase, delay], tuning) = (observation.measurements(estimate), observation.tuning);
        Self {
            shape: observation.correction(estimate, &Response::FLAT.scaled(0.0)),
            shape_error: observation.shape_error(),
            phase: KalmanBank::new(
                &process_models::of_phase(tuning),
                true,
                memory(tuning),
                phase,
            ),
            delay: KalmanBank::new(
                &process_models::of_delay(tuning),
                false,
                memory(tuning),
                delay,
            ),
            round_trip: None,
            last_measured: estimate.time,
            bursts: 0,
        }
    }

    /// Estimates the delay and the phase by correlating with the known shape, then updates the
    /// filters and the shape.
    fn add(&mut self, observation: &SymbolObservation) -> PhaseAndDelay {
        let time = observation.csi.time;
        let mut estimate = PhaseAndDelay {
            time,
            phase: 0.0,
            delay: self.delay.best().at(time),
            round_trip: None,
        };
        let expected = observation.weights.times(&self.shape);
        let matched = |estimate| {
            observation
                .derotated(estimate)
                .zip(&expected, |found, expected| found * expected.conj())
        };
        estimate.delay += matched(estimate).ray_delay();
        estimate.phase = matched(estimate).phase();
        let [phase, delay] = observation.measurements(estimate);
        self.phase.add(phase);
        self.delay.add(delay);

        // A scalar Kalman update of the shape. A correction with more than twice the expected power
        // shows that the channel has changed, and the excess is added to the shape's variance.
        let (correction, noise) = (
            observation.correction(estimate, &self.shape),
            observation.shape_error(),
        );
        let found = correction.power() * CARRIERS as f32 / TAPS as f32;
        self.shape_error += (found - 2.0 * (noise + self.shape_error)).max(0.0);
        let gain = (self.shape_error / (self.shape_error + noise)).max(MIN_SHAPE_GAIN);
        self.shape = self
            .shape
            .zip(&correction, |shape, correction| shape + correction * gain);
        self.shape_error = gain * noise;
        self.last_measured = time;
        estimate
    }
}

/// One symbol of a burst, as it was sent and as it arrived.
struct SymbolObservation<'a> {
    csi: &'a Csi,
    weights: Response,
    /// When it was sent, by the user's clock.
    sent: SampleTime,
    applied_cfo: CyclesPerSample,
    /// The offset of the user's free-running carrier from the relay's, estimated from this burst
    /// alone.
    cfo: CyclesPerSample,
    tuning: Tuning,
}

/// The phase, in cycles, that a user's CFO correction has reached in the middle of the FFT window
/// of the symbol at `position`, if that window opens `early` samples too soon.
pub(super) fn applied_phase(cfo: CyclesPerSample, position: usize, early: f64) -> f64 {
    cfo.0 * (position as f64 + Csi::MIDDLE - early)
}

impl SymbolObservation<'_> {
    /// Samples by which the symbol arrived after the time for which its response was measured.
    fn lateness(&self, estimate: PhaseAndDelay) -> f64 {
        (self.sent - self.csi.time) as f64 + estimate.delay
    }

    /// The measured response with an estimate's phase and delay removed. If the estimate is right,
    /// that is the user's weights times the shape.
    fn derotated(&self, estimate: PhaseAndDelay) -> Response {
        let late = self.lateness(estimate);
        let phase = estimate.phase + applied_phase(self.applied_cfo, self.csi.position, late);
        self.csi.response.delayed(-late).turned(-phase)
    }

    /// What must be added to `shape` to explain this symbol, smoothed to the taps within the
    /// prefix. The division by the weights is regularised, so that weak subcarriers do not amplify
    /// the noise.
    fn correction(&self, estimate: PhaseAndDelay, shape: &Response) -> Response {
        let error = self
            .derotated(estimate)
            .zip(&self.weights.times(shape), |found, expected| {
                found - expected
            });
        let mean_power = self.weights.power();
        let undone = error.zip(&self.weights, |error, weight| {
            error * weight.conj() / weight.norm_sqr().max(mean_power)
        });
        Response::of_taps(undone.taps())
    }

    /// The variance on each tap of a shape that is measured from this symbol alone.
    fn shape_error(&self) -> f32 {
        self.csi.error / self.weights.power()
    }

    /// The estimate as inputs for the phase's filters and the delay's. The variances are the
    /// Cramér-Rao bounds: `1 / (2 SNR)` square radians for the phase, with the SNR summed over the
    /// subcarriers, and that over the squared rms bandwidth for the delay.
    fn measurements(&self, estimate: PhaseAndDelay) -> [Measurement; 2] {
        let snr = f64::from(CARRIERS as f32 * self.csi.response.power() / self.csi.error);
        let phase = Measurement {
            time: estimate.time,
            value: estimate.phase,
            variance: (2.0 * snr.max(1.0) * TAU * TAU).recip(),
            coarse_slope: self.cfo.0,
            coarse_slope_variance: CFO_ERROR.0.powi(2),
        };
        // A crystal that raises the carrier also makes the user's clock gain on the relay's.
        let delay = Measurement {
            value: estimate.delay,
            variance: phase.variance / RMS_BANDWIDTH.0.powi(2),
            coarse_slope: -self.tuning.crystal_error(self.cfo).fraction(),
            coarse_slope_variance: f64::INFINITY,
            ..phase
        };
        [phase, delay]
    }
}
