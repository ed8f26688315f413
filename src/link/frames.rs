//! A payload as the scheme's frames.

use std::sync::Arc;

use anyhow::{Context, Result};

use super::Effort;
use super::mcs::{Coding, Modes};
use super::packet::PacketBits;
use crate::modem::{Burst, BurstMeasurements, Observation, Tracked};
use crate::scheme::{FrameDecoder, Scheme};
use crate::units::Station;

/// What a burst carries before coding: the messages of its frames, one bit in each byte.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Messages {
    pub(super) bits: Vec<u8>,
    /// The first frames have been sent before. Each gets the increment that takes it to this MCS.
    pub(super) extended_to: Vec<u8>,
}

/// A last message that falls short is padded with zeros.
impl From<Vec<u8>> for Messages {
    fn from(bits: Vec<u8>) -> Self {
        Self {
            bits,
            extended_to: Vec::new(),
        }
    }
}

/// Turns a burst's messages into its labels.
pub(crate) fn encode(modes: &Modes, mut burst: Burst<Messages>) -> Result<Burst<Vec<u8>>> {
    let (sender, number) = (burst.sender, Coding::from(burst.coding).mcs);
    let mcs = modes
        .get(number)
        .with_context(|| format!("the encoder has no MCS {number}"))?;
    let Messages {
        mut bits,
        extended_to,
    } = std::mem::take(&mut burst.payload);
    let message_bits = mcs.scheme.message_bits(sender);
    bits.resize(bits.len().next_multiple_of(message_bits), 0);
    let mut increments = extended_to
        .into_iter()
        .filter_map(|to| modes.increment_to(to, sender));
    let (mut labels, mut frame) = (Vec::new(), Vec::new());
    for message in bits.chunks(message_bits) {
        mcs.scheme.encode(sender, message, &mut frame);
        labels.extend_from_slice(&frame[increments.next().unwrap_or(0..mcs.symbols(sender))]);
    }
    Ok(burst.map(|_| labels))
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Frame {
    pub(super) observation: Observation,
    metrics: Vec<f32>,
}

impl Frame {
    pub(super) fn new(scheme: &dyn Scheme, observation: Observation) -> Self {
        let mut metrics = Vec::new();
        scheme.demap(&observation, &mut metrics);
        Self {
            observation,
            metrics,
        }
    }

    /// The frame's one sender, or `None` if the users collided.
    pub(super) fn lone_sender(&self) -> Option<Station> {
        self.observation.lone_sender()
    }
}

/// A payload's frames, with the soft values that the scheme's decoder starts from.
#[derive(Clone, Debug, PartialEq)]
pub struct Demapped {
    pub(super) senders: Vec<BurstMeasurements>,
    pub(super) coding: Coding,
    /// These mean nothing until they are joined to what came before.
    pub(super) increments: Vec<Observation>,
    pub(super) frames: Vec<Frame>,
}

impl Demapped {
    /// One sender, or the two users of a collision.
    pub fn senders(&self) -> &[BurstMeasurements] {
        &self.senders
    }

    /// The place of the frames' scheme among [`Modes::schemes`].
    #[doc(alias = "mcs")]
    pub fn mode(&self) -> u8 {
        self.coding.mcs
    }

    /// The arguments of [`FrameDecoder::decode`] for each frame.
    pub fn frames(&self) -> impl Iterator<Item = (&Observation, &[f32])> {
        self.frames
            .iter()
            .map(|frame| (&frame.observation, &frame.metrics[..]))
    }
}

pub(crate) fn demap(modes: &Modes, tracked: &Tracked) -> Demapped {
    let senders = tracked.senders().to_vec();
    let header = senders[0].header;
    let coding = Coding::from(header.coding());
    let mut demapped = Demapped {
        senders,
        coding,
        increments: Vec::new(),
        frames: Vec::new(),
    };
    let agreed = demapped
        .senders
        .iter()
        .all(|sender| sender.header.coding() == header.coding());
    let Some(mcs) = modes.get(coding.mcs).filter(|_| agreed) else {
        return demapped;
    };
    let mut end = 0;
    let mut next = |cells: usize| {
        end += cells;
        tracked.observation(end - cells..end)
    };
    demapped
        .increments
        .extend((0..coding.increments).map_while(|_| next(modes.increment())));
    let frames = std::iter::from_fn(|| next(mcs.symbols(header.sender())));
    demapped
        .frames
        .extend(frames.map(|observation| Frame::new(&*mcs.scheme, observation)));
    demapped
}

/// Decodes the frames of a packet.
#[derive(Default)]
pub(super) struct PacketDecoder {
    /// One for each scheme that has been needed.
    decoders: Vec<(Arc<dyn Scheme>, Box<dyn FrameDecoder>)>,
    message: Vec<u8>,
    effort: Effort,
}

impl PacketDecoder {
    /// The work done since the last call.
    pub(super) fn take_effort(&mut self) -> Effort {
        std::mem::take(&mut self.effort)
    }

    /// The best guess, and whether the decoder believes in every frame. It may be right even if
    /// not, when only parity bits are wrong.
    pub(super) fn decode(
        &mut self,
        scheme: &Arc<dyn Scheme>,
        frames: &[Frame],
    ) -> (PacketBits, bool) {
        let known = self
            .decoders
            .iter()
            .position(|(own, _)| Arc::ptr_eq(own, scheme));
        let index = known.unwrap_or_else(|| {
            self.decoders.push((scheme.clone(), scheme.decoder()));
            self.decoders.len() - 1
        });
        let (mut packet, mut converged) = (Vec::new(), true);
        for frame in frames {
            let verdict = self.decoders[index].1.decode(
                &frame.observation,
                &frame.metrics,
                &mut self.message,
            );
            converged &= verdict.converged;
            self.effort.count(verdict);
            packet.extend_from_slice(&self.message);
        }
        (packet, converged)
    }
}
