//! The soft buffer: the frames that have failed, each with the further parity that has come for it.
//!
//! A collision is kept whole. One of its users is chosen to be decoded first, namely the one for
//! which both together need the least parity. Once that user's packet is known, it is cancelled,
//! and the other's becomes an ordinary frame.

use std::collections::VecDeque;

use super::decoder::{CombiningDecoder, ReceivedParity};
use super::parity_deficit::{DeficitEstimator, ParityDeficit, Stage};
use crate::modem::Observation;
use crate::phy::decoding::{Effort, sic};
use crate::phy::format::{FrameDemapper, Mcs, Modes, PacketBits};
use crate::units::{PerUser, Station, User};
use crate::wire::{Increment, MAX_HARQ_AGE, RoundTag, STEP_BITS};

/// The most frames that are kept. A collision takes 55 kB, or 110 kB with two antennas.
pub(crate) const SOFT_BUFFER_FRAMES: usize = 640;

/// The steps that are added when an increment proves too small. They double three times.
const TOP_UP: u8 = 4;

/// A frame that still fails after so many increments is given up.
const MAX_FAILURES: u8 = 5;

/// A frame's round, and its index in its burst.
pub(in crate::phy) type FrameId = (RoundTag, u8);

/// A sender's frame that has been decoded at last.
pub(in crate::phy) struct Recovered {
    pub(in crate::phy) id: FrameId,
    pub(in crate::phy) sender: Station,
    pub(in crate::phy) mcs: u8,
    pub(in crate::phy) collided: bool,
    pub(in crate::phy) bits: PacketBits,
}

/// One sender's part in a frame.
struct Part {
    sender: Station,
    mcs: u8,
    parity: ReceivedParity,
    /// The steps with which it is to be tried next.
    wanted: u8,
    /// The tries that have failed although they had the parity that was wanted.
    failures: u8,
}

struct Entry {
    id: FrameId,
    collided: bool,
    observation: Observation,
    /// The senders that have yet to be decoded, in the order of decoding.
    parts: Vec<Part>,
}

#[derive(Default)]
pub(in crate::phy) struct SoftBuffer {
    /// Oldest first.
    entries: VecDeque<Entry>,
    estimator: DeficitEstimator,
    decoder: CombiningDecoder,
}

impl SoftBuffer {
    /// Keeps a frame that has failed, unless it would cost less to send it again. `mcs` has each
    /// user's MCS, or a lone sender's twice.
    pub(in crate::phy) fn store(
        &mut self,
        modes: &Modes,
        id: FrameId,
        mcs: PerUser<u8>,
        observation: Observation,
        collided: bool,
    ) {
        let part = |sender, mcs, stage| {
            let entry = modes.get(mcs).filter(|entry| entry.harq.is_some())?;
            let wanted = self.estimator.steps(entry, &observation, sender, stage);
            let (parity, failures) = (ReceivedParity::default(), 0);
            Some(Part {
                sender,
                mcs,
                parity,
                wanted,
                failures,
            })
        };
        let in_order = |first: User| {
            let stages = [(first, Stage::Interfered), (first.other(), Stage::Clean)];
            let parts = stages.map(|(user, stage)| part(Station::User(user), mcs[user], stage));
            parts.into_iter().collect::<Option<Vec<_>>>()
        };
        let parts = match observation.lone_sender() {
            Some(sender) => part(sender, mcs.a, Stage::Clean).map(|part| vec![part]),
            None => (User::BOTH.into_iter().filter_map(in_order))
                .min_by_key(|parts| parts.iter().map(|part| part.cost(modes)).sum::<usize>()),
        };
        let Some(mut parts) = parts else { return };
        // It has failed with no further parity, whatever the estimate says.
        parts[0].wanted = parts[0].wanted.max(TOP_UP / 2);
        let entry = Entry {
            id,
            collided,
            observation,
            parts,
        };
        self.entries
            .retain(|old| old.id != id || old.parts[0].sender != entry.parts[0].sender);
        if entry.is_worth_keeping(modes) {
            self.entries.push_back(entry);
            self.entries
                .drain(..self.entries.len().saturating_sub(SOFT_BUFFER_FRAMES));
        }
    }

    /// Drops the frames that `keeps` rejects, and those that are too old by `now`.
    pub(in crate::phy) fn expire(&mut self, now: RoundTag, keeps: impl Fn(FrameId) -> bool) {
        (self.entries).retain(|entry| entry.id.0.is_within(MAX_HARQ_AGE, now) && keeps(entry.id));
    }

