//! Tests of each step of precoding. This file has the noiseless channel that they share, written
//! from its equation.

mod aligner;
mod channel_tracker;
mod downlink_phase;
mod precoding_plan;
mod target_response;
mod whole_link;

use std::f64::consts::TAU;

use num_complex::{Complex32, Complex64};

use super::channel_tracker::{ChannelTracker, MeasuredBurst, Precompensation};
use crate::modem::numerology::{FFT_SIZE, subcarrier};
use crate::modem::{Csi, Precoder, Response};
use crate::units::{CyclesPerSample, Decibels, PerUser, SampleTime, Tuning, User};
use crate::wire::{BurstTimestamp, Feedback};

/// Samples from one round to the next.
const ROUND: i64 = 50_000;

/// The noise variance on a cell that the receiver reports.
const NOISE: f32 = 1e-4;

/// One user's oscillator and echoes.
#[derive(Clone, Copy)]
struct Path {
    /// The gains of echoes that are one sample apart.
    echoes: [f64; 3],
    /// In cycles and in samples, at time zero.
    phase: f64,
    delay: f64,
    /// In cycles a sample.
    cfo: f64,
}

const PATHS: PerUser<Path> = PerUser {
    a: Path {
        echoes: [1.0, 0.4, -0.2],
        phase: 0.3,
        delay: 700.2,
        cfo: 1.3e-3,
    },
    b: Path {
        echoes: [0.7, -0.1, 0.3],
        phase: 0.85,
        delay: -41.7,
        cfo: -2.1e-3,
    },
};

/// How a user sends a burst.
struct Sent {
    start: SampleTime,
    cfo: f64,
    backoff: Decibels,
    precoder: Option<Precoder>,
}

impl Sent {
    fn plain(round: i64) -> Self {
        Self {
            start: SampleTime(round * ROUND),
            cfo: 0.0,
            backoff: Decibels(0.0),
            precoder: None,
        }
    }

    fn obeying(feedback: &Feedback, user: User, due: SampleTime) -> Self {
        let command = &feedback.commands[user];
        Self {
            start: command.stamp.start_near(due),
            cfo: command.stamp.cfo.0,
            backoff: command.backoff,
            precoder: Some(feedback.precoder(user)),
        }
    }

    fn precompensation(&self) -> Precompensation<'_> {
        Precompensation {
            stamp: BurstTimestamp::new(self.start, CyclesPerSample(self.cfo)),
            backoff: self.backoff,
            precoder: self.precoder.as_ref(),
            downlink_phase: None,
        }
    }
}

impl Path {
    /// One crystal drives the carrier of 915 MHz and the sample clock of 1 MHz.
    fn delay_at(&self, time: SampleTime) -> f64 {
        self.delay - self.cfo / 915.0 * time.0 as f64
    }

    /// The response of the symbol `position` samples into a burst, if it is expected at `time`.
    fn response(&self, sent: &Sent, position: usize, time: SampleTime) -> Response {
        let late = (sent.start - time) as f64 + position as f64 + self.delay_at(time);
        let phase = self.phase
            + self.cfo * (time.0 as f64 + Csi::MIDDLE)
            + sent.cfo * (position as f64 + Csi::MIDDLE - late);
        let weights = sent
            .precoder
            .as_ref()
            .map_or(Response::FLAT, |precoder| precoder.at(position));
        Response(std::array::from_fn(|carrier| {
            let frequency = f64::from(subcarrier(carrier)) / FFT_SIZE as f64;
            let echo = |(delay, gain): (u8, f64)| {
                gain * Complex64::cis(TAU * (phase - frequency * (late + f64::from(delay))))
            };
            let gain =
                (0..).zip(self.echoes).map(echo).sum::<Complex64>() / sent.backoff.amplitude();
            weights.0[carrier] * Complex32::new(gain.re as f32, gain.im as f32)
        }))
    }

    fn arrival(&self, sent: &Sent) -> SampleTime {
        sent.start + self.delay_at(sent.start).round() as i64
    }

    /// Gives `take` what a receiver measures of a burst that it expects at `arrival`.
    fn receive<T>(
        &self,
        sent: &Sent,
        arrival: SampleTime,
        take: impl FnOnce(&MeasuredBurst) -> T,
    ) -> T {
        let csi = [2_000, 20_000].map(|position| {
            let time = arrival + position as i64;
            Csi {
                time,
                position,
                response: self.response(sent, position, time),
                error: NOISE,
            }
        });
        take(&MeasuredBurst {
            arrival,
            cfo: CyclesPerSample(self.cfo + sent.cfo),
            csi: &csi,
        })
    }

    fn track(&self, tracker: &mut Option<ChannelTracker>, sent: &Sent) {
        self.receive(sent, self.arrival(sent), |burst| {
            ChannelTracker::update(tracker, burst, &sent.precompensation(), Tuning::default())
        });
    }

    /// A tracker that has followed rounds 0 to 9.
    fn tracker(&self) -> ChannelTracker {
        let mut tracker = None;
        (0..10).for_each(|round| self.track(&mut tracker, &Sent::plain(round)));
        tracker.unwrap()
    }
}

/// The power of the difference, relative to that of `expected`.
fn relative_error(found: &Response, expected: &Response) -> f32 {
    found
        .zip(expected, |found, expected| found - expected)
        .power()
        / expected.power()
}
