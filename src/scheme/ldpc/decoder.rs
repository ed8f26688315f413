//! The decoders of the LDPC scheme, one frame at a time.

use super::format::{Ldpc, Method};
use super::lanes::Lanes;
use super::sender::puncture;
use crate::decode::{Alphabet, SumProduct};
use crate::modem::{Observation, SoftCell};
use crate::scheme::{FrameDecoder, FrameQueue, RelayStrategy, Scheme, Verdict};
use crate::units::{Station, User};

/// When the joint decoder stands behind it, the XOR decoder gives up after this many iterations.
/// By then it has cost about as much as the joint decoder needs for a frame that close.
const QUICK_ITERATIONS: u32 = 16;

/// Decoder iterations between two passes of the detector, which costs far more than they do.
const ITERATIONS_PER_DETECTION: u32 = 3;

/// Iterations for soft cells. A frame that is near decoding shows most of what it knows by then.
const SOFT_ITERATIONS: u32 = 12;

pub(super) struct LdpcDecoder {
    scheme: Ldpc,
    /// One, and more once the planes have had to be decoded side by side.
    binary: Vec<SumProduct>,
    joint: Option<SumProduct>,
    /// Those of a second attempt.
    metrics: Vec<f32>,
    /// What the detector tells the decoders.
    detected: Vec<f32>,
    /// What the decoders tell the detector.
    feedback: Vec<f32>,
    /// Metrics with the punctured columns put back.
    columns: Vec<f32>,
    word: Vec<u8>,
}

impl LdpcDecoder {
    pub(super) fn new(scheme: Ldpc) -> Self {
        let decoder =
            |alphabet| SumProduct::new(scheme.graph.clone(), alphabet, scheme.parameters.schedule);
        let heaviest = match scheme.parameters.decoder {
            RelayStrategy::Joint | RelayStrategy::Auto => scheme.joint_method(),
            RelayStrategy::Xor | RelayStrategy::Separate => Method::Xor,
        };
        Self {
            binary: vec![decoder(Alphabet::binary())],
            joint: (heaviest == Method::Joint).then(|| decoder(scheme.alphabet(heaviest))),
            metrics: Vec::new(),
            detected: Vec::new(),
            feedback: Vec::new(),
            columns: Vec::new(),
            word: Vec::new(),
            scheme,
        }
    }

    fn attempt(&mut self, method: Method, frame: Frame, message: &mut [u8]) -> Verdict {
        let limit = self.scheme.parameters.iterations;
        match method {
            Method::Xor | Method::Separate => self.planes(method, frame, limit, false, message),
            Method::Joint => self.jointly(frame, message),
            Method::Iterative => self.with_detector(frame, message),
        }
    }

    fn xor_then_joint(&mut self, frame: Frame, message: &mut [u8]) -> Verdict {
        let (fallback, limit) = (
            self.scheme.joint_method(),
            self.scheme.parameters.iterations,
        );
        // Where the users' points coincide, the detector fails on frames whose XOR decodes.
        let limit = match fallback {
            Method::Joint => limit.min(QUICK_ITERATIONS),
            _ => limit,
        };
        let first = self.planes(Method::Xor, frame, limit, true, message);
        if first.converged {
            return first;
        }
        let mut metrics = std::mem::take(&mut self.metrics);
        self.scheme
            .demap_for(fallback, frame.observation, &mut metrics);
        message.fill(0);
        let frame = Frame {
            metrics: &metrics,
            ..frame
        };
        let second = self.attempt(fallback, frame, message);
        self.metrics = metrics;
        second.after(first)
    }

    /// Decodes each plane alone. If `hasty`, the first failure leaves the message unfinished.
    fn planes(
        &mut self,
        method: Method,
        frame: Frame,
        limit: u32,
        hasty: bool,
        message: &mut [u8],
    ) -> Verdict {
        let (scheme, decoder) = (&self.scheme, &mut self.binary[0]);
        let mut verdict = Verdict::NO_WORDS;
        let planes = frame.metrics.chunks_exact(scheme.code().sent_bits());
        for (index, llrs) in planes.enumerate() {
            let llrs = scheme.depuncture(llrs, 0.0, &mut self.columns);
            verdict = verdict.beside(decoder.decode(llrs, limit));
            if hasty && !verdict.converged {
                break;
            }
            decoder.word(0, &mut self.word);
            scheme.add_word(method, index, &self.word, message);
        }
        verdict
    }

