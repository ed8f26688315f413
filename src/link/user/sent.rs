//! The packets that a user has sent and the relay has yet to report on.

use std::collections::VecDeque;

use crate::link::control::RoundTag;
use crate::link::packet::PacketBits;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct OwnPacket {
    pub(super) bits: PacketBits,
    /// The MCS whose frame has been sent of it so far.
    pub(super) mcs: u8,
    /// The round and slot in which it was first sent, if this is an increment.
    pub(super) origin: Option<(RoundTag, u8)>,
}

/// The packets that a user sent in one round, for its decoder to remove from the downlink.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct OwnPackets {
    pub(super) tag: RoundTag,
    pub(super) packets: Vec<OwnPacket>,
}

#[derive(Default)]
pub(super) struct Sent(VecDeque<OwnPackets>);

impl Sent {
    /// A relay that restarts with its old epoch names rounds again. Packets of the old round would
    /// pass the CRC in place of the new ones, so they must go.
    pub(super) fn push(&mut self, own: OwnPackets) {
        self.0.retain(|old| old.tag != own.tag);
        self.0.push_back(own);
    }

    /// The packets of the round that lies `age` before `now`. Older ones are forgotten.
    pub(super) fn take(&mut self, age: u8, now: RoundTag) -> Vec<OwnPacket> {
        self.0.retain(|own| own.tag.is_within(age, now));
        self.0
            .pop_front_if(|own| own.tag == now.earlier_by(age))
            .map_or_else(Vec::new, |own| own.packets)
    }
}
