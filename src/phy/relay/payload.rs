//! The relay's part in iterative decoding: the new packets of one uplink, slot by slot.

use super::slot::{Decoded, Slot};
use crate::phy::decoding::{Deadline, DecoderPool, FrameState, PayloadDecoder};
use crate::phy::format::{Demapped, Frame, PhyConfig};
use crate::units::Station;

pub(super) struct UplinkPayload<'a> {
    pub(super) phy: &'a PhyConfig,
    pub(super) deadline: &'a Deadline,
    pub(super) frames_per_slot: usize,
    pub(super) slots: Vec<Slot>,
}

impl PayloadDecoder for UplinkPayload<'_> {
    fn decode(&mut self, payload: &Demapped, due: &[usize], pool: &mut DecoderPool) -> bool {
        let length = self.frames_per_slot;
        let jobs = (self.slots.iter_mut().zip(payload.frames.chunks(length)))
            .enumerate()
            .filter(|&(index, _)| due.iter().any(|frame| frame / length == index));
        let gained = pool.map(jobs, |(_, (slot, frames)), decoders| {
            !self.deadline.is_missed() && slot.decode(self.phy, &payload.demapper, decoders, frames)
        });
        gained.contains(&true)
    }

    fn is_finished(&self, frames: &[Frame]) -> bool {
        let mut slots = self.slots.iter().zip(frames.chunks(self.frames_per_slot));
        slots.all(|(slot, frames)| slot.is_complete(frames)) || self.deadline.is_missed()
    }

    fn states<'s>(&'s self, frames: &[Frame]) -> Vec<FrameState<'s>> {
        let length = self.frames_per_slot;
        let state = |frame: usize| {
            let slot = &self.slots[frame / length];
            let message = |packet: &'s Decoded| {
                &packet.bits[frame % length * packet.bits.len() / length..]
                    [..packet.bits.len() / length]
            };
            let own =
                |packet: &'s Decoded| Some((Station::User(packet.lone_user?), message(packet)));
            FrameState {
                frame,
                known: slot.decoded.iter().filter_map(own).collect(),
                combination: slot
                    .decoded
                    .iter()
                    .find(|packet| packet.lone_user.is_none())
                    .map(message),
                failed: !slot.is_complete(&frames[frame / length * length..][..length]),
            }
        };
        (0..self.slots.len() * length).map(state).collect()
    }
}
