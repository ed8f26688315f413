//! From the frames of an uplink to the packets that pass their CRC.

use super::harq::UplinkHarq;
use super::payload::UplinkPayload;
use super::punctured::PuncturedFrames;
use super::slot::{Decoded, Slot};
use crate::modem::{BurstMeasurements, TrailerDecoder, TrailerSize};
use crate::phy::decoding::{BurstNote, Deadline, DecoderPool, Effort, decode_iteratively};
use crate::phy::format::{Demapped, Frame, FramePlan, PhyConfig};
use crate::phy::harq::{OverheardFrames, ParityDeficit};
use crate::units::{PerUser, Station, User};
use crate::wire::{Control, DestinationControl, Needs, Parsed, RoundTag, UplinkControl, slots_of};

/// One user's burst: its header's control fields, and what the receiver measured of it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Arrival {
    pub(crate) user: User,
    pub(crate) control: Parsed<UplinkControl>,
    pub(crate) sender: BurstMeasurements,
    /// Slots that the header announces, increments included.
    pub(crate) slots: u8,
}

/// A destination's burst, with adaptive rates.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Report {
    pub(crate) control: Parsed<DestinationControl>,
    pub(crate) sender: BurstMeasurements,
    /// Its trailer, if that was decoded.
    pub(crate) needs: Option<Needs>,
}

/// What the relay has decoded of one uplink burst, or of two that collided.
#[derive(Clone, Debug, PartialEq)]
pub struct Uplink {
    pub(crate) arrivals: Vec<Arrival>,
    pub(crate) packets: Vec<Decoded>,
    /// With a punctured code: the number of collisions that failed, and wait for more symbols.
    pub(crate) buffered: u8,
    /// Under HARQ: the packets of earlier rounds that its increments have opened.
    pub(crate) recovered: Vec<(RoundTag, Decoded)>,
    /// Under HARQ: every packet that waits in the soft buffer now.
    pub(crate) deficits: Vec<ParityDeficit>,
    pub(crate) effort: Effort,
    /// Whether the decoder ran out of time, so that a missing packet says nothing of the channel.
    pub(crate) is_late: bool,
    /// Set if the burst was a destination's, and no user's.
    pub(crate) report: Option<Box<Report>>,
}

impl Uplink {
    /// A note on each burst.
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
        let report = self.report.iter().map(|report| {
            let round = report.control.readable().map(|control| control.tag.round);
            BurstNote::new(&report.sender, round, Vec::new())
        });
        self.arrivals.iter().map(note).chain(report).collect()
    }

    /// The first user's control fields, if all users name the same round and the same HARQ
    /// retransmissions.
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

/// The relay's decoder. Between bursts it keeps only the HARQ soft buffer.
pub(crate) struct UplinkDecoder {
    phy: PhyConfig,
    pool: DecoderPool,
    deadline: Deadline,
    punctured: PuncturedFrames,
    harq: UplinkHarq,
    trailers: TrailerDecoder,
}

impl UplinkDecoder {
    /// Once the deadline is missed, what is left of a burst is not decoded.
    pub(crate) fn new(phy: impl Into<PhyConfig>, deadline: Deadline) -> Self {
        let phy = phy.into();
        Self {
            pool: DecoderPool::new(&phy.modes),
            phy,
            deadline,
            punctured: PuncturedFrames::default(),
            harq: UplinkHarq::default(),
            trailers: TrailerDecoder::default(),
        }
    }

    /// Decodes the HARQ retransmissions, which come first in a burst, and then the new packets.
    pub(crate) fn decode(&mut self, demapped: Demapped) -> Uplink {
        self.decode_keeping(demapped, None)
    }

