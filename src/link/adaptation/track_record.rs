//! Judges each multiple-access mode by what it has really delivered.
//!
//! The forecast rests on a model of the receiver, and the outer loops correct only its thresholds.
//! A fault that the model lacks can make one mode fail again and again. So each keeps a running mean
//! `r` of the packets decoded over those predicted, and its predicted goodput is multiplied by
//! `min(1, r / TOLERATED)`.
//!
//! While a mode is not in use, `r` returns to one, so that it is tried again. That takes twice as
//! long after each round in which it fails. Its trials are short bursts, which grow as they succeed,
//! like TCP's slow start.

use std::time::Duration;

use super::multiple_access::MultipleAccess;
use super::round_timing::RoundTiming;

/// A mean above this is taken for chance. Chosen by hand, from rounds in fading.
const TOLERATED: f64 = 0.85;

/// A round, or a mean, below this has failed. Chosen by hand: it is about where the best mode falls
/// behind time division.
pub(super) const FAILED: f64 = 0.6;

/// The mean's memory, in loops of the pipeline. Chosen by hand: a shorter one takes more fades for
/// faults.
const MEMORY_LOOPS: u32 = 6;

/// The packets in a first trial, and the factor by which a success lengthens the bursts. Chosen by
/// hand: a trial that fails then costs a fifth of a full round.
const TRIAL_PACKETS: u8 = 4;
const GROWTH: u8 = 3;

/// The least and the greatest time constant with which the mean returns to one. Chosen by hand: at
/// the greatest, trials take under 1% of the airtime at 1 MS/s.
const PAUSES: [Duration; 2] = [Duration::from_millis(250), Duration::from_secs(8)];

/// Once a mode has failed, its predicted goodput is multiplied by this too, until it has filled the
/// mean with good rounds. Chosen by hand: a smaller gain would not pay for the trials.
const DOUBT: f64 = 0.92;

/// Failures are forgotten with this time constant, since they may have been fades.
const PARDON: Duration = Duration::from_secs(20);

/// So many rounds in a row with a burst missing count as one that failed. Fewer are likely to be
/// ordinary losses.
const MISSES: u32 = 3;

#[derive(Clone, Copy, Debug)]
struct Record {
    /// `r`.
    ratio: f64,
    /// The rounds in that mean since it last failed.
    rounds: u32,
    /// The time constant with which it returns to one.
    pause: Duration,
    most_packets: u8,
}

impl Record {
    const UNTRIED: Self = Self {
        ratio: 1.0,
        rounds: 0,
        pause: PAUSES[0],
        most_packets: TRIAL_PACKETS,
    };

    fn add(&mut self, ratio: f64, packets: u8, timing: RoundTiming) {
        let memory = timing.loops(MEMORY_LOOPS);
        self.rounds = memory.min(self.rounds + 1);
        self.ratio += (ratio - self.ratio) / f64::from(self.rounds + 1);
        if ratio >= FAILED {
            self.most_packets = self.most_packets.max(packets.saturating_mul(GROWTH));
        } else if self.ratio < FAILED {
            (self.rounds, self.most_packets) = (0, TRIAL_PACKETS);
            self.pause = (2 * self.pause).min(PAUSES[1]);
        }
        if self.rounds == memory && self.ratio > TOLERATED {
            self.pause = PAUSES[0];
        }
    }

    fn rest(&mut self, timing: RoundTiming) {
        self.ratio += (1.0 - self.ratio) * timing.forgotten(self.pause);
        self.pause -= (self.pause - PAUSES[0]).mul_f64(timing.forgotten(PARDON));
    }
}

/// A record for each [`MultipleAccess`].
#[derive(Clone, Debug)]
pub(super) struct TrackRecords {
    records: [Record; 3],
    /// The latest rounds in a row that lacked a burst.
    misses: u32,
    timing: RoundTiming,
}

impl Default for TrackRecords {
    fn default() -> Self {
        Self {
            records: [Record::UNTRIED; 3],
            misses: 0,
            timing: RoundTiming::default(),
        }
    }
}

impl TrackRecords {
    /// The factor for a mode's predicted goodput.
    pub(super) fn trust(&self, access: MultipleAccess) -> f64 {
        let Record { ratio, pause, .. } = self.records[access as usize];
        let is_doubted = pause > PAUSES[0].mul_f64(1.5) && access != MultipleAccess::TimeDivision;
        (ratio / TOLERATED).min(1.0) * if is_doubted { DOUBT } else { 1.0 }
    }

