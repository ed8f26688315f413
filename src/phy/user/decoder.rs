//! From the frames of a downlink to the other user's packets.

use std::ops::Range;

use super::own_packets::{OwnPacket, OwnPackets, Sent};
use crate::modem::{BurstMeasurements, TrailerDecoder, TrailerSize};
use crate::phy::decoding::{BurstNote, DecoderPool, Effort, Progress, RETRIES};
use crate::phy::format::{
    Demapped, FarEnd, Frame, Key, PhyConfig, Placed, forwarding, xor_overlap,
};
use crate::units::{PerUser, Station, User};
use crate::wire::{Control, DownlinkControl, Feedback, Parsed, report};

/// The body of each of the other user's packets, if it passed its CRC.
type Bodies = Vec<Option<Vec<u8>>>;

/// The MCS of each frame that those lay in, and whether it decoded.
type Fates = Vec<(u8, bool)>;

/// What a user has decoded of one downlink.
#[derive(Clone, Debug, PartialEq)]
pub struct Downlink {
    pub(crate) sender: BurstMeasurements,
    pub(crate) control: Parsed<DownlinkControl>,
    /// If its grant has any, and that has decoded.
    pub(crate) feedback: Option<Feedback>,
    pub(crate) bodies: Bodies,
    pub(crate) frames: Fates,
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

/// A frame that the user needs.
struct Wanted {
    number: usize,
    /// Its message's place among those of the whole downlink.
    bits: Range<usize>,
    converged: bool,
}

pub(crate) struct DownlinkDecoder {
    phy: PhyConfig,
    user: User,
    pool: DecoderPool,
    trailers: TrailerDecoder,
    sent: Sent,
    /// What a far end with bursts of its own has said since the last downlink.
    reports: Vec<Option<Vec<u8>>>,
}

impl DownlinkDecoder {
    pub(crate) fn new(phy: impl Into<PhyConfig>, user: User) -> Self {
        Self {
            phy: phy.into(),
            user,
            pool: DecoderPool::default(),
            trailers: TrailerDecoder::default(),
            sent: Sent::default(),
            reports: Vec::new(),
        }
    }

    pub(crate) fn remember(&mut self, own: OwnPackets) {
        self.sent.push(own);
    }

    /// `None` if the burst is not the relay's.
    pub(crate) fn decode(&mut self, mut demapped: Demapped) -> Option<Downlink> {
        let sender = match demapped.senders() {
            [relay] if relay.header.sender() == Station::Relay => relay.clone(),
            [far_end] if far_end.header.sender() == Station::Destination => {
                // A user that hears no downlinks needs only the latest.
                self.reports = vec![self.report(&demapped.frames)];
                return None;
            }
            _ => return None,
        };
        let control = DownlinkControl::parse(&sender.header, &self.phy.wire);
        let (mut bodies, mut frames) = Default::default();
        if let Some(control) = control.readable() {
            let own = self.sent.take(control.forwarded.age, control.tag);
            if self.phy.far_end.is_a_node_of_its_own() {
                bodies = std::mem::take(&mut self.reports);
            } else {
                (bodies, frames) = self
                    .unpack(control, &own, &mut demapped)
                    .unwrap_or_default();
            }
        }
        Some(Downlink {
            sender,
            control,
            feedback: control
                .readable()
                .and_then(|control| self.feedback(control.grant.feedback, &demapped)),
            bodies,
            frames,
            effort: self.pool.take_effort(),
        })
    }

    /// What a destination's burst says to this user, if that part of it is intact.
    fn report(&mut self, frames: &[Frame]) -> Option<Vec<u8>> {
        let FarEnd::Destination { scheme, .. } = &self.phy.far_end else {
            return None;
        };
        let own = frames
            .chunks_exact(report::FRAMES)
            .nth(self.user as usize)?;
        report::verify(&self.pool.own().decode(scheme, own).0)
    }

