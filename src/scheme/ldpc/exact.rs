//! Binary sum-product on a frame's planes, alone or in turns with the exact detector.

use super::format::{Ldpc, Method};
use crate::decode::{Alphabet, Iterate, Patience, SumProduct, Verdict};
use crate::modem::{Observation, SoftCell};
use crate::units::{Station, User};

/// Decoder iterations between two passes of the detector, which costs far more than they do.
const ITERATIONS_PER_DETECTION: u32 = 3;

/// Iterations for soft cells. A frame that is near decoding shows most of what it knows by then.
const SOFT_ITERATIONS: u32 = 12;

pub(super) struct ExactPlanes {
    scheme: Ldpc,
    /// As many as have been needed side by side.
    binary: Vec<SumProduct>,
    /// Those that soft cells start from.
    metrics: Vec<f32>,
    /// What the detector tells the decoders.
    detected: Vec<f32>,
    /// What the decoders tell the detector.
    feedback: Vec<f32>,
    /// One plane with the punctured columns put back.
    columns: Vec<f32>,
}

impl ExactPlanes {
    pub(super) fn new(scheme: Ldpc) -> Self {
        Self {
            scheme,
            binary: Vec::new(),
            metrics: Vec::new(),
            detected: Vec::new(),
            feedback: Vec::new(),
            columns: Vec::new(),
        }
    }

    /// A decoder for one plane alone.
    pub(super) fn first(&mut self) -> &mut SumProduct {
        self.provide_binary(1);
        &mut self.binary[0]
    }

    fn provide_binary(&mut self, count: usize) {
        let Ldpc {
            graph, parameters, ..
        } = &self.scheme;
        let binary = || SumProduct::new(graph.clone(), Alphabet::binary(), parameters.schedule);
        self.binary
            .resize_with(count.max(self.binary.len()), binary);
    }

    pub(super) fn with_detector(
        &mut self,
        metrics: &[f32],
        observation: &Observation,
        message: &mut [u8],
    ) -> Verdict {
        let verdict = self.iterate_planes(
            metrics,
            Some(observation),
            self.scheme.parameters.iterations,
        );
        let mut word = Vec::new();
        for (index, decoder) in self.binary[..self.scheme.pair_planes()].iter().enumerate() {
            decoder.word(0, &mut word);
            self.scheme
                .add_word(Method::Iterative, index, &word, message);
        }
        verdict
    }

    /// Runs a binary decoder on each plane of each sender, in turns with a detector on any collision.
    fn iterate_planes(
        &mut self,
        metrics: &[f32],
        collision: Option<&Observation>,
        limit: u32,
    ) -> Verdict {
        let planes = metrics.chunks_exact(self.scheme.code().sent_bits());
        let count = planes.len();
        self.provide_binary(count);
        let scheme = &self.scheme;
        let mut patience = scheme.parameters.algorithm.patience(Patience::LONG);
        for (decoder, llrs) in self.binary.iter_mut().zip(planes) {
            decoder.start(scheme.puncturing.depuncture(llrs, 0.0, &mut self.columns));
        }
        let mut iterations = 0;
        loop {
            let allowed = ITERATIONS_PER_DETECTION.min(limit - iterations);
            let verdicts = self.binary[..count]
                .iter_mut()
                .map(|plane| plane.iterate(allowed));
            let round = verdicts.fold(Verdict::NO_WORDS, Verdict::beside);
            iterations += round.iterations;
            let failing = || self.binary[..count].iter().map(Iterate::failing).sum();
            if round.converged || iterations >= limit || patience.is_spent(iterations, failing()) {
                return Verdict {
                    iterations,
                    ..round
                };
            }
            if let Some(collision) = collision {
                self.detect(collision, count);
            }
        }
    }

    /// Fills `feedback` with what the first decoders have found of each bit of the labels.
    fn gather_feedback(&mut self, planes: usize) {
        let code = self.scheme.code();
        self.feedback.clear();
        for decoder in &self.binary[..planes] {
            self.columns.resize(code.matrix().columns(), 0.0);
            decoder.extrinsic(&mut self.columns);
            self.scheme.puncturing.puncture(&mut self.columns);
            self.feedback.extend_from_slice(&self.columns);
        }
        self.scheme.interleave(&mut self.feedback);
    }

    /// Demaps again with what the decoders have found, and gives them the result.
    fn detect(&mut self, observation: &Observation, planes: usize) {
        self.gather_feedback(planes);
        let scheme = &self.scheme;
        let demapper = scheme.demapper(observation);
        demapper.extrinsic_llrs(&self.feedback, &mut self.detected);
        scheme.deinterleave(&mut self.detected);
        let planes = self.detected.chunks_exact(scheme.code().sent_bits());
        for (decoder, llrs) in self.binary.iter_mut().zip(planes) {
            decoder.revise(scheme.puncturing.depuncture(llrs, 0.0, &mut self.columns));
        }
    }

    /// See [`FrameDecoder::soft_cells`](crate::scheme::FrameDecoder::soft_cells).
    pub(super) fn soft_cells(
        &mut self,
        observation: &Observation,
        combination: Option<&[u8]>,
    ) -> Vec<(Station, Vec<SoftCell>)> {
        let mut metrics = std::mem::take(&mut self.metrics);
        let xor = combination
            .and_then(|message| self.scheme.demap_given(message, observation, &mut metrics));
        if xor.is_none() {
            self.scheme
                .demap_for(Method::Iterative, observation, &mut metrics);
        }
        let symbols = self.scheme.code().sent_bits();
        let detector =
            Some(observation).filter(|_| xor.is_none() && observation.lone_sender().is_none());
        self.iterate_planes(&metrics, detector, SOFT_ITERATIONS);
        self.gather_feedback(metrics.len() / symbols);
        self.metrics = metrics;
        if let Some(xor) = xor {
            // B's bits are A's, or their opposites.
            let of_b = |(at, llr): (usize, &f32)| {
                if xor[at % symbols] >> (at / symbols) & 1 == 0 {
                    *llr
                } else {
                    -llr
                }
            };
            let of_b: Vec<_> = self.feedback.iter().enumerate().map(of_b).collect();
            self.feedback.extend(of_b);
        }

        let senders = observation
            .lone_sender()
            .map_or(User::BOTH.map(Station::User).into(), |lone| vec![lone]);
        let mut feedback = &self.feedback[..];
        let believe = |station: Station| {
            let planes;
            let sender = self.scheme.sender(station);
            (planes, feedback) = feedback.split_at(sender.planes * symbols);
            (station, sender.labelling().soft_cells(planes, symbols))
        };
        senders.into_iter().map(believe).collect()
    }
}
