//! A user's part in HARQ on the downlink: it keeps the frames that fail, and recovers the other
//! user's packets as their frames decode.

use std::collections::VecDeque;
use std::ops::Range;

use super::own_packets::Sent;
use crate::phy::decoding::{DecoderPool, DownlinkPayload, Effort, decode_iteratively, overlap};
use crate::phy::format::{Demapped, ForwardedPacket, Key, PhyConfig, forwarding, xor_overlap};
use crate::phy::harq::{FrameId, ParityDeficit, SoftBuffer};
use crate::units::{Station, User};
use crate::wire::{HarqControl, HarqLayout, RoundTag};

/// What a downlink of HARQ has brought, beyond the other user's packets.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct HarqReception {
    /// Its trailer, if that was decoded.
    pub(crate) control: Option<HarqControl>,
    /// For each of the downlink's bodies: how many rounds earlier the other user sent it.
    pub(crate) ages: Vec<u8>,
    /// The same for the oldest packet that still waits for a frame, or zero.
    pub(crate) oldest_waiting: u8,
    /// Every frame that waits in the soft buffer now.
    pub(crate) deficits: Vec<ParityDeficit>,
    /// The rounds of those frames that hold increments.
    pub(crate) late_increments: Vec<RoundTag>,
}

/// A downlink that holds packets which have yet to be recovered.
struct Waiting {
    tag: RoundTag,
    /// Its message bits, with the user's own packets removed.
    bits: Vec<u8>,
    /// The frames that are missing from those: each one's index, and the place of its message.
    missing: Vec<(u8, Range<usize>)>,
    packets: Vec<ForwardedPacket>,
}

/// The bodies that a downlink has settled, with `None` for a packet that is lost. And for each frame
/// that it tried first, its MCS and whether it converged.
type Settled = (Vec<Option<Vec<u8>>>, Vec<(u8, bool)>);

pub(super) struct DownlinkHarq {
    user: User,
    soft_buffer: SoftBuffer,
    /// Oldest first.
    waiting: VecDeque<Waiting>,
    /// The frames in the soft buffer that hold increments.
    increments: Vec<FrameId>,
    /// The work on frames from the soft buffer, until it is taken.
    pub(super) effort: Effort,
}

impl DownlinkHarq {
    pub(super) fn new(user: User) -> Self {
        Self {
            user,
            soft_buffer: SoftBuffer::default(),
            waiting: VecDeque::new(),
            increments: Vec::new(),
            effort: Effort::default(),
        }
    }

    /// Gives up all that waits, since the relay has left HARQ. Returns the number of packets lost.
    pub(super) fn end(&mut self, now: RoundTag) -> usize {
        self.soft_buffer.expire(now, |_| false);
        self.increments.clear();
        self.waiting.drain(..).map(|it| it.packets.len()).sum()
    }

    /// Decodes a downlink of HARQ, and with its increments the earlier ones. `reception` comes with
    /// the trailer, and is completed.
    pub(super) fn decode(
        &mut self,
        phy: &PhyConfig,
        (tag, layout): (RoundTag, HarqLayout),
        sent: &Sent,
        demapped: &mut Demapped,
        pool: &mut DecoderPool,
        reception: &mut HarqReception,
    ) -> Settled {
        // A tag comes twice only from a relay that has restarted with its old epoch.
        self.soft_buffer.expire(tag, |(old, _)| old != tag);
        self.increments.retain(|&(old, _)| old != tag);
        self.waiting.retain(|old| old.tag != tag);
        let groups = reception.control.as_ref().map(|it| &it.groups[..]);
        let mut runs =
            forwarding::runs_of_groups(phy, groups.unwrap_or_default()).unwrap_or_default();
        forwarding::arrange(phy, demapped.plan, &mut runs);
        let far = std::mem::take(&mut runs[self.user.other()]);
        let wanted = far.first().map_or(0, |it| it.bits.start)..forwarding::length(&far);
        let frames = demapped.frames_before(layout.trailer);
        let increments = usize::from(layout.increments.after)..frames;
        let is_needed = |index, bits: &Range<usize>| match increments.contains(&index) {
            true => !self.waiting.is_empty(),
            false => index < frames && overlap(bits, &wanted),
        };
        let mut payload = DownlinkPayload::new(&phy.modes, &demapped.frames, is_needed);
        decode_iteratively(&mut payload, demapped, &phy.modes, pool);

        let mut missing = Vec::new();
        for needed in &payload.needed {
            let (frame, index) = (&demapped.frames[needed.index], needed.index as u8);
            let message = &mut payload.bits[needed.bits.clone()];
            if needed.converged {
                if increments.contains(&needed.index) {
                    self.take_increments(phy, (tag, index), frame.mcs.a, message);
                }
                continue;
            }
            message.fill(0);
            match increments.contains(&needed.index) {
                true => self.increments.push((tag, index)),
                false => missing.push((index, needed.bits.clone())),
            }
            let observation = frame.observation.clone();
            (self.soft_buffer).store(&phy.modes, (tag, index), frame.mcs, observation, false);
        }
        let outcomes = payload.outcomes(&demapped.frames);
        let mut bits = payload.bits;
        for placed in &runs[self.user] {
            if let Some(own) = sent.get(tag.earlier_by(placed.age), placed.slot) {
                xor_overlap(&mut bits, 0, &own.bits, placed.bits.start);
            }
        }
        self.waiting.push_back(Waiting {
            tag,
            bits,
            missing,
            packets: far,
        });
        self.combine(phy, demapped);
        (self.settle(phy, tag, reception), outcomes)
    }

