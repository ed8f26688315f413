//! The attempts at a frame that work in 8 bits.

use super::format::{Ldpc, Method};
use crate::decode::{Algorithm, Batch, Iterate, MinSum, MinSumBatch, Patience, Rule, Verdict};
use crate::modem::demap::{PairCosts, RoughDemapper};
use crate::simd::Backend;

/// A pass of the detector costs about as much as this many iterations.
const BETWEEN_DETECTIONS: u32 = 2;

/// A min-sum decoder for one word, whatever its matrix.
pub(super) enum QuickWord {
    Circulant(MinSum),
    /// It takes one lane.
    Scattered(MinSumBatch<()>),
}

impl QuickWord {
    /// `None` if the scheme's words go straight to sum-product.
    pub(super) fn new(scheme: &Ldpc) -> Option<Self> {
        let (matrix, backend) = (scheme.code().matrix(), Backend::best());
        let circulant = |rule| MinSum::new(matrix, rule, backend).map(Self::Circulant);
        let scattered = || {
            Self::Scattered(MinSumBatch::new(
                matrix,
                scheme.parameters.iterations,
                backend,
            ))
        };
        match scheme.parameters.algorithm {
            Algorithm::MinSum => Some(circulant(Rule::Offset).unwrap_or_else(scattered)),
            _ if scheme.starts_quickly() => circulant(Rule::Corrected),
            _ => None,
        }
    }

    pub(super) fn decode(
        &mut self,
        llrs: &[f32],
        limit: u32,
        patience: Patience,
        word: &mut Vec<u8>,
    ) -> Verdict {
        let mut verdict = Verdict::UNTRIED;
        match self {
            Self::Circulant(decoder) => {
                decoder.start(llrs);
                verdict = decoder.persist(limit, patience);
                decoder.word(word);
            }
            Self::Scattered(batch) => {
                batch.insert((), llrs);
                while !batch.seats().is_empty() {
                    batch.step(&mut |finished| {
                        finished.word(0, word);
                        verdict = finished.verdict;
                    });
                }
            }
        }
        verdict
    }
}

/// A min-sum decoder on each plane of each user, in turns with the rough detector.
pub(super) struct QuickPair {
    planes: Vec<Plane>,
    costs: PairCosts,
    /// What the decoders tell the detector, by codeword and then by label bit; and its answer.
    found: Vec<i8>,
    feedback: Vec<i8>,
    detected: Vec<i8>,
    columns: Vec<i8>,
    word: Vec<u8>,
}

struct Plane {
    decoder: MinSum,
    converged: bool,
}

impl QuickPair {
    pub(super) fn new(scheme: &Ldpc) -> Option<Self> {
        let plane = |_| {
            let decoder = MinSum::new(scheme.code().matrix(), Rule::Corrected, Backend::best())?;
            Some(Plane {
                decoder,
                converged: false,
            })
        };
        Some(Self {
            planes: (0..scheme.pair_planes())
                .map(plane)
                .collect::<Option<_>>()?,
            costs: PairCosts::default(),
            found: Vec::new(),
            feedback: Vec::new(),
            detected: Vec::new(),
            columns: Vec::new(),
            word: Vec::new(),
        })
    }

    /// The message is written only if every plane converges.
    pub(super) fn decode(
        &mut self,
        scheme: &Ldpc,
        demapper: &RoughDemapper,
        message: &mut [u8],
    ) -> Verdict {
        let (limit, mut patience) = (scheme.parameters.iterations, Patience::MODERATE);
        demapper.weigh(&mut self.costs);
        self.found.clear();
        self.found.resize(self.planes.len() * demapper.stride(), 0);
        for plane in &mut self.planes {
            plane.decoder.clear();
            plane.converged = false;
        }
        let mut verdict = Verdict::UNTRIED;
        loop {
            self.detect(scheme, demapper);
            let allowed = BETWEEN_DETECTIONS.min(limit - verdict.iterations);
            verdict = self
                .iterate(scheme, demapper.stride(), allowed)
                .after(verdict);
            if verdict.converged {
                break;
            }
            let open = self.planes.iter().filter(|plane| !plane.converged);
            let failing = open.map(|plane| plane.decoder.failing()).sum();
            if verdict.iterations >= limit || patience.is_spent(verdict.iterations, failing) {
                return verdict;
            }
        }
        message.fill(0);
        for (index, plane) in self.planes.iter().enumerate() {
            plane.decoder.word(&mut self.word);
            scheme.add_word(Method::Iterative, index, &self.word, message);
        }
        verdict
    }

    fn detect(&mut self, scheme: &Ldpc, demapper: &RoughDemapper) {
        let (interleaver, stride) = (scheme.relay.interleaver, demapper.stride());
        self.feedback.clone_from(&self.found);
        interleaver.interleave(&mut self.feedback, stride);
        self.detected.resize(self.found.len(), 0);
        demapper.detect(&self.costs, &self.feedback, &mut self.detected);
        interleaver.deinterleave(&mut self.detected, stride);
    }

    /// Goes on with the planes that are still open, from what the detector has said.
    fn iterate(&mut self, scheme: &Ldpc, stride: usize, limit: u32) -> Verdict {
        let (sent, mut round) = (scheme.code().sent_bits(), Verdict::NO_WORDS);
        let exchanged = self
            .detected
            .chunks_exact(stride)
            .zip(self.found.chunks_exact_mut(stride));
        for (plane, (detected, found)) in self.planes.iter_mut().zip(exchanged) {
            if plane.converged {
                continue;
            }
            scheme
                .puncturing
                .restore(&detected[..sent], 0, &mut self.columns);
            plane.decoder.revise(&mut self.columns);
            let verdict = plane.decoder.iterate(limit);
            (plane.converged, round) = (verdict.converged, round.beside(verdict));
            match verdict.converged {
                true => plane.decoder.certainty(&mut self.columns),
                false => plane.decoder.extrinsic(&mut self.columns),
            }
            scheme.puncturing.puncture(&mut self.columns);
            found[..sent].copy_from_slice(&self.columns);
        }
        round
    }
}
