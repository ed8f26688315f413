//! Iterative decoding of a downlink: those of its frames that the receiver needs.

use std::ops::Range;

use super::code_aided::{FrameState, PayloadDecoder};
use super::decoder_pool::DecoderPool;
use crate::phy::format::{Demapped, Frame, Modes};
use crate::units::Station;

/// A frame that the receiver needs.
pub(in crate::phy) struct NeededFrame {
    /// Its index in the payload.
    pub(in crate::phy) index: usize,
    /// Where its message lies among the bits of the whole downlink.
    pub(in crate::phy) bits: Range<usize>,
    pub(in crate::phy) converged: bool,
}

pub(in crate::phy) fn overlap(one: &Range<usize>, other: &Range<usize>) -> bool {
    one.start < other.end && other.start < one.end
}

pub(in crate::phy) struct DownlinkPayload<'a> {
    modes: &'a Modes,
    pub(in crate::phy) needed: Vec<NeededFrame>,
    /// The downlink's message bits. Those of frames that are not needed stay zero.
    pub(in crate::phy) bits: Vec<u8>,
}

impl<'a> DownlinkPayload<'a> {
    /// Picks the frames that `is_needed`, given their index and the place of their message.
    pub(in crate::phy) fn new(
        modes: &'a Modes,
        frames: &[Frame],
        is_needed: impl Fn(usize, &Range<usize>) -> bool,
    ) -> Self {
        let (mut needed, mut end) = (Vec::new(), 0);
        for (index, frame) in frames.iter().enumerate() {
            let scheme = &modes.all()[usize::from(frame.mcs.a)].scheme;
            let bits = end..end + scheme.message_bits(Station::Relay);
            end = bits.end;
            if is_needed(index, &bits) {
                needed.push(NeededFrame {
                    index,
                    bits,
                    converged: false,
                });
            }
        }
        Self {
            modes,
            needed,
            bits: vec![0; end],
        }
    }

    /// For each needed frame: its MCS, and whether the decoder converged.
    pub(in crate::phy) fn outcomes(&self, frames: &[Frame]) -> Vec<(u8, bool)> {
        let outcome = |frame: &NeededFrame| (frames[frame.index].mcs.a, frame.converged);
        self.needed.iter().map(outcome).collect()
    }
}

impl PayloadDecoder for DownlinkPayload<'_> {
    fn decode(&mut self, payload: &Demapped, due: &[usize], pool: &mut DecoderPool) -> bool {
        let jobs = (self.needed.iter_mut()).filter(|needed| due.contains(&needed.index));
        let results = pool.map(jobs, |needed, decoders| {
            let frame = &payload.frames[needed.index..][..1];
            let scheme = &self.modes.all()[usize::from(frame[0].mcs.a)].scheme;
            (decoders.decode(scheme, &payload.demapper, frame), needed)
        });
        let mut gained = false;
        for ((message, converged), needed) in results {
            self.bits[needed.bits.clone()]
                .iter_mut()
                .zip(message)
                .for_each(|(bit, decision)| *bit = decision);
            needed.converged = converged;
            gained |= converged;
        }
        gained
    }

    fn is_finished(&self, _: &[Frame]) -> bool {
        self.needed.iter().all(|needed| needed.converged)
    }

    fn states(&self, _: &[Frame]) -> Vec<FrameState<'_>> {
        let state = |needed: &NeededFrame| FrameState {
            frame: needed.index,
            known: Vec::from_iter(
                (needed.converged).then(|| (Station::Relay, &self.bits[needed.bits.clone()])),
            ),
            combination: None,
            failed: !needed.converged,
        };
        self.needed.iter().map(state).collect()
    }
}
