//! The uplink packets whose fate is open, and the requests for their further parity.
//!
//! Increments travel in packets that may fail too. A frame is therefore not asked for again while
//! the packets that should hold its last increment still wait in the soft buffer.

use std::collections::VecDeque;

use crate::link::stats::{PacketRecord, RelayRound};
use crate::phy::{Decoded, ParityDeficit};
use crate::units::{PerUser, Station, User};
use crate::wire::{
    Coding, Grant, Help, MAX_HARQ_AGE, Needs, RoundTag, UplinkRequest, first_slots, share_requests,
    slots_of,
};

/// One round of HARQ. Each mask has a bit for each of a user's slots.
struct Entry {
    tag: RoundTag,
    coding: PerUser<Coding>,
    /// Whether its uplink is over, so that a packet which is not in the soft buffer is lost.
    is_closed: bool,
    /// The packets that are neither decoded nor given up.
    open: PerUser<u32>,
    /// The packets that should hold increments.
    increments: PerUser<u32>,
    /// The packets that have been decoded from a collision.
    collided: PerUser<u32>,
    /// The slots that both users were granted in a collision.
    collisions: u8,
    /// See [`ProcessTable::generation`].
    generation: u8,
    /// For each slot, the round that was to bring its latest increment.
    asked_in: PerUser<[Option<RoundTag>; 32]>,
}

/// A packet that the process table was waiting for.
pub(super) struct Accepted {
    /// Its round's MCSs.
    pub(super) coding: Coding,
    /// Whether both packets of its collision are decoded now.
    pub(super) completes_collision: bool,
}

#[derive(Default)]
pub(super) struct ProcessTable {
    /// Oldest first.
    entries: VecDeque<Entry>,
    /// The target's latest list of what it keeps.
    pub(super) deficits: Vec<ParityDeficit>,
}

impl ProcessTable {
    pub(super) fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// The age of the oldest round with an open packet.
    pub(super) fn oldest(&self, now: RoundTag) -> u8 {
        self.entries.front().map_or(0, |entry| entry.tag.age(now))
    }

    /// Whether a packet with data of this user may still be decoded.
    pub(super) fn awaits_data(&self, user: User) -> bool {
        self.entries
            .iter()
            .any(|entry| entry.open[user] & !entry.increments[user] != 0)
    }

    /// Whether either user's packet in a slot may still be decoded.
    pub(super) fn is_open(&self, tag: RoundTag, slot: u8) -> bool {
        self.find(tag)
            .is_some_and(|entry| (entry.open.a | entry.open.b) >> slot & 1 == 1)
    }

    /// Forgets the decoder's frames of rounds that are not in the table.
    pub(super) fn drop_other_rounds(&mut self) {
        self.deficits
            .retain(|it| self.entries.iter().any(|entry| entry.tag == it.tag));
    }

    /// The frames in the decoder's soft buffer. A collision counts once.
    pub(super) fn kept_frames(&self) -> usize {
        let is_same = |a: &ParityDeficit, b: &ParityDeficit| (a.tag, a.frame) == (b.tag, b.frame);
        self.deficits.chunk_by(is_same).count()
    }

    /// Enters a round whose first slots answer `requests`.
    pub(super) fn open(
        &mut self,
        tag: RoundTag,
        grant: &Grant,
        requests: &[UplinkRequest],
        increment_slots: PerUser<u8>,
        generation: u8,
    ) {
        for request in requests {
            if let Some(entry) = self.find_mut(tag.earlier_by(request.age)) {
                slots_of(request.slots)
                    .for_each(|slot| entry.asked_in[request.user][usize::from(slot)] = Some(tag));
            }
        }
        if grant.packets != PerUser::both(0) {
            self.entries.push_back(Entry {
                tag,
                coding: grant.coding,
                is_closed: false,
                open: grant.packets.map(first_slots),
                increments: increment_slots.map(first_slots),
                collided: PerUser::default(),
                collisions: u8::from(grant.collide) * grant.packets.a.min(grant.packets.b),
                generation,
                asked_in: PerUser::default(),
            });
        }
    }

    /// Notes that a user has filled only so many of its slots. Returns how many of them hold data.
    pub(super) fn note_burst(&mut self, tag: RoundTag, user: User, slots: u8) -> u8 {
        self.find_mut(tag).map_or(slots, |entry| {
            entry.open[user] &= first_slots(slots);
            (first_slots(slots) & !entry.increments[user]).count_ones() as u8
        })
    }

    /// Settles a user's packet. `None` unless it was granted in that MCS, and is still open.
    pub(super) fn accept(
        &mut self,
        tag: RoundTag,
        user: User,
        packet: &Decoded,
    ) -> Option<Accepted> {
        let (entry, bit) = (self.find_mut(tag)?, 1u32.checked_shl(packet.slot.into())?);
        let coding = entry.coding[user];
        if entry.open[user] & bit == 0 || coding.in_slot(user, packet.slot.into()) != packet.mcs {
            return None;
        }
        entry.open[user] &= !bit;
        entry.collided[user] |= if packet.collided { bit } else { 0 };
        let completes_collision = entry.collided.a & entry.collided.b & bit != 0;
        Some(Accepted {
            coding,
            completes_collision,
        })
    }

