//! From a frame's likelihoods to the sum of two messages, or to a lone sender's.

use super::format::Modular;
use crate::decode::{Algorithm, ModularCascade, Verdict};
use crate::modem::Observation;
use crate::modem::demap::lattice::MismatchHandling;
use crate::modem::demap::lattice_costs;
use crate::scheme::FrameDecoder;
use crate::units::Station;

pub(super) struct SumDecoder {
    scheme: Modular,
    cascade: ModularCascade,
    costs: Vec<i8>,
    /// The likelihoods of a second attempt.
    metrics: Vec<f32>,
}

impl SumDecoder {
    pub(super) fn new(scheme: Modular) -> Self {
        Self {
            cascade: ModularCascade::new(scheme.code.clone(), scheme.algorithm, scheme.iterations),
            scheme,
            costs: Vec::new(),
            metrics: Vec::new(),
        }
    }

    /// Takes the message from the decoded word, which converges only if it passes its checksum.
    fn finish(
        &self,
        mut verdict: Verdict,
        sender: Option<Station>,
        message: &mut Vec<u8>,
    ) -> Verdict {
        let scheme = &self.scheme;
        let (content, rest) = self.cascade.word().split_at(scheme.content_digits());
        if let Some(check) = &scheme.check {
            verdict.converged &=
                rest.starts_with(&check.of(sender.unwrap_or(Station::Relay), content));
        }
        *message = match sender {
            Some(sender) => scheme.message(sender, content.iter().copied()),
            None => scheme.digits_to_bits(content.iter().copied()),
        };
        verdict
    }
}

impl FrameDecoder for SumDecoder {
    fn give_up_early(&mut self) {
        self.cascade.give_up_early();
    }

    fn decode(
        &mut self,
        observation: &Observation,
        metrics: &[f32],
        message: &mut Vec<u8>,
    ) -> Verdict {
        let (scheme, sender) = (&self.scheme, observation.lone_sender());
        let verdict = self.cascade.decode(metrics, || {
            if scheme.algorithm != Algorithm::Auto || sender.is_some() {
                return metrics;
            }
            // Min-sum had likelihoods that take the difference of the users' gains as noise.
            scheme.likelihoods(observation, MismatchHandling::Exact, &mut self.metrics);
            &self.metrics
        });
        self.finish(verdict, sender, message)
    }

    fn decode_observation(
        &mut self,
        observation: &Observation,
        message: &mut Vec<u8>,
    ) -> Option<Verdict> {
        let (scheme, steps) = (&self.scheme, ModularCascade::STEPS_PER_NAT);
        (scheme.algorithm == Algorithm::Auto).then_some(())?;
        lattice_costs(scheme.code.modulus(), observation, steps, &mut self.costs)?;
        let verdict = self.cascade.decode_costs(&self.costs, || {
            scheme.likelihoods(observation, MismatchHandling::Exact, &mut self.metrics);
            &self.metrics
        });
        Some(self.finish(verdict, None, message))
    }
}
