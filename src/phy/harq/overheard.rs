//! The frames that a destination has heard from the sources and cannot decode, until the relay helps.
//!
//! For each, the destination works out the help that takes the fewest bits. A lone frame gets further
//! parity. A collision has three choices:
//!
//! | The relay sends | The destination |
//! | --- | --- |
//! | one source's packet | cancels it, and decodes the other's |
//! | the XOR of both packets | decodes A's from the power of both, and so has B's |
//! | no packet | decodes one source after the other, by SIC |
//!
//! Each packet that is to be decoded gets the further parity that it lacks. There is only one try:
//! what still fails is left to the ARQ.

use std::collections::VecDeque;

use super::decoder::{CombiningDecoder, ReceivedParity};
use super::parity_deficit::{DeficitEstimator, LoopGains, Stage};
use super::soft_buffer::{FrameId, SOFT_BUFFER_FRAMES};
use crate::modem::Observation;
use crate::phy::decoding::{Effort, sic, xor_aided};
use crate::phy::format::{FrameDemapper, Mcs, Modes, PacketBits};
use crate::units::{PerUser, Station, User};
use crate::wire::{Help, Increment, RoundTag, STEP_BITS};

/// The least steps for a frame that has failed just as it is to be tried again.
const LEAST_STEPS: u8 = 2;

/// What a bit of parity counts for against a bit of a whole packet, since parity may not be enough.
/// Tuned on flat channels from 0 to 6 dB.
const PARITY_COST: f64 = 1.3;

/// A packet that the destination lacks, and what would give it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct MissingPacket {
    pub(crate) tag: RoundTag,
    pub(crate) slot: u8,
    pub(crate) user: User,
    pub(crate) help: Help,
}

/// The help that one frame is to get.
#[derive(Clone, Copy)]
struct Plan {
    /// `None` for a source whose packet is known, or is not in the frame.
    help: PerUser<Option<Help>>,
    /// The source whose packet will be known first.
    first: User,
}

struct Entry {
    id: FrameId,
    mcs: PerUser<u8>,
    observation: Observation,
    plan: Plan,
    parity: PerUser<ReceivedParity>,
    xor: Option<PacketBits>,
}

pub(in crate::phy) struct OverheardFrames {
    /// Oldest first.
    entries: VecDeque<Entry>,
    estimator: DeficitEstimator,
    decoder: CombiningDecoder,
}

impl Default for OverheardFrames {
    fn default() -> Self {
        Self {
            entries: VecDeque::new(),
            estimator: DeficitEstimator::new(LoopGains::ONE_TRY),
            decoder: CombiningDecoder::default(),
        }
    }
}

fn entry_of(modes: &Modes, mcs: u8) -> &Mcs {
    &modes.all()[usize::from(mcs)]
}

/// The bits that the relay would send for this help with a packet, with parity at its `PARITY_COST`.
fn cost(mcs: &Mcs, help: Help) -> usize {
    let message = mcs.scheme.message_bits(Station::Relay);
    let parity = |steps: u8| {
        (PARITY_COST * f64::from(steps) * (STEP_BITS * mcs.label_bits() as usize) as f64) as usize
    };
    match help {
        Help::Parity(steps) => parity(steps),
        Help::Xor(steps) => message + parity(steps),
        Help::Packet | Help::Lost => message,
    }
}

