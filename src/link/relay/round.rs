//! One round at the relay, from its grant until it is forwarded.

use super::decoder::Decoded;
use crate::link::Link;
use crate::link::control::{Forwarded, RoundTag};
use crate::units::{CyclesPerSample, PerUser, SampleTime, User};

#[derive(Clone, Copy, Debug)]
pub(super) struct Measured {
    /// Samples after its due time that the burst arrived.
    pub(super) late: i64,
    pub(super) offset: CyclesPerSample,
}

pub(super) struct Round {
    pub(super) tag: RoundTag,
    pub(super) due: PerUser<SampleTime>,
    pub(super) granted: PerUser<u8>,
    pub(super) measured: PerUser<Option<Measured>>,
    pub(super) packets: Vec<Decoded>,
}

impl Round {
    pub(super) fn new(tag: RoundTag, due: PerUser<SampleTime>, granted: PerUser<u8>) -> Self {
        Self {
            tag,
            due,
            granted,
            measured: PerUser::default(),
            packets: Vec::new(),
        }
    }

    /// The downlink has room only for what was granted, and for each slot once.
    pub(super) fn has_room_for(&self, packet: &Decoded) -> bool {
        let fits =
            |user: User| packet.slot < self.granted[user] && self.find(user, packet.slot).is_none();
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

    /// The messages of the downlink that forwards this round.
    pub(super) fn payload(&self, forwarded: &Forwarded, link: &Link) -> Vec<u8> {
        let mut payload = Vec::new();
        for slots in forwarded.layout(link.settings.protocol) {
            let parts = PerUser::from_fn(|user| self.find(user, slots[user]?));
            match parts.a.filter(|packet| packet.lone_user.is_none()) {
                Some(collided) => payload.extend_from_slice(&collided.bits),
                None => {
                    payload.extend(link.format.combine(parts.map(|part| Some(&part?.bits[..]))))
                }
            }
        }
        payload
    }
}
