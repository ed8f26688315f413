//! From the frames of an uplink to the packets that pass their CRC.

use super::slot::{Decoded, Slot};
use super::soft_buffer::SoftBuffer;
use crate::modem::BurstMeasurements;
use crate::phy::decoding::{BurstNote, Deadline, DecoderPool, Effort, Progress, RETRIES};
use crate::phy::format::{Demapped, Frame, FramePlan, PhyConfig};
use crate::units::{PerUser, Station, User};
use crate::wire::{Control, Parsed, UplinkControl, slots_of};

/// One user's head.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Arrival {
    pub(crate) user: User,
    pub(crate) control: Parsed<UplinkControl>,
    pub(crate) sender: BurstMeasurements,
    /// Slots that the header announces, increments included.
    pub(crate) slots: u8,
}

/// What the relay has decoded of one uplink burst, or of two that collided.
#[derive(Clone, Debug, PartialEq)]
pub struct Uplink {
    pub(crate) arrivals: Vec<Arrival>,
    pub(crate) packets: Vec<Decoded>,
    /// Collisions that failed, and are kept in the hope of an increment.
    pub(crate) buffered: u8,
    pub(crate) effort: Effort,
    /// Whether the decoder ran out of time, so that a missing packet says nothing of the channel.
    pub(crate) is_late: bool,
}

impl Uplink {
    /// A note on each user's burst.
    pub fn notes(&self) -> Vec<BurstNote> {
        let note = |arrival: &Arrival| {
            let digest = |slot| {
                let mut packets = self.packets.iter();
                Some(
                    packets
                        .find(|packet| packet.slot == slot && packet.holds(arrival.user))?
                        .digest,
                )
            };
            let round = arrival.control.readable().map(|control| control.tag.round);
            BurstNote::new(
                &arrival.sender,
                round,
                (0..arrival.slots).map(digest).collect(),
            )
        };
        self.arrivals.iter().map(note).collect()
    }

    /// The control of the first user, if all answer one grant in one way.
    pub(crate) fn control(&self) -> Option<UplinkControl> {
        let first = self.arrivals.first()?.control.readable()?;
        let agrees = |arrival: &Arrival| {
            arrival
                .control
                .readable()
                .is_some_and(|other| (other.tag, other.extends) == (first.tag, first.extends))
        };
        self.arrivals.iter().all(agrees).then_some(first)
    }
}

pub(crate) struct UplinkDecoder {
    phy: PhyConfig,
    pool: DecoderPool,
    deadline: Deadline,
    soft_buffer: SoftBuffer,
}

impl UplinkDecoder {
    /// Once the deadline is missed, what is left of a burst is not decoded.
    pub(crate) fn new(phy: impl Into<PhyConfig>, deadline: Deadline) -> Self {
        Self {
            phy: phy.into(),
            pool: DecoderPool::default(),
            deadline,
            soft_buffer: SoftBuffer::default(),
        }
    }

    pub(crate) fn decode(&mut self, mut demapped: Demapped) -> Uplink {
        let arrivals = demapped
            .senders()
            .iter()
            .filter_map(|sender| self.arrival(sender))
            .collect();
        let mut uplink = Uplink {
            arrivals,
            packets: Vec::new(),
            buffered: 0,
            effort: Effort::default(),
            is_late: false,
        };
        let Some(control) = uplink.control() else {
            return uplink;
        };
        self.soft_buffer.expire(control.age, control.tag);
        let increments = std::mem::take(&mut demapped.increments);
        for (number, (source, increment)) in (0..).zip(slots_of(control.extends).zip(increments)) {
            let place = (control.tag.earlier_by(control.age), source);
            if let Some((observation, mcs)) = self.soft_buffer.combine(place, increment) {
                let frames = [Frame::new(
                    &self.phy.modes,
                    0..0,
                    PerUser::both(mcs),
                    observation,
                )];
                let mut slot = Slot {
                    tag: control.tag,
                    number,
                    decoded: Vec::new(),
                };
                slot.attempt(&self.phy, self.pool.own(), &frames);
                self.settle(slot, &frames, &mut uplink);
            }
        }
        // Only a table mixes MCSs, and all of its packets are one frame.
        let length = self
            .phy
            .format(demapped.mode())
            .map_or(1, |format| format.frames());
        for (slot, frames) in self
            .new_packets(control, &mut demapped, length)
            .into_iter()
            .zip(demapped.frames.chunks(length))
        {
            self.settle(slot, frames, &mut uplink);
        }
        (uplink.effort, uplink.is_late) = (self.pool.take_effort(), self.deadline.is_missed());
        uplink
    }

