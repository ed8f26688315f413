//! Code-aided channel estimation, also called iterative or turbo channel estimation.
//!
//! The first channel estimate comes from the pilots alone, which are 8 of 104 cells. If frames
//! fail, the data cells serve as pilots too:
//!
//! 1. A decoded message is encoded again, which gives its cells `x` exactly. For a failed frame,
//!    the decoder's LLRs give each cell's soft symbol: its mean `E[x]` and variance `Var[x]`.
//! 2. `Tracked::refine` fits the channel and the noise again, to the least-squares estimates
//!    `(y - h' E[x']) / E[x]`. The primes mark the other user of a collision.
//! 3. The failed frames are demapped with the new channel, and decoded again.
//!
//! [`decode_iteratively`] is this loop, for the relay and for a user. It is skipped on a long burst in a still
//! channel, whose pilots leave nothing to gain.

use num_complex::Complex32;

use super::decoder_pool::DecoderPool;
use super::frame_decoders::FrameDecoders;
use super::sic;
use crate::modem::{Gains, Observation, SoftCell, SoftDecisions};
use crate::phy::format::{DecodedMessage, Demapped, Frame, Modes};
use crate::units::{Station, User};

/// The most times that a payload's channel is estimated again. Chosen by hand: each time may save
/// more frames, but costs a channel fit and another decoding of those that failed.
const MAX_REESTIMATIONS: usize = 3;

/// A frame is decoded again only if its [`channel_change`] exceeds this, which is 17 dB under the
/// noise. Chosen by hand: a lower threshold spends more time on frames that fail again.
const MIN_CHANNEL_CHANGE: f32 = 0.02;

/// The channel is estimated again only if the pilots are expected to have left this much error, relative to
/// the noise. On cables and in rooms, the channel then changes by less than half of that figure.
const MIN_ESTIMATION_ERROR: f32 = 2.0 * MIN_CHANNEL_CHANGE;

/// What has been decoded of one frame.
pub(in crate::phy) struct FrameState<'a> {
    /// Its index in the payload.
    pub(in crate::phy) frame: usize,
    /// The messages that are known, each with its sender.
    pub(in crate::phy) known: Vec<(Station, &'a [u8])>,
    /// The combination of a collision, if that is known and the users' own messages are not.
    pub(in crate::phy) combination: Option<&'a [u8]>,
    /// Whether something that the receiver needs of it is still missing.
    pub(in crate::phy) failed: bool,
}

impl FrameState<'_> {
    fn messages(&self) -> impl Iterator<Item = DecodedMessage> {
        let known = self
            .known
            .iter()
            .map(|&(sender, bits)| (Some(sender), bits));
        let all = known.chain(self.combination.map(|bits| (None, bits)));
        all.map(|(sender, bits)| DecodedMessage {
            frame: self.frame,
            sender,
            bits: bits.to_vec(),
        })
    }
}

/// A receiver's part in [`decode_iteratively`]. It keeps what has been decoded of one payload.
pub(in crate::phy) trait PayloadDecoder {
    /// Decodes those that it needs of the frames with the indices `due`, and says whether any
    /// message was gained.
    fn decode(&mut self, payload: &Demapped, due: &[usize], pool: &mut DecoderPool) -> bool;

    /// Whether it has all that it needs, or has no time for more.
    fn is_finished(&self, frames: &[Frame]) -> bool;

    /// The state of each frame that it needs.
    fn states(&self, frames: &[Frame]) -> Vec<FrameState<'_>>;
}

/// Decodes a payload, and then alternates between channel estimation and decoding for as long as
/// that gains messages.
pub(in crate::phy) fn decode_iteratively(
    decoder: &mut impl PayloadDecoder,
    payload: &mut Demapped,
    modes: &Modes,
    pool: &mut DecoderPool,
) {
    let all: Vec<_> = (0..payload.frames.len()).collect();
    decoder.decode(payload, &all, pool);
    for _ in 0..MAX_REESTIMATIONS {
        if decoder.is_finished(&payload.frames)
            || payload.tracked.estimation_error() < MIN_ESTIMATION_ERROR
        {
            break;
        }
        let states = decoder.states(&payload.frames);
        let due = reestimate(payload, modes, pool, &states);
        if !decoder.decode(payload, &due, pool) {
            break;
        }
    }
    (payload.observer).show(|| {
        (decoder.states(&payload.frames).iter())
            .flat_map(FrameState::messages)
            .collect()
    });
}

