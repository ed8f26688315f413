//! Timing advance and CFO pre-compensation: when and on what carrier a node sends, so that its
//! burst reaches the relay at the granted time and on the relay's carrier.
//!
//! The open loop uses the downlink alone. One crystal drives a radio's carrier and its sample
//! clock, so a carrier frequency offset (CFO) `f` in hertz implies a clock error of
//! `ε(f) = f / carrier`. For a grant that starts `wait` of the relay's samples after its downlink,
//!
//! ```text
//! due   = downlink's arrival + wait / (1 + ε(downlink CFO))
//! start = due - advance
//! CFO   = downlink CFO + correction
//! ```
//!
//! The closed loop finds `advance` and `correction`. `advance` is the round-trip delay, including
//! the radios' own. `correction` is a shift of the carrier, which is zero unless the transmitter has
//! a crystal of its own. The relay measures how late the burst of round `n` arrived and how far off
//! its carrier was, and reports both errors some rounds later, in a `Correction`. The user corrects
//! the values that it applied in round `n`, and not its current ones:
//!
//! ```text
//! advance    = advance[n] + timing error[n] + ε(correction) (due - start[n])
//! correction = correction[n] - CFO error[n]
//! ```
//!
//! So reports that are delayed or lost cannot make the loop overshoot. The last term of `advance`
//! is the drift of the transmitter's clock since round `n`. Both CFOs are smoothed by
//! [`filter_cfo`]. The relay's half of the loop is `Pair::correct` in `relay/pair.rs`.

use std::collections::VecDeque;

use crate::modem::numerology::FFT_SIZE;
use crate::units::{CyclesPerSample, SampleTime, Tuning};
use crate::wire::{BurstTimestamp, Correction};

/// A CFO that changes by less than this, 0.01 subcarriers, is taken to be estimation noise. Chosen
/// by hand. It is a third of the relay's CFO tolerance.
const CFO_JITTER: CyclesPerSample = CyclesPerSample(0.01 / FFT_SIZE as f64);

/// The weight of a new CFO in the average. Chosen by hand: less removes more noise, but lags
/// further behind a drifting crystal.
const CFO_GAIN: f64 = 0.3;

/// After this many forwarded rounds in a row without a report, the timing advance is reset to zero, since
/// a wrong one may be why the relay receives nothing. It is twice the 12 rounds after which the
/// relay takes a user for absent and widens its guard times.
const RESET_AFTER: u64 = 24;

/// A precoding command further than this from the user's own timing, in samples, or from its own
/// carrier is ignored: it was computed before the user restarted. Both limits were chosen by hand,
/// and are about ten times the tolerances of a synchronised user.
pub(super) const MAX_COMMAND_TIMING: i64 = 32;
const MAX_COMMAND_CFO: CyclesPerSample = CyclesPerSample(0.25 / FFT_SIZE as f64);

/// The start time and the carrier with which one burst is sent.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Precompensation {
    pub(super) start: SampleTime,
    /// The timing advance: samples by which `start` precedes the due time.
    pub(super) advance: i64,
    /// The closed loop's part of `cfo`.
    correction: CyclesPerSample,
    /// The whole shift of the carrier.
    pub(super) cfo: CyclesPerSample,
}

impl Precompensation {
    /// The same burst, moved to the start and the carrier that a precoding command gives. `None` if
    /// those are implausibly far from its own.
    pub(super) fn as_commanded(self, stamp: BurstTimestamp) -> Option<Self> {
        let (start, cfo_step) = (stamp.start_near(self.start), stamp.cfo.0 - self.cfo.0);
        ((start - self.start).abs() <= MAX_COMMAND_TIMING && cfo_step.abs() <= MAX_COMMAND_CFO.0)
            .then_some(Self {
                start,
                advance: self.advance + (self.start - start),
                correction: CyclesPerSample(self.correction.0 + cfo_step),
                cfo: stamp.cfo,
            })
    }
}

/// A node's estimates for both loops.
pub(super) struct TimingAdvance {
    tuning: Tuning,
    /// The relay's carrier minus this receiver's, filtered.
    downlink_cfo: Option<CyclesPerSample>,
    /// How the latest burst that the relay reported on should have been sent.
    ideal: Option<Precompensation>,
    /// Bursts that await their report, by round.
    history: VecDeque<(u64, Precompensation)>,
    /// Forwarded rounds since the last report.
    unreported: u64,
}

/// An exponential average, `old + CFO_GAIN (measured - old)`, except that a step of [`CFO_JITTER`]
/// or more is followed at once.
fn filter_cfo(old: CyclesPerSample, measured: CyclesPerSample) -> CyclesPerSample {
    let change = measured.0 - old.0;
    CyclesPerSample(
        old.0
            + if change.abs() < CFO_JITTER.0 {
                CFO_GAIN * change
            } else {
                change
            },
    )
}

