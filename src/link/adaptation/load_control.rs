//! Load control: a relay whose decoder falls behind grants less traffic.
//!
//! It keeps a share `s` of the full load, much as congestion control keeps a window. A late round
//! cuts it sharply. Bursts shrink to `s` of their packets, idle time fills the rest, and the MCSs
//! get an extra SNR margin so that frames decode sooner.
//!
//! While rounds are timely, `s` doubles every [`DOUBLING`], up to a ceiling. One stall of the host
//! leaves the ceiling at one. If rounds are late again soon after, the host is too slow for that
//! load. The ceiling then drops below it, and rises only slowly.

use std::time::Duration;

use super::choice::RateChoice;
use super::round_timing::RoundTiming;
use crate::link::config::Symbols;
use crate::units::Decibels;

/// A late round multiplies the share by this. Chosen by hand, as in TCP CUBIC.
const DECREASE: f64 = 0.7;

/// Chosen by hand, so that the link keeps moving however slow the decoder is.
const MIN_SHARE: f64 = 0.02;

/// The deepest cut is undone in 2.3 s.
const DOUBLING: Duration = Duration::from_millis(400);

/// Lateness that returns within this time lowers the ceiling, to this much of the share at which it
/// returned. Chosen by hand: a longer time takes more unrelated stalls for overload.
const RELAPSE: Duration = Duration::from_secs(4);
const CEILING_FACTOR: f64 = 0.85;

/// The ceiling doubles in this time. A host that stays too slow is then late every 3 s or so.
const CEILING_DOUBLING: Duration = Duration::from_secs(12);

/// With this much extra margin, a frame takes about half the iterations. Chosen by hand: more
/// margin costs rate, and saves ever fewer iterations.
const MAX_MARGIN: Decibels = Decibels(1.5);

pub(crate) struct LoadControl {
    /// The share of the full load that is granted.
    share: f64,
    ceiling: f64,
    /// Rounds to wait before another cut. They were granted before the last cut, so they cannot
    /// show its effect.
    hold_off: u8,
    /// The rounds and the time since a round was last late, if one has been.
    timely: Option<(u32, Duration)>,
}

impl Default for LoadControl {
    fn default() -> Self {
        Self {
            share: 1.0,
            ceiling: 1.0,
            hold_off: 0,
            timely: None,
        }
    }
}

impl LoadControl {
    /// Takes a round that is over.
    pub(crate) fn learn(&mut self, was_late: bool, timing: RoundTiming) {
        if was_late {
            // Late rounds less than two loops of the pipeline apart belong to one stall.
            let is_relapse = |(rounds, time)| rounds > timing.loops(2) && time < RELAPSE;
            if self
                .timely
                .replace(Default::default())
                .is_some_and(is_relapse)
            {
                self.ceiling = (CEILING_FACTOR * self.share).max(MIN_SHARE);
            }
            if self.hold_off == 0 {
                self.share = (DECREASE * self.share).max(MIN_SHARE);
                self.hold_off = timing.depth;
            }
        } else if let Some((rounds, time)) = &mut self.timely {
            (*rounds, *time) = (rounds.saturating_add(1), *time + timing.elapsed);
            let growth = |doubling| timing.elapsed.div_duration_f64(doubling).exp2();
            self.ceiling = (self.ceiling * growth(CEILING_DOUBLING)).min(1.0);
            if *rounds > timing.loops(2) {
                self.share = (self.share * growth(DOUBLING)).min(self.ceiling);
            }
        }
        self.hold_off = self.hold_off.saturating_sub(1);
    }

    /// The extra SNR margin for every MCS. It grows linearly as the share falls, up to
    /// [`MAX_MARGIN`] at one half.
    pub(crate) fn margin(&self) -> Decibels {
        Decibels(MAX_MARGIN.0 * (2.0 * (1.0 - self.share)).min(1.0))
    }

    /// Shortens the bursts, so that each decodes sooner.
    pub(crate) fn shorten(&self, choice: &mut RateChoice) {
        let kept = |packets: u8| (f64::from(packets) * self.share).ceil() as u8;
        choice.packets = choice.packets.map(kept);
    }

    /// The idle time after a shortened round of this length, `round · (1/s − 1)`, which keeps the
    /// rounds as far apart as at full load.
    pub(crate) fn idle_time(&self, round: Symbols) -> Symbols {
        (round as f64 * (self.share.recip() - 1.0)) as Symbols
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::units::PerUser;

    const TIMING: RoundTiming = RoundTiming {
        elapsed: Duration::from_millis(50),
        depth: 3,
    };

    fn asked(load: &LoadControl) -> (u8, u8, Symbols) {
        let mut choice = RateChoice {
            packets: PerUser { a: 16, b: 1 },
            ..RateChoice::default()
        };
        load.shorten(&mut choice);
        (choice.packets.a, choice.packets.b, load.idle_time(490))
    }

    #[test]
    fn late_rounds_cut_the_load_once_in_a_pipeline_and_raise_the_margin() {
        let mut load = LoadControl::default();
        assert_eq!((asked(&load), load.margin()), ((16, 1, 0), Decibels(0.0)));
        (0..3).for_each(|_| load.learn(true, TIMING));
        assert_eq!(asked(&load), (12, 1, 210));
        // A share of 0.7 is three fifths of the way to one half.
        assert!((load.margin().0 - 0.6 * 1.5).abs() < 1e-9);
        load.learn(true, TIMING);
        assert_eq!((asked(&load), load.margin()), ((8, 1, 510), MAX_MARGIN));
    }

    #[test]
    fn a_packet_still_goes_after_any_stall_and_the_full_load_is_back_within_three_seconds() {
        let mut load = LoadControl::default();
        (0..100).for_each(|_| load.learn(true, TIMING));
        assert_eq!(asked(&load), (1, 1, 49 * 490));
        (0..60).for_each(|_| load.learn(false, TIMING));
        assert_eq!(asked(&load), (16, 1, 0));
    }

    #[test]
    fn a_host_that_manages_half_the_load_gets_nearly_that_and_is_seldom_late() {
        let (mut load, mut in_flight) = (LoadControl::default(), vec![1.0; 3]);
        let (mut carried, mut late) = (0.0, 0);
        for _ in 0..2400 {
            let share = in_flight.remove(0);
            load.learn(share > 0.5, TIMING);
            in_flight.push(load.share);
            late += u32::from(share > 0.5);
            carried += if share > 0.5 { 0.0 } else { share / 2400.0 };
        }
        assert!(carried > 0.42 && late < 150, "{carried}, {late}");
    }
}
