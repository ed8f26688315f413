//! The decoders of the repeat-accumulate scheme.

use super::format::{Method, Ra};
use crate::decode::Accumulator;
use crate::modem::{Gains, Observation};
use crate::scheme::{FrameDecoder, FrameQueue, Scheme, Verdict};
use crate::units::Station;

pub(super) struct RaDecoder {
    scheme: Ra,
    binary: Accumulator,
    joint: Accumulator,
    /// The metrics of the joint decoder, when it follows a failure of the XOR decoder.
    metrics: Vec<f32>,
}

impl RaDecoder {
    pub(super) fn new(scheme: Ra) -> Self {
        let (code, planes) = (&scheme.layout.code, scheme.planes());
        // A state holds A's label, and B's above it.
        let xors: Vec<u8> = (0..planes)
            .map(|plane| (1 | 1 << planes) << plane)
            .collect();
        Self {
            binary: Accumulator::new(code, 1, &[1]),
            joint: Accumulator::new(code, 2 * planes, &xors),
            metrics: Vec::new(),
            scheme,
        }
    }

    fn change_to(&mut self, scheme: Ra) {
        self.binary.interleave_as(&scheme.layout.code);
        self.joint.interleave_as(&scheme.layout.code);
        self.scheme = scheme;
    }

    fn attempt(
        &mut self,
        method: Method,
        observation: &Observation,
        metrics: &[f32],
        message: &mut [u8],
    ) -> Verdict {
        let (columns, parameters) = (self.scheme.observed(observation), self.scheme.parameters);
        message.fill(0);
        if method == Method::Joint {
            let has_equal_gains =
                matches!(&observation.gains, Gains::Pair(gains) if gains.a == gains.b);
            let are_users_alike = has_equal_gains && !parameters.adapters;
            self.joint
                .track_sums_only(are_users_alike || parameters.arithmetic_sum);
            let verdict = self.joint.decode(columns, metrics, parameters.effort);
            self.joint.add_messages(message);
            return verdict;
        }
        let mut all = Verdict {
            converged: !columns.is_empty(),
            iterations: 0,
        };
        for (word, llrs) in metrics.chunks(columns.len().max(1)).enumerate() {
            all = all.beside(self.binary.decode(columns, llrs, parameters.effort));
            let plane = word % self.scheme.planes();
            (self.binary).add_messages(&mut message[plane * parameters.plane_bits..]);
        }
        all
    }
}

impl FrameDecoder for RaDecoder {
    fn decode(
        &mut self,
        observation: &Observation,
        metrics: &[f32],
        message: &mut Vec<u8>,
    ) -> Verdict {
        message.resize(self.scheme.message_bits(Station::Relay), 0);
        let (first, fallback) = self.scheme.methods(observation);
        let verdict = self.attempt(first, observation, metrics, message);
        let Some(method) = fallback.filter(|_| !verdict.converged) else {
            return verdict;
        };
        let mut metrics = std::mem::take(&mut self.metrics);
        self.scheme.demap_for(method, observation, &mut metrics);
        let second = self.attempt(method, observation, &metrics, message);
        self.metrics = metrics;
        second.after(verdict)
    }

    fn decode_all(&mut self, _scheme: &dyn Scheme, queue: &mut dyn FrameQueue) {
        let (mut metrics, mut message) = (Vec::new(), Vec::new());
        let fixed = self.scheme.clone();
        while let Some((frame, observation)) = queue.next() {
            if let Some(drawn) = fixed.of_frame(frame) {
                self.change_to(drawn);
            }
            self.scheme.demap(observation, &mut metrics);
            let verdict = self.decode(observation, &metrics, &mut message);
            queue.finish(frame, &message, verdict);
        }
        self.change_to(fixed);
    }
}
