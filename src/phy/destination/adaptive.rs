//! The destination's decoder with adaptive rates.
//!
//! It decodes the sources' bursts as the relay does. What becomes of a frame that fails depends on
//! its round's target. If that is the destination, the frame waits in the soft buffer for parity from
//! its source. Otherwise it waits among the overheard frames, for help from the relay.

use std::collections::VecDeque;

use super::collected::{Collected, SourcePacket};
use super::downlinks::Downlinks;
use crate::bits;
use crate::modem::BurstMeasurements;
use crate::phy::decoding::{BurstNote, Deadline};
use crate::phy::format::{Demapped, PhyConfig};
use crate::phy::harq::{FrameId, MissingPacket, OverheardFrames};
use crate::phy::relay::{Decoded, UplinkDecoder};
use crate::units::{Station, User};
use crate::wire::{
    Control, DownlinkControl, Help, Item, ItemKind, MAX_FORWARDING_AGE, MAX_HARQ_AGE, Protocol,
    ROUNDS, RoundTag, Target, UplinkControl,
};

pub(super) struct AdaptiveDecoder {
    phy: PhyConfig,
    uplinks: UplinkDecoder,
    overheard: OverheardFrames,
    downlinks: Downlinks,
    /// The latest downlinks, each with the target of the uplink that it grants. Oldest first.
    targets: VecDeque<(RoundTag, Target)>,
}

/// A source's packet, if it passes its CRC as data or as increments.
fn verified(phy: &PhyConfig, id: FrameId, user: User, mcs: u8, bits: &[u8]) -> Option<Decoded> {
    Decoded::verified(phy.format(mcs)?, id, user, (mcs, false), bits.to_vec())
}

/// `None` if the packet holds increments.
fn delivered(
    phy: &PhyConfig,
    tag: RoundTag,
    packet: &Decoded,
    aided: bool,
) -> Option<SourcePacket> {
    Some(SourcePacket {
        user: packet.lone_user.filter(|_| !packet.has_increments)?,
        tag,
        aided,
        body: packet.body(phy),
    })
}

impl AdaptiveDecoder {
    pub(super) fn new(phy: PhyConfig) -> Self {
        Self {
            uplinks: UplinkDecoder::new(phy.clone(), Deadline::default()),
            phy,
            overheard: OverheardFrames::default(),
            downlinks: Downlinks::default(),
            targets: VecDeque::new(),
        }
    }

    pub(super) fn decode(&mut self, capture: Demapped) -> Collected {
        let first = capture.senders()[0].clone();
        match first.header.sender() {
            Station::Relay => self.decode_downlink(first, capture),
            // In two hops the sources are only measured, so that they do not pass for interference.
            Station::User(_) if self.phy.protocol == Protocol::TwoHop => {
                let sources = capture.senders().to_vec();
                let notes = sources
                    .iter()
                    .map(|it| BurstNote::new(it, None, Vec::new()));
                Collected {
                    notes: notes.collect(),
                    sources,
                    ..Collected::default()
                }
            }
            Station::User(_) => self.decode_uplink(&first, capture),
            Station::Destination => Collected::default(),
        }
    }

    fn decode_uplink(&mut self, first: &BurstMeasurements, capture: Demapped) -> Collected {
        let control = UplinkControl::parse(&first.header, &self.phy.wire).readable();
        let tag = control.unwrap_or_default().tag;
        // If its grant was missed, the round very likely has the target of the one before.
        let grant = self
            .targets
            .iter()
            .rfind(|(own, _)| own.is_within(MAX_HARQ_AGE, tag));
        let is_direct = grant.is_some_and(|&(_, target)| target == Target::Destination);
        let sources = capture.senders().to_vec();
        let uplink =
            (self.uplinks).decode_keeping(capture, (!is_direct).then_some(&mut self.overheard));
        let packets = uplink.packets.iter().map(|packet| (tag, packet));
        let packets = packets.chain(uplink.recovered.iter().map(|(tag, packet)| (*tag, packet)));
        let buffered = uplink.deficits.iter().filter_map(|it| {
            let Station::User(user) = it.sender else {
                return None;
            };
            Some(MissingPacket {
                tag: it.tag,
                slot: it.frame,
                user,
                help: Help::Parity(it.steps),
            })
        });
        Collected {
            notes: uplink.notes(),
            sources,
            packets: (packets.clone())
                .filter_map(|(tag, it)| delivered(&self.phy, tag, it, false))
                .collect(),
            decoded: packets
                .filter_map(|(tag, it)| Some((tag, it.slot, it.lone_user?)))
                .collect(),
            kept: uplink
                .control()
                .map(|_| buffered.chain(self.overheard.lacks()).collect()),
            effort: uplink.effort,
            arrivals: uplink.arrivals,
            ..Collected::default()
        }
    }

