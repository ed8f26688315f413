//! From the frames of a downlink to the other user's packets.

use super::harq::{DownlinkHarq, HarqReception};
use super::own_packets::{OwnPacket, OwnPackets, Sent};
use crate::modem::{BurstMeasurements, TrailerDecoder};
use crate::phy::decoding::{
    BurstNote, DecoderPool, DownlinkPayload, Effort, decode_iteratively, overlap,
};
use crate::phy::format::{
    Demapped, FarEnd, ForwardedPacket, Key, PhyConfig, forwarding, xor_overlap,
};
use crate::units::{PerUser, Station, User};
use crate::wire::{
    Control, DownlinkControl, Feedback, HarqControl, MAX_FORWARDING_AGE, Parsed, report,
};

/// The body of each of the other user's packets, if it passed its CRC.
type Bodies = Vec<Option<Vec<u8>>>;

/// For each frame that carried those packets: its MCS, and whether the decoder converged.
type FrameOutcomes = Vec<(u8, bool)>;

/// What a user has decoded of one downlink.
#[derive(Clone, Debug, PartialEq)]
pub struct Downlink {
    pub(crate) sender: BurstMeasurements,
    pub(crate) control: Parsed<DownlinkControl>,
    /// The precoding feedback, if the grant announces some and it was decoded.
    pub(crate) feedback: Option<Feedback>,
    /// Set if it is a downlink of HARQ.
    pub(crate) harq: Option<HarqReception>,
    /// Under HARQ, these are the packets that it has settled, which may be of earlier downlinks.
    pub(crate) bodies: Bodies,
    pub(crate) frames: FrameOutcomes,
    pub(crate) effort: Effort,
}

impl Downlink {
    /// A note on the burst.
    pub fn note(&self) -> BurstNote {
        let round = self.control.readable().map(|control| control.tag.round);
        let digests = self
            .bodies
            .iter()
            .map(|body| body.as_deref().map(crc32fast::hash));
        BurstNote::new(&self.sender, round, digests.collect())
    }
}

/// A user's decoder. Between bursts it keeps the packets that the user has sent.
pub(crate) struct DownlinkDecoder {
    phy: PhyConfig,
    user: User,
    pool: DecoderPool,
    trailers: TrailerDecoder,
    sent: Sent,
    harq: DownlinkHarq,
    /// The destination's latest report since the last downlink, if the link has a destination.
    reports: Vec<Option<Vec<u8>>>,
}

impl DownlinkDecoder {
    pub(crate) fn new(phy: impl Into<PhyConfig>, user: User) -> Self {
        let phy = phy.into();
        Self {
            pool: DecoderPool::new(&phy.modes),
            phy,
            user,
            trailers: TrailerDecoder::default(),
            sent: Sent::default(),
            harq: DownlinkHarq::new(user),
            reports: Vec::new(),
        }
    }

    /// Keeps packets that the user has sent, to remove them from a later downlink.
    pub(crate) fn remember(&mut self, own: OwnPackets) {
        self.sent.push(own);
    }

    /// `None` if the burst is not the relay's.
    pub(crate) fn decode(&mut self, mut demapped: Demapped) -> Option<Downlink> {
        let sender = match demapped.senders() {
            [relay] if relay.header.sender() == Station::Relay => relay.clone(),
            [far_end] if far_end.header.sender() == Station::Destination => {
                // A user that hears no downlinks needs only the latest.
                self.reports = vec![self.report(&demapped)];
                return None;
            }
            _ => return None,
        };
        let control = DownlinkControl::parse(&sender.header, &self.phy.wire);
        let mut downlink = Downlink {
            sender,
            control,
            feedback: None,
            harq: None,
            bodies: Vec::new(),
            frames: Vec::new(),
            effort: Effort::default(),
        };
        if let Some(control) = control.readable() {
            self.decode_payload(control, &mut demapped, &mut downlink);
        }
        downlink.effort = self.pool.take_effort();
        downlink.effort += std::mem::take(&mut self.harq.effort);
        Some(downlink)
    }

