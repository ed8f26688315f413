//! From a frame's likelihoods to the sum of two messages, or to a lone sender's.

use super::format::Modular;
use crate::decode::{RingSumProduct, Verdict};
use crate::modem::Observation;
use crate::scheme::FrameDecoder;
use crate::units::Station;

pub(super) struct SumDecoder {
    scheme: Modular,
    decoder: RingSumProduct,
}

impl SumDecoder {
    pub(super) fn new(scheme: Modular) -> Self {
        Self {
            decoder: RingSumProduct::new(scheme.code.clone()),
            scheme,
        }
    }
}

impl FrameDecoder for SumDecoder {
    fn decode(
        &mut self,
        observation: &Observation,
        metrics: &[f32],
        message: &mut Vec<u8>,
    ) -> Verdict {
        let (scheme, sender) = (&self.scheme, observation.lone_sender());
        let mut verdict = self.decoder.decode(metrics, scheme.iterations);
        let (content, rest) = self.decoder.word().split_at(scheme.content_digits());
        if let Some(check) = &scheme.check {
            verdict.converged &=
                rest.starts_with(&check.of(sender.unwrap_or(Station::Relay), content));
        }
        *message = match sender {
            Some(sender) => scheme.message(sender, content.iter().copied()),
            None => scheme.spell(content.iter().copied()),
        };
        verdict
    }
}
