//! From the frames of an uplink to the packets that pass their CRC.

use std::sync::Arc;

use super::harq::{Place, SoftBuffer};
use crate::link::control::{Control, MAX_PACKETS, Parsed, UplinkControl, slots_of};
use crate::link::frames::{Demapped, Frame, PacketDecoder};
use crate::link::mcs::Coding;
use crate::link::packet::{Key, PacketBits, PacketFormat};
use crate::link::{BurstNote, Effort, Link};
use crate::modem::BurstMeasurements;
use crate::units::{Station, User};

/// One user's head.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Arrival {
    pub(super) user: User,
    pub(super) control: Parsed<UplinkControl>,
    pub(super) sender: BurstMeasurements,
    /// Slots that the header announces, increments included.
    pub(super) slots: u8,
}

/// A packet, or the combination of two, that has passed its CRC.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Decoded {
    pub(super) slot: u8,
    /// `None` if both users are in it.
    pub(super) lone_user: Option<User>,
    pub(super) bits: PacketBits,
    digest: u32,
}

impl Decoded {
    pub(super) fn holds(&self, user: User) -> bool {
        self.lone_user.is_none_or(|lone| lone == user)
    }
}

/// What the relay has decoded of one uplink burst, or of two that collided.
#[derive(Clone, Debug, PartialEq)]
pub struct Uplink {
    pub(super) arrivals: Vec<Arrival>,
    pub(super) packets: Vec<Decoded>,
    /// Collisions that failed, and are kept in the hope of an increment.
    pub(super) buffered: u8,
    pub(super) effort: Effort,
}

impl Uplink {
    /// A note on each user's burst.
    pub fn notes(&self) -> Vec<BurstNote> {
        let digest = |slot| {
            Some(
                self.packets
                    .iter()
                    .find(|packet| packet.slot == slot)?
                    .digest,
            )
        };
        let note = |arrival: &Arrival| {
            let round = arrival.control.ours().map(|control| control.tag.round);
            BurstNote::new(
                &arrival.sender,
                round,
                (0..arrival.slots).map(digest).collect(),
            )
        };
        self.arrivals.iter().map(note).collect()
    }

    /// The control of the first user, if all answer one grant in one way.
    pub(super) fn control(&self) -> Option<UplinkControl> {
        let first = self.arrivals.first()?.control.ours()?;
        let agrees = |arrival: &Arrival| {
            arrival
                .control
                .ours()
                .is_some_and(|other| (other.tag, other.extends) == (first.tag, first.extends))
        };
        self.arrivals.iter().all(agrees).then_some(first)
    }
}

pub(crate) struct UplinkDecoder {
    link: Arc<Link>,
    decoder: PacketDecoder,
    soft_buffer: SoftBuffer,
}

impl UplinkDecoder {
    pub(crate) fn new(link: Arc<Link>) -> Self {
        Self {
            link,
            decoder: PacketDecoder::default(),
            soft_buffer: SoftBuffer::default(),
        }
    }

    pub(crate) fn decode(
        &mut self,
        Demapped {
            senders,
            coding,
            increments,
            frames,
        }: Demapped,
    ) -> Uplink {
        let arrivals = senders
            .into_iter()
            .filter_map(|sender| self.arrival(sender))
            .collect();
        let mut uplink = Uplink {
            arrivals,
            packets: Vec::new(),
            buffered: 0,
            effort: Effort::default(),
        };
        let link = self.link.clone();
        let Some((control, format)) = uplink.control().zip(link.format(coding.mcs)) else {
            return uplink;
        };
        let (tag, earlier) = (control.tag, control.tag.earlier_by(control.age));
        self.soft_buffer.expire(control.age, tag);

        for (slot, (source, increment)) in (0..).zip(slots_of(control.extends).zip(increments)) {
            if let Some((observation, mcs)) = self.soft_buffer.combine((earlier, source), increment)
            {
                let frame = Frame::new(&**format.scheme(), observation);
                self.attempt(format, (tag, slot), mcs, &[frame], &mut uplink);
            }
        }
        for (slot, frames) in
            (coding.increments..MAX_PACKETS).zip(frames.chunks_exact(format.frames()))
        {
            self.attempt(format, (tag, slot), coding.mcs, frames, &mut uplink);
        }
        uplink.effort = self.decoder.take_effort();
        uplink
    }

    fn arrival(&self, sender: BurstMeasurements) -> Option<Arrival> {
        let (header, station) = (sender.header, sender.header.sender());
        let Station::User(user) = station else {
            return None;
        };
        let Coding { mcs, increments } = header.coding().into();
        let new_cells = header
            .cells()
            .saturating_sub(usize::from(increments) * self.link.modes().increment());
        let packets = self
            .link
            .format(mcs)
            .map_or(0, |format| new_cells / format.cells(station));
        let slots = (usize::from(increments) + packets).min(MAX_PACKETS.into()) as u8;
        Some(Arrival {
            user,
            control: UplinkControl::parse(&header, self.link.fingerprint),
            sender,
            slots,
        })
    }

    /// Adds a packet to `uplink` if it decodes, and otherwise holds it if more of it can be sent.
    fn attempt(
        &mut self,
        format: &PacketFormat,
        place: Place,
        mcs: u8,
        frames: &[Frame],
        uplink: &mut Uplink,
    ) {
        let (tag, slot) = place;
        let (lone_user, key) = match frames[frames.len() - 1].lone_sender() {
            None => (None, Key::of_both()),
            Some(Station::User(user)) => (Some(user), Key::of(user, tag, slot)),
            Some(_) => return,
        };
        let (bits, converged) = self.decoder.decode(format.scheme(), frames);
        // A combination other than XOR does not keep the CRC, so its scheme brings its own.
        let checked = match lone_user.is_some() || format.scheme().combines_by_xor() {
            true => format.verify(key, &bits),
            false => converged.then(|| crate::bits::pack(&bits)),
        };
        match (checked, frames) {
            (Some(body), _) => uplink.packets.push(Decoded {
                slot,
                lone_user,
                bits,
                digest: crc32fast::hash(&body),
            }),
            (None, [frame])
                if lone_user.is_none() && mcs > 0 && self.link.modes().increment() > 0 =>
            {
                self.soft_buffer
                    .store(place, mcs, frame.observation.clone());
                uplink.buffered += 1;
            }
            (None, _) => {}
        }
    }
}