    /// Decodes the slots after the increments, whose packets are `length` frames each.
    fn new_packets(
        &mut self,
        control: UplinkControl,
        demapped: &mut Demapped,
        length: usize,
    ) -> Vec<Slot> {
        let numbers = (demapped.plan.coding.increments..self.phy.wire.most_packets())
            .take(demapped.frames.len() / length);
        let mut slots: Vec<_> = numbers
            .map(|number| Slot {
                tag: control.tag,
                number,
                decoded: Vec::new(),
            })
            .collect();
        let mut due: Vec<_> = (0..demapped.frames.len()).collect();
        for retries in 0..=RETRIES {
            let jobs = slots
                .iter_mut()
                .zip(demapped.frames.chunks(length))
                .enumerate();
            let jobs = jobs.filter(|&(index, _)| due.iter().any(|frame| frame / length == index));
            let brought = self.pool.map(jobs, |(_, (slot, frames)), decoders| {
                !self.deadline.is_missed() && slot.attempt(&self.phy, decoders, frames)
            });
            let complete = (slots.iter().zip(demapped.frames.chunks(length)))
                .all(|(slot, frames)| slot.is_complete(frames));
            let saved = retries == 0 || brought.contains(&true);
            if complete || !saved || retries == RETRIES || self.deadline.is_missed() {
                break;
            }
            let progress = progress(&slots, &demapped.frames, length);
            due = demapped.reestimate(&self.phy.modes, &mut self.pool, &progress);
        }
        slots
    }

    /// Hands on what a slot has brought, or keeps a failed collision if more of it can be sent.
    fn settle(&mut self, slot: Slot, frames: &[Frame], uplink: &mut Uplink) {
        if let ([frame], []) = (frames, &slot.decoded[..])
            && frame.lone_sender().is_none()
            && frame.mcs.a > 0
            && self.phy.modes.rate_mode().has_increments()
        {
            self.soft_buffer.store(
                (slot.tag, slot.number),
                frame.mcs.a,
                frame.observation.clone(),
            );
            uplink.buffered += 1;
        }
        uplink.packets.extend(slot.decoded);
    }

    fn arrival(&self, sender: &BurstMeasurements) -> Option<Arrival> {
        let (header, station, modes) = (sender.header, sender.header.sender(), &self.phy.modes);
        let Station::User(user) = station else {
            return None;
        };
        let coding = FramePlan::of_header(modes, &header).coding;
        let increments = usize::from(coding.increments);
        let new_cells = header
            .cells()
            .saturating_sub(increments * modes.increment());
        let packets = self
            .phy
            .format(coding.mcs)
            .map_or(0, |format| new_cells / format.cells(station));
        Some(Arrival {
            user,
            control: UplinkControl::parse(&header, &self.phy.wire),
            sender: sender.clone(),
            slots: (increments + packets).min(self.phy.wire.most_packets().into()) as u8,
        })
    }
}

fn progress<'a>(slots: &'a [Slot], frames: &[Frame], length: usize) -> Vec<Progress<'a>> {
    let of_frame = |frame: usize| {
        let slot = &slots[frame / length];
        let message = |packet: &'a Decoded| {
            &packet.bits[frame % length * packet.bits.len() / length..]
                [..packet.bits.len() / length]
        };
        let own = |packet: &'a Decoded| Some((Station::User(packet.lone_user?), message(packet)));
        Progress {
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
    (0..slots.len() * length).map(of_frame).collect()
}
