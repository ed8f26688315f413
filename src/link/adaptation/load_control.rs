//! How a relay that has fallen behind asks less of itself.

use super::choice::RateChoice;
use crate::link::config::Symbols;
use crate::units::Decibels;

/// What is left of the share after a round that the decoder was too late for, and what each other
/// round adds to it.
const CUT: f64 = 0.7;
const RECOVERY: f64 = 0.002;

const LEAST_SHARE: f64 = 0.02;

/// With this much more to spare, a frame takes about half the iterations.
const MOST_MARGIN: Decibels = Decibels(1.5);

pub(crate) struct LoadControl {
    /// Of the packets that the air has room for.
    share: f64,
    /// Rounds that were granted before the last cut, and so say nothing of it.
    stale: u64,
}

impl Default for LoadControl {
    fn default() -> Self {
        Self {
            share: 1.0,
            stale: 0,
        }
    }
}

impl LoadControl {
    /// Takes a round that is over, and was granted `age` rounds ago.
    pub(crate) fn learn(&mut self, was_late: bool, age: u64) {
        if was_late && self.stale == 0 {
            (self.share, self.stale) = ((CUT * self.share).max(LEAST_SHARE), age);
        } else if !was_late {
            self.share = (self.share * (1.0 + RECOVERY)).min(1.0);
        }
        self.stale = self.stale.saturating_sub(1);
    }

    /// What every MCS is to have to spare.
    pub(crate) fn margin(&self) -> Decibels {
        Decibels(MOST_MARGIN.0 * (2.0 * (1.0 - self.share)).min(1.0))
    }

    /// Shortens the bursts, in whole bundles, so that each decodes sooner.
    pub(crate) fn shorten(&self, choice: &mut RateChoice, bundle: u8) {
        let kept = |packets: u8| {
            ((f64::from(packets) * self.share).ceil() as u8)
                .next_multiple_of(bundle)
                .min(packets)
        };
        choice.packets = choice.packets.map(kept);
    }

    /// The silence after a round of this length, which keeps them as far apart as before.
    pub(crate) fn rest(&self, round: Symbols) -> Symbols {
        (round as f64 * (self.share.recip() - 1.0)) as Symbols
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::units::PerUser;

    #[test]
    fn late_rounds_cut_the_load_once_in_a_pipeline_and_timely_ones_restore_it() {
        let asked = |load: &LoadControl| {
            let mut choice = RateChoice {
                packets: PerUser { a: 16, b: 1 },
                ..RateChoice::default()
            };
            load.shorten(&mut choice, 2);
            (choice.packets.a, choice.packets.b, load.rest(490))
        };
        let mut load = LoadControl::default();
        assert_eq!((asked(&load), load.margin()), ((16, 1, 0), Decibels(0.0)));
        (0..3).for_each(|_| load.learn(true, 3));
        assert_eq!(asked(&load), (12, 1, 210));
        load.learn(true, 3);
        assert_eq!((asked(&load), load.margin()), ((8, 1, 510), MOST_MARGIN));
        (0..400).for_each(|_| load.learn(false, 3));
        assert_eq!(asked(&load), (16, 1, 0));
    }
}
