//! A node's latest rounds in brief, and when it last heard each other node.

use std::collections::VecDeque;
use std::ops::Range;

use super::record::{DestinationRound, GrantResponse, RelayRound, RoundRecord, UserRound};
use crate::units::{SampleTime, Station, User};

/// More than a wide screen shows.
const KEPT_ROUNDS: usize = 32;

/// One sender's part of a round, as far as this node knows it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct BurstSummary {
    pub(crate) sender: Station,
    /// Its slot within the round, from zero. Bursts that collide share one.
    pub(crate) slot: u8,
    /// False if it was granted, and did not come.
    pub(crate) came: bool,
    pub(crate) packets: u64,
    /// `None` for the node's own burst, whose fate it does not see.
    pub(crate) decoded: Option<u64>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct RoundSummary {
    pub(crate) time: SampleTime,
    pub(crate) is_aligned: bool,
    pub(crate) bursts: Vec<BurstSummary>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct RecentRounds {
    /// Oldest first.
    pub(crate) rounds: VecDeque<RoundSummary>,
    /// From the node's first sample to its latest.
    pub(crate) span: Option<Range<SampleTime>>,
    heard: Vec<(Station, SampleTime)>,
}

impl RecentRounds {
    pub(crate) fn advance_to(&mut self, now: SampleTime) {
        self.span.get_or_insert(now..now).end = now;
    }

    /// The samples since a burst of `station` last came. `None` if none ever has.
    pub(crate) fn silence_of(&self, station: Station) -> Option<i64> {
        let (_, time) = self.heard.iter().find(|(sender, _)| *sender == station)?;
        Some(self.span.as_ref()?.end - *time)
    }

    /// Takes a record of the node `own`.
    pub(crate) fn add(&mut self, own: Station, record: RoundRecord) {
        let summary = match record {
            RoundRecord::Relay(round) => of_relay(round),
            RoundRecord::User(round) => of_user(own, round),
            RoundRecord::Destination(round) => of_destination(round),
        };
        let Some(summary) = summary else { return };
        for burst in summary
            .bursts
            .iter()
            .filter(|burst| burst.came && burst.sender != own)
        {
            self.heard.retain(|(sender, _)| *sender != burst.sender);
            self.heard.push((burst.sender, summary.time));
        }
        self.rounds.push_back(summary);
        self.rounds
            .drain(..self.rounds.len().saturating_sub(KEPT_ROUNDS));
    }
}

/// B has a slot of its own unless it collides with A.
fn slot_of(user: User, collided: bool) -> u8 {
    u8::from(user == User::B && !collided)
}

fn of_relay(round: &RelayRound) -> Option<RoundSummary> {
    let grant = round.grant.filter(|grant| grant.has_uplink())?;
    let uplinks = User::BOTH.map(|user| BurstSummary {
        sender: Station::User(user),
        slot: slot_of(user, grant.collide),
        came: !round.users[user].bursts.is_empty(),
        packets: round.users[user].packets,
        decoded: Some(round.users[user].decoded.len() as u64),
    });
    let forwarded = round.end.as_ref().and_then(|end| end.downlink.as_ref());
    let downlink = BurstSummary {
        sender: Station::Relay,
        slot: uplinks[1].slot + 1,
        came: true,
        packets: forwarded.map_or(0, |it| it.packets.a.len().max(it.packets.b.len()) as u64),
        decoded: None,
    };
    Some(RoundSummary {
        time: round.began?.1,
        is_aligned: round.collision.is_some_and(|it| it.is_aligned),
        bursts: [&uplinks[..], &[downlink]].concat(),
    })
}

fn of_user(own: Station, round: &UserRound) -> Option<RoundSummary> {
    let downlink = BurstSummary {
        sender: Station::Relay,
        slot: 0,
        came: true,
        packets: round.downlink_packets,
        decoded: Some(round.downlink_packets - round.downlink_failures),
    };
    let answer = |came, packets| BurstSummary {
        sender: own,
        slot: 1,
        came,
        packets,
        decoded: None,
    };
    let answer = match round.response {
        GrantResponse::None => None,
        GrantResponse::Missed => Some(answer(false, 0)),
        GrantResponse::Sent { new_packets, .. } => Some(answer(true, new_packets)),
    };
    Some(RoundSummary {
        time: round.began?.1,
        is_aligned: false,
        bursts: [downlink].into_iter().chain(answer).collect(),
    })
}

fn of_destination(round: &DestinationRound) -> Option<RoundSummary> {
    let collided = round.collision.is_some();
    let sources = User::BOTH.map(|user| BurstSummary {
        sender: Station::User(user),
        slot: slot_of(user, collided),
        came: round.users[user].burst.is_some(),
        packets: round.users[user].packets,
        decoded: Some(round.users[user].packets_decoded),
    });
    let downlink = BurstSummary {
        sender: Station::Relay,
        slot: sources[1].slot + 1,
        came: round.downlink.is_some(),
        packets: round.users.a.packets_aided.max(round.users.b.packets_aided),
        decoded: None,
    };
    Some(RoundSummary {
        time: round
            .downlink
            .or(round.users.a.burst)
            .or(round.users.b.burst)?
            .arrival,
        is_aligned: false,
        bursts: [&sources[..], &[downlink]].concat(),
    })
}

#[cfg(test)]
mod tests {
    use super::super::record::BurstRecord;
    use super::*;
    use crate::wire::{Grant, RoundTag};

    fn round(time: i64, collide: bool, senders: &[User]) -> RelayRound {
        let mut round = RelayRound {
            began: Some((RoundTag::default(), SampleTime(time))),
            grant: Some(Grant {
                wait: 1,
                collide,
                ..Grant::default()
            }),
            ..RelayRound::default()
        };
        for &user in senders {
            round.users[user].bursts.push(BurstRecord::default());
            round.users[user].packets = 3;
        }
        round
    }

    #[test]
    fn a_collision_takes_two_slots_and_separate_bursts_three() {
        let mut recent = RecentRounds::default();
        for (collide, slots) in [(true, [0, 0, 1]), (false, [0, 1, 2])] {
            recent.add(
                Station::Relay,
                RoundRecord::Relay(&round(0, collide, &User::BOTH)),
            );
            assert!(
                recent
                    .rounds
                    .back()
                    .unwrap()
                    .bursts
                    .iter()
                    .map(|it| it.slot)
                    .eq(slots)
            );
        }
    }

    #[test]
    fn a_users_silence_counts_from_its_last_burst_however_many_rounds_follow() {
        let mut recent = RecentRounds::default();
        recent.add(
            Station::Relay,
            RoundRecord::Relay(&round(100, true, &User::BOTH)),
        );
        for time in 200..300 {
            recent.add(
                Station::Relay,
                RoundRecord::Relay(&round(time, true, &[User::A])),
            );
        }
        recent.advance_to(SampleTime(300));
        let silences = [
            Station::User(User::A),
            Station::User(User::B),
            Station::Destination,
        ]
        .map(|it| recent.silence_of(it));
        assert_eq!(
            (silences, recent.rounds.len()),
            ([Some(1), Some(200), None], KEPT_ROUNDS)
        );
    }
}