impl TimingAdvance {
    pub(super) fn new(tuning: Tuning) -> Self {
        Self {
            tuning,
            downlink_cfo: None,
            ideal: None,
            history: VecDeque::new(),
            unreported: 0,
        }
    }

    /// Takes a downlink's measured CFO, and returns the filtered estimate.
    pub(super) fn track_downlink(&mut self, cfo: CyclesPerSample) -> CyclesPerSample {
        *self
            .downlink_cfo
            .insert(self.downlink_cfo.map_or(cfo, |old| filter_cfo(old, cfo)))
    }

    /// Whether the relay has corrected this user at least once.
    pub(super) fn is_corrected(&self) -> bool {
        self.ideal.is_some()
    }

    /// Takes the relay's report of the errors in `round`, or `None` if it received no burst then.
    /// Returns the start of that round's burst, if one was sent.
    pub(super) fn correct(&mut self, round: u64, report: Option<Correction>) -> Option<SampleTime> {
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
            let correction = filter_cfo(old, CyclesPerSample(applied.correction.0 - report.cfo.0));
            self.ideal = Some(Precompensation {
                advance: applied.advance + report.timing,
                correction,
                ..applied
            });
        }
        applied.map(|(_, applied)| applied.start)
    }

    /// The pre-compensation of a burst that is due `wait` of the relay's samples after a downlink's
    /// `arrival`.
    pub(super) fn at(&self, arrival: SampleTime, wait: i64) -> Precompensation {
        let clock_error = |cfo| self.tuning.crystal_error(cfo).fraction();
        let downlink_cfo = self.downlink_cfo.unwrap_or_default();
        let due = arrival + (wait as f64 / (1.0 + clock_error(downlink_cfo))).round() as i64;
        let ideal = self.ideal.unwrap_or(Precompensation {
            start: due,
            ..Precompensation::default()
        });
        let drift = ((due - ideal.start) as f64 * clock_error(ideal.correction)).round() as i64;
        let advance = match self.unreported < RESET_AFTER {
            true => ideal.advance + drift,
            false => 0,
        };
        Precompensation {
            start: due - advance,
            advance,
            cfo: CyclesPerSample(downlink_cfo.0 + ideal.correction.0),
            ..ideal
        }
    }

    /// Keeps what was applied in `round` until the relay reports on it.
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
        timing_advance.track_downlink(CyclesPerSample(0.0183));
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
            timing_advance.track_downlink(CyclesPerSample(0.0));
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

    #[test]
    fn reports_of_the_same_error_in_several_rounds_do_not_add_up() {
        let mut timing_advance = TimingAdvance::new(Tuning::default());
        for round in 0..3 {
            timing_advance.note_sent(round, timing_advance.at(SampleTime(0), 0));
        }
        for round in 0..3 {
            timing_advance.correct(
                round,
                Some(Correction {
                    timing: 70,
                    ..Correction::default()
                }),
            );
            assert_eq!(
                timing_advance.at(SampleTime(1000), 500).start,
                SampleTime(1430)
            );
        }
    }

    #[test]
    fn a_report_on_a_round_in_which_nothing_was_sent_is_ignored() {
        let mut timing_advance = TimingAdvance::new(Tuning::default());
        timing_advance.note_sent(4, Precompensation::default());
        timing_advance.correct(5, Some(Correction::default()));
        assert!(!timing_advance.is_corrected());
    }

    #[test]
    fn a_small_change_of_cfo_is_averaged_and_a_step_is_followed_at_once() {
        let mut timing_advance = TimingAdvance::new(Tuning::default());
        // In subcarriers.
        for (measured, expected) in [(1.0, 1.0), (1.005, 1.0015), (1.02, 1.02)] {
            let estimate = timing_advance.track_downlink(CyclesPerSample(measured / 128.0));
            assert!(
                (128.0 * estimate.0 - expected).abs() < 1e-12,
                "{estimate:?}"
            );
        }
    }

    #[test]
    fn a_precoding_command_is_obeyed_only_near_the_users_own_timing_and_carrier() {
        let own = Precompensation {
            start: SampleTime(100_000),
            advance: 50,
            ..Precompensation::default()
        };
        let commanded = |start, subcarriers: f64| {
            let stamp =
                BurstTimestamp::new(SampleTime(start), CyclesPerSample(subcarriers / 128.0));
            own.as_commanded(stamp)
                .map(|burst| (burst.start.0, burst.advance))
        };
        assert_eq!(commanded(99_968, 0.2), Some((99_968, 82)));
        assert_eq!(commanded(100_033, 0.0), None);
        assert_eq!(commanded(100_000, -0.3), None);
    }
}
