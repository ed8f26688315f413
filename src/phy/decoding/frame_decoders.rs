//! A node's decoders, one for each scheme that it has met.

use std::sync::Arc;

use super::effort::Effort;
use crate::modem::Observation;
use crate::phy::format::{Frame, FrameDemapper, Modes, PacketBits};
use crate::scheme::{FrameDecoder, Scheme, Verdict};
use crate::wire::RateMode;

/// One thread's decoders and scratch memory. A decoder is made when its scheme is first needed.
#[derive(Default)]
pub(in crate::phy) struct FrameDecoders {
    decoders: Vec<(Arc<dyn Scheme>, Box<dyn FrameDecoder>)>,
    message: Vec<u8>,
    metrics: Vec<f32>,
    effort: Effort,
    gives_up_early: bool,
}

impl FrameDecoders {
    /// With adaptive rates, the decoders give up early. A frame that fails there costs little: HARQ
    /// saves it, or link adaptation learns to avoid it.
    pub(super) fn new(modes: &Modes) -> Self {
        Self {
            gives_up_early: modes.rate_mode() == RateMode::Adaptive,
            ..Self::default()
        }
    }

    /// Another thread's decoders, which work as these do.
    pub(super) fn sibling(&self) -> Self {
        Self {
            gives_up_early: self.gives_up_early,
            ..Self::default()
        }
    }

    /// The work done since the last call.
    pub(in crate::phy) fn take_effort(&mut self) -> Effort {
        std::mem::take(&mut self.effort)
    }

    fn index_of(&mut self, scheme: &Arc<dyn Scheme>) -> usize {
        let known = self
            .decoders
            .iter()
            .position(|(own, _)| Arc::ptr_eq(own, scheme));
        known.unwrap_or_else(|| {
            let mut decoder = scheme.decoder();
            if self.gives_up_early {
                decoder.give_up_early();
            }
            self.decoders.push((scheme.clone(), decoder));
            self.decoders.len() - 1
        })
    }

    pub(in crate::phy) fn of(&mut self, scheme: &Arc<dyn Scheme>) -> &mut dyn FrameDecoder {
        let index = self.index_of(scheme);
        &mut *self.decoders[index].1
    }

    /// The hard decisions on the frames' messages, and whether the decoder converged on every one.
    /// The messages may be right even if it did not, when only parity bits are wrong.
    pub(in crate::phy) fn decode(
        &mut self,
        scheme: &Arc<dyn Scheme>,
        demapper: &FrameDemapper,
        frames: &[Frame],
    ) -> (PacketBits, bool) {
        let (mut packet, mut converged) = (Vec::new(), true);
        for frame in frames {
            converged &= match &frame.metrics[..] {
                [] => self.demap_and_append(scheme, demapper, &frame.observation, &mut packet),
                metrics => self.append(scheme, &frame.observation, metrics, &mut packet),
            };
        }
        (packet, converged)
    }

    /// The hard decisions for frames that have yet to be demapped.
    pub(in crate::phy) fn demap_and_decode(
        &mut self,
        scheme: &Arc<dyn Scheme>,
        demapper: &FrameDemapper,
        frames: impl Iterator<Item = Observation>,
    ) -> PacketBits {
        let mut packet = Vec::new();
        for observation in frames {
            self.demap_and_append(scheme, demapper, &observation, &mut packet);
        }
        packet
    }

    fn demap_and_append(
        &mut self,
        scheme: &Arc<dyn Scheme>,
        demapper: &FrameDemapper,
        observation: &Observation,
        packet: &mut PacketBits,
    ) -> bool {
        let index = self.index_of(scheme);
        if demapper.is_built_in()
            && let Some(verdict) =
                (self.decoders[index].1).decode_observation(observation, &mut self.message)
        {
            return self.append_message(verdict, packet);
        }
        let mut metrics = std::mem::take(&mut self.metrics);
        demapper.demap(&**scheme, observation, &mut metrics);
        let converged = self.append(scheme, observation, &metrics, packet);
        self.metrics = metrics;
        converged
    }

    /// Decodes one frame onto the end of `packet`, and says whether the decoder converged.
    fn append(
        &mut self,
        scheme: &Arc<dyn Scheme>,
        observation: &Observation,
        metrics: &[f32],
        packet: &mut PacketBits,
    ) -> bool {
        let index = self.index_of(scheme);
        let verdict = self.decoders[index]
            .1
            .decode(observation, metrics, &mut self.message);
        self.append_message(verdict, packet)
    }

    fn append_message(&mut self, verdict: Verdict, packet: &mut PacketBits) -> bool {
        self.effort.count(verdict);
        packet.extend_from_slice(&self.message);
        verdict.converged
    }
}
