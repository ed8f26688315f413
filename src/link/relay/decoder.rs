//! From the frames of an uplink to the packets that pass their check.

use std::sync::Arc;

use crate::link::control::{Control, MAX_PACKETS, Parsed, RoundTag, UplinkControl};
use crate::link::frames::{Demapped, Frame, PacketDecoder};
use crate::link::packet::{Key, PacketBits};
use crate::link::{BurstNote, Link};
use crate::modem::Sender;
use crate::units::{Station, User};

/// One user's head.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Arrival {
    pub(super) user: User,
    pub(super) control: Parsed<UplinkControl>,
    pub(super) sender: Sender,
    /// Packets that the header announces.
    pub(super) packets: usize,
}

/// A packet, or the combination of two, that has passed its check.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Decoded {
    pub(super) tag: RoundTag,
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
}

impl Uplink {
    /// A note on each user's burst.
    pub fn notes(&self) -> Vec<BurstNote> {
        let digest = |slot: usize| {
            self.packets
                .iter()
                .find(|packet| usize::from(packet.slot) == slot)
                .map(|packet| packet.digest)
        };
        let note = |arrival: &Arrival| {
            let round = arrival.tag().map(|tag| tag.round);
            BurstNote::new(
                &arrival.sender,
                round,
                (0..arrival.packets).map(digest).collect(),
            )
        };
        self.arrivals.iter().map(note).collect()
    }
}

impl Arrival {
    fn tag(&self) -> Option<RoundTag> {
        match self.control {
            Parsed::Ours(control) => Some(control.tag),
            Parsed::OtherSettings(_) | Parsed::OtherVersion(_) => None,
        }
    }
}

pub(crate) struct UplinkDecoder {
    link: Arc<Link>,
    decoder: PacketDecoder,
}

impl UplinkDecoder {
    pub(crate) fn new(link: Arc<Link>) -> Self {
        Self {
            decoder: PacketDecoder::new(&link.format),
            link,
        }
    }

    pub(crate) fn decode(&mut self, Demapped { senders, frames }: Demapped) -> Uplink {
        let arrivals: Vec<_> = senders
            .into_iter()
            .filter_map(|sender| self.arrival(sender))
            .collect();
        let tag = arrivals.first().and_then(Arrival::tag);
        let packets = match tag.filter(|_| arrivals.iter().all(|arrival| arrival.tag() == tag)) {
            Some(tag) => (0..MAX_PACKETS)
                .zip(frames.chunks_exact(self.link.format.frames()))
                .filter_map(|(slot, frames)| self.packet(tag, slot, frames))
                .collect(),
            None => Vec::new(),
        };
        Uplink { arrivals, packets }
    }

    fn arrival(&self, sender: Sender) -> Option<Arrival> {
        let station = sender.header.sender();
        let Station::User(user) = station else {
            return None;
        };
        let control = UplinkControl::parse(&sender.header, self.link.fingerprint);
        let packets = sender.header.cells() / self.link.format.cells(station);
        Some(Arrival {
            user,
            control,
            sender,
            packets,
        })
    }

    fn packet(&mut self, tag: RoundTag, slot: u8, frames: &[Frame]) -> Option<Decoded> {
        let (lone_user, key) = match frames.last()?.lone_sender() {
            None => (None, Key::of_both(tag, slot)),
            Some(Station::User(user)) => (Some(user), Key::of(user, tag, slot)),
            Some(Station::Relay) => return None,
        };
        let bits = self.decoder.decode(frames);
        let digest = crc32fast::hash(&self.link.format.open(key, &bits)?);
        Some(Decoded {
            tag,
            slot,
            lone_user,
            bits,
            digest,
        })
    }
}
