//! The packets that a user has sent and the relay has yet to report on.

use std::collections::VecDeque;

use crate::phy::format::PacketBits;
use crate::wire::RoundTag;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct OwnPacket {
    pub(crate) bits: PacketBits,
    /// Its MCS. With a punctured code, each increment lowers this by one.
    pub(crate) mcs: u8,
    /// The round and slot in which it was first sent, if this is an increment.
    pub(crate) origin: Option<(RoundTag, u8)>,
}

/// The packets that a user sent in one round, for its decoder to remove from the downlink.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct OwnPackets {
    pub(crate) tag: RoundTag,
    /// Whether it was a round of HARQ.
    pub(crate) harq: bool,
    pub(crate) packets: Vec<OwnPacket>,
}

/// The user's packets of recent rounds, oldest first.
#[derive(Default)]
pub(crate) struct Sent(VecDeque<OwnPackets>);

impl Sent {
    /// Replaces any packets with the same round tag. A relay that restarts with its old epoch uses
    /// its tags again, and the old packets would pass the CRC in place of the new ones.
    pub(crate) fn push(&mut self, own: OwnPackets) {
        self.0.retain(|old| old.tag != own.tag);
        self.0.push_back(own);
    }

    /// The packets of the round that lies `age` before `now`. Older ones are forgotten. An age of
    /// zero names no round.
    pub(crate) fn take(&mut self, age: u8, now: RoundTag) -> Vec<OwnPacket> {
        if age == 0 {
            return Vec::new();
        }
        self.forget(age, now);
        self.0
            .pop_front_if(|own| own.tag == now.earlier_by(age))
            .map_or_else(Vec::new, |own| own.packets)
    }

    /// One packet of a round of HARQ, which stays.
    pub(crate) fn get(&self, tag: RoundTag, slot: u8) -> Option<&OwnPacket> {
        let own = self.0.iter().find(|own| own.tag == tag && own.harq)?;
        own.packets.get(usize::from(slot))
    }

    /// Forgets the rounds that lie more than `age` before `now`.
    pub(crate) fn forget(&mut self, age: u8, now: RoundTag) {
        self.0.retain(|own| own.tag.is_within(age, now));
    }
}