    /// Passes a frame's increments to the soft buffer, if its CRC holds.
    fn take_increments(&mut self, phy: &PhyConfig, (tag, index): FrameId, mcs: u8, message: &[u8]) {
        let key = Key::of(User::A, tag, index % 64).for_increments();
        if let Some(body) = phy
            .format(mcs)
            .and_then(|format| format.verify(key, message))
        {
            self.soft_buffer.add(&phy.modes, Station::Relay, tag, &body);
        }
    }

    /// Fills in the frames that decode with the increments so far, which may hold more increments.
    /// A frame of data has no CRC of its own, but the packets in it have.
    fn combine(&mut self, phy: &PhyConfig, demapped: &Demapped) {
        let mut has_more = true;
        while std::mem::take(&mut has_more) {
            for frame in
                (self.soft_buffer)
                    .decode(&phy.modes, &demapped.demapper, &mut self.effort, |_| true)
            {
                let (tag, index) = frame.id;
                if self.increments.contains(&frame.id) {
                    self.take_increments(phy, frame.id, frame.mcs, &frame.bits);
                    has_more = true;
                }
                for waiting in self.waiting.iter_mut().filter(|it| it.tag == tag) {
                    for (_, place) in waiting.missing.extract_if(.., |(own, _)| *own == index) {
                        xor_overlap(&mut waiting.bits, 0, &frame.bits, place.start);
                    }
                }
            }
        }
    }

    /// Checks every packet that no longer waits for a frame in the soft buffer.
    fn settle(
        &mut self,
        phy: &PhyConfig,
        now: RoundTag,
        reception: &mut HarqReception,
    ) -> Vec<Option<Vec<u8>>> {
        let deficits = self.soft_buffer.deficits();
        let is_kept = |id: FrameId| deficits.iter().any(|it| (it.tag, it.frame) == id);
        let mut bodies = Vec::new();
        for Waiting {
            tag,
            bits,
            missing,
            packets,
        } in &mut self.waiting
        {
            missing.retain(|(index, _)| is_kept((*tag, *index)));
            let age = |packet: &ForwardedPacket| tag.earlier_by(packet.age).age(now);
            let waits = |packet: &ForwardedPacket| {
                missing
                    .iter()
                    .any(|(_, place)| overlap(place, &packet.bits))
            };
            for packet in packets.extract_if(.., |packet| !waits(packet)) {
                let key = Key::of(self.user.other(), tag.earlier_by(packet.age), packet.slot);
                let format = phy.format(packet.mcs).zip(bits.get(packet.bits.clone()));
                bodies.push(format.and_then(|(format, bits)| format.verify(key, bits)));
                reception.ages.push(age(&packet));
            }
            reception.oldest_waiting = packets
                .iter()
                .map(age)
                .fold(reception.oldest_waiting, u8::max);
        }
        self.waiting.retain(|it| !it.packets.is_empty());
        // Increments are of use only while an earlier downlink waits.
        let oldest = self.waiting.front().map_or(0, |it| it.tag.age(now));
        let useless: Vec<_> = self
            .increments
            .extract_if(.., |id| !is_kept(*id) || id.0.age(now) >= oldest)
            .collect();
        self.soft_buffer.expire(now, |id| !useless.contains(&id));
        reception.deficits = self.soft_buffer.deficits();
        reception.late_increments = self.increments.iter().map(|&(tag, _)| tag).collect();
        bodies
    }
}
