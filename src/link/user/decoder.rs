//! From the frames of a downlink to the other user's packets.

use std::collections::VecDeque;
use std::sync::Arc;

use crate::link::control::{Control, DownlinkControl, Parsed, RoundTag};
use crate::link::frames::{Demapped, Frame, PacketDecoder};
use crate::link::packet::{Key, PacketBits};
use crate::link::{BurstNote, Link};
use crate::modem::Sender;
use crate::units::{Station, User};

/// The packets that a user sent in one round, for its decoder to remove from the downlink.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct OwnPackets {
    pub(super) tag: RoundTag,
    pub(super) packets: Vec<PacketBits>,
}

/// What a user has decoded of one downlink.
#[derive(Clone, Debug, PartialEq)]
pub struct Downlink {
    pub(super) sender: Sender,
    pub(super) control: Parsed<DownlinkControl>,
    /// The body of each of the other user's packets, if it passed its check.
    pub(super) bodies: Vec<Option<Vec<u8>>>,
}

impl Downlink {
    /// A note on the burst.
    pub fn note(&self) -> BurstNote {
        let round = match self.control {
            Parsed::Ours(control) => Some(control.tag.round),
            Parsed::OtherSettings(_) | Parsed::OtherVersion(_) => None,
        };
        let digests = self
            .bodies
            .iter()
            .map(|body| body.as_deref().map(crc32fast::hash));
        BurstNote::new(&self.sender, round, digests.collect())
    }
}

pub(crate) struct DownlinkDecoder {
    link: Arc<Link>,
    user: User,
    decoder: PacketDecoder,
    /// Oldest first.
    sent: VecDeque<OwnPackets>,
}

impl DownlinkDecoder {
    pub(crate) fn new(link: Arc<Link>, user: User) -> Self {
        Self {
            decoder: PacketDecoder::new(&link.format),
            link,
            user,
            sent: VecDeque::new(),
        }
    }

    pub(crate) fn remember(&mut self, own: OwnPackets) {
        self.sent.push_back(own);
    }

    /// `None` if the burst is not the relay's.
    pub(crate) fn decode(&mut self, Demapped { senders, frames }: Demapped) -> Option<Downlink> {
        let sender = senders
            .into_iter()
            .find(|sender| sender.header.sender() == Station::Relay)?;
        let control = DownlinkControl::parse(&sender.header, self.link.fingerprint);
        let bodies = match &control {
            Parsed::Ours(control) => self.bodies(control, &frames),
            Parsed::OtherSettings(_) | Parsed::OtherVersion(_) => Vec::new(),
        };
        Some(Downlink {
            sender,
            control,
            bodies,
        })
    }

    fn bodies(&mut self, control: &DownlinkControl, frames: &[Frame]) -> Vec<Option<Vec<u8>>> {
        let Self {
            link,
            user,
            decoder,
            sent,
        } = self;
        let (tag, far) = (control.tag.earlier_by(control.forwarded.age), user.other());
        sent.retain(|own| {
            own.tag.epoch == tag.epoch
                && control.tag.since(own.tag.round.into()) <= control.forwarded.age.into()
        });
        let own = sent
            .iter()
            .find(|own| own.tag == tag)
            .map_or(&[][..], |own| &own.packets);

        let mut open = |own_slot: Option<u8>, far_slot: u8, frames: &[Frame]| {
            let own = match own_slot {
                Some(slot) => Some(&own.get(usize::from(slot))?[..]),
                None => None,
            };
            let packet = link.format.recover(*user, own, &decoder.decode(frames));
            link.format.open(Key::of(far, tag, far_slot), &packet)
        };
        let packets = control
            .forwarded
            .layout(link.settings.protocol)
            .into_iter()
            .zip(frames.chunks_exact(link.format.frames()));
        packets
            .filter_map(|(slots, frames)| Some(open(slots[*user], slots[far]?, frames)))
            .collect()
    }
}