/// Estimates the channel again and demaps the failed frames with it. Gives the indices of those
/// that are worth decoding again.
fn reestimate(
    payload: &mut Demapped,
    modes: &Modes,
    pool: &mut DecoderPool,
    states: &[FrameState],
) -> Vec<usize> {
    let decisions = pool.map(states, |state, decoders| {
        soft_decisions(modes, decoders, &payload.frames[state.frame], state)
    });
    let decisions: Vec<_> = decisions.into_iter().flatten().collect();
    if decisions.is_empty() {
        return Vec::new();
    }
    payload.tracked.refine(&decisions);
    let mut due = Vec::new();
    for state in states.iter().filter(|state| state.failed) {
        // Soft values from outside cannot be made again, and the scheme's must not replace them.
        if payload.is_overwritten(modes, state.frame) {
            continue;
        }
        let frame = &mut payload.frames[state.frame];
        if let Some(new) = payload.tracked.observation(frame.cells.clone())
            && channel_change(&frame.observation, &new) > MIN_CHANNEL_CHANGE
        {
            *frame = frame.with_observation(modes, &payload.demapper, new);
            due.push(state.frame);
        }
    }
    due
}

/// Each sender's soft symbols in a frame: exact for a known message, and otherwise the decoder's.
fn soft_decisions(
    modes: &Modes,
    decoders: &mut FrameDecoders,
    frame: &Frame,
    state: &FrameState,
) -> Vec<SoftDecisions> {
    let scheme_of = |sender: Station| {
        let user = if sender == Station::User(User::B) {
            User::B
        } else {
            User::A
        };
        &modes.all()[usize::from(frame.mcs[user])].scheme
    };
    let remodulate = |&(sender, message): &(Station, &[u8])| {
        (
            sender,
            sic::remodulate(&**scheme_of(sender), sender, message),
        )
    };
    let exact: Vec<_> = state.known.iter().map(remodulate).collect();
    let soft = match &exact[..] {
        // No sender's message is known, and one decoder serves them all.
        [] if frame.shared_mcs().is_some() => decoders
            .of(scheme_of(Station::Relay))
            .soft_cells(&frame.observation, state.combination),
        // One user of a collision is known, and is cancelled.
        [(Station::User(user), cells)] if frame.lone_sender().is_none() => {
            let residual = sic::cancel(&frame.observation, user.other(), cells);
            decoders
                .of(scheme_of(Station::User(user.other())))
                .soft_cells(&residual, None)
        }
        _ => Vec::new(),
    };
    let exact = exact
        .into_iter()
        .map(|(sender, cells)| (sender, cells.into_iter().map(SoftCell::from).collect()));
    let decisions = |(sender, mut cells): (Station, Vec<SoftCell>)| {
        cells.truncate(frame.cells.len());
        SoftDecisions {
            sender,
            first: frame.cells.start,
            cells,
        }
    };
    exact.chain(soft).map(decisions).collect()
}

/// `Σ |h_new - h_old|² / (N N0)`, summed over the frame's `N` cells and over its senders.
fn channel_change(old: &Observation, new: &Observation) -> f32 {
    fn gains(observation: &Observation) -> impl Iterator<Item = &Complex32> {
        match &observation.gains {
            Gains::Pair(gains) => gains.a.iter().chain(&gains.b[..]),
            Gains::Single(_, gains) => gains.iter().chain(&[][..]),
        }
    }
    let energy: f32 = gains(old)
        .zip(gains(new))
        .map(|(old, new)| (old - new).norm_sqr())
        .sum();
    energy / (new.noise_variance * new.received.len() as f32)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::units::PerUser;

    #[test]
    fn the_change_of_a_channel_adds_up_over_both_users_and_is_relative_to_the_noise() {
        let observation = |a: f32, b: f32| {
            let gains = PerUser { a, b }.map(|gain| vec![Complex32::from(gain); 5]);
            Observation::new(vec![Complex32::ZERO; 5], Gains::Pair(gains), 0.5)
        };
        let change = channel_change(&observation(1.0, 1.0), &observation(1.3, 0.6));
        assert!((change - (0.09 + 0.16) / 0.5).abs() < 1e-6, "{change}");
    }
}