    /// The same for a destination. If the relay is to help it with this uplink, the slots that fail
    /// go to `overheard`, and not to the soft buffer.
    pub(in crate::phy) fn decode_keeping(
        &mut self,
        mut demapped: Demapped,
        mut overheard: Option<&mut OverheardFrames>,
    ) -> Uplink {
        let arrivals = demapped
            .senders()
            .iter()
            .filter_map(|sender| self.arrival(sender))
            .collect();
        let mut uplink = Uplink {
            arrivals,
            packets: Vec::new(),
            buffered: 0,
            recovered: Vec::new(),
            deficits: Vec::new(),
            effort: Effort::default(),
            is_late: false,
            report: self.report(&demapped).map(Box::new),
        };
        let Some(control) = uplink.control() else {
            return uplink;
        };
        self.punctured.expire(control.age, control.tag);
        self.harq.enter(control.tag, control.harq);
        let increments = std::mem::take(&mut demapped.increments);
        for (number, (source, increment)) in (0..).zip(slots_of(control.extends).zip(increments)) {
            let origin = (control.tag.earlier_by(control.age), source);
            if let Some((observation, mcs)) = self.punctured.combine(origin, increment) {
                let frames = [Frame::new(
                    &self.phy.modes,
                    &demapped.demapper,
                    0..0,
                    PerUser::both(mcs),
                    observation,
                )];
                let mut slot = Slot::new(control.tag, number);
                slot.decode(&self.phy, &demapped.demapper, self.pool.own(), &frames);
                self.deliver_or_buffer(slot, &frames, &mut uplink);
            }
        }
        // Only an MCS table mixes MCSs in a burst, and each of its packets is one frame. So all
        // packets have the same number of frames.
        let length = self
            .phy
            .format(demapped.mode())
            .map_or(1, |format| format.frames());
        for (slot, frames) in self
            .new_packets(control, &mut demapped, length)
            .into_iter()
            .zip(demapped.frames.chunks(length))
        {
            if let Some(overheard) = &mut overheard {
                if let Some((mcs, observation)) = slot.remainder(&self.phy, frames) {
                    overheard.store(&self.phy.modes, (slot.tag, slot.number), mcs, observation);
                }
            } else if control.harq {
                self.harq.take(&self.phy, &slot, frames);
            }
            self.deliver_or_buffer(slot, frames, &mut uplink);
        }
        uplink.effort = self.pool.take_effort();
        uplink.recovered = (self.harq).recover(
            &self.phy,
            &demapped.demapper,
            &self.deadline,
            &mut uplink.effort,
        );
        (uplink.deficits, uplink.is_late) = (self.harq.deficits(), self.deadline.is_missed());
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
        let mut payload = UplinkPayload {
            phy: &self.phy,
            deadline: &self.deadline,
            frames_per_slot: length,
            slots: numbers
                .map(|number| Slot::new(control.tag, number))
                .collect(),
        };
        decode_iteratively(&mut payload, demapped, &self.phy.modes, &mut self.pool);
        payload.slots
    }

    /// Adds a slot's packets to the `uplink`. With a punctured code, a collision that failed is
    /// kept instead, unless it has reached the lowest code rate.
    fn deliver_or_buffer(&mut self, slot: Slot, frames: &[Frame], uplink: &mut Uplink) {
        if let ([frame], []) = (frames, &slot.decoded[..])
            && frame.lone_sender().is_none()
            && frame.mcs.a > 0
            && self.phy.modes.rate_mode().has_increments()
        {
            self.punctured.store(
                (slot.tag, slot.number),
                frame.mcs.a,
                frame.observation.clone(),
            );
            uplink.buffered += 1;
        }
        uplink.packets.extend(slot.decoded);
    }

    fn report(&mut self, demapped: &Demapped) -> Option<Report> {
        let is_report = |it: &&BurstMeasurements| {
            it.header.sender() == Station::Destination && self.phy.far_end.reports_needs()
        };
        let sender = demapped.senders().iter().find(is_report)?.clone();
        let trailer = demapped.trailer(
            TrailerSize::filling(sender.header.cells()),
            &mut self.trailers,
        );
        Some(Report {
            control: DestinationControl::parse(&sender.header, &self.phy.wire),
            needs: trailer.map(|bytes| Needs::decode(&bytes)),
            sender,
        })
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
