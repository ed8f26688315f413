//! The relay's downlinks at the destination: HARQ for their frames, and reassembly of the items in
//! them.

use std::collections::{HashMap, VecDeque};

use super::collected::DownlinkState;
use crate::modem::TrailerDecoder;
use crate::phy::decoding::{DecoderPool, DownlinkPayload, Effort, decode_iteratively};
use crate::phy::format::{Demapped, Key, PhyConfig};
use crate::phy::harq::{FrameId, Recovered, SoftBuffer};
use crate::units::{Station, User};
use crate::wire::{HarqControl, HarqLayout, Item, MAX_FORWARDING_AGE, Piece, RoundTag};

/// The body of a frame that has passed its CRC.
enum Body {
    Pieces(Vec<u8>),
    Increments(Vec<u8>),
}

#[derive(Default)]
pub(super) struct Downlinks {
    pool: DecoderPool,
    trailers: TrailerDecoder,
    soft_buffer: SoftBuffer,
    /// The frames in the soft buffer that hold increments.
    increments: Vec<FrameId>,
    /// The items that lack pieces: their bytes, and how many of those have come.
    partial: HashMap<Item, (Vec<u8>, usize)>,
    /// For each downlink that may still have a frame in the soft buffer, and the one before those:
    /// the oldest round of which the relay held anything after it.
    oldest_held: VecDeque<(RoundTag, RoundTag)>,
}

fn open(phy: &PhyConfig, (tag, index): FrameId, mcs: u8, message: &[u8]) -> Option<Body> {
    let format = phy.format(mcs)?;
    let increments = || format.verify(Key::of(User::A, tag, index % 64).for_increments(), message);
    let pieces = format.verify(Key::of_pieces(tag, index % 64), message);
    pieces
        .map(Body::Pieces)
        .or_else(|| increments().map(Body::Increments))
}

impl Downlinks {
    /// Decodes the downlink `now`, and with its increments the earlier ones. Returns the items that
    /// have become whole.
    pub(super) fn decode(
        &mut self,
        phy: &PhyConfig,
        (now, layout): (RoundTag, HarqLayout),
        demapped: &mut Demapped,
        effort: &mut Effort,
    ) -> (Vec<(Item, Vec<u8>)>, DownlinkState) {
        self.soft_buffer.expire(now, |_| true);
        self.partial
            .retain(|item, _| item.tag.is_within(MAX_FORWARDING_AGE, now));
        if let Some(trailer) = demapped.trailer(layout.trailer, &mut self.trailers) {
            let oldest = now.earlier_by(HarqControl::decode(&trailer).oldest);
            self.oldest_held.push_back((now, oldest));
        }
        let (data, frames) = (
            usize::from(layout.increments.after),
            demapped.frames_before(layout.trailer),
        );
        let end = if self.soft_buffer.deficits().is_empty() {
            data.min(frames)
        } else {
            frames
        };
        let mut payload =
            DownlinkPayload::new(&phy.modes, &demapped.frames, |index, _| index < end);
        decode_iteratively(&mut payload, demapped, &phy.modes, &mut self.pool);
        *effort += self.pool.take_effort();

        let mut bodies = Vec::new();
        for needed in &payload.needed {
            let (frame, id) = (&demapped.frames[needed.index], (now, needed.index as u8));
            if let Some(body) = open(phy, id, frame.mcs.a, &payload.bits[needed.bits.clone()]) {
                bodies.push((now, body));
            } else {
                self.increments.extend((needed.index >= data).then_some(id));
                (self.soft_buffer).store(
                    &phy.modes,
                    id,
                    frame.mcs,
                    frame.observation.clone(),
                    false,
                );
            }
        }
        let mut items = Vec::new();
        while !bodies.is_empty() {
            for (tag, body) in bodies {
                match body {
                    Body::Increments(body) => {
                        self.soft_buffer.add(&phy.modes, Station::Relay, tag, &body)
                    }
                    Body::Pieces(body) => items.extend(
                        Piece::decode_all(&body, tag)
                            .into_iter()
                            .filter_map(|it| self.add(it)),
                    ),
                }
            }
            let is_valid = |it: &Recovered| open(phy, it.id, it.mcs, &it.bits).is_some();
            let recovered =
                (self.soft_buffer).decode(&phy.modes, &demapped.demapper, effort, is_valid);
            bodies = (recovered.iter())
                .filter_map(|it| Some((it.id.0, open(phy, it.id, it.mcs, &it.bits)?)))
                .collect();
        }
        (
            items,
            DownlinkState {
                frames: payload.outcomes(&demapped.frames),
                ..self.state(now)
            },
        )
    }

    /// Adds a piece to its item, and gives that if it is whole.
    fn add(
        &mut self,
        Piece {
            item,
            offset,
            bytes,
        }: Piece,
    ) -> Option<(Item, Vec<u8>)> {
        let (whole, count) =
            (self.partial.entry(item)).or_insert_with(|| (vec![0; item.length.into()], 0));
        whole[offset.into()..][..bytes.len()].copy_from_slice(&bytes);
        *count += bytes.len();
        (*count >= whole.len()).then_some(())?;
        Some((item, self.partial.remove(&item)?.0))
    }

    /// Drops the increments that no earlier frame waits for, and says what is left.
    fn state(&mut self, now: RoundTag) -> DownlinkState {
        let kept: Vec<_> = self
            .soft_buffer
            .deficits()
            .iter()
            .map(|it| (it.tag, it.frame))
            .collect();
        let oldest_data = kept
            .iter()
            .find(|id| !self.increments.contains(id))
            .map(|id| id.0.age(now));
        let is_useless = |id: &mut FrameId| {
            !kept.contains(id) || oldest_data.is_none_or(|oldest| id.0.age(now) >= oldest)
        };
        let useless: Vec<_> = self.increments.extract_if(.., is_useless).collect();
        self.soft_buffer.expire(now, |id| !useless.contains(&id));

        let is_done = |&(tag, _): &(RoundTag, RoundTag)| {
            oldest_data.is_none_or(|oldest| tag.age(now) > oldest)
        };
        while self.oldest_held.get(1).is_some_and(is_done) {
            self.oldest_held.pop_front();
        }
        DownlinkState {
            deficits: self.soft_buffer.deficits(),
            late_increments: self.increments.iter().map(|&(tag, _)| tag).collect(),
            oldest_open: self
                .oldest_held
                .front()
                .filter(|it| is_done(it))
                .map(|&(_, oldest)| oldest),
            ..DownlinkState::default()
        }
    }
}
