//! Load control: a relay whose decoder falls behind grants less traffic.
//!
//! It keeps a share `s` of the full load, much as congestion control keeps a window: a late round
//! cuts it sharply, and each timely round raises it a little. Bursts shrink to `s` of their
//! packets, idle time fills the rest, and the MCSs get an extra SNR margin so that frames decode
//! sooner.

use super::choice::RateChoice;
use crate::link::config::Symbols;
use crate::units::Decibels;

/// A late round multiplies the share by the first, and a timely one by one plus the second. Chosen
/// by hand: a cut takes about 180 rounds to undo, and a faster recovery makes rounds late more
/// often.
const DECREASE: f64 = 0.7;
const INCREASE: f64 = 0.002;

/// Chosen by hand, so that the link keeps moving however slow the decoder is.
const MIN_SHARE: f64 = 0.02;

/// With this much extra margin, a frame takes about half the iterations. Chosen by hand: more
/// margin costs rate, and saves ever fewer iterations.
const MAX_MARGIN: Decibels = Decibels(1.5);

pub(crate) struct LoadControl {
    /// The share of the full load that is granted.
    share: f64,
    /// Rounds to wait before another cut. They were granted before the last cut, so they cannot
    /// show its effect.
    hold_off: u64,
}

impl Default for LoadControl {
    fn default() -> Self {
        Self {
            share: 1.0,
            hold_off: 0,
        }
    }
}

impl LoadControl {
    /// Takes a round that is over, and was granted `age` rounds ago.
    pub(crate) fn learn(&mut self, was_late: bool, age: u64) {
        if was_late && self.hold_off == 0 {
            (self.share, self.hold_off) = ((DECREASE * self.share).max(MIN_SHARE), age);
        } else if !was_late {
            self.share = (self.share * (1.0 + INCREASE)).min(1.0);
        }
        self.hold_off = self.hold_off.saturating_sub(1);
    }

    /// The extra SNR margin for every MCS. It grows linearly as the share falls, up to
    /// [`MAX_MARGIN`] at one half.
    pub(crate) fn margin(&self) -> Decibels {
        Decibels(MAX_MARGIN.0 * (2.0 * (1.0 - self.share)).min(1.0))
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

    #[test]
    fn late_rounds_cut_the_load_once_in_a_pipeline_and_timely_ones_restore_it() {
        let asked = |load: &LoadControl| {
            let mut choice = RateChoice {
                packets: PerUser { a: 16, b: 1 },
                ..RateChoice::default()
            };
            load.shorten(&mut choice, 2);
            (choice.packets.a, choice.packets.b, load.idle_time(490))
        };
        let mut load = LoadControl::default();
        assert_eq!((asked(&load), load.margin()), ((16, 1, 0), Decibels(0.0)));
        (0..3).for_each(|_| load.learn(true, 3));
        assert_eq!(asked(&load), (12, 1, 210));
        load.learn(true, 3);
        assert_eq!((asked(&load), load.margin()), ((8, 1, 510), MAX_MARGIN));
        (0..400).for_each(|_| load.learn(false, 3));
        assert_eq!(asked(&load), (16, 1, 0));
    }

    #[test]
    fn the_margin_grows_with_each_cut_and_a_bundle_still_goes_after_any_number() {
        let mut load = LoadControl::default();
        load.learn(true, 1);
        // A share of 0.7 is three fifths of the way to one half.
        assert!((load.margin().0 - 0.6 * 1.5).abs() < 1e-9);
        (0..100).for_each(|_| load.learn(true, 1));
        let mut choice = RateChoice {
            packets: PerUser { a: 30, b: 0 },
            ..RateChoice::default()
        };
        load.shorten(&mut choice, 2);
        assert_eq!(
            (choice.packets, load.idle_time(10)),
            (PerUser { a: 2, b: 0 }, 490)
        );
    }
}
