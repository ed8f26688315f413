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
    let would_precode = situation
        .prospect
        .is_some_and(|prospect| is_forced || prospect.holds);
    let packets = |user| {
        link.phy.format(mcs).map_or(0, |format| {
            format
                .packets_for(user, situation.backlog[user])
                .next_multiple_of(link.phy.wire.bundle())
        })
    };
    RateChoice {
        precoded: would_precode && situation.has_room,
        may_precode_later: would_precode,
        coding: PerUser::both(Coding::of(mcs)),
        packets: PerUser::from_fn(packets),
        collide: situation.may_collide,
        backoff: if situation.may_collide {
            situation.backoff
        } else {
            PerUser::default()
        },
        downlink: DownlinkRates::uniform(0),
    }
}
