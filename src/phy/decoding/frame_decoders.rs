//! A node's decoders, one for each scheme that it has met.

use std::sync::Arc;

use super::effort::Effort;
use crate::modem::Observation;
use crate::phy::format::{Frame, PacketBits};
use crate::scheme::{FrameDecoder, Scheme};

#[derive(Default)]
pub(crate) struct FrameDecoders {
    decoders: Vec<(Arc<dyn Scheme>, Box<dyn FrameDecoder>)>,
    message: Vec<u8>,
    metrics: Vec<f32>,
    effort: Effort,
}

impl FrameDecoders {
    /// The work done since the last call.
    pub(crate) fn take_effort(&mut self) -> Effort {
        std::mem::take(&mut self.effort)
    }

    fn place_of(&mut self, scheme: &Arc<dyn Scheme>) -> usize {
        let known = self
            .decoders
            .iter()
            .position(|(own, _)| Arc::ptr_eq(own, scheme));
        known.unwrap_or_else(|| {
            self.decoders.push((scheme.clone(), scheme.decoder()));
            self.decoders.len() - 1
        })
    }

    pub(crate) fn of(&mut self, scheme: &Arc<dyn Scheme>) -> &mut dyn FrameDecoder {
        let place = self.place_of(scheme);
        &mut *self.decoders[place].1
    }

    /// The best guess at the frames' messages, and whether the decoder believes in every one. It
    /// may be right even if not, when only parity bits are wrong.
    pub(crate) fn decode(
        &mut self,
        scheme: &Arc<dyn Scheme>,
        frames: &[Frame],
    ) -> (PacketBits, bool) {
        let (mut packet, mut converged) = (Vec::new(), true);
        for frame in frames {
            converged &= self.append(scheme, &frame.observation, &frame.metrics, &mut packet);
        }
        (packet, converged)
    }

    /// The same guess for frames that have yet to be demapped.
    pub(crate) fn demap_and_decode(
        &mut self,
        scheme: &Arc<dyn Scheme>,
        frames: impl Iterator<Item = Observation>,
    ) -> PacketBits {
        let (mut packet, mut metrics) = (Vec::new(), std::mem::take(&mut self.metrics));
        for observation in frames {
            scheme.demap(&observation, &mut metrics);
            self.append(scheme, &observation, &metrics, &mut packet);
        }
        self.metrics = metrics;
        packet
    }

    fn append(
        &mut self,
        scheme: &Arc<dyn Scheme>,
        observation: &Observation,
        metrics: &[f32],
        packet: &mut PacketBits,
    ) -> bool {
        let place = self.place_of(scheme);
        let verdict = self.decoders[place]
            .1
            .decode(observation, metrics, &mut self.message);
        self.effort.count(verdict);
        packet.extend_from_slice(&self.message);
        verdict.converged
    }
}
