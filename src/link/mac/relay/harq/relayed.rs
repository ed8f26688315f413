//! The decoded packets that a destination may lack, and the help that is queued for it.
//!
//! A packet is held until the destination has reported on its round. It is then dropped, or becomes
//! an item of the kind that the destination has asked for. Items leave in their order, cut into
//! pieces that fill the downlink's frames.

use std::collections::VecDeque;

use super::queue::Queued;
use crate::bits;
use crate::phy::PhyConfig;
use crate::units::{PerUser, User};
use crate::wire::{
    Help, Item, ItemKind, MAX_FORWARDING_AGE, MAX_HARQ_AGE, Need, Needs, Piece, Protocol, RoundTag,
};

/// An item of this age in rounds no longer waits for others to fill its frame. Chosen by hand.
const PATIENCE: u8 = 16;

/// The last packets of a transfer get so many steps of parity more than the destination asks for,
/// since the air would stand idle while one was sent again. Tuned on flat channels from 0 to 6 dB.
const ENDING_STEPS: u8 = 4;

#[derive(Default)]
pub(super) struct RelayedPackets {
    held: Vec<(User, Queued)>,
    /// The newest round that the destination has reported on.
    covered: Option<RoundTag>,
    /// What it needs of the rounds up to that one. Their `age` is not used.
    needs: Vec<(RoundTag, Need)>,
    /// Oldest first. Each is what is left of its item.
    items: VecDeque<Piece>,
}

impl RelayedPackets {
    pub(super) fn push(&mut self, user: User, packet: Queued) {
        self.held.push((user, packet));
    }

    /// The age of the oldest packet or item.
    pub(super) fn oldest(&self, now: RoundTag) -> u8 {
        let tags =
            (self.held.iter().map(|(_, it)| it.tag)).chain(self.items.iter().map(|it| it.item.tag));
        tags.map(|tag| tag.age(now)).max().unwrap_or(0)
    }

    /// The bits of the items that are queued.
    pub(super) fn bits(&self) -> usize {
        self.items
            .iter()
            .map(|it| 8 * (Piece::HEADER_BYTES + it.bytes.len()))
            .sum()
    }

    pub(super) fn holds_packets(&self) -> bool {
        !self.held.is_empty()
    }

    /// Drops what a downlink of the round `now` could no longer name.
    pub(super) fn expire(&mut self, now: RoundTag) {
        let is_young = |tag: RoundTag| tag.age(now) <= MAX_FORWARDING_AGE;
        self.held.retain(|(_, it)| is_young(it.tag));
        self.needs.retain(|&(tag, _)| is_young(tag));
        self.items.retain(|it| is_young(it.item.tag));
    }

    /// Takes the destination's report of the round `now`. If earlier reports were lost, it is taken to
    /// lack all packets of their rounds.
    pub(super) fn note_needs(&mut self, now: RoundTag, needs: &Needs) {
        if needs.rounds == 0 {
            return;
        }
        let first = needs.newest + needs.rounds;
        let known = self.covered.replace(now.earlier_by(needs.newest));
        for age in first..known.map_or(0, |tag| tag.age(now).min(MAX_HARQ_AGE)) {
            let all = User::BOTH.map(|user| Need::new(user, age, u32::MAX, Help::Packet));
            self.needs
                .extend(all.map(|need| (now.earlier_by(age), need)));
        }
        let new = needs
            .all()
            .filter(|it| it.age < first && it.help != Help::Lost);
        self.needs
            .extend(new.map(|need| (now.earlier_by(need.age), need)));
    }