impl OverheardFrames {
    /// Keeps a frame that has failed, unless it is of no use. `mcs` has each source's MCS, or a lone
    /// sender's twice.
    pub(in crate::phy) fn store(
        &mut self,
        modes: &Modes,
        id: FrameId,
        mcs: PerUser<u8>,
        observation: Observation,
    ) {
        let entries = mcs.map(|mcs| entry_of(modes, mcs));
        if entries.a.harq.is_none() || entries.b.harq.is_none() {
            return;
        }
        let steps = |user: User, stage| {
            self.estimator
                .steps(entries[user], &observation, Station::User(user), stage)
        };
        let cheaper = |user: User, steps: u8| {
            [Help::Packet, Help::Parity(steps)]
                .into_iter()
                .min_by_key(|&help| cost(entries[user], help))
        };
        let plan = |first: User, own, other| Plan {
            help: PerUser::from_fn(|user| if user == first { own } else { other }),
            first,
        };
        let mut plans = Vec::new();
        if let Some(Station::User(user)) = observation.lone_sender() {
            plans.push(plan(
                user,
                cheaper(user, steps(user, Stage::Clean).max(LEAST_STEPS)),
                None,
            ));
        } else {
            for first in User::BOTH {
                let own = cheaper(first, steps(first, Stage::Interfered).max(LEAST_STEPS));
                plans.push(plan(
                    first,
                    own,
                    cheaper(first.other(), steps(first.other(), Stage::Clean)),
                ));
            }
            if mcs.a == mcs.b && entries.a.can_use_xor() {
                plans.push(plan(
                    User::A,
                    Some(Help::Xor(steps(User::A, Stage::GivenXor))),
                    Some(Help::Parity(0)),
                ));
            }
        }
        let bits = |plan: &Plan| {
            let of = |user: User| plan.help[user].map_or(0, |help| cost(entries[user], help));
            of(User::A) + of(User::B)
        };
        let Some(plan) = plans
            .into_iter()
            .min_by_key(bits)
            .filter(|plan| plan.decodes_any())
        else {
            return;
        };
        self.entries.push_back(Entry {
            id,
            mcs,
            observation,
            plan,
            parity: PerUser::default(),
            xor: None,
        });
        self.entries
            .drain(..self.entries.len().saturating_sub(SOFT_BUFFER_FRAMES));
    }

    /// Drops the frames of the rounds that `keeps` rejects.
    pub(in crate::phy) fn expire(&mut self, keeps: impl Fn(RoundTag) -> bool) {
        self.entries.retain(|entry| keeps(entry.id.0));
    }

    /// Every packet in the frames that are kept, oldest first.
    pub(in crate::phy) fn lacks(&self) -> Vec<MissingPacket> {
        self.entries.iter().flat_map(Entry::lacks).collect()
    }

    /// Takes a source's packet that the relay has forwarded.
    pub(in crate::phy) fn add_packet(
        &mut self,
        modes: &Modes,
        id: FrameId,
        user: User,
        bits: &[u8],
    ) {
        if let Some(entry) = self.find(id, user) {
            entry.remove(modes, user, bits);
        }
    }

    /// Takes the first steps of a packet's further parity.
    pub(in crate::phy) fn add_parity(
        &mut self,
        modes: &Modes,
        id: FrameId,
        user: User,
        bytes: Vec<u8>,
    ) {
        if let Some(entry) = self.find(id, user)
            && let Some(code) = &entry_of(modes, entry.mcs[user]).harq
        {
            entry.parity[user].add(
                code,
                &Increment {
                    age: 0,
                    frame: id.1,
                    first: 0,
                    bytes,
                },
            );
        }
    }

    /// Takes the XOR of a collision's packets.
    pub(in crate::phy) fn add_xor(&mut self, modes: &Modes, id: FrameId, xor: PacketBits) {
        if let Some(entry) = self
            .find(id, User::A)
            .filter(|it| matches!(it.plan.help.a, Some(Help::Xor(_))))
        {
            let length = entry_of(modes, entry.mcs.a)
                .scheme
                .message_bits(Station::Relay);
            entry.xor = Some(xor).filter(|xor| xor.len() == length);
        }
    }

