//! Which packets of each uplink the destination lacks, and the needs that it reports for them.
//!
//! A round whose target is the relay is reported once, when its uplink is over. One whose target is
//! the destination is in every report until none of its packets is kept any more.

use std::collections::VecDeque;

use crate::modem::TrailerSize;
use crate::phy::MissingPacket;
use crate::units::{PerUser, SampleTime, Snr, User};
use crate::wire::{
    Help, MAX_HARQ_AGE, Need, Needs, RoundTag, SOUNDED_CELLS, Target, first_slots, share_requests,
};

/// A report asks for room for so many needs more than it has, since that room comes some rounds later.
const SPARE_NEEDS: usize = 2;

/// Each source's SNRs in one round, if it was heard.
pub(super) type Soundings = PerUser<Option<[Snr; SOUNDED_CELLS]>>;

struct Round {
    tag: RoundTag,
    target: Target,
    /// When its uplink is over. `None` if its grant was missed, until a later one's is known.
    end: Option<SampleTime>,
    /// A bit for each slot that has not been decoded. Before a source is heard, all that it was
    /// granted.
    lacking: PerUser<u32>,
    snrs: Soundings,
    is_reported: bool,
}

#[derive(Default)]
pub(super) struct UplinkHistory {
    /// Oldest first.
    rounds: VecDeque<Round>,
    /// The latest round that has been entered, and its target.
    latest: Option<(RoundTag, Target)>,
    /// The newest round that has been reported.
    covered: Option<RoundTag>,
    /// The decoder's latest list of what it keeps.
    pub(super) kept: Vec<MissingPacket>,
    /// The packets that have failed although the relay helped.
    pub(super) lost: Vec<MissingPacket>,
}

impl UplinkHistory {
    /// Enters a round that grants the sources so many `slots`, and is over at `end`.
    pub(super) fn note_grant(
        &mut self,
        tag: RoundTag,
        target: Target,
        slots: PerUser<u8>,
        end: SampleTime,
    ) {
        self.enter(tag);
        self.latest = Some((tag, target));
        for round in self.rounds.iter_mut().filter(|it| it.end.is_none()) {
            round.end = Some(end);
            if round.tag == tag {
                (round.target, round.lacking) = (target, slots.map(first_slots));
            }
        }
    }

    /// Takes a source's burst with so many `slots`.
    pub(super) fn note_burst(
        &mut self,
        tag: RoundTag,
        user: User,
        slots: u8,
        snrs: [Snr; SOUNDED_CELLS],
    ) {
        self.enter(tag);
        if let Some(round) = self.find(tag).filter(|it| !it.is_reported) {
            (round.lacking[user], round.snrs[user]) = (first_slots(slots), Some(snrs));
        }
    }

    /// Takes a packet that was decoded without the relay.
    pub(super) fn note_packet(&mut self, tag: RoundTag, slot: u8, user: User) {
        if let Some(round) = self.find(tag) {
            round.lacking[user] &= !(1 << slot);
        }
    }

    /// Adds the rounds up to `tag` that are new. Until more is known, all their packets are lacking.
    fn enter(&mut self, tag: RoundTag) {
        let (latest, target) = self
            .latest
            .unwrap_or((tag.earlier_by(1), Target::default()));
        if latest.epoch != tag.epoch || tag.is_within(u8::MAX, latest) {
            return;
        }
        for age in (0..latest.age(tag).min(MAX_HARQ_AGE)).rev() {
            self.rounds.push_back(Round {
                tag: tag.earlier_by(age),
                target,
                end: None,
                lacking: PerUser::both(u32::MAX),
                snrs: PerUser::default(),
                is_reported: false,
            });
        }
        self.latest = Some((tag, target));
        self.rounds
            .retain(|it| it.tag.is_within(2 * MAX_HARQ_AGE, tag));
    }

    fn find(&mut self, tag: RoundTag) -> Option<&mut Round> {
        self.rounds.iter_mut().find(|it| it.tag == tag)
    }

