//! HARQ at a user: the increments that it sends for its own packets.

use std::collections::HashMap;

use crate::phy::{Key, OwnPacket, OwnPackets, PhyConfig, Sent};
use crate::units::User;
use crate::wire::{DownlinkControl, Increment, RoundTag, UplinkRequest, pack_increments, slots_of};

/// The packets that a user has sent in rounds of HARQ, for as long as the relay may ask for more.
#[derive(Default)]
pub(super) struct IncrementSource {
    sent: Sent,
    /// The next step of further parity, by round and slot, for the packets that have had some.
    next: HashMap<(RoundTag, u8), u8>,
}

impl IncrementSource {
    pub(super) fn push(&mut self, own: OwnPackets) {
        self.next.retain(|(tag, _), _| *tag != own.tag);
        self.sent.push(own);
    }

    /// Forgets the rounds that lie more than `age` before `now`.
    pub(super) fn forget(&mut self, age: u8, now: RoundTag) {
        self.sent.forget(age, now);
        self.next.retain(|(tag, _), _| tag.is_within(age, now));
    }

    /// The packets that answer a downlink's `requests`, for the first slots of its grant. Also
    /// gives the number of increments in them.
    pub(super) fn answer(
        &mut self,
        phy: &PhyConfig,
        user: User,
        control: &DownlinkControl,
        requests: &[UplinkRequest],
    ) -> (Vec<OwnPacket>, u64) {
        let (now, coding) = (control.tag, control.grant.coding[user]);
        let (mut frames, mut demands) = (Vec::new(), Vec::new());
        for request in requests.iter().filter(|it| it.user == user && it.steps > 0) {
            for slot in slots_of(request.slots) {
                let packet = self.sent.get(now.earlier_by(request.age), slot);
                if let Some((packet, code)) =
                    packet.and_then(|it| Some((it, phy.modes.get(it.mcs)?.harq.as_ref()?)))
                {
                    frames.push((request.age, slot, packet, code));
                    demands.push(code.demand(request.steps));
                }
            }
        }
        let formats: Vec<_> = phy
            .formats_in(user, coding, 0..control.grant.slots(user))
            .collect();
        let layout = pack_increments(&demands, formats.iter().map(|it| it.body_bytes(user)));
        let mut increment = |(index, steps): (usize, u8)| {
            let (age, frame, packet, code) = frames[index];
            let next = self.next.entry((now.earlier_by(age), frame)).or_default();
            Increment {
                age,
                frame,
                first: *next,
                bytes: code.increment(&packet.bits, next, steps),
            }
        };
        let count = layout.iter().map(|pieces| pieces.len() as u64).sum();
        let packets = (0..)
            .zip(formats)
            .zip(layout)
            .map(|((slot, format), pieces)| {
                let increments: Vec<_> = pieces.into_iter().map(&mut increment).collect();
                let key = Key::of(user, now, slot).for_increments();
                OwnPacket {
                    bits: format.attach_crc(user, key, &Increment::encode_all(&increments)),
                    mcs: coding.in_slot(user, slot.into()),
                    origin: None,
                }
            });
        (packets.collect(), count)
    }
}
