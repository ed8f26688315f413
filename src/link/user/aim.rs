//! When and on what carrier a user sends, so that its burst arrives as the relay planned.

use std::collections::VecDeque;

use crate::link::control::Steering;
use crate::modem::numerology::FFT_SIZE;
use crate::units::{CyclesPerSample, Decibels, SampleTime, Tuning};

/// A measured offset within this of the old estimate is noise to average, and beyond it news.
const JITTER: CyclesPerSample = CyclesPerSample(0.01 / FFT_SIZE as f64);

/// The weight of such a measurement.
const GAIN: f64 = 0.3;

/// After this many grants in a row without a report, the timing advance is taken to be what keeps
/// the user from being heard. By then the relay has gone back to its widest slots.
const FORGET_AFTER: u64 = 24;

/// How one burst was aimed.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::link) struct Shot {
    pub(in crate::link) start: SampleTime,
    /// Samples by which that is early.
    pub(super) advance: i64,
    /// What was added to the downlink's carrier offset.
    correction: CyclesPerSample,
    pub(in crate::link) offset: CyclesPerSample,
    pub(super) backoff: Decibels,
}

pub(in crate::link) struct Aim {
    tuning: Tuning,
    /// The relay's carrier against this receiver's.
    downlink: Option<CyclesPerSample>,
    /// How the latest burst that the relay reported on should have been aimed.
    ideal: Option<Shot>,
    /// Bursts that await their report, by round.
    shots: VecDeque<(u64, Shot)>,
    /// Grants since the last report.
    unreported: u64,
}

fn follow(old: CyclesPerSample, measured: CyclesPerSample) -> CyclesPerSample {
    let change = measured.0 - old.0;
    CyclesPerSample(
        old.0
            + if change.abs() < JITTER.0 {
                GAIN * change
            } else {
                change
            },
    )
}

impl Aim {
    pub(in crate::link) fn new(tuning: Tuning) -> Self {
        Self {
            tuning,
            downlink: None,
            ideal: None,
            shots: VecDeque::new(),
            unreported: 0,
        }
    }

    /// Takes a downlink's carrier offset, and gives the new estimate.
    pub(in crate::link) fn hear(&mut self, offset: CyclesPerSample) -> CyclesPerSample {
        *self
            .downlink
            .insert(self.downlink.map_or(offset, |old| follow(old, offset)))
    }

    /// Whether the relay has corrected this user at least once.
    pub(super) fn is_steered(&self) -> bool {
        self.ideal.is_some()
    }

    /// Takes the report on a round. It is an error against what was applied in that round, so a
    /// report that is lost or slow to come does no harm.
    pub(super) fn steer(&mut self, round: u64, steering: Option<Steering>) {
        while self.shots.pop_front_if(|(sent, _)| *sent < round).is_some() {}
        let shot = self.shots.pop_front_if(|(sent, _)| *sent == round);
        self.unreported += 1;
        if let Some(((_, shot), steering)) = shot.zip(steering) {
            self.unreported = 0;
            let old = self.ideal.unwrap_or_default().correction;
            let correction = follow(old, CyclesPerSample(shot.correction.0 - steering.offset.0));
            self.ideal = Some(Shot {
                advance: shot.advance + steering.timing,
                correction,
                backoff: steering.backoff,
                ..shot
            });
        }
    }

    /// Aims at `wait` of the relay's samples after the downlink that arrived at `heard`.
    pub(in crate::link) fn at(&self, heard: SampleTime, wait: i64) -> Shot {
        // One crystal drives a radio's carrier and its sample clock, so each offset of the one
        // gives that of the other: the downlink's for the relay against this receiver, and the
        // correction's for a transmitter that has a crystal of its own.
        let clock_error = |offset| self.tuning.crystal_error(offset).fraction();
        let downlink = self.downlink.unwrap_or_default();
        let due = heard + (wait as f64 / (1.0 + clock_error(downlink))).round() as i64;
        let ideal = self.ideal.unwrap_or(Shot {
            start: due,
            ..Shot::default()
        });
        let drift = ((due - ideal.start) as f64 * clock_error(ideal.correction)).round() as i64;
        let advance = match self.unreported < FORGET_AFTER {
            true => ideal.advance + drift,
            false => 0,
        };
        Shot {
            start: due - advance,
            advance,
            offset: CyclesPerSample(downlink.0 + ideal.correction.0),
            ..ideal
        }
    }

    /// Notes a burst that was really sent.
    pub(super) fn fired(&mut self, round: u64, shot: Shot) {
        self.shots.push_back((round, shot));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fast_relay_clock_shortens_the_wait_and_raises_the_carrier() {
        let mut aim = Aim::new(Tuning::default());
        // 20 ppm of 915 MHz, at 1 MS/s.
        aim.hear(CyclesPerSample(0.0183));
        let shot = aim.at(SampleTime(500), 1_000_000);
        assert_eq!(
            (shot.start, shot.offset),
            (SampleTime(500 + 999_980), CyclesPerSample(0.0183))
        );
    }

    #[test]
    fn an_advance_that_brings_no_more_reports_is_forgotten() {
        let mut aim = Aim::new(Tuning::default());
        aim.fired(0, aim.at(SampleTime(0), 0));
        let steering = Steering {
            timing: 30_000,
            ..Steering::default()
        };
        aim.steer(0, Some(steering));
        for round in 1..=24 {
            assert_eq!(aim.at(SampleTime(0), 0).advance, 30_000);
            aim.steer(round, None);
        }
        assert_eq!(aim.at(SampleTime(0), 0).advance, 0);
    }

    #[test]
    fn a_transmitter_with_its_own_crystal_converges_although_reports_lag_and_get_lost() {
        const ROUND: i64 = 100_000;
        // It runs 30 ppm fast and starts 1234 samples late.
        let late =
            |shot: &Shot| (1234.0 - 30e-6 * shot.start.0 as f64).round() as i64 - shot.advance;
        let mut aim = Aim::new(Tuning::default());
        let mut shots: Vec<Shot> = Vec::new();
        for round in 0..30u64 {
            aim.hear(CyclesPerSample(0.0));
            if let Some(old) = round.checked_sub(5).filter(|old| old % 3 != 0) {
                let shot = &shots[old as usize];
                let offset = CyclesPerSample(shot.offset.0 + 30e-6 * 915.0);
                aim.steer(
                    old,
                    Some(Steering {
                        timing: late(shot),
                        offset,
                        ..Steering::default()
                    }),
                );
            }
            shots.push(aim.at(SampleTime(round as i64 * ROUND), 2 * ROUND));
            aim.fired(round, shots[round as usize]);
        }
        for shot in &shots[6..] {
            assert!(late(shot).abs() <= 1, "{shot:?}");
            assert!((shot.offset.0 + 0.02745).abs() < 1e-9, "{shot:?}");
        }
    }
}