    /// Takes the body of a packet of increments, which `sender` sent in the round `tag`.
    pub(in crate::phy) fn add(
        &mut self,
        modes: &Modes,
        sender: Station,
        tag: RoundTag,
        body: &[u8],
    ) {
        for increment in Increment::decode_all(body) {
            let id = (tag.earlier_by(increment.age), increment.frame);
            let entries = self.entries.iter_mut().filter(|entry| entry.id == id);
            for part in entries.flat_map(|entry| &mut entry.parts) {
                if let Some(code) = part
                    .entry(modes)
                    .harq
                    .as_ref()
                    .filter(|_| part.sender == sender)
                {
                    part.parity.add(code, &increment);
                }
            }
        }
    }

    /// Tries every frame that has the parity that it wanted. A message counts as decoded if
    /// `is_valid` accepts it, and its frame then leaves the buffer.
    pub(in crate::phy) fn decode(
        &mut self,
        modes: &Modes,
        demapper: &FrameDemapper,
        effort: &mut Effort,
        is_valid: impl Fn(&Recovered) -> bool,
    ) -> Vec<Recovered> {
        let (mut recovered, mut metrics) = (Vec::new(), Vec::new());
        for entry in &mut self.entries {
            while let Some(part) = entry.parts.first().filter(|part| part.missing() == 0) {
                let (mcs, stage) = (part.entry(modes), entry.stage());
                let Some(code) = &mcs.harq else { break };
                demapper.demap(&*mcs.scheme, &entry.isolated(modes), &mut metrics);
                let (bits, verdict) = self.decoder.decode(code, &metrics, &part.parity);
                effort.count(verdict);
                let (id, sender, collided) = (entry.id, part.sender, entry.collided);
                let frame = bits.map(|bits| Recovered {
                    id,
                    sender,
                    mcs: part.mcs,
                    collided,
                    bits,
                });
                let frame = frame.filter(&is_valid);
                if part.failures == 0 && part.wanted > 0 {
                    self.estimator.learn(stage, frame.is_some());
                }
                match frame {
                    Some(frame) => {
                        entry.cancel_first(modes, &frame.bits);
                        recovered.push(frame);
                    }
                    None => entry.parts[0].top_up(),
                }
            }
        }
        self.entries.retain(|entry| entry.is_worth_keeping(modes));
        recovered
    }

    /// Every sender's frame that is kept, oldest first, with what it still needs.
    pub(in crate::phy) fn deficits(&self) -> Vec<ParityDeficit> {
        let parts =
            (self.entries.iter()).flat_map(|entry| entry.parts.iter().map(|part| (entry.id, part)));
        parts
            .map(|((tag, frame), part)| ParityDeficit {
                tag,
                frame,
                sender: part.sender,
                steps: part.missing(),
            })
            .collect()
    }
}

impl Part {
    fn entry<'a>(&self, modes: &'a Modes) -> &'a Mcs {
        &modes.all()[usize::from(self.mcs)]
    }

    fn missing(&self) -> u8 {
        self.wanted.saturating_sub(self.parity.count())
    }

    /// The bits of parity that it wants in all.
    fn cost(&self, modes: &Modes) -> usize {
        usize::from(self.wanted) * STEP_BITS * self.entry(modes).label_bits() as usize
    }

    fn top_up(&mut self) {
        self.wanted = self.parity.count() + (TOP_UP << self.failures.min(3));
        self.failures += 1;
    }
}

impl Entry {
    fn stage(&self) -> Stage {
        if self.parts.len() > 1 {
            Stage::Interfered
        } else {
            Stage::Clean
        }
    }

    /// Whether the parity that it still needs exists, and is less than its messages.
    fn is_worth_keeping(&self, modes: &Modes) -> bool {
        let Some(next) = self.parts.first() else {
            return false;
        };
        let steps = next.entry(modes).harq.as_ref().map_or(0, |code| code.steps);
        let saved = self.parts.iter().map(|part| {
            let message = part.entry(modes).scheme.message_bits(part.sender);
            let missing =
                part.cost(modes) * usize::from(part.missing()) / usize::from(part.wanted.max(1));
            message as i64 - missing as i64
        });
        next.wanted <= steps && next.failures <= MAX_FAILURES && saved.sum::<i64>() > 0
    }

    /// The observation of the sender that is next, as if it had sent alone.
    fn isolated(&self, modes: &Modes) -> Observation {
        let [first, second] = &self.parts[..] else {
            return self.observation.clone();
        };
        let user = if first.sender == Station::User(User::A) {
            User::A
        } else {
            User::B
        };
        let constellations = PerUser::from_fn(|own| {
            let part = if own == user { first } else { second };
            part.entry(modes).scheme.constellation(part.sender)
        });
        sic::first_stage(&self.observation, user, constellations)
    }

    /// Removes the sender that was next, whose message is known now.
    fn cancel_first(&mut self, modes: &Modes, message: &[u8]) {
        let first = self.parts.remove(0);
        if let Some(Station::User(other)) = self.parts.first().map(|part| part.sender) {
            let cells = sic::remodulate(&*first.entry(modes).scheme, first.sender, message);
            self.observation = sic::cancel(&self.observation, other, &cells);
        }
    }
}
