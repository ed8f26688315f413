//! The destination's decoder: keeps each collision until the relay's checks on it have come.

use std::collections::VecDeque;
use std::sync::Arc;

use anyhow::{Result, bail};

use super::decoding::{BurstNote, Effort};
use super::format::{Demapped, FarEnd, Key, PhyConfig};
use crate::modem::{BurstMeasurements, Gains, Observation};
use crate::scheme::marc::{Marc, Receiver};
use crate::scheme::{FrameDecoder, Scheme};
use crate::units::{PerUser, Station, User};
use crate::wire::{
    Control, DownlinkControl, Forwarded, MAX_BUNDLES, Parsed, Protocol, RoundTag, UplinkControl,
};

/// About 60 MB, and more than the deepest pipeline holds. Only a silent relay fills it.
const MAX_KEPT: usize = 512;

/// What the destination has made of one capture.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Collected {
    pub(crate) notes: Vec<BurstNote>,
    /// Of the sources' bursts.
    pub(crate) sources: Vec<BurstMeasurements>,
    pub(crate) downlink: Option<(BurstMeasurements, Parsed<DownlinkControl>)>,
    /// The sources' packets that a downlink has settled.
    pub(crate) packets: Vec<SourcePacket>,
    pub(crate) effort: Effort,
}