    /// The most packets in a burst that is sent in this mode. Time division needs no trial, since the
    /// others fall back on it.
    pub(super) fn most_packets(&self, access: MultipleAccess) -> u8 {
        match access {
            MultipleAccess::TimeDivision => u8::MAX,
            MultipleAccess::Unaligned | MultipleAccess::Aligned => {
                self.records[access as usize].most_packets
            }
        }
    }

    /// Takes a round whose longer burst had so many packets. `ratio` is the packets decoded over
    /// those predicted, or `None` if the round says nothing of its mode.
    pub(super) fn learn(
        &mut self,
        access: MultipleAccess,
        ratio: Option<f64>,
        packets: u8,
        timing: RoundTiming,
    ) {
        (self.misses, self.timing) = (0, timing);
        for (index, record) in self.records.iter_mut().enumerate() {
            match ratio.filter(|_| index == access as usize) {
                Some(ratio) => record.add(ratio, packets, timing),
                None => record.rest(timing),
            }
        }
    }

    /// Takes a round in which a user's burst was not received.
    pub(super) fn miss(&mut self, access: MultipleAccess) {
        self.misses = self.misses.saturating_add(1);
        if self.misses == MISSES {
            self.records[access as usize].add(0.0, 0, self.timing);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TIMING: RoundTiming = RoundTiming {
        elapsed: Duration::from_millis(100),
        depth: 2,
    };

    /// Rounds in time division until the aligned mode is trusted again.
    fn rounds_of_rest(records: &mut TrackRecords) -> usize {
        let rest = |_: &usize| {
            records.learn(MultipleAccess::TimeDivision, Some(1.0), 30, TIMING);
            records.trust(MultipleAccess::Aligned) < DOUBT
        };
        (0..).take_while(rest).count() + 1
    }

    #[test]
    fn a_collision_starts_short_and_triples_with_each_success() {
        let mut records = TrackRecords::default();
        for packets in [4, 12, 36] {
            assert_eq!(records.most_packets(MultipleAccess::Aligned), packets);
            records.learn(MultipleAccess::Aligned, Some(1.0), packets, TIMING);
        }
        assert_eq!(records.most_packets(MultipleAccess::Unaligned), 4);
        assert_eq!(records.most_packets(MultipleAccess::TimeDivision), 255);
    }

    #[test]
    fn a_mode_that_fails_is_left_for_twice_as_long_each_time() {
        let mut records = TrackRecords::default();
        // A mean of 1/2 is back at 0.85 after ln(0.5 / 0.15) = 1.2 time constants, the first of
        // which is 0.5 s. Later means are a little lower.
        let rests = [(); 6].map(|()| {
            records.learn(MultipleAccess::Aligned, Some(0.0), 4, TIMING);
            assert!(
                records.trust(MultipleAccess::Aligned) < 0.6
                    && records.trust(MultipleAccess::Unaligned) == 1.0
            );
            rounds_of_rest(&mut records)
        });
        assert_eq!(rests[0], 6);
        assert!(
            rests[..3].is_sorted_by(|&a, &b| (18 * a / 10..=24 * a / 10).contains(&b)),
            "{rests:?}"
        );
        assert!((80..110).contains(&rests[5]), "{rests:?}");
        (0..1000).for_each(|_| records.learn(MultipleAccess::TimeDivision, Some(1.0), 30, TIMING));
        assert_eq!(records.trust(MultipleAccess::Aligned), 1.0);
    }

    #[test]
    fn one_lost_round_after_many_good_ones_changes_nothing_and_seven_start_a_trial() {
        let mut records = TrackRecords::default();
        (0..20).for_each(|_| records.learn(MultipleAccess::Aligned, Some(1.0), 30, TIMING));
        records.learn(MultipleAccess::Aligned, Some(0.0), 30, TIMING);
        assert_eq!(
            (
                records.trust(MultipleAccess::Aligned),
                records.most_packets(MultipleAccess::Aligned)
            ),
            (1.0, 90)
        );
        // (12/13)⁷ is 0.57.
        (0..6).for_each(|_| records.learn(MultipleAccess::Aligned, Some(0.0), 30, TIMING));
        assert_eq!(records.most_packets(MultipleAccess::Aligned), 4);
    }

    #[test]
    fn a_run_of_missed_bursts_counts_once() {
        let mut records = TrackRecords::default();
        let trusts = [(); 5].map(|()| {
            records.miss(MultipleAccess::Aligned);
            records.trust(MultipleAccess::Aligned) * TOLERATED
        });
        assert_eq!(
            trusts.map(|it| (100.0 * it).round()),
            [85.0, 85.0, 46.0, 46.0, 46.0]
        );
    }
}