    /// Turns the packets whose needs are known into items. A slot waits while `is_open` says that
    /// the relay may yet decode its other packet. `is_ending` says that the sources have nothing
    /// more to send.
    pub(super) fn serve(
        &mut self,
        phy: &PhyConfig,
        now: RoundTag,
        is_ending: bool,
        is_open: impl Fn(RoundTag, u8) -> bool,
    ) {
        let needs_all = phy.protocol == Protocol::TwoHop;
        let covered = self.covered.map_or(u8::MAX, |tag| tag.age(now));
        let is_due = |(_, it): &mut (User, Queued)| {
            needs_all || it.tag.age(now) >= covered && !(it.collided && is_open(it.tag, it.slot))
        };
        let with_margin = |help| match help {
            Help::Parity(steps @ 1..) if is_ending => Help::Parity(steps + ENDING_STEPS),
            Help::Xor(steps) if is_ending => Help::Xor(steps + ENDING_STEPS),
            asked => asked,
        };
        let mut due: Vec<_> = self.held.extract_if(.., is_due).collect();
        due.sort_by_key(|(_, it)| (std::cmp::Reverse(it.tag.age(now)), it.slot));
        for slot in due.chunk_by(|(_, one), (_, next)| (one.tag, one.slot) == (next.tag, next.slot))
        {
            let (tag, number) = (slot[0].1.tag, slot[0].1.slot);
            let packets =
                PerUser::from_fn(|user| Some(&slot.iter().find(|(own, _)| *own == user)?.1));
            let help = PerUser::from_fn(|user| {
                let mut needs = self.needs.iter();
                let need = needs.find(|(own, it)| {
                    (*own, it.user) == (tag, user) && it.slots >> number & 1 == 1
                });
                needs_all
                    .then_some(Help::Packet)
                    .or(need.map(|(_, it)| with_margin(it.help)))
            });
            self.items.extend(items_for(phy, packets, help));
        }
    }

    /// Takes out the pieces for at most `most` frames whose bodies have `size` bytes. If
    /// `more_will_come`, it leaves those that would not fill their frame.
    pub(super) fn take(
        &mut self,
        size: usize,
        most: usize,
        now: RoundTag,
        more_will_come: bool,
    ) -> Vec<Vec<Piece>> {
        let mut frames = Vec::new();
        while let Some(first) = self.items.front().filter(|_| frames.len() < most) {
            if more_will_come && self.bits() < 8 * size && first.item.tag.age(now) < PATIENCE {
                break;
            }
            let (mut frame, mut room) = (Vec::new(), size);
            while room > Piece::HEADER_BYTES
                && let Some(mut piece) = self.items.pop_front()
            {
                room -= Piece::HEADER_BYTES;
                if piece.bytes.len() > room {
                    self.items.push_front(Piece {
                        item: piece.item,
                        offset: piece.offset + room as u16,
                        bytes: piece.bytes.split_off(room),
                    });
                }
                room -= piece.bytes.len();
                frame.push(piece);
            }
            frames.push(frame);
        }
        frames
    }
}

/// The items for one slot, from the `packets` of data that the relay has and the `help` that the
/// destination wants.
///
/// In a collision, the destination counts on both sources' help. If the relay has only one packet, it
/// forwards that whole.
fn items_for(
    phy: &PhyConfig,
    packets: PerUser<Option<&Queued>>,
    help: PerUser<Option<Help>>,
) -> Vec<Piece> {
    let mut items = Vec::new();
    for user in User::BOTH {
        let Some((packet, own)) = packets[user].zip(help[user]) else {
            continue;
        };
        let mcs = packet.coding.in_slot(user, packet.slot.into());
        let mut add = |kind, bytes: Vec<u8>| {
            let item = Item {
                kind,
                tag: packet.tag,
                slot: packet.slot,
                mcs,
                length: bytes.len() as u16,
            };
            items.extend((!bytes.is_empty()).then_some(Piece {
                item,
                offset: 0,
                bytes,
            }));
        };
        let other = packets[user.other()];
        let is_blocked = packet.collided && other.is_none() && help[user.other()].is_some();
        let code = phy
            .modes
            .get(mcs)
            .and_then(|mcs| mcs.harq.as_ref())
            .filter(|_| !is_blocked);
        let parity = |steps: u8| {
            code.map(|code| code.increment(&packet.bits, &mut 0, code.demand(steps).steps))
        };
        let parity = match own {
            Help::Parity(steps) | Help::Xor(steps) => parity(steps),
            _ => None,
        };
        match (own, other, parity) {
            (Help::Parity(_), _, Some(parity)) => add(ItemKind::Parity(user), parity),
            (Help::Xor(_), Some(other), Some(parity)) => {
                add(
                    ItemKind::Xor,
                    bits::pack(&bits::xor(&packet.bits, &other.bits)),
                );
                add(ItemKind::Parity(user), parity);
            }
            _ => add(ItemKind::Packet(user), bits::pack(&packet.bits)),
        }
    }
    items
}
