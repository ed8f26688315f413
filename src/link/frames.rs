//! A payload as the scheme's frames.

use super::packet::{PacketBits, PacketFormat};
use crate::modem::{Burst, Gains, Observation, Sender, Tracked};
use crate::scheme::{FrameDecoder, Scheme};
use crate::units::Station;

/// Turns a burst's messages into its labels. A last message that falls short is padded with zeros.
pub(crate) fn encode(scheme: &dyn Scheme, burst: Burst<Vec<u8>>) -> Burst<Vec<u8>> {
    let (sender, bits) = (burst.sender, scheme.message_bits(burst.sender));
    burst.map(|mut messages| {
        messages.resize(messages.len().next_multiple_of(bits), 0);
        let (mut labels, mut frame) = (Vec::new(), Vec::new());
        for message in messages.chunks(bits) {
            scheme.encode(sender, message, &mut frame);
            labels.extend_from_slice(&frame);
        }
        labels
    })
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Frame {
    observation: Observation,
    metrics: Vec<f32>,
}

impl Frame {
    /// The frame's one sender, or `None` if the users collided.
    pub(super) fn lone_sender(&self) -> Option<Station> {
        match self.observation.gains {
            Gains::Pair(_) => None,
            Gains::Single(station, _) => Some(station),
        }
    }
}

/// A payload's frames, with the soft values that the scheme's decoder starts from.
#[derive(Clone, Debug, PartialEq)]
pub struct Demapped {
    pub(super) senders: Vec<Sender>,
    pub(super) frames: Vec<Frame>,
}

impl Demapped {
    /// One sender, or the two users of a collision.
    pub fn senders(&self) -> &[Sender] {
        &self.senders
    }

    /// The arguments of [`FrameDecoder::decode`] for each frame.
    pub fn frames(&self) -> impl Iterator<Item = (&Observation, &[f32])> {
        self.frames
            .iter()
            .map(|frame| (&frame.observation, &frame.metrics[..]))
    }
}

pub(crate) fn demap(scheme: &dyn Scheme, tracked: &Tracked) -> Demapped {
    let senders = tracked.senders().to_vec();
    let symbols = scheme.symbols(senders[0].header.sender());
    let frames = (0..)
        .map_while(|index| tracked.observation(index * symbols..(index + 1) * symbols))
        .map(|observation| {
            let mut metrics = Vec::new();
            scheme.demap(&observation, &mut metrics);
            Frame {
                observation,
                metrics,
            }
        });
    Demapped {
        senders,
        frames: frames.collect(),
    }
}

/// Decodes the frames of a packet.
pub(super) struct PacketDecoder {
    decoder: Box<dyn FrameDecoder>,
    message: Vec<u8>,
}

impl PacketDecoder {
    pub(super) fn new(format: &PacketFormat) -> Self {
        Self {
            decoder: format.scheme().decoder(),
            message: Vec::new(),
        }
    }

    /// The best guess. Only the packet's check says whether it is right: a decoder that has not
    /// converged may well be wrong in parity bits alone.
    pub(super) fn decode(&mut self, frames: &[Frame]) -> PacketBits {
        let mut packet = Vec::new();
        for frame in frames {
            self.decoder
                .decode(&frame.observation, &frame.metrics, &mut self.message);
            packet.extend_from_slice(&self.message);
        }
        packet
    }
}
