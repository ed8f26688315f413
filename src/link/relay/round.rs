//! One round at the relay, from its grant until it is forwarded.

use super::decoder::Decoded;
use super::link_adaptation::{Choice, Outcome};
use crate::link::Link;
use crate::link::control::{Forwarded, Grant, RoundTag};
use crate::link::packet::PacketFormat;
use crate::modem::numerology::SYMBOL;
use crate::units::{CyclesPerSample, PerUser, SampleTime, User};

#[derive(Clone, Copy, Debug)]
pub(super) struct Measured {
    /// Samples after its due time that the burst arrived.
    pub(super) late: i64,
    pub(super) offset: CyclesPerSample,
    /// Slots that it filled.
    pub(super) slots: u8,
}

pub(super) struct Round {
    pub(super) tag: RoundTag,
    /// When its downlink started.
    start: SampleTime,
    pub(super) grant: Grant,
    pub(super) choice: Choice,
    pub(super) measured: PerUser<Option<Measured>>,
    pub(super) packets: Vec<Decoded>,
    /// Failed collisions that an increment may save.
    pub(super) buffered: u8,
}

impl Round {
    pub(super) fn new(tag: RoundTag, start: SampleTime, grant: Grant, choice: Choice) -> Self {
        Self {
            tag,
            start,
            grant,
            choice,
            measured: PerUser::default(),
            packets: Vec::new(),
            buffered: 0,
        }
    }

    pub(super) fn due(&self, user: User) -> SampleTime {
        self.start + i64::from(self.grant.delay(user)) * SYMBOL as i64
    }

    /// The bytes of its file that a user can send in this round.
    pub(super) fn capacity(&self, user: User, link: &Link) -> u64 {
        link.format(self.choice.uplink).map_or(0, |format| {
            format.capacity(user) * u64::from(self.grant.packets[user])
        })
    }

    /// The downlink has room only for what was granted, and for each slot once.
    pub(super) fn has_room_for(&self, packet: &Decoded) -> bool {
        let fits = |user: User| {
            packet.slot < self.grant.slots(user) && self.find(user, packet.slot).is_none()
        };
        User::BOTH
            .into_iter()
            .all(|user| !packet.holds(user) || fits(user))
    }

    fn find(&self, user: User, slot: u8) -> Option<&Decoded> {
        self.packets
            .iter()
            .find(|packet| packet.slot == slot && packet.holds(user))
    }

    /// For each user, one bit for each slot that was decoded.
    pub(super) fn decoded(&self) -> PerUser<u16> {
        PerUser::from_fn(|user| {
            self.packets
                .iter()
                .filter(|packet| packet.holds(user))
                .map(|packet| 1 << packet.slot)
                .sum()
        })
    }

    pub(super) fn outcome(&self) -> Outcome {
        let filled = self
            .measured
            .map(|measured| measured.map_or(0, |measured| measured.slots));
        let mut outcome = Outcome::default();
        // A collision with one head unheard fails whatever its MCS.
        if self.grant.together && filled.a.min(filled.b) == 0 {
            return outcome;
        }
        for user in User::BOTH {
            for slot in self.grant.coding.increments..filled[user] {
                let in_pair = self.grant.together && slot < filled[user.other()];
                let failed = if in_pair {
                    &mut outcome.failed_in_pairs
                } else {
                    &mut outcome.failed_alone
                };
                *failed += u32::from(self.find(user, slot).is_none());
                outcome.packets += 1;
            }
        }
        outcome
    }

    /// The messages of the downlink that forwards this round.
    pub(super) fn payload(
        &self,
        forwarded: &Forwarded,
        format: &PacketFormat,
        link: &Link,
    ) -> Vec<u8> {
        let mut payload = Vec::new();
        for slots in forwarded.layout(link.settings.protocol) {
            let parts = PerUser::from_fn(|user| self.find(user, slots[user]?));
            match parts.a.filter(|packet| packet.lone_user.is_none()) {
                Some(collided) => payload.extend_from_slice(&collided.bits),
                None => payload.extend(format.combine(parts.map(|part| Some(&part?.bits[..])))),
            }
        }
        payload
    }
}