    fn decode_payload(
        &mut self,
        control: DownlinkControl,
        demapped: &mut Demapped,
        downlink: &mut Downlink,
    ) {
        if let Some(layout) = control.harq {
            let trailer = demapped.trailer(layout.trailer, &mut self.trailers);
            let reception = downlink.harq.insert(HarqReception {
                control: trailer.map(|bytes| HarqControl::decode(&bytes)),
                ..HarqReception::default()
            });
            let (phy, sent, pool) = (&self.phy, &self.sent, &mut self.pool);
            (downlink.bodies, downlink.frames) =
                (self.harq).decode(phy, (control.tag, layout), sent, demapped, pool, reception);
            let trailer = reception.control.as_ref();
            let oldest = trailer.map(|it| it.oldest);
            let acknowledgement = trailer.and_then(|it| it.acknowledgement.as_ref());
            if let Some(own) = acknowledgement.filter(|it| it.user == self.user) {
                downlink.bodies.push(Some(own.body.clone()));
                reception.ages.push(0);
            }
            return self
                .sent
                .forget(oldest.unwrap_or(MAX_FORWARDING_AGE), control.tag);
        }
        let own = self.sent.take(control.forwarded.age, control.tag);
        if self.phy.far_end.is_a_node_of_its_own() {
            downlink.bodies = std::mem::take(&mut self.reports);
        } else {
            (downlink.bodies, downlink.frames) = self
                .far_packets(control, &own, demapped)
                .unwrap_or_default();
        }
        if control.forwarded.has_round() {
            downlink
                .bodies
                .extend(vec![None; self.harq.end(control.tag)]);
        }
        let (version, trailer) = (
            downlink.sender.header.known_version(),
            demapped.trailer(control.grant.feedback, &mut self.trailers),
        );
        downlink.feedback = version
            .zip(trailer)
            .map(|(version, bytes)| Feedback::decode(version, &bytes));
    }

    /// This user's part of a destination's report, if it passes its CRC.
    fn report(&mut self, demapped: &Demapped) -> Option<Vec<u8>> {
        let FarEnd::Destination { scheme, .. } = &self.phy.far_end else {
            return None;
        };
        let own = demapped
            .frames
            .chunks_exact(report::FRAMES)
            .nth(self.user as usize)?;
        report::verify(&self.pool.own().decode(scheme, &demapped.demapper, own).0)
    }

    /// Decodes the frames that carry the far user's packets, and recovers those packets.
    fn far_packets(
        &mut self,
        mut control: DownlinkControl,
        own: &[OwnPacket],
        demapped: &mut Demapped,
    ) -> Option<(Bodies, FrameOutcomes)> {
        if control.forwarded.is_v1 {
            control.forwarded.coding = PerUser::both(demapped.plan.coding);
        }
        let mut runs = forwarding::runs(&self.phy, &control.forwarded)?;
        forwarding::arrange(&self.phy, demapped.plan, &mut runs);
        let far = &runs[self.user.other()];
        let needed = far.first()?.bits.start..forwarding::length(far);
        let mut payload = DownlinkPayload::new(&self.phy.modes, &demapped.frames, |_, bits| {
            overlap(bits, &needed)
        });
        decode_iteratively(&mut payload, demapped, &self.phy.modes, &mut self.pool);
        let body = |packet| self.recover(&control, packet, &runs[self.user], own, &payload.bits);
        Some((
            far.iter().map(body).collect(),
            payload.outcomes(&demapped.frames),
        ))
    }

    /// Network decoding: the body of the far user's packet at `far`, if it passes its CRC.
    ///
    /// The user's `own` packets lie at `near`. One that coincides with the far packet is removed by
    /// its scheme's rule, which for XOR is `far = combination ^ own`. One that only overlaps it is
    /// removed by XOR.
    fn recover(
        &self,
        control: &DownlinkControl,
        far: &ForwardedPacket,
        near: &[ForwardedPacket],
        own: &[OwnPacket],
        bits: &[u8],
    ) -> Option<Vec<u8>> {
        let format = self.phy.format(far.mcs)?;
        let (mut combination, mut partner) = (bits.get(far.bits.clone())?.to_vec(), None);
        for placed in near.iter().filter(|near| overlap(&near.bits, &far.bits)) {
            let own = own.get(usize::from(placed.slot))?;
            if !placed.matches(far) {
                xor_overlap(
                    &mut combination,
                    far.bits.start,
                    &own.bits,
                    placed.bits.start,
                );
            } else if own.bits.len() == format.packet_bits(self.user) {
                partner = Some(own);
            }
        }
        // Only collisions get increments, so the far packet began where this user's did.
        let origin = partner.and_then(|own| own.origin);
        let (tag, slot) =
            origin.unwrap_or((control.tag.earlier_by(control.forwarded.age), far.slot));
        let packet = format.recover(self.user, partner.map(|own| &own.bits[..]), &combination);
        format.verify(Key::of(self.user.other(), tag, slot), &packet)
    }
}
