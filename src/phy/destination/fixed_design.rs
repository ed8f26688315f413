//! The destination's decoder under a fixed design: joint network and channel decoding.
//!
//! The destination hears the sources' collision itself, and stores its likelihoods. A later downlink
//! brings the relay's *checks*: parity bits on the two sources' codewords. Both packets are then
//! decoded together, aided by those checks. A frame whose checks never come is decoded without them.

use std::collections::VecDeque;
use std::sync::Arc;

use anyhow::{Result, bail};

use super::collected::{Collected, SourcePacket};
use crate::modem::{BurstMeasurements, Gains, Observation};
use crate::phy::decoding::{BurstNote, Effort};
use crate::phy::format::{Demapped, FarEnd, Key, PhyConfig};
use crate::scheme::marc::{Marc, Receiver};
use crate::scheme::{FrameDecoder, Scheme};
use crate::units::{PerUser, Station, User};
use crate::wire::{Control, DownlinkControl, Forwarded, MAX_BUNDLES, Protocol, RoundTag};

/// About 60 MB, and more than the deepest pipeline holds. Only a silent relay fills it.
const MAX_STORED: usize = 512;

/// One frame of an uplink, or two that the sources sent apart.
struct StoredFrame {
    tag: RoundTag,
    /// The slot of each source that is in it.
    slots: PerUser<Option<u8>>,
    /// Four planes, one for each pair of bits `(a, b)`, with `a` counting fastest.
    likelihoods: Vec<f32>,
    /// The source whose bits are more reliable. A silent source counts as that, since its bits are
    /// known to be zeros.
    stronger: User,
}

impl StoredFrame {
    fn new(tag: RoundTag, slot: u8, observation: &Observation, likelihoods: &[f32]) -> Self {
        let (present, stronger) = match &observation.gains {
            Gains::Single(station, _) => {
                let present = PerUser::from_fn(|user| *station == Station::User(user));
                (present, if present.a { User::B } else { User::A })
            }
            Gains::Pair(gains) => {
                let power = |user| gains[user].iter().map(|gain| gain.norm_sqr()).sum::<f32>();
                let stronger = User::BOTH[usize::from(power(User::B) > power(User::A))];
                (PerUser::both(true), stronger)
            }
        };
        Self {
            tag,
            slots: present.map(|present| present.then_some(slot)),
            likelihoods: likelihoods.to_vec(),
            stronger,
        }
    }

    /// Joins a frame of A alone with one of B alone. They are independent: `P(a, b) = P(a) P(b)`.
    fn joined_with(mut self, b: &Self) -> Self {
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

pub(super) struct FixedDesignDecoder {
    phy: PhyConfig,
    marc: Arc<Marc>,
    checks: Box<dyn FrameDecoder>,
    unaided: Receiver,
    /// A receiver for each value of [`StoredFrame::stronger`].
    aided: PerUser<Receiver>,
    /// Oldest first.
    stored: VecDeque<StoredFrame>,
    /// The work done since the last downlink.
    effort: Effort,
}

impl FixedDesignDecoder {
    pub(super) fn new(phy: PhyConfig) -> Result<Self> {
        let FarEnd::Destination { marc, .. } = phy.far_end.clone() else {
            bail!("only the scheme marc has a destination");
        };
        Ok(Self {
            checks: marc.decoder(),
            unaided: marc.unaided(),
            aided: PerUser::from_fn(|user| marc.aided(user)),
            stored: VecDeque::new(),
            effort: Effort::default(),
            marc,
            phy,
        })
    }

    pub(super) fn decode(&mut self, capture: &Demapped) -> Collected {
        match capture.senders() {
            [relay] if relay.header.sender() == Station::Relay => {
                self.decode_downlink(relay, capture)
            }
            [own] if own.header.sender() == Station::Destination => Collected::default(),
            _ => self.store_uplink(capture),
        }
    }

    /// Stores the likelihoods of each frame of the sources' bursts.
    fn store_uplink(&mut self, uplink: &Demapped) -> Collected {
        let tag = |sender: &BurstMeasurements| self.phy.round_of(&sender.header);
        let note = |sender| BurstNote::new(sender, tag(sender).map(|tag| tag.round), Vec::new());
        let notes = uplink.senders().iter().map(note).collect();
        if let Some(Some(tag)) = uplink.senders().iter().map(tag).reduce(Option::and) {
            let frames = (0..MAX_BUNDLES).zip(uplink.frames());
            let stored =
                |(slot, (observation, metrics))| StoredFrame::new(tag, slot, observation, metrics);
            self.stored.extend(frames.map(stored));
            self.stored
                .drain(..self.stored.len().saturating_sub(MAX_STORED));
        }
        Collected {
            notes,
            sources: uplink.senders().to_vec(),
            ..Collected::default()
        }
    }

    fn decode_downlink(&mut self, relay: &BurstMeasurements, downlink: &Demapped) -> Collected {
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
            downlink: Some((relay.clone(), control)),
            packets,
            effort: std::mem::take(&mut self.effort),
            ..Collected::default()
        }
    }

    /// Decodes the stored frames that this downlink has checks on, and then those that are too old
    /// to get any.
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
                packets.extend(self.decode_sources(&frame, Some(&checks)));
            }
        }
        let is_overdue = |frame: &mut StoredFrame| {
            let is_forwarded = now.since(frame.tag.round.into()) >= age.into();
            frame.tag.epoch != now.epoch || control.forwarded.has_round() && is_forwarded
        };
        while let Some(frame) = self.stored.pop_front_if(is_overdue) {
            packets.extend(self.decode_sources(&frame, None));
        }
        packets
    }

    /// Takes out the frame that holds just these slots of a round, or joins two lone frames that do.
    fn take(&mut self, tag: RoundTag, slots: PerUser<Option<u8>>) -> Option<StoredFrame> {
        let find = |slots| (self.stored.iter()).position(|it| (it.tag, it.slots) == (tag, slots));
        if let Some(index) = find(slots) {
            return self.stored.remove(index);
        }
        let a = find(PerUser { b: None, ..slots })?;
        let b = find(PerUser { a: None, ..slots })?;
        let later = self.stored.remove(a.max(b))?;
        let earlier = self.stored.remove(a.min(b))?;
        Some(if a < b {
            earlier.joined_with(&later)
        } else {
            later.joined_with(&earlier)
        })
    }

    /// Decodes both sources jointly. Each packet is judged by its own CRC, since one may be right
    /// while the other is wrong.
    fn decode_sources(&mut self, frame: &StoredFrame, checks: Option<&[u8]>) -> Vec<SourcePacket> {
        let receiver = match checks {
            Some(_) => &mut self.aided[frame.stronger],
            None => &mut self.unaided,
        };
        let mut pairs = Vec::new();
        let verdict = receiver.decode(&frame.likelihoods, checks.unwrap_or_default(), &mut pairs);
        self.effort.count(verdict);
        let packet = |user| {
            let key = Key::of(user, frame.tag, frame.slots[user]?);
            Some(SourcePacket {
                user,
                tag: frame.tag,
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
