//! The rate of first transmissions with the repeat-accumulate scheme, whose HARQ (hybrid ARQ) sends
//! punctured symbols as increments.
//!
//! It is an outer loop on the MCS number itself. If a share `f` of a round's new packets fails:
//!
//! ```text
//! level ← level + STEP_UP · (1 − f) − STEP_DOWN · f
//! ```
//!
//! That settles at `f = STEP_UP / (STEP_UP + STEP_DOWN)`, where one packet in eleven needs an
//! increment.

use super::fixed::in_one_mcs;
use crate::link::adaptation::choice::{RateChoice, Situation};
use crate::link::adaptation::forecast::Forecast;
use crate::link::adaptation::goodput_search::GoodputSearch;
use crate::link::adaptation::olla::OuterLoops;
use crate::link::adaptation::outcome::RoundOutcome;
use crate::link::config::Link;
use crate::phy::DownlinkRates;
use crate::units::User;

/// In MCSs. Chosen by hand: a larger step up reaches a high rate sooner, and spends more rounds on
/// increments.
const STEP_DOWN: f64 = 1.0;
const STEP_UP: f64 = 0.1;

/// A packet that collides with no other gets no increments and is sent again whole, so its failure
/// counts this many times. Chosen by hand.
const UNPAIRED_WEIGHT: f64 = 4.0;

#[derive(Default)]
pub(crate) struct PuncturedPolicy {
    /// Chooses the downlink's MCS, since the downlink has no increments.
    forecast: Forecast,
    /// The MCS of new frames, before rounding. It starts at the downlink's first MCS.
    level: Option<f64>,
}

impl PuncturedPolicy {
    /// `None` until a round has been measured.
    pub(super) fn choose(&mut self, link: &Link, situation: &Situation) -> Option<RateChoice> {
        // A frame that fails on the way down gets no increments, and wastes its uplink too.
        let uplink_cells = link.modes().all()[0].efficiency().recip();
        let downlink = GoodputSearch::new(link, &self.forecast)?
            .downlink(uplink_cells, 1)
            .both;
        let level = self.level.get_or_insert(downlink.into());
        Some(RateChoice {
            downlink: DownlinkRates::uniform(downlink),
            ..in_one_mcs(link, situation, level.round() as u8)
        })
    }

    pub(super) fn learn(&mut self, link: &Link, round: &RoundOutcome) {
        if !round.is_late {
            self.step_level(link, round);
        }
        self.forecast.add(
            link,
            &OuterLoops::default(),
            &round.soundings(&round.correlations()),
            false,
            round.timing,
        );
    }

    fn step_level(&mut self, link: &Link, round: &RoundOutcome) {
        let filled = round.filled();
        let (mut packets, mut failed) = (0.0, 0.0);
        for user in User::BOTH {
            for slot in round.grant.coding[user].increments..filled[user] {
                let in_pair = round.grant.collide && slot < filled[user.other()];
                failed +=
                    f64::from(!round.has(user, slot)) * if in_pair { 1.0 } else { UNPAIRED_WEIGHT };
                packets += 1.0;
            }
        }
        if let Some(level) = self.level.as_mut().filter(|_| packets > 0.0) {
            let failed = (failed / packets).min(1.0);
            let highest = (link.modes().all().len() - 1) as f64;
            *level = (*level + STEP_UP * (1.0 - failed) - STEP_DOWN * failed).clamp(0.0, highest);
        }
    }
}
