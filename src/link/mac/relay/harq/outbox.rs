//! What waits for a downlink, and what a downlink's frames of data are made of.
//!
//! For two users that is whole packets from the forwarding `queue`. For a destination it is pieces
//! of what is `relayed`.

use super::processes::ProcessTable;
use super::queue::{Packets, Queued};
use super::relayed::RelayedPackets;
use crate::link::stats::RelayHelp;
use crate::modem::TrailerSize;
use crate::phy::{DownlinkRates, FramePlan, Key, PhyConfig, forwarding, xor_overlap};
use crate::units::{PerUser, Station, User};
use crate::wire::{Coding, ForwardedGroup, HarqControl, ItemKind, Piece, RoundTag};

pub(super) enum Outbox {
    Users(Packets),
    Destination(RelayedPackets),
}

/// The data of one downlink.
pub(super) enum DownlinkData {
    Packets(Packets),
    /// Those of each frame.
    Pieces(Vec<Vec<Piece>>),
}

/// What limits a downlink.
#[derive(Clone, Copy)]
pub(super) struct DownlinkBudget {
    pub(super) rates: DownlinkRates,
    pub(super) frames: usize,
    /// Whether more packets of each user are on their way to the relay.
    pub(super) more_will_come: PerUser<bool>,
}

/// A downlink's frames of data, ready to be sent.
#[derive(Default)]
pub(super) struct DownlinkFrames {
    pub(super) bits: Vec<u8>,
    pub(super) groups: Vec<ForwardedGroup>,
    /// The uplink MCS of each packet that it forwards, alone or combined.
    pub(super) packets: PerUser<Vec<u8>>,
    pub(super) help: RelayHelp,
}

impl Outbox {
    pub(super) fn new(phy: &PhyConfig) -> Self {
        match phy.far_end.reports_needs() {
            true => Self::Destination(RelayedPackets::default()),
            false => Self::Users(Packets::default()),
        }
    }

    /// Whether it keeps the relay in HARQ. With a destination, it always does.
    pub(super) fn is_active(&self) -> bool {
        !matches!(self, Self::Users(queue) if queue.is_empty())
    }

    pub(super) fn push(&mut self, user: User, packet: Queued, now: RoundTag) {
        match self {
            Self::Users(queue) => queue.push(user, packet, now),
            Self::Destination(relayed) => relayed.push(user, packet),
        }
    }

    /// The age of the oldest thing in it.
    pub(super) fn oldest(&self, now: RoundTag) -> u8 {
        match self {
            Self::Users(queue) => queue.oldest(now),
            Self::Destination(relayed) => relayed.oldest(now),
        }
    }

    /// Drops what a downlink of the round `now` could no longer name.
    pub(super) fn expire(&mut self, now: RoundTag) {
        match self {
            Self::Users(queue) => queue.expire(now),
            Self::Destination(relayed) => relayed.expire(now),
        }
    }

    /// Makes ready all that can be sent, and gives the frames that it would take at these rates.
    pub(super) fn prepare(
        &mut self,
        phy: &PhyConfig,
        now: RoundTag,
        processes: &ProcessTable,
        rates: DownlinkRates,
        has_backlog: PerUser<bool>,
    ) -> usize {
        match self {
            Self::Users(queue) => rates.sections(phy, queue.bits()).frames,
            Self::Destination(relayed) => {
                relayed.serve(
                    phy,
                    now,
                    has_backlog == PerUser::both(false),
                    |tag, slot| processes.is_open(tag, slot),
                );
                relayed.bits().div_ceil(8 * body_bytes(phy, rates.both))
            }
        }
    }