    fn feedback(&mut self, size: TrailerSize, demapped: &Demapped) -> Option<Feedback> {
        let version = demapped.senders().first()?.header.known_version()?;
        let end = demapped.tracked.cells();
        let start = end.checked_sub(size.cells()).filter(|&start| start < end)?;
        Some(Feedback::decode(
            version,
            &self
                .trailers
                .decode(&demapped.tracked.observation(start..end)?)?,
        ))
    }

    /// The far user's packets, and how the frames fared.
    fn unpack(
        &mut self,
        mut control: DownlinkControl,
        own: &[OwnPacket],
        demapped: &mut Demapped,
    ) -> Option<(Bodies, Fates)> {
        if control.forwarded.is_v1 {
            control.forwarded.coding = PerUser::both(demapped.plan.coding);
        }
        let mut runs = forwarding::runs(&self.phy, &control.forwarded)?;
        forwarding::arrange(&self.phy, demapped.plan, &mut runs);
        let far = &runs[self.user.other()];
        let needed = far.first()?.bits.start..forwarding::length(far);
        let (bits, wanted) = self.messages(demapped, needed);
        let body = |packet| self.body(&control, packet, &runs[self.user], own, &bits);
        let fate = |wanted: &Wanted| (demapped.frames[wanted.number].mcs.a, wanted.converged);
        Some((
            far.iter().map(body).collect(),
            wanted.iter().map(fate).collect(),
        ))
    }

    /// The downlink's message bits, of which only the frames that overlap `needed` are decoded.
    fn messages(
        &mut self,
        demapped: &mut Demapped,
        needed: Range<usize>,
    ) -> (Vec<u8>, Vec<Wanted>) {
        let modes = &self.phy.modes;
        let scheme_of = |mcs: u8| &modes.all()[usize::from(mcs)].scheme;
        let (mut wanted, mut end) = (Vec::new(), 0);
        for (number, frame) in demapped.frames.iter().enumerate() {
            let bits = end..end + scheme_of(frame.mcs.a).message_bits(Station::Relay);
            end = bits.end;
            if bits.start < needed.end && needed.start < bits.end {
                wanted.push(Wanted {
                    number,
                    bits,
                    converged: false,
                });
            }
        }
        let (mut bits, mut due) = (
            vec![0; end],
            wanted.iter().map(|frame| frame.number).collect::<Vec<_>>(),
        );
        for retries in 0..=RETRIES {
            let mut saved = retries == 0;
            let jobs = wanted
                .iter_mut()
                .filter(|wanted| due.contains(&wanted.number));
            let results = self.pool.map(jobs, |wanted, decoders| {
                let frame = &demapped.frames[wanted.number..][..1];
                (decoders.decode(scheme_of(frame[0].mcs.a), frame), wanted)
            });
            for ((message, converged), wanted) in results {
                bits[wanted.bits.clone()]
                    .iter_mut()
                    .zip(message)
                    .for_each(|(bit, guess)| *bit = guess);
                wanted.converged = converged;
                saved |= converged;
            }
            if !saved || retries == RETRIES || wanted.iter().all(|wanted| wanted.converged) {
                break;
            }
            let progress = wanted.iter().map(|wanted| Progress {
                frame: wanted.number,
                known: Vec::from_iter(
                    wanted
                        .converged
                        .then(|| (Station::Relay, &bits[wanted.bits.clone()])),
                ),
                combination: None,
                failed: !wanted.converged,
            });
            due = demapped.reestimate(modes, &mut self.pool, &progress.collect::<Vec<_>>());
        }
        (bits, wanted)
    }

    /// Removes the user's own packets, which lie at `near`, from one of the far user's.
    fn body(
        &self,
        control: &DownlinkControl,
        far: &Placed,
        near: &[Placed],
        own: &[OwnPacket],
        bits: &[u8],
    ) -> Option<Vec<u8>> {
        let format = self.phy.format(far.mcs)?;
        let (mut combination, mut partner) = (bits.get(far.bits.clone())?.to_vec(), None);
        for placed in near
            .iter()
            .filter(|near| near.bits.start < far.bits.end && far.bits.start < near.bits.end)
        {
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