impl Collected {
    /// A note on each burst. The relay's shows the sources' packets that it has settled.
    pub fn notes(&self) -> Vec<BurstNote> {
        self.notes.clone()
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct SourcePacket {
    pub(crate) user: User,
    /// Whether the relay's checks on it were at hand.
    pub(crate) aided: bool,
    /// `None` if it failed its CRC.
    pub(crate) body: Option<Vec<u8>>,
}

/// One frame of an uplink, or two that the sources sent apart.
struct Kept {
    tag: RoundTag,
    /// Of each source that is in it.
    slots: PerUser<Option<u8>>,
    likelihoods: Vec<f32>,
    /// The source whose bits are known best. A silent one's are all zeros.
    surer: User,
}

impl Kept {
    fn new(tag: RoundTag, slot: u8, observation: &Observation, likelihoods: &[f32]) -> Self {
        let (present, surer) = match &observation.gains {
            Gains::Single(station, _) => {
                let present = PerUser::from_fn(|user| *station == Station::User(user));
                (present, if present.a { User::B } else { User::A })
            }
            Gains::Pair(gains) => {
                let power = |user| gains[user].iter().map(|gain| gain.norm_sqr()).sum::<f32>();
                let surer = User::BOTH[usize::from(power(User::B) > power(User::A))];
                (PerUser::both(true), surer)
            }
        };
        Self {
            tag,
            slots: present.map(|present| present.then_some(slot)),
            likelihoods: likelihoods.to_vec(),
            surer,
        }
    }

    /// Joins a frame of A alone with one of B alone.
    fn with(mut self, b: &Self) -> Self {
        let length = self.likelihoods.len() / 4;
        let (b_is_zero, b_is_one) = self.likelihoods.split_at_mut(2 * length);
        for (index, (zero, one)) in b_is_zero.iter_mut().zip(b_is_one).enumerate() {
            *one = *zero * b.likelihoods[2 * length + index % length];
            *zero *= b.likelihoods[index % length];
        }
        self.slots.b = b.slots.b;
        self
    }
}

/// For each frame of a downlink, the slots of the sources' packets that it holds checks on.
fn layout(forwarded: &Forwarded, protocol: Protocol) -> Vec<PerUser<Option<u8>>> {
    let mut slots = PerUser::from_fn(|user| forwarded.slots(user));
    let next = || {
        let a = slots.a.next();
        let b = if a.is_some() && protocol == Protocol::Routing {
            None
        } else {
            slots.b.next()
        };
        a.or(b).map(|_| PerUser { a, b })
    };
    std::iter::from_fn(next).collect()
}

pub(crate) struct CollisionDecoder {
    phy: PhyConfig,
    marc: Arc<Marc>,
    checks: Box<dyn FrameDecoder>,
    unaided: Receiver,
    /// By the source whose bits are known best.
    aided: PerUser<Receiver>,
    /// Oldest first.
    kept: VecDeque<Kept>,
    /// Since the last downlink.
    effort: Effort,
}

impl CollisionDecoder {
    pub(crate) fn new(phy: impl Into<PhyConfig>) -> Result<Self> {
        let phy = phy.into();
        let FarEnd::Destination { marc, .. } = phy.far_end.clone() else {
            bail!("only the scheme marc has a destination");
        };
        Ok(Self {
            checks: marc.decoder(),
            unaided: marc.unaided(),
            aided: PerUser::from_fn(|user| marc.aided(user)),
            kept: VecDeque::new(),
            effort: Effort::default(),
            marc,
            phy,
        })
    }

    pub(crate) fn decode(&mut self, capture: &Demapped) -> Collected {
        match capture.senders() {
            [relay] if relay.header.sender() == Station::Relay => self.settle(relay, capture),
            [own] if own.header.sender() == Station::Destination => Collected::default(),
            _ => self.keep(capture),
        }
    }

    fn keep(&mut self, uplink: &Demapped) -> Collected {
        let tag = |sender: &BurstMeasurements| {
            let control = UplinkControl::parse(&sender.header, &self.phy.wire);
            control.readable().map(|control| control.tag)
        };
        let note = |sender| BurstNote::new(sender, tag(sender).map(|tag| tag.round), Vec::new());
        let notes = uplink.senders().iter().map(note).collect();
        if let Some(Some(tag)) = uplink.senders().iter().map(tag).reduce(Option::and) {
            let frames = (0..MAX_BUNDLES).zip(uplink.frames());
            let kept = |(slot, (observation, metrics))| Kept::new(tag, slot, observation, metrics);
            self.kept.extend(frames.map(kept));
            self.kept.drain(..self.kept.len().saturating_sub(MAX_KEPT));
        }
        Collected {
            notes,
            sources: uplink.senders().to_vec(),
            ..Collected::default()
        }
    }

    fn settle(&mut self, relay: &BurstMeasurements, downlink: &Demapped) -> Collected {
        let control = DownlinkControl::parse(&relay.header, &self.phy.wire);
        let round = control.readable().map(|control| control.tag.round);
        let packets = control
            .readable()
            .map(|control| self.packets(&control, downlink));
        let packets = packets.unwrap_or_default();
        let digest = |packet: &SourcePacket| packet.body.as_deref().map(crc32fast::hash);
        Collected {
            notes: vec![BurstNote::new(
                relay,
                round,
                packets.iter().map(digest).collect(),
            )],
            sources: Vec::new(),
            downlink: Some((relay.clone(), control)),
            packets,
            effort: std::mem::take(&mut self.effort),
        }
    }

    fn packets(&mut self, control: &DownlinkControl, downlink: &Demapped) -> Vec<SourcePacket> {
        let (now, age) = (control.tag, control.forwarded.age);
        let layout = layout(&control.forwarded, self.phy.protocol);
        let (mut packets, mut checks) = (Vec::new(), Vec::new());
        for (slots, (observation, metrics)) in layout.into_iter().zip(downlink.frames()) {
            if self
                .checks
                .decode(observation, metrics, &mut checks)
                .converged
                && let Some(frame) = self.take(now.earlier_by(age), slots)
            {
                packets.extend(self.open(&frame, Some(&checks)));
            }
        }
        let gets_no_help = |frame: &mut Kept| {
            frame.tag.epoch != now.epoch || now.since(frame.tag.round.into()) >= age.into()
        };
        while let Some(frame) = self.kept.pop_front_if(gets_no_help) {
            packets.extend(self.open(&frame, None));
        }
        packets
    }

    /// The frame that holds just these slots of a round.
    fn take(&mut self, tag: RoundTag, slots: PerUser<Option<u8>>) -> Option<Kept> {
        let find = |slots| (self.kept.iter()).position(|it| (it.tag, it.slots) == (tag, slots));
        if let Some(place) = find(slots) {
            return self.kept.remove(place);
        }
        let a = find(PerUser { b: None, ..slots })?;
        let b = find(PerUser { a: None, ..slots })?;
        let later = self.kept.remove(a.max(b))?;
        let earlier = self.kept.remove(a.min(b))?;
        Some(if a < b {
            earlier.with(&later)
        } else {
            later.with(&earlier)
        })
    }

    /// Only a packet's own CRC says whether it is right. One source may be while the other is not.
    fn open(&mut self, frame: &Kept, checks: Option<&[u8]>) -> Vec<SourcePacket> {
        let receiver = match checks {
            Some(_) => &mut self.aided[frame.surer],
            None => &mut self.unaided,
        };
        let mut pairs = Vec::new();
        let verdict = receiver.decode(&frame.likelihoods, checks.unwrap_or_default(), &mut pairs);
        self.effort.count(verdict);
        let packet = |user| {
            let key = Key::of(user, frame.tag, frame.slots[user]?);
            Some(SourcePacket {
                user,
                aided: checks.is_some(),
                body: self
                    .phy
                    .format(0)?
                    .verify(key, &self.marc.message(user, &pairs)),
            })
        };
        User::BOTH.into_iter().filter_map(packet).collect()
    }
}