    /// The needs for the report of the round `tag`, which is made at the time `now` and may take
    /// `size`. Also gives the SNRs of the newest round that they cover, and the size that all would
    /// have taken. The rounds that do not fit wait for the next report.
    pub(super) fn report(
        &mut self,
        tag: RoundTag,
        now: SampleTime,
        size: TrailerSize,
    ) -> (Needs, Soundings, TrailerSize) {
        let is_too_old = |old: RoundTag| old.is_within(u8::MAX, tag) && old.age(tag) > MAX_HARQ_AGE;
        self.rounds.retain(|it| !is_too_old(it.tag));
        self.lost.retain(|it| it.tag.is_within(MAX_HARQ_AGE, tag));
        let mut needs = Needs {
            newest: self
                .covered
                .map_or(MAX_HARQ_AGE, |covered| covered.age(tag).min(MAX_HARQ_AGE)),
            ..Needs::default()
        };
        let (mut snrs, mut wanted, mut is_full) = (Soundings::default(), 0, false);
        let is_over = |it: &&mut Round| {
            it.end.is_some_and(|end| end <= now) && it.tag.is_within(MAX_HARQ_AGE, tag)
        };
        for round in self.rounds.iter_mut().take_while(is_over) {
            let (age, kept) = (
                round.tag.age(tag),
                self.kept.iter().filter(|it| it.tag == round.tag),
            );
            let own = round.needs(age, kept.clone());
            wanted += own.len();
            if !is_full && Needs::size_for(wanted) > size {
                (is_full, needs.newest) = (true, needs.newest.max(age + 1).min(MAX_HARQ_AGE));
            }
            if is_full {
                continue;
            }
            needs.list.extend(own);
            if !std::mem::replace(&mut round.is_reported, true) {
                (needs.newest, snrs, self.covered) = (age, round.snrs, Some(round.tag));
                needs.rounds += 1;
            }
            round.lacking = PerUser::from_fn(|user| {
                let own = kept
                    .clone()
                    .filter(|it| it.user == user && round.target == Target::Destination);
                round.lacking[user] & own.fold(0, |slots, it| slots | 1 << it.slot)
            });
        }
        self.rounds
            .retain(|it| !it.is_reported || it.lacking != PerUser::both(0));
        let lost = lost_needs(tag, &std::mem::take(&mut self.lost));
        wanted += lost.len();
        let room = (needs.list.len()..)
            .take_while(|&count| Needs::size_for(count + 1) <= size)
            .count();
        needs.list.extend(lost.into_iter().take(room));
        (
            needs,
            snrs,
            Needs::size_for(wanted + SPARE_NEEDS).min(TrailerSize::MOST),
        )
    }
}

impl Round {
    /// The needs of its packets that are lacking, given those that the decoder keeps.
    fn needs<'a>(
        &self,
        age: u8,
        kept: impl Iterator<Item = &'a MissingPacket> + Clone,
    ) -> Vec<Need> {
        let own = |user: User| {
            kept.clone()
                .filter(move |it| it.user == user && self.lacking[user] >> it.slot & 1 == 1)
        };
        let slots = |user: User, is_waiting: bool| {
            let alike = own(user).filter(|it| (it.help == Help::Parity(0)) == is_waiting);
            alike.fold(0u32, |slots, it| slots | 1 << it.slot)
        };
        let blocking = PerUser::from_fn(|user| slots(user, false) & slots(user.other(), true));
        let mut needs = Vec::new();
        for user in User::BOTH {
            let mut rest = self.lacking[user] & !blocking[user.other()];
            for (blocks_other, among) in [(true, blocking[user]), (false, !blocking[user])] {
                for kind in [Help::Parity, Help::Xor] {
                    let steps = |it: &MissingPacket| match it.help {
                        Help::Parity(steps) | Help::Xor(steps) if it.help == kind(steps) => {
                            Some((it.slot, steps))
                        }
                        _ => None,
                    };
                    let frames = own(user)
                        .filter(|it| (rest & among) >> it.slot & 1 == 1)
                        .filter_map(steps)
                        .collect();
                    for (slots, steps) in share_requests(frames) {
                        rest &= !slots;
                        needs.push(Need {
                            blocks_other,
                            ..Need::new(user, age, slots, kind(steps))
                        });
                    }
                }
                let help = match self.target {
                    Target::Relay => Help::Packet,
                    Target::Destination => Help::Lost,
                };
                needs.extend((rest & among != 0).then_some(Need {
                    blocks_other,
                    ..Need::new(user, age, rest & among, help)
                }));
            }
        }
        needs
    }
}

/// One need for each source and round.
fn lost_needs(now: RoundTag, lost: &[MissingPacket]) -> Vec<Need> {
    let mut needs: Vec<Need> = Vec::new();
    for &MissingPacket {
        tag,
        slot,
        user,
        help,
    } in lost
    {
        let age = tag.age(now);
        match needs.iter_mut().find(|it| (it.user, it.age) == (user, age)) {
            Some(need) => need.slots |= 1 << slot,
            None => needs.push(Need::new(user, age, 1 << slot, help)),
        }
    }
    needs
}

