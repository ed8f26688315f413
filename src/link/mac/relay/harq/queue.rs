//! The decoded packets that wait to be forwarded.
//!
//! The two users' packets decode at different times, and a downlink carries two packets at the cost
//! of one only if it has both. So one user's surplus waits a while for the other's.

use crate::phy::{DownlinkRates, PhyConfig};
use crate::units::{PerUser, Station, User};
use crate::wire::{Coding, ForwardedGroup, MAX_FORWARDING_AGE, Protocol, RoundTag};

/// A packet of this age in rounds no longer waits for a partner. Chosen by hand, to outlast a chain
/// of increments.
const PATIENCE: u8 = 24;

/// The most rounds from which one downlink takes a user's packets. Each needs room in its trailer.
const MOST_ROUNDS: usize = 5;

#[derive(Clone, Debug)]
pub(super) struct Queued {
    pub(super) tag: RoundTag,
    pub(super) coding: Coding,
    pub(super) slot: u8,
    pub(super) collided: bool,
    pub(super) bits: Vec<u8>,
}

/// Each user's packets, in the order of their rounds and slots.
#[derive(Clone, Debug, Default)]
pub(super) struct Packets(pub(super) PerUser<Vec<Queued>>);

impl Packets {
    pub(super) fn is_empty(&self) -> bool {
        self.0.a.is_empty() && self.0.b.is_empty()
    }

    pub(super) fn bits(&self) -> PerUser<usize> {
        (self.0.each_ref()).map(|packets| packets.iter().map(|it| it.bits.len()).sum())
    }

    /// The age of the oldest packet.
    pub(super) fn oldest(&self, now: RoundTag) -> u8 {
        let of = |user: User| self.0[user].first().map_or(0, |it| it.tag.age(now));
        of(User::A).max(of(User::B))
    }

    /// `now` is any round that is no earlier than those in the queue.
    pub(super) fn push(&mut self, user: User, packet: Queued, now: RoundTag) {
        let order = |it: &Queued| (std::cmp::Reverse(it.tag.age(now)), it.slot);
        let place = self.0[user].partition_point(|it| order(it) < order(&packet));
        self.0[user].insert(place, packet);
    }

    /// Drops the packets that a downlink of the round `now` could no longer name.
    pub(super) fn expire(&mut self, now: RoundTag) {
        for user in User::BOTH {
            self.0[user].retain(|it| it.tag.age(now) <= MAX_FORWARDING_AGE);
        }
    }

    /// Takes out the packets for a downlink of at most `most_frames`. If `more_will_come` from the
    /// user who is behind, it takes only what fills whole frames with both users' bits.
    pub(super) fn take(
        &mut self,
        phy: &PhyConfig,
        rates: DownlinkRates,
        most_frames: usize,
        now: RoundTag,
        more_will_come: bool,
    ) -> Self {
        let frame = phy.modes.all()[usize::from(rates.both)]
            .scheme
            .message_bits(Station::Relay);
        let bits = self.bits();
        let mut limit = bits.a.max(bits.b);
        if more_will_come && phy.protocol != Protocol::Routing {
            let overdue = self.0.each_ref().map(|packets| {
                let old = packets.iter().take_while(|it| it.tag.age(now) >= PATIENCE);
                old.map(|it| it.bits.len()).sum::<usize>()
            });
            limit =
                (bits.a.min(bits.b) / frame).max(overdue.a.max(overdue.b).div_ceil(frame)) * frame;
        }
        while rates.sections(phy, bits.map(|bits| bits.min(limit))).frames > most_frames {
            limit = (limit - 1) / frame * frame;
        }
        Self(PerUser::from_fn(|user| {
            let (mut room, mut rounds) = (limit, Vec::new());
            let fits = |packet: &mut Queued| {
                let is_new = rounds.last() != Some(&packet.tag);
                let fits = packet.bits.len() <= room && !(is_new && rounds.len() == MOST_ROUNDS);
                if fits {
                    room -= packet.bits.len();
                    rounds.extend(is_new.then_some(packet.tag));
                }
                fits
            };
            self.0[user].extract_if(.., fits).collect()
        }))
    }

    /// How the trailer of the downlink `now` lists these packets.
    pub(super) fn groups(&self, now: RoundTag) -> Vec<ForwardedGroup> {
        let of_user = |user| {
            self.0[user]
                .chunk_by(|one, next| one.tag == next.tag)
                .map(move |round| ForwardedGroup {
                    user,
                    age: round[0].tag.age(now),
                    coding: round[0].coding,
                    slots: round.iter().map(|it| 1 << it.slot).sum(),
                })
        };
        User::BOTH.into_iter().flat_map(of_user).collect()
    }
}