    fn jointly(&mut self, frame: Frame, message: &mut [u8]) -> Verdict {
        let scheme = &self.scheme;
        let decoder = self.joint.as_mut().expect("made for this method");
        let likelihoods = scheme.depuncture(frame.metrics, 1.0, &mut self.columns);
        let verdict = decoder.decode(likelihoods, scheme.parameters.iterations);
        for index in 0..scheme.relay.planes {
            decoder.word(index, &mut self.word);
            scheme.add_word(Method::Joint, index, &self.word, message);
        }
        verdict
    }

    fn with_detector(&mut self, frame: Frame, message: &mut [u8]) -> Verdict {
        let verdict = self.iterate_planes(
            frame.metrics,
            Some(frame.observation),
            self.scheme.parameters.iterations,
        );
        for (index, decoder) in self.binary.iter().enumerate() {
            decoder.word(0, &mut self.word);
            self.scheme
                .add_word(Method::Iterative, index, &self.word, message);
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
        let (count, scheme) = (planes.len(), &self.scheme);
        let binary = || {
            SumProduct::new(
                scheme.graph.clone(),
                Alphabet::binary(),
                scheme.parameters.schedule,
            )
        };
        self.binary
            .resize_with(count.max(self.binary.len()), binary);
        for (decoder, llrs) in self.binary.iter_mut().zip(planes) {
            decoder.start(scheme.depuncture(llrs, 0.0, &mut self.columns));
        }
        let mut iterations = 0;
        loop {
            let allowed = ITERATIONS_PER_DETECTION.min(limit - iterations);
            let verdicts = self.binary[..count]
                .iter_mut()
                .map(|plane| plane.iterate(allowed));
            let round = verdicts.fold(Verdict::NO_WORDS, Verdict::beside);
            iterations += round.iterations;
            if round.converged || iterations >= limit {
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
            puncture(code, &mut self.columns);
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
            decoder.revise(scheme.depuncture(llrs, 0.0, &mut self.columns));
        }
    }
}

#[derive(Clone, Copy)]
struct Frame<'a> {
    observation: &'a Observation,
    metrics: &'a [f32],
}

impl FrameDecoder for LdpcDecoder {
    fn decode(
        &mut self,
        observation: &Observation,
        metrics: &[f32],
        message: &mut Vec<u8>,
    ) -> Verdict {
        let scheme = &self.scheme;
        let method = scheme.first_method(observation);
        let expected = scheme.metric_planes(method, observation) * scheme.code().sent_bits();
        assert_eq!(metrics.len(), expected, "metrics of this observation");
        message.clear();
        message.resize(scheme.message_bits(Ldpc::author(observation)), 0);
        let frame = Frame {
            observation,
            metrics,
        };
        if scheme.has_fallback(observation) {
            self.xor_then_joint(frame, message)
        } else {
            self.attempt(method, frame, message)
        }
    }

    fn soft_cells(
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

    fn decode_all(&mut self, _scheme: &dyn Scheme, queue: &mut dyn FrameQueue) {
        let scheme = self.scheme.clone();
        let mut lanes = Lanes::new(&scheme);
        let (mut metrics, mut message) = (Vec::new(), Vec::new());
        while let Some((frame, observation)) = queue.next() {
            scheme.demap(observation, &mut metrics);
            if let Some(work) = lanes.work_for(observation) {
                lanes.admit(frame, work, &metrics, queue);
            } else {
                let verdict = self.decode(observation, &metrics, &mut message);
                queue.finish(frame, &message, verdict);
            }
        }
        lanes.drain(queue);
    }
}
