//! Timing advance and CFO pre-compensation: when and on what carrier a node sends, so that its
//! burst arrives as the relay planned.

use std::collections::VecDeque;

use crate::modem::numerology::FFT_SIZE;
use crate::units::{CyclesPerSample, SampleTime, Tuning};
use crate::wire::{Correction, Stamp};

/// A measured offset within this of the old estimate is noise to average, and beyond it news.
const JITTER: CyclesPerSample = CyclesPerSample(0.01 / FFT_SIZE as f64);

/// The weight of such a measurement.
const GAIN: f64 = 0.3;

/// After this many grants in a row without a report, the timing advance is taken to be what keeps
/// the user from being heard. By then the relay has gone back to its widest slots.
const FORGET_AFTER: u64 = 24;

/// An order that lies further from a user's own reckoning was meant for one that has since restarted.
const ORDER_TIMING: i64 = 32;
const ORDER_CFO: CyclesPerSample = CyclesPerSample(0.25 / FFT_SIZE as f64);

/// The timing advance and the CFO with which one burst was sent.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Precompensation {
    pub(super) start: SampleTime,
    /// Samples by which that is early.
    pub(super) advance: i64,
    /// What was added to the downlink's carrier offset.
    correction: CyclesPerSample,
    pub(super) cfo: CyclesPerSample,
}

impl Precompensation {
    /// The same burst at the time and on the carrier of a stamp; `None` if that is far off.
    pub(super) fn as_ordered(self, stamp: Stamp) -> Option<Self> {
        let (start, raised) = (stamp.start_near(self.start), stamp.cfo.0 - self.cfo.0);
        ((start - self.start).abs() <= ORDER_TIMING && raised.abs() <= ORDER_CFO.0).then_some(
            Self {
                start,
                advance: self.advance + (self.start - start),
                correction: CyclesPerSample(self.correction.0 + raised),
                cfo: stamp.cfo,
            },
        )
    }
}

pub(super) struct TimingAdvance {
    tuning: Tuning,
    /// The relay's carrier against this receiver's.
    downlink: Option<CyclesPerSample>,
    /// How the latest burst that the relay reported on should have been sent.
    ideal: Option<Precompensation>,
    /// Bursts that await their report, by round.
    history: VecDeque<(u64, Precompensation)>,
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

impl TimingAdvance {
    pub(super) fn new(tuning: Tuning) -> Self {
        Self {
            tuning,
            downlink: None,
            ideal: None,
            history: VecDeque::new(),
            unreported: 0,
        }
    }

    /// Takes a downlink's carrier offset, and gives the new estimate.
    pub(super) fn hear(&mut self, cfo: CyclesPerSample) -> CyclesPerSample {
        *self
            .downlink
            .insert(self.downlink.map_or(cfo, |old| follow(old, cfo)))
    }

    /// Whether the relay has corrected this user at least once.
    pub(super) fn is_corrected(&self) -> bool {
        self.ideal.is_some()
    }

    /// Takes the report on a round. It is an error against what was applied in that round, so a
    /// report that is lost or slow to come does no harm.
    pub(super) fn correct(&mut self, round: u64, report: Option<Correction>) {
        while self
            .history
            .pop_front_if(|(sent, _)| *sent < round)
            .is_some()
        {}
        let applied = self.history.pop_front_if(|(sent, _)| *sent == round);
        self.unreported += 1;
        if let Some(((_, applied), report)) = applied.zip(report) {
            self.unreported = 0;
            let old = self.ideal.unwrap_or_default().correction;
            let correction = follow(old, CyclesPerSample(applied.correction.0 - report.cfo.0));
            self.ideal = Some(Precompensation {
                advance: applied.advance + report.timing,
                correction,
                ..applied
            });
        }
    }

    /// For a burst that is due `wait` of the relay's samples after the downlink that arrived at `heard`.
    pub(super) fn at(&self, heard: SampleTime, wait: i64) -> Precompensation {
        // One crystal drives a radio's carrier and its sample clock, so each offset of the one
        // gives that of the other: the downlink's for the relay against this receiver, and the
        // correction's for a transmitter that has a crystal of its own.
        let clock_error = |cfo| self.tuning.crystal_error(cfo).fraction();
        let downlink = self.downlink.unwrap_or_default();
        let due = heard + (wait as f64 / (1.0 + clock_error(downlink))).round() as i64;
        let ideal = self.ideal.unwrap_or(Precompensation {
            start: due,
            ..Precompensation::default()
        });
        let drift = ((due - ideal.start) as f64 * clock_error(ideal.correction)).round() as i64;
        let advance = match self.unreported < FORGET_AFTER {
            true => ideal.advance + drift,
            false => 0,
        };
        Precompensation {
            start: due - advance,
            advance,
            cfo: CyclesPerSample(downlink.0 + ideal.correction.0),
            ..ideal
        }
    }

    /// Notes a burst that was really sent.
    pub(super) fn note_sent(&mut self, round: u64, applied: Precompensation) {
        self.history.push_back((round, applied));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fast_relay_clock_shortens_the_wait_and_raises_the_carrier() {
        let mut timing_advance = TimingAdvance::new(Tuning::default());
        // 20 ppm of 915 MHz, at 1 MS/s.
        timing_advance.hear(CyclesPerSample(0.0183));
        let applied = timing_advance.at(SampleTime(500), 1_000_000);
        assert_eq!(
            (applied.start, applied.cfo),
            (SampleTime(500 + 999_980), CyclesPerSample(0.0183))
        );
    }

    #[test]
    fn an_advance_that_brings_no_more_reports_is_forgotten() {
        let mut timing_advance = TimingAdvance::new(Tuning::default());
        timing_advance.note_sent(0, timing_advance.at(SampleTime(0), 0));
        let correction = Correction {
            timing: 30_000,
            ..Correction::default()
        };
        timing_advance.correct(0, Some(correction));
        for round in 1..=24 {
            assert_eq!(timing_advance.at(SampleTime(0), 0).advance, 30_000);
            timing_advance.correct(round, None);
        }
        assert_eq!(timing_advance.at(SampleTime(0), 0).advance, 0);
    }

    #[test]
    fn a_transmitter_with_its_own_crystal_converges_although_reports_lag_and_get_lost() {
        const ROUND: i64 = 100_000;
        // It runs 30 ppm fast and starts 1234 samples late.
        let late = |applied: &Precompensation| {
            (1234.0 - 30e-6 * applied.start.0 as f64).round() as i64 - applied.advance
        };
        let mut timing_advance = TimingAdvance::new(Tuning::default());
        let mut history: Vec<Precompensation> = Vec::new();
        for round in 0..30u64 {
            timing_advance.hear(CyclesPerSample(0.0));
            if let Some(old) = round.checked_sub(5).filter(|old| old % 3 != 0) {
                let applied = &history[old as usize];
                let cfo = CyclesPerSample(applied.cfo.0 + 30e-6 * 915.0);
                timing_advance.correct(
                    old,
                    Some(Correction {
                        timing: late(applied),
                        cfo,
                    }),
                );
            }
            history.push(timing_advance.at(SampleTime(round as i64 * ROUND), 2 * ROUND));
            timing_advance.note_sent(round, history[round as usize]);
        }
        for applied in &history[6..] {
            assert!(late(applied).abs() <= 1, "{applied:?}");
            assert!((applied.cfo.0 + 0.02745).abs() < 1e-9, "{applied:?}");
        }
    }
}
