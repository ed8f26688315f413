//! Iterative detection and decoding in floating point: the exact detector, and sum-product on each
//! plane.

use crate::decode::{Alphabet, EarlyTermination, Iterate, SumProduct, Verdict};
use crate::modem::Observation;
use crate::scheme::ldpc::format::{Ldpc, Method};

/// Decoder iterations between two passes of the detector, which costs far more than they do. Chosen
/// by hand: with fewer, a frame needs more passes, and with more, the decoders work on stale LLRs.
const ITERATIONS_PER_DETECTION: u32 = 3;

pub(in crate::scheme::ldpc) struct FloatingPointTurbo {
    scheme: Ldpc,
    /// One for each plane of the largest frame so far.
    decoders: Vec<SumProduct>,
    /// How many of them the current frame uses.
    planes: usize,
    /// The detector's extrinsic LLRs, by codeword.
    detected: Vec<f32>,
    /// The decoders' extrinsic LLRs, by label bit, as the detector's priors.
    priors: Vec<f32>,
    /// One plane with the punctured columns put back.
    columns: Vec<f32>,
}

impl FloatingPointTurbo {
    pub(in crate::scheme::ldpc) fn new(scheme: Ldpc) -> Self {
        Self {
            scheme,
            decoders: Vec::new(),
            planes: 0,
            detected: Vec::new(),
            priors: Vec::new(),
            columns: Vec::new(),
        }
    }

    pub(in crate::scheme::ldpc) fn decode(
        &mut self,
        metrics: &[f32],
        observation: &Observation,
        message: &mut [u8],
    ) -> Verdict {
        let verdict = self.decode_planes(
            metrics,
            Some(observation),
            self.scheme.parameters.iterations,
        );
        let mut word = Vec::new();
        for (index, decoder) in self.decoders[..self.scheme.pair_planes()]
            .iter()
            .enumerate()
        {
            decoder.word(0, &mut word);
            self.scheme
                .add_word(Method::Iterative, index, &word, message);
        }
        verdict
    }

    /// Runs a decoder on each plane of `metrics`. Given a `collision`, the detector runs between
    /// their rounds.
    fn decode_planes(
        &mut self,
        metrics: &[f32],
        collision: Option<&Observation>,
        limit: u32,
    ) -> Verdict {
        let planes = metrics.chunks_exact(self.scheme.code().sent_bits());
        let Ldpc {
            graph,
            parameters,
            puncturing,
            ..
        } = &self.scheme;
        let decoder = || SumProduct::new(graph.clone(), Alphabet::binary(), parameters.schedule);
        self.planes = planes.len();
        self.decoders
            .resize_with(self.planes.max(self.decoders.len()), decoder);
        for (decoder, llrs) in self.decoders.iter_mut().zip(planes) {
            decoder.start(puncturing.depuncture(llrs, 0.0, &mut self.columns));
        }
        let early_termination = parameters
            .algorithm
            .early_termination(EarlyTermination::LONG);
        self.iterate_in_rounds(limit, ITERATIONS_PER_DETECTION, early_termination, |this| {
            if let Some(collision) = collision {
                this.detect(collision);
            }
        })
    }

    /// Fills `priors` with the decoders' extrinsic LLRs, punctured.
    fn gather_priors(&mut self) {
        let code = self.scheme.code();
        self.priors.clear();
        for decoder in &self.decoders[..self.planes] {
            self.columns.resize(code.matrix().columns(), 0.0);
            decoder.extrinsic(&mut self.columns);
            self.scheme.puncturing.puncture(&mut self.columns);
            self.priors.extend_from_slice(&self.columns);
        }
    }

    /// One pass of the detector, whose output replaces the decoders' channel LLRs.
    fn detect(&mut self, observation: &Observation) {
        self.gather_priors();
        let scheme = &self.scheme;
        scheme.interleave(&mut self.priors);
        let demapper = scheme.demapper(observation);
        demapper.extrinsic_llrs(&self.priors, &mut self.detected);
        scheme.deinterleave(&mut self.detected);
        let planes = self.detected.chunks_exact(scheme.code().sent_bits());
        for (decoder, llrs) in self.decoders.iter_mut().zip(planes) {
            decoder.revise(scheme.puncturing.depuncture(llrs, 0.0, &mut self.columns));
        }
    }

    /// Each codeword's extrinsic LLRs after at most `limit` iterations. Given a `collision`, the detector
    /// runs too.
    pub(in crate::scheme::ldpc) fn extrinsic_llrs(
        &mut self,
        metrics: &[f32],
        collision: Option<&Observation>,
        limit: u32,
    ) -> Vec<f32> {
        self.decode_planes(metrics, collision, limit);
        self.gather_priors();
        self.priors.clone()
    }
}

impl Iterate for FloatingPointTurbo {
    fn iterate(&mut self, limit: u32) -> Verdict {
        let decoders = self.decoders[..self.planes].iter_mut();
        let verdicts = decoders.map(|decoder| decoder.iterate(limit));
        verdicts.fold(Verdict::NO_WORDS, Verdict::beside)
    }

    fn syndrome_weight(&self) -> u32 {
        let decoders = self.decoders[..self.planes].iter();
        decoders.map(Iterate::syndrome_weight).sum()
    }
}