    /// Takes the destination's report of the round `now`, if it is the target. That closes the rounds
    /// which it covers. Their packets that it does not list are decoded, and go into the `record`.
    pub(super) fn note_needs(&mut self, now: RoundTag, needs: &Needs, record: &mut RelayRound) {
        let is_covered = |tag: RoundTag| tag.is_within(MAX_HARQ_AGE, now.earlier_by(needs.newest));
        self.deficits.retain(|it| !is_covered(it.tag));
        for entry in self
            .entries
            .iter_mut()
            .filter(|entry| is_covered(entry.tag))
        {
            let was_closed = std::mem::replace(&mut entry.is_closed, true);
            let mut decoded = entry.open;
            for need in needs.all().filter(|it| it.age == entry.tag.age(now)) {
                decoded[need.user] &= !need.slots;
                if let Help::Parity(steps) = need.help {
                    let (tag, sender) = (entry.tag, Station::User(need.user));
                    self.deficits
                        .extend(slots_of(need.slots).map(|frame| ParityDeficit {
                            tag,
                            frame,
                            sender,
                            steps,
                        }));
                }
            }
            for user in User::BOTH {
                entry.open[user] &= !decoded[user];
                for slot in slots_of(decoded[user] & !entry.increments[user]) {
                    let (mcs, collided) = (
                        entry.coding[user].in_slot(user, slot.into()),
                        slot < entry.collisions,
                    );
                    record.users[user]
                        .decoded
                        .push(PacketRecord { mcs, collided });
                    record.users[user].recovered += u64::from(was_closed);
                    record.help.packets_direct += 1;
                }
            }
        }
        // A collision's two packets must lie side by side.
        (self.deficits).sort_by_key(|it| (std::cmp::Reverse(it.tag.age(now)), it.frame));
    }

    /// Closes the round `closed` if there is one, and gives up the packets that the target does not
    /// keep. Returns those as requests for no steps.
    pub(super) fn close(&mut self, closed: Option<RoundTag>, now: RoundTag) -> Vec<UplinkRequest> {
        let mut lost = Vec::new();
        for entry in &mut self.entries {
            let age = entry.tag.age(now);
            entry.is_closed |= Some(entry.tag) == closed || age >= MAX_HARQ_AGE;
            for user in User::BOTH.into_iter().filter(|_| entry.is_closed) {
                let kept = kept(&self.deficits, entry.tag, user).filter(|_| age < MAX_HARQ_AGE);
                let slots = kept.fold(entry.open[user], |open, it| open & !(1 << it.frame));
                entry.open[user] &= !slots;
                let slots = slots & !entry.increments[user];
                if slots != 0 && age <= MAX_HARQ_AGE {
                    lost.push(UplinkRequest {
                        user,
                        age,
                        slots,
                        steps: 0,
                    });
                }
            }
        }
        self.entries.retain(|entry| entry.open != PerUser::both(0));
        lost
    }

    /// The requests that can be made now, for the oldest round first.
    pub(super) fn due(&self, now: RoundTag) -> Vec<UplinkRequest> {
        let mut requests: Vec<UplinkRequest> = Vec::new();
        for entry in self.entries.iter().filter(|entry| entry.is_closed) {
            for user in User::BOTH {
                let is_due = |it: &&ParityDeficit| {
                    let asked_in = entry.asked_in[user][usize::from(it.frame)];
                    it.steps > 0
                        && entry.open[user] >> it.frame & 1 == 1
                        && !asked_in.is_some_and(|round| self.may_bring_increments(round, user))
                };
                let frames = kept(&self.deficits, entry.tag, user).filter(is_due);
                let (age, shared) = (
                    entry.tag.age(now),
                    share_requests(frames.map(|it| (it.frame, it.steps)).collect()),
                );
                requests.extend((shared.into_iter()).map(|(slots, steps)| UplinkRequest {
                    user,
                    age,
                    slots,
                    steps,
                }));
            }
        }
        requests
    }

    /// The length of the longest chain that a round with these requests would end: one if it brings
    /// increments for data, two if for packets that hold such increments, and so on.
    pub(super) fn generation(&self, now: RoundTag, requests: &[UplinkRequest]) -> u8 {
        let of = |request: &UplinkRequest| {
            let entry = self.find(now.earlier_by(request.age));
            // In a collision, a packet of data may be all that hides the other user's increments.
            let entry = entry
                .filter(|entry| (entry.increments.a | entry.increments.b) & request.slots != 0);
            entry.map_or(0, |entry| entry.generation).saturating_add(1)
        };
        requests.iter().map(of).max().unwrap_or(0)
    }

    /// The MCS of one of the packets of a request.
    pub(super) fn mcs(&self, now: RoundTag, request: &UplinkRequest, slot: u8) -> Option<u8> {
        let entry = self.find(now.earlier_by(request.age))?;
        Some(entry.coding[request.user].in_slot(request.user, slot.into()))
    }

    fn may_bring_increments(&self, round: RoundTag, user: User) -> bool {
        self.find(round)
            .is_some_and(|entry| entry.open[user] & entry.increments[user] != 0)
    }

    fn find(&self, tag: RoundTag) -> Option<&Entry> {
        self.entries.iter().find(|entry| entry.tag == tag)
    }

    fn find_mut(&mut self, tag: RoundTag) -> Option<&mut Entry> {
        self.entries.iter_mut().find(|entry| entry.tag == tag)
    }
}

/// The decoder's frames of one user in one round.
fn kept(
    deficits: &[ParityDeficit],
    tag: RoundTag,
    user: User,
) -> impl Iterator<Item = &ParityDeficit> {
    deficits
        .iter()
        .filter(move |it| (it.tag, it.sender) == (tag, Station::User(user)))
}
