//! The downlinks that a user may still be decoding, and the increments that the users ask for.
//!
//! Both users receive every increment, so a frame gets the larger of their two requests. A frame
//! that holds increments is kept like any other, since it may fail too.

use std::collections::VecDeque;

use super::generously;
use crate::bits;
use crate::phy::{FramePlan, PhyConfig};
use crate::units::{PerUser, Station, User};
use crate::wire::{
    DownlinkRequest, DownlinkRequests, Increment, MAX_HARQ_AGE, RoundTag, pack_increments,
};

struct Frame {
    tag: RoundTag,
    index: u8,
    mcs: u8,
    /// Its message, eight bits to a byte.
    message: Vec<u8>,
    /// Zero for data, one for increments of data, and so on.
    generation: u8,
    /// The next step of its further parity, and the steps that have been asked for and not made.
    next: u8,
    wanted: u8,
    /// Its increments that have been made and not sent.
    unsent: u8,
    /// The downlink that held its latest increment.
    answered: Option<RoundTag>,
}

/// The increments of one packet, each with the round of its frame. Their ages are yet to be set.
pub(super) type IncrementPacket = Vec<(RoundTag, Increment)>;

/// The frames, oldest first.
#[derive(Default)]
pub(super) struct SentDownlinks(VecDeque<Frame>);

impl SentDownlinks {
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The length of the longest chain that the next increments would end.
    pub(super) fn generation(&self) -> u8 {
        let wanting = self.0.iter().filter(|frame| frame.wanted > 0);
        wanting
            .map(|frame| frame.generation.saturating_add(1))
            .max()
            .unwrap_or(0)
    }

    /// Keeps the frames of a downlink with these message `bits`, whose last frames hold `increments`.
    pub(super) fn push(
        &mut self,
        phy: &PhyConfig,
        tag: RoundTag,
        plan: FramePlan,
        mut bits: &[u8],
        increments: &[IncrementPacket],
    ) {
        let mut generation = 0;
        for (round, increment) in increments.iter().flatten() {
            for frame in self
                .0
                .iter_mut()
                .filter(|it| (it.tag, it.index) == (*round, increment.frame))
            {
                (frame.unsent, frame.answered) = (frame.unsent.saturating_sub(1), Some(tag));
                generation = frame.generation.saturating_add(1).max(generation);
            }
        }
        for index in 0.. {
            let mcs = plan.mcs(index.into());
            let length = phy.modes.all()[usize::from(mcs)]
                .scheme
                .message_bits(Station::Relay);
            let Some((message, rest)) = bits.split_at_checked(length) else {
                break;
            };
            let is_data = plan.increments.is_none_or(|section| index < section.after);
            let (message, generation) = (bits::pack(message), if is_data { 0 } else { generation });
            self.0.push_back(Frame {
                tag,
                index,
                mcs,
                message,
                generation,
                next: 0,
                wanted: 0,
                unsent: 0,
                answered: None,
            });
            bits = rest;
        }
    }

    /// Takes the users' headers of the round `tag`, where they were received. Once neither user
    /// waits for anything, the downlinks up to that round are done.
    pub(super) fn note_requests(
        &mut self,
        tag: RoundTag,
        requests: PerUser<Option<DownlinkRequests>>,
        now: RoundTag,
        is_generous: bool,
    ) {
        let own = User::BOTH.into_iter().filter_map(|user| requests[user]);
        let all = own.flat_map(|it| [(tag, it.latest), (tag.earlier_by(it.age), it.earlier)]);
        for (
            round,
            DownlinkRequest {
                first,
                frames,
                steps,
            },
        ) in all.filter(|(_, it)| it.steps > 0)
        {
            // A user cannot have counted the increments that came after its request.
            let is_current = |it: &Frame| {
                it.unsent == 0 && it.answered.is_none_or(|sent| sent.age(now) >= tag.age(now))
            };
            let is_meant =
                |it: &Frame| it.tag == round && (first..first + frames).contains(&it.index);
            for frame in self
                .0
                .iter_mut()
                .filter(|it| is_meant(it) && is_current(it))
            {
                frame.wanted = frame.wanted.max(if is_generous {
                    generously(steps)
                } else {
                    steps
                });
            }
        }
        let is_done = User::BOTH
            .iter()
            .all(|&user| requests[user].is_some_and(|it| !it.is_waiting()));
        let most_age = if is_done { tag.age(now) } else { MAX_HARQ_AGE };
        self.0.retain(|frame| frame.tag.age(now) < most_age);
    }

    /// Makes the increments that are wanted, in at most `most` packets of the MCS `mcs`.
    pub(super) fn increments(
        &mut self,
        phy: &PhyConfig,
        mcs: u8,
        most: usize,
    ) -> Vec<IncrementPacket> {
        let wanting = self.0.iter_mut().filter(|frame| frame.wanted > 0);
        let mut frames: Vec<_> = wanting
            .filter_map(|frame| Some((phy.modes.get(frame.mcs)?.harq.as_ref()?, frame)))
            .collect();
        let demands: Vec<_> = frames
            .iter()
            .map(|(code, frame)| code.demand(frame.wanted))
            .collect();
        let size = phy
            .format(mcs)
            .map_or(0, |format| format.body_bytes(User::A));
        let mut make = |(number, steps): (usize, u8)| {
            let (code, frame) = &mut frames[number];
            let first = frame.next;
            let bytes = code.increment(&bits::unpack(&frame.message), &mut frame.next, steps);
            frame.wanted = code.demand(frame.wanted).steps - steps;
            frame.unsent += 1;
            (
                frame.tag,
                Increment {
                    age: 0,
                    frame: frame.index,
                    first,
                    bytes,
                },
            )
        };
        let packets = pack_increments(&demands, std::iter::repeat_n(size, most));
        packets
            .into_iter()
            .map(|pieces| pieces.into_iter().map(&mut make).collect())
            .collect()
    }
}