    /// Takes out the data of one downlink. Also gives its MCSs and its number of frames.
    pub(super) fn take(
        &mut self,
        phy: &PhyConfig,
        now: RoundTag,
        room: DownlinkBudget,
    ) -> (DownlinkData, FramePlan, usize) {
        match self {
            Self::Users(queue) => {
                let bits = queue.bits();
                let behind = if bits.a < bits.b { User::A } else { User::B };
                let packets = queue.take(
                    phy,
                    room.rates,
                    room.frames,
                    now,
                    room.more_will_come[behind],
                );
                let sections = room.rates.sections(phy, packets.bits());
                (
                    DownlinkData::Packets(packets),
                    sections.plan,
                    sections.frames,
                )
            }
            Self::Destination(relayed) => {
                let more_will_come =
                    room.more_will_come != PerUser::both(false) || relayed.holds_packets();
                let frames = relayed.take(
                    body_bytes(phy, room.rates.both),
                    room.frames,
                    now,
                    more_will_come,
                );
                let (plan, count) = (
                    FramePlan::plain(Station::Relay, Coding::of(room.rates.both)),
                    frames.len(),
                );
                (DownlinkData::Pieces(frames), plan, count)
            }
        }
    }
}

fn body_bytes(phy: &PhyConfig, mcs: u8) -> usize {
    phy.formats[usize::from(mcs)].body_bytes(User::A)
}

impl DownlinkData {
    pub(super) fn is_empty(&self) -> bool {
        match self {
            Self::Packets(packets) => packets.is_empty(),
            Self::Pieces(frames) => frames.is_empty(),
        }
    }

    /// The age of the oldest thing in it.
    pub(super) fn oldest(&self, now: RoundTag) -> u8 {
        match self {
            Self::Packets(packets) => packets.oldest(now),
            Self::Pieces(frames) => frames
                .iter()
                .flatten()
                .map(|it| it.item.tag.age(now))
                .max()
                .unwrap_or(0),
        }
    }

    /// The size of its downlink's trailer, with so many requests.
    pub(super) fn trailer(&self, now: RoundTag, requests: usize) -> TrailerSize {
        match self {
            Self::Packets(packets) => HarqControl::size_for(packets.groups(now).len(), requests),
            Self::Pieces(_) => HarqControl::size_with_acknowledgement(requests),
        }
    }

    /// The messages of its `frames` frames, in the downlink `now`.
    pub(super) fn compose(
        &self,
        phy: &PhyConfig,
        now: RoundTag,
        plan: FramePlan,
        frames: usize,
    ) -> Option<DownlinkFrames> {
        let mut composed = DownlinkFrames::default();
        match self {
            Self::Packets(packets) => {
                composed.groups = packets.groups(now);
                let mut runs = forwarding::runs_of_groups(phy, &composed.groups)?;
                forwarding::arrange(phy, plan, &mut runs);
                let frame_bits = |frame| {
                    phy.format(plan.mcs(frame))
                        .map_or(0, |it| it.forwarded_bits())
                };
                composed.bits = vec![0; (0..frames).map(frame_bits).sum()];
                for user in User::BOTH {
                    for (placed, packet) in runs[user].iter().zip(&packets.0[user]) {
                        xor_overlap(&mut composed.bits, 0, &packet.bits, placed.bits.start);
                        composed.packets[user].push(placed.mcs);
                    }
                }
            }
            Self::Pieces(frames) => {
                for (frame, pieces) in (0..).zip(frames) {
                    let (format, body) =
                        (phy.format(plan.coding.mcs)?, Piece::encode_all(pieces, now));
                    composed.bits.extend(format.attach_crc(
                        User::A,
                        Key::of_pieces(now, frame),
                        &body,
                    ));
                    pieces.iter().for_each(|piece| composed.count(piece));
                }
            }
        }
        Some(composed)
    }
}

impl DownlinkFrames {
    fn count(&mut self, piece: &Piece) {
        self.help.bytes += piece.bytes.len() as u64;
        match piece.item.kind {
            _ if !piece.is_last() => {}
            ItemKind::Parity(_) => self.help.parities += 1,
            ItemKind::Packet(user) => {
                self.help.packets += 1;
                self.packets[user].push(piece.item.mcs);
            }
            ItemKind::Xor => {
                self.help.xors += 1;
                User::BOTH
                    .iter()
                    .for_each(|&user| self.packets[user].push(piece.item.mcs));
            }
        }
    }
}