#[cfg(test)]
mod tests {
    use super::*;
    use User::{A, B};

    fn tag(round: u64) -> RoundTag {
        RoundTag::new(3, round)
    }

    /// Round 0 grants three slots each, and ends at 100. A's slot 0 is decoded and its slot 1 is kept.
    fn after_one_round(target: Target) -> UplinkHistory {
        let mut uplinks = UplinkHistory::default();
        uplinks.note_grant(tag(0), target, PerUser::both(3), SampleTime(100));
        uplinks.note_burst(tag(0), A, 3, [Snr(2.0); SOUNDED_CELLS]);
        uplinks.note_packet(tag(0), 0, A);
        uplinks.kept = vec![MissingPacket {
            tag: tag(0),
            slot: 1,
            user: A,
            help: Help::Parity(5),
        }];
        uplinks
    }

    fn list(uplinks: &mut UplinkHistory, round: u64, now: i64) -> Vec<Need> {
        uplinks
            .report(tag(round), SampleTime(now), TrailerSize::MOST)
            .0
            .list
    }

    #[test]
    fn a_round_for_the_relay_is_reported_once_and_what_was_not_heard_is_asked_for_whole() {
        let mut uplinks = after_one_round(Target::Relay);
        assert_eq!(list(&mut uplinks, 0, 99), [], "its uplink is not over");
        let (needs, snrs, _) = uplinks.report(tag(1), SampleTime(100), TrailerSize::MOST);
        let expected = [
            Need::new(A, 1, 0b010, Help::Parity(5)),
            Need::new(A, 1, 0b100, Help::Packet),
            Need::new(B, 1, 0b111, Help::Packet),
        ];
        assert_eq!(
            (needs.newest, needs.rounds, &needs.list[..]),
            (1, 1, &expected[..])
        );
        assert!(snrs.a.is_some() && snrs.b.is_none());
        assert_eq!(list(&mut uplinks, 2, 200), []);
    }

    #[test]
    fn a_round_for_the_destination_is_reported_while_any_of_its_frames_is_kept() {
        let mut uplinks = after_one_round(Target::Destination);
        let first = [
            Need::new(A, 1, 0b010, Help::Parity(5)),
            Need::new(A, 1, 0b100, Help::Lost),
            Need::new(B, 1, 0b111, Help::Lost),
        ];
        assert_eq!(list(&mut uplinks, 1, 100), first);
        assert_eq!(
            list(&mut uplinks, 2, 200),
            [Need::new(A, 2, 0b010, Help::Parity(5))]
        );
        uplinks.kept.clear();
        uplinks.note_packet(tag(0), 1, A);
        assert_eq!(list(&mut uplinks, 3, 300), []);
    }

    #[test]
    fn a_packet_that_only_waits_is_named_by_the_one_that_blocks_it() {
        let mut uplinks = UplinkHistory::default();
        uplinks.note_grant(tag(0), Target::Destination, PerUser::both(2), SampleTime(0));
        uplinks.note_packet(tag(0), 1, B);
        let lack = |slot, user, steps| MissingPacket {
            tag: tag(0),
            slot,
            user,
            help: Help::Parity(steps),
        };
        uplinks.kept = vec![lack(0, A, 5), lack(0, B, 0), lack(1, A, 5)];
        let blocking = Need {
            blocks_other: true,
            ..Need::new(A, 1, 0b01, Help::Parity(5))
        };
        assert_eq!(
            list(&mut uplinks, 1, 0),
            [blocking, Need::new(A, 1, 0b10, Help::Parity(5))]
        );
    }

    #[test]
    fn rounds_that_do_not_fit_wait_for_the_next_report() {
        let mut uplinks = UplinkHistory::default();
        for round in 0..5 {
            uplinks.note_grant(tag(round), Target::Relay, PerUser::both(1), SampleTime(0));
        }
        let (first, _, wanted) = uplinks.report(tag(5), SampleTime(0), Needs::size_for(2));
        assert!((1..5).contains(&first.rounds) && first.newest == 6 - first.rounds);
        let (second, ..) = uplinks.report(tag(6), SampleTime(0), wanted);
        assert_eq!(
            (
                first.rounds + second.rounds,
                first.list.len() + second.list.len()
            ),
            (5, 10)
        );
    }
}
