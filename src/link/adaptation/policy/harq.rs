//! The rate of first transmissions under HARQ. It steps down when frames need increments, and
//! creeps up when they do not.

use super::fixed::in_one_mcs;
use crate::link::adaptation::choice::{RateChoice, Situation};
use crate::link::adaptation::collision::OuterLoops;
use crate::link::adaptation::forecast::Forecast;
use crate::link::adaptation::goodput_search::GoodputSearch;
use crate::link::adaptation::outcome::RoundOutcome;
use crate::link::config::Link;
use crate::phy::DownlinkRates;
use crate::units::User;

/// New frames step down by this many MCSs if all of them needed increments, and up by the other if
/// none did. That settles where one in eleven needs one.
const STEP_DOWN: f64 = 1.0;
const STEP_UP: f64 = 0.1;

/// A lone packet gets no increments, so its failure weighs as much as this many others.
const LONE_WEIGHT: f64 = 4.0;

#[derive(Default)]
pub(crate) struct HarqPolicy {
    /// It serves the downlink, which has no increments.
    forecast: Forecast,
    /// The MCS of new frames, once the forecast has said where to start.
    level: Option<f64>,
}

impl HarqPolicy {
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
        self.forecast
            .add(link, &OuterLoops::default(), &round.soundings(), false);
    }

    fn step_level(&mut self, link: &Link, round: &RoundOutcome) {
        let filled = round.filled();
        let (mut packets, mut failed) = (0.0, 0.0);
        for user in User::BOTH {
            for slot in round.grant.coding[user].increments..filled[user] {
                let in_pair = round.grant.together && slot < filled[user.other()];
                failed +=
                    f64::from(!round.has(user, slot)) * if in_pair { 1.0 } else { LONE_WEIGHT };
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
