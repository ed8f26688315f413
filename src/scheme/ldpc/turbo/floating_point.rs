//! Iterative detection and decoding in floating point: the exact detector, and sum-product on each
//! plane.
//!
//! It also gives the soft symbols for code-aided channel estimation.

use crate::decode::{Alphabet, EarlyTermination, Iterate, SumProduct, Verdict};
use crate::modem::{Observation, SoftCell};
use crate::scheme::ldpc::format::{Ldpc, Method};
use crate::units::{Station, User};

/// Decoder iterations between two passes of the detector, which costs far more than they do. Chosen
/// by hand: with fewer, a frame needs more passes, and with more, the decoders work on stale LLRs.
const ITERATIONS_PER_DETECTION: u32 = 3;

/// Iterations for soft cells. Chosen by hand: the LLRs of a frame that is close to decoding gain
/// little from more.
const SOFT_CELL_ITERATIONS: u32 = 12;

pub(in crate::scheme::ldpc) struct FloatingPointTurbo {
    scheme: Ldpc,
    /// One for each plane of the largest frame so far.
    decoders: Vec<SumProduct>,
    /// How many of them the current frame uses.
    planes: usize,
    /// The channel LLRs that soft cells start from.
    metrics: Vec<f32>,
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
            metrics: Vec::new(),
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

    /// Fills `priors` with the decoders' extrinsic LLRs, punctured and interleaved.
    fn gather_priors(&mut self) {
        let code = self.scheme.code();
        self.priors.clear();
        for decoder in &self.decoders[..self.planes] {
            self.columns.resize(code.matrix().columns(), 0.0);
            decoder.extrinsic(&mut self.columns);
            self.scheme.puncturing.puncture(&mut self.columns);
            self.priors.extend_from_slice(&self.columns);
        }
        self.scheme.interleave(&mut self.priors);
    }

    /// One pass of the detector, whose output replaces the decoders' channel LLRs.
    fn detect(&mut self, observation: &Observation) {
        self.gather_priors();
        let scheme = &self.scheme;
        let demapper = scheme.demapper(observation);
        demapper.extrinsic_llrs(&self.priors, &mut self.detected);
        scheme.deinterleave(&mut self.detected);
        let planes = self.detected.chunks_exact(scheme.code().sent_bits());
        for (decoder, llrs) in self.decoders.iter_mut().zip(planes) {
            decoder.revise(scheme.puncturing.depuncture(llrs, 0.0, &mut self.columns));
        }
    }

    /// See [`FrameDecoder::soft_cells`](crate::scheme::FrameDecoder::soft_cells).
    pub(in crate::scheme::ldpc) fn soft_cells(
        &mut self,
        observation: &Observation,
        combination: Option<&[u8]>,
    ) -> Vec<(Station, Vec<SoftCell>)> {
        let mut metrics = std::mem::take(&mut self.metrics);
        let xor = combination.and_then(|message| {
            self.scheme
                .demap_given_xor(message, observation, &mut metrics)
        });
        if xor.is_none() {
            self.scheme
                .demap_for(Method::Iterative, observation, &mut metrics);
        }
        let symbols = self.scheme.code().sent_bits();
        let detector =
            Some(observation).filter(|_| xor.is_none() && observation.lone_sender().is_none());
        self.decode_planes(&metrics, detector, SOFT_CELL_ITERATIONS);
        self.gather_priors();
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
            let of_b: Vec<_> = self.priors.iter().enumerate().map(of_b).collect();
            self.priors.extend(of_b);
        }

        let senders = observation
            .lone_sender()
            .map_or(User::BOTH.map(Station::User).into(), |lone| vec![lone]);
        let mut priors = &self.priors[..];
        let cells_of = |station: Station| {
            let planes;
            let sender = self.scheme.sender(station);
            (planes, priors) = priors.split_at(sender.planes * symbols);
            (station, sender.labelling().soft_cells(planes, symbols))
        };
        senders.into_iter().map(cells_of).collect()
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