    fn decode_downlink(&mut self, relay: BurstMeasurements, mut capture: Demapped) -> Collected {
        let parsed = DownlinkControl::parse(&relay.header, &self.phy.wire);
        let mut collected = Collected::default();
        if let Some((control, layout)) = parsed.readable().and_then(|it| Some((it, it.harq?))) {
            let now = control.tag;
            self.enter(now, control.report.target);
            let (items, mut state) = (self.downlinks).decode(
                &self.phy,
                (now, layout),
                &mut capture,
                &mut collected.effort,
            );
            let mut packets: Vec<_> = items
                .into_iter()
                .filter_map(|(item, bytes)| self.take(item, bytes))
                .collect();
            let phy = &self.phy;
            let accepts = |id: FrameId, user, mcs, bits: &[u8]| {
                let packet = verified(phy, id, user, mcs, bits);
                packets.extend(
                    packet
                        .as_ref()
                        .and_then(|it| delivered(phy, id.0, it, true)),
                );
                packet.is_some()
            };
            state.lost = (self.overheard).decode(
                &phy.modes,
                &capture.demapper,
                &mut collected.effort,
                accepts,
            );
            packets.extend(state.lost.iter().map(|it| SourcePacket {
                user: it.user,
                tag: it.tag,
                aided: true,
                body: None,
            }));
            let most_age = state
                .oldest_open
                .map_or(MAX_FORWARDING_AGE, |oldest| oldest.age(now));
            self.overheard.expire(|tag| tag.is_within(most_age, now));
            (collected.packets, collected.downlink_state) = (packets, state);
        }
        let digests = collected
            .packets
            .iter()
            .map(|it| it.body.as_deref().map(crc32fast::hash));
        let round = parsed.readable().map(|control| control.tag.round);
        collected.notes = vec![BurstNote::new(&relay, round, digests.collect())];
        collected.downlink = Some((relay, parsed));
        collected
    }

    /// Notes a downlink. If the relay has restarted, all that waits for its help is dropped.
    fn enter(&mut self, now: RoundTag, target: Target) {
        let follows = |&(last, _): &(RoundTag, Target)| {
            last.epoch == now.epoch && (1..ROUNDS / 2).contains(&now.since(last.round.into()))
        };
        if !self.targets.back().is_none_or(follows) {
            *self = Self::new(self.phy.clone());
        }
        self.targets.push_back((now, target));
        self.targets.retain(|(tag, _)| tag.is_within(u8::MAX, now));
    }

    /// Takes an item from the relay, and gives the packet if it is one.
    fn take(&mut self, item: Item, bytes: Vec<u8>) -> Option<SourcePacket> {
        let (modes, id) = (&self.phy.modes, (item.tag, item.slot));
        match item.kind {
            ItemKind::Parity(user) => self.overheard.add_parity(modes, id, user, bytes),
            ItemKind::Xor => self.overheard.add_xor(modes, id, bits::unpack(&bytes)),
            ItemKind::Packet(user) => {
                let length = self.phy.format(item.mcs)?.packet_bits(user);
                let bits = Some(bits::unpack(&bytes)).filter(|bits| bits.len() == length)?;
                let packet = verified(&self.phy, id, user, item.mcs, &bits)?;
                self.overheard.add_packet(modes, id, user, &bits);
                return delivered(&self.phy, item.tag, &packet, true);
            }
        }
        None
    }
}