    /// Tries every frame whose help has come. Each message goes to `accepts` with its source and its
    /// MCS, which says whether it is valid. Returns the packets that are given up.
    pub(in crate::phy) fn decode(
        &mut self,
        modes: &Modes,
        demapper: &FrameDemapper,
        effort: &mut Effort,
        mut accepts: impl FnMut(FrameId, User, u8, &[u8]) -> bool,
    ) -> Vec<MissingPacket> {
        let (mut lost, mut metrics) = (Vec::new(), Vec::new());
        for entry in &mut self.entries {
            while let Some((user, stage, observation)) = entry.next_try(modes) {
                let (number, id) = (entry.mcs[user], entry.id);
                let mcs = entry_of(modes, number);
                let Some(code) = &mcs.harq else { break };
                demapper.demap(&*mcs.scheme, &observation, &mut metrics);
                let (bits, verdict) = self.decoder.decode(code, &metrics, &entry.parity[user]);
                effort.count(verdict);
                let bits = bits.filter(|bits| accepts(id, user, number, bits));
                if entry.parity[user].count() > 0 || bits.is_none() {
                    self.estimator.learn(stage, bits.is_some());
                }
                match (bits, entry.xor.take()) {
                    (Some(bits), None) => entry.remove(modes, user, &bits),
                    (Some(bits), Some(xor))
                        if accepts(id, User::B, number, &crate::bits::xor(&bits, &xor)) =>
                    {
                        entry.plan.help = PerUser::default();
                    }
                    _ => {
                        let failed = entry.lacks().filter(|it| it.help != Help::Packet);
                        lost.extend(failed.map(|it| MissingPacket {
                            help: Help::Lost,
                            ..it
                        }));
                        entry.plan.help = PerUser::default();
                    }
                }
            }
        }
        self.entries.retain(|entry| entry.plan.decodes_any());
        lost
    }

    fn find(&mut self, id: FrameId, user: User) -> Option<&mut Entry> {
        self.entries
            .iter_mut()
            .find(|entry| entry.id == id && entry.plan.help[user].is_some())
    }
}

impl Plan {
    /// Whether any packet is to come from the frame, and not whole from the relay.
    fn decodes_any(&self) -> bool {
        User::BOTH
            .iter()
            .any(|&user| self.help[user].is_some_and(|help| help != Help::Packet))
    }
}

impl Entry {
    fn lacks(&self) -> impl Iterator<Item = MissingPacket> {
        let (tag, slot) = self.id;
        (User::BOTH.into_iter()).filter_map(move |user| {
            Some(MissingPacket {
                tag,
                slot,
                user,
                help: self.plan.help[user]?,
            })
        })
    }

    /// The source that is next and its observation, if all its help has come.
    fn next_try(&self, modes: &Modes) -> Option<(User, Stage, Observation)> {
        let user = self.plan.first;
        let scheme = |user: User| &*entry_of(modes, self.mcs[user]).scheme;
        match self.plan.help[user]? {
            Help::Packet | Help::Lost => None,
            Help::Parity(steps) | Help::Xor(steps) if self.parity[user].count() < steps => None,
            _ if self.observation.lone_sender().is_some() => {
                Some((user, Stage::Clean, self.observation.clone()))
            }
            Help::Xor(_) => Some((
                user,
                Stage::GivenXor,
                xor_aided::isolate(&self.observation, scheme(user), self.xor.as_ref()?),
            )),
            Help::Parity(_) => {
                let constellations =
                    PerUser::from_fn(|own| scheme(own).constellation(Station::User(own)));
                Some((
                    user,
                    Stage::Interfered,
                    sic::first_stage(&self.observation, user, constellations),
                ))
            }
        }
    }

    /// Cancels a source whose message is known now.
    fn remove(&mut self, modes: &Modes, user: User, message: &[u8]) {
        let scheme = &*entry_of(modes, self.mcs[user]).scheme;
        if message.len() != scheme.message_bits(Station::User(user)) {
            return;
        }
        (self.plan.help[user], self.plan.first, self.xor) = (None, user.other(), None);
        if self.plan.decodes_any() {
            let cells = sic::remodulate(scheme, Station::User(user), message);
            self.observation = sic::cancel(&self.observation, user.other(), &cells);
        }
    }
}
