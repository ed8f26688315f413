//! From a frame's likelihoods to the sum of two messages, or to a lone sender's.

use super::format::Modular;
use crate::decode::{Algorithm, Iterate, Patience, RingMinSum, RingSumProduct, Verdict};
use crate::modem::Observation;
use crate::modem::demap::lattice::Misfit;
use crate::scheme::FrameDecoder;
use crate::units::Station;

/// Each decoder is made when it is first needed.
pub(super) struct SumDecoder {
    scheme: Modular,
    quick: Option<RingMinSum>,
    exact: Option<RingSumProduct>,
    /// Those of a second attempt.
    metrics: Vec<f32>,
}

impl SumDecoder {
    pub(super) fn new(scheme: Modular) -> Self {
        Self {
            scheme,
            quick: None,
            exact: None,
            metrics: Vec::new(),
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
        let (algorithm, limit) = (scheme.algorithm, scheme.iterations);
        let (mut verdict, mut word) = (Verdict::UNTRIED, &[][..]);
        if algorithm != Algorithm::SumProduct {
            let quick = self
                .quick
                .get_or_insert_with(|| RingMinSum::new(scheme.code.clone()));
            quick.start(metrics);
            verdict = quick.persist(limit, algorithm.patience(Patience::BRIEF));
            word = quick.word();
        }
        if algorithm != Algorithm::MinSum && !verdict.converged {
            let exact = self
                .exact
                .get_or_insert_with(|| RingSumProduct::new(scheme.code.clone()));
            if algorithm == Algorithm::Auto && sender.is_none() {
                scheme.likelihoods(observation, Misfit::Weighed, &mut self.metrics);
                exact.start(&self.metrics);
            } else {
                exact.start(metrics);
            }
            verdict = exact
                .persist(limit, algorithm.patience(Patience::LONG))
                .after(verdict);
            word = exact.word();
        }
        let (content, rest) = word.split_at(scheme.content_digits());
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
