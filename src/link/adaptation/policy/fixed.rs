//! A round in one given MCS: all that a fixed rate needs, and where the other policies start.

use crate::link::adaptation::choice::{RateChoice, Situation};
use crate::link::config::{Link, Precoding};
use crate::phy::DownlinkRates;
use crate::units::PerUser;
use crate::wire::Coding;

/// A round with as many packets as the backlogs need. The users collide if they may. They are
/// precoded if the settings force it or their phases are predicted to hold, and the feedback fits.
pub(super) fn in_one_mcs(link: &Link, situation: &Situation, mcs: u8) -> RateChoice {
    let is_forced = link.precoding() == Precoding::On;
    let holds_now = situation
        .prospect
        .is_some_and(|it| is_forced || it.now.holds);
    // Precoding may need shorter bursts, which must be in flight before it can start.
    let aimed_at = situation
        .prospect
        .filter(|it| holds_now || it.settled.holds);
    let most = aimed_at.map_or(situation.most_packets, |prospect| prospect.packets);
    let packets = |user| {
        let format = link.phy.format(mcs);
        format.map_or(0, |it| {
            it.packets_for(user, situation.backlog[user]).min(most)
        })
    };
    RateChoice {
        precoded: holds_now && situation.has_room,
        may_precode_later: aimed_at.is_some(),
        coding: PerUser::both(Coding::of(mcs)),
        packets: PerUser::from_fn(packets),
        collide: situation.may_collide,
        backoff: if situation.may_collide {
            situation.backoff
        } else {
            PerUser::default()
        },
        downlink: DownlinkRates::uniform(0),
        ..RateChoice::default()
    }
}
