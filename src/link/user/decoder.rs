//! From the frames of a downlink to the other user's packets.

use std::sync::Arc;

use super::sent::{OwnPackets, Sent};
use crate::link::control::{Control, DownlinkControl, Parsed};
use crate::link::frames::{Demapped, Frame, PacketDecoder};
use crate::link::packet::Key;
use crate::link::{BurstNote, Effort, Link};
use crate::modem::BurstMeasurements;
use crate::units::{Station, User};

/// What a user has decoded of one downlink.
#[derive(Clone, Debug, PartialEq)]
pub struct Downlink {
    pub(super) sender: BurstMeasurements,
    pub(super) control: Parsed<DownlinkControl>,
    /// The body of each of the other user's packets, if it passed its CRC.
    pub(super) bodies: Vec<Option<Vec<u8>>>,
    pub(super) effort: Effort,
}

impl Downlink {
    /// A note on the burst.
    pub fn note(&self) -> BurstNote {
        let round = self.control.ours().map(|control| control.tag.round);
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
    sent: Sent,
    /// What a far end with bursts of its own has said since the last downlink.
    reports: Vec<Option<Vec<u8>>>,
}

impl DownlinkDecoder {
    pub(crate) fn new(link: Arc<Link>, user: User) -> Self {
        Self {
            link,
            user,
            decoder: PacketDecoder::default(),
            sent: Sent::default(),
            reports: Vec::new(),
        }
    }

    pub(crate) fn remember(&mut self, own: OwnPackets) {
        self.sent.push(own);
    }

    /// `None` if the burst is not the relay's.
    pub(crate) fn decode(
        &mut self,
        Demapped {
            senders,
            coding,
            frames,
            ..
        }: Demapped,
    ) -> Option<Downlink> {
        if senders
            .iter()
            .any(|sender| sender.header.sender() == Station::Destination)
        {
            // A user that hears no downlinks needs only the latest.
            self.reports.clear();
            self.reports.push(
                self.link
                    .far_end
                    .read(self.user, &frames, &mut self.decoder),
            );
            return None;
        }
        let sender = senders
            .into_iter()
            .find(|sender| sender.header.sender() == Station::Relay)?;
        let control = DownlinkControl::parse(&sender.header, self.link.fingerprint);
        let bodies = control
            .ours()
            .and_then(|control| self.bodies(&control, coding.mcs, &frames));
        Some(Downlink {
            sender,
            control,
            bodies: bodies.unwrap_or_default(),
            effort: self.decoder.take_effort(),
        })
    }

    fn bodies(
        &mut self,
        control: &DownlinkControl,
        mcs: u8,
        frames: &[Frame],
    ) -> Option<Vec<Option<Vec<u8>>>> {
        let Self {
            link,
            user,
            decoder,
            sent,
            reports,
        } = self;
        let (forwarded, format, far) = (control.forwarded, link.format(mcs)?, user.other());
        let own = sent.take(forwarded.age, control.tag);
        if link.far_end.is_a_node_of_its_own() {
            return Some(std::mem::take(reports));
        }
        let mut open = |own_slot: Option<u8>, far_slot: u8, frames: &[Frame]| {
            let own = match own_slot {
                Some(slot) => Some(own.get(usize::from(slot))?),
                None => None,
            };
            // Only collisions get increments, so the far packet began where this user's did.
            let (tag, slot) = own
                .and_then(|own| own.origin)
                .unwrap_or((control.tag.earlier_by(forwarded.age), far_slot));
            let (combination, _) = decoder.decode(format.scheme(), frames);
            let packet = format.recover(*user, own.map(|own| &own.bits[..]), &combination);
            format.verify(Key::of(far, tag, slot), &packet)
        };
        let packets = forwarded
            .layout(link.settings.protocol)
            .into_iter()
            .zip(frames.chunks_exact(format.frames()));
        Some(
            packets
                .filter_map(|(slots, frames)| Some(open(slots[*user], slots[far]?, frames)))
                .collect(),
        )
    }
}
