//! The relay's part in HARQ: it keeps the slots that fail, and decodes them when their increments
//! have come.
//!
//! Increments travel in packets, which may fail and get increments in their turn. So one packet that
//! decodes can open a whole chain of earlier rounds.

use super::slot::{Decoded, Slot};
use crate::phy::decoding::{Deadline, Effort};
use crate::phy::format::{Frame, FrameDemapper, PhyConfig};
use crate::phy::harq::{ParityDeficit, Recovered, SoftBuffer};
use crate::units::Station;
use crate::wire::RoundTag;

#[derive(Default)]
pub(super) struct UplinkHarq(SoftBuffer);

impl UplinkHarq {
    /// Drops what is too old in the round `now`. A round without HARQ ends it for all earlier ones.
    pub(super) fn enter(&mut self, now: RoundTag, is_harq: bool) {
        self.0.expire(now, |_| is_harq);
    }

    /// Takes a slot after its first try: its increments if it has any, and whatever has failed.
    pub(super) fn take(&mut self, phy: &PhyConfig, slot: &Slot, frames: &[Frame]) {
        for packet in &slot.decoded {
            self.add_increments(phy, slot.tag, packet);
        }
        if let Some((mcs, observation)) = slot.remainder(phy, frames) {
            let (id, collided) = ((slot.tag, slot.number), frames[0].lone_sender().is_none());
            self.0.store(&phy.modes, id, mcs, observation, collided);
        }
    }

    /// Decodes all that the increments so far allow. Gives each packet with its round.
    pub(super) fn recover(
        &mut self,
        phy: &PhyConfig,
        demapper: &FrameDemapper,
        deadline: &Deadline,
        effort: &mut Effort,
    ) -> Vec<(RoundTag, Decoded)> {
        let packet_of = |frame: &Recovered| {
            let Station::User(user) = frame.sender else {
                return None;
            };
            let (format, reception) = (phy.format(frame.mcs)?, (frame.mcs, frame.collided));
            let packet = Decoded::verified(format, frame.id, user, reception, frame.bits.clone())?;
            Some((frame.id.0, packet))
        };
        let mut packets = Vec::new();
        while !deadline.is_missed() {
            let frames = (self.0).decode(&phy.modes, demapper, effort, |frame| {
                packet_of(frame).is_some()
            });
            let known = packets.len();
            packets.extend(frames.iter().filter_map(packet_of));
            for (tag, packet) in &packets[known..] {
                self.add_increments(phy, *tag, packet);
            }
            if !packets[known..]
                .iter()
                .any(|(_, packet)| packet.has_increments)
            {
                break;
            }
        }
        packets
    }

    pub(super) fn deficits(&self) -> Vec<ParityDeficit> {
        self.0.deficits()
    }

    fn add_increments(&mut self, phy: &PhyConfig, tag: RoundTag, packet: &Decoded) -> Option<()> {
        let user = packet.lone_user.filter(|_| packet.has_increments)?;
        let body = packet.body(phy)?;
        self.0.add(&phy.modes, Station::User(user), tag, &body);
        Some(())
    }
}
