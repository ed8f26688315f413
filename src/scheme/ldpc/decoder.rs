//! Decodes one frame of the LDPC scheme, by one method or by several in turn.

use super::batching::Batcher;
use super::format::{Ldpc, Method};
use super::turbo::{FixedPointTurbo, FloatingPointTurbo};
use crate::decode::{BinaryCascade, EarlyTermination, JointCascade};
use crate::modem::{Observation, SoftCell};
use crate::scheme::{FrameDecoder, FrameQueue, Scheme, Verdict};
use crate::units::Station;

/// The XOR decoder's iteration limit when the joint decoder follows it. By then it has cost about
/// as much as the joint decoder needs for a frame that close to the XOR decoder's threshold.
const XOR_ITERATIONS_BEFORE_JOINT: u32 = 16;

/// Min-sum's iterations for soft cells. Chosen by hand: more hardly improve the channel estimate.
const SOFT_CELL_ITERATIONS: u32 = 6;

/// The heavier decoders are made when they are first needed.
pub(super) struct LdpcDecoder {
    scheme: Ldpc,
    binary: BinaryCascade,
    joint: Option<JointCascade>,
    fixed_point_turbo: Option<FixedPointTurbo>,
    floating_point_turbo: FloatingPointTurbo,
    /// The metrics of a fallback method.
    metrics: Vec<f32>,
    /// Metrics with the punctured columns put back.
    columns: Vec<f32>,
    word: Vec<u8>,
}

/// What becomes of a frame's other planes once one has failed.
#[derive(Clone, Copy, PartialEq, Eq)]
enum OnFailure {
    Continue,
    /// Leaves the message unfinished, since another method follows.
    Stop,
}

impl LdpcDecoder {
    pub(super) fn new(scheme: Ldpc) -> Self {
        let settings = scheme.parameters.decoder_settings();
        Self {
            binary: BinaryCascade::new(scheme.code().matrix(), settings),
            joint: None,
            fixed_point_turbo: None,
            floating_point_turbo: FloatingPointTurbo::new(scheme.clone()),
            metrics: Vec::new(),
            columns: Vec::new(),
            word: Vec::new(),
            scheme,
        }
    }

    fn decode_by(&mut self, method: Method, frame: Frame, message: &mut [u8]) -> Verdict {
        message.fill(0);
        let (limit, graph) = (self.scheme.parameters.iterations, self.scheme.graph.clone());
        match method {
            Method::Xor | Method::Separate => self.decode_planes(
                method,
                frame,
                OnFailure::Continue,
                message,
                |binary, llrs| binary.decode(llrs, limit, || graph.clone()),
            ),
            Method::Joint => self.decode_jointly(frame, message),
            Method::Iterative => {
                (self.floating_point_turbo).decode(frame.metrics, frame.observation, message)
            }
        }
    }

    /// Tries the methods on a collision from the cheapest to the strongest, until one converges.
    fn decode_with_fallback(&mut self, frame: Frame, message: &mut [u8]) -> Verdict {
        let fallback = self.scheme.joint_method();
        let is_max_log = self.scheme.max_log_demapper(frame.observation).is_some();
        let mut verdict = if is_max_log {
            self.decode_in_8_bits(frame, message)
        } else {
            let (mut limit, graph) = (self.scheme.parameters.iterations, self.scheme.graph.clone());
            if fallback == Method::Joint {
                limit = limit.min(XOR_ITERATIONS_BEFORE_JOINT);
            }
            self.decode_planes(
                Method::Xor,
                frame,
                OnFailure::Stop,
                message,
                |binary, llrs| binary.decode(llrs, limit, || graph.clone()),
            )
        };
        // Where the users' points coincide, iterative detection fails on frames whose XOR decodes.
        // So the XOR is tried again first, with exact LLRs.
        let exact_xor = (is_max_log && fallback == Method::Iterative).then_some(Method::Xor);
        let mut metrics = std::mem::take(&mut self.metrics);
        for method in exact_xor.into_iter().chain([fallback]) {
            if verdict.converged {
                break;
            }
            self.scheme
                .demap_for(method, frame.observation, &mut metrics);
            let frame = Frame {
                metrics: &metrics,
                ..frame
            };
            verdict = self.decode_by(method, frame, message).after(verdict);
        }
        self.metrics = metrics;
        verdict
    }

    /// Min-sum on the XOR, and then iterative detection of both users.
    fn decode_in_8_bits(&mut self, frame: Frame, message: &mut [u8]) -> Verdict {
        let limit = self.scheme.parameters.iterations;
        let first = self.decode_planes(
            Method::Xor,
            frame,
            OnFailure::Stop,
            message,
            |binary, llrs| binary.decode_min_sum(llrs, limit, EarlyTermination::SHORT),
        );
        // With QPSK, iterative detection needs 1.5 dB more than the joint decoder, so it is
        // skipped.
        if first.converged || self.scheme.joint_method() == Method::Joint {
            return first;
        }
        if self.fixed_point_turbo.is_none() {
            self.fixed_point_turbo = FixedPointTurbo::new(&self.scheme);
        }
        let demapper = self.scheme.max_log_demapper(frame.observation);
        match (&mut self.fixed_point_turbo, demapper) {
            (Some(turbo), Some(demapper)) => turbo.decode(&demapper, message).after(first),
            _ => first,
        }
    }

    /// Decodes each plane as a binary codeword, and XORs it into the message.
    fn decode_planes(
        &mut self,
        method: Method,
        frame: Frame,
        on_failure: OnFailure,
        message: &mut [u8],
        decode: impl Fn(&mut BinaryCascade, &[f32]) -> Verdict,
    ) -> Verdict {
        let mut verdict = Verdict::NO_WORDS;
        let planes = frame.metrics.chunks_exact(self.scheme.code().sent_bits());
        for (index, llrs) in planes.enumerate() {
            let llrs = self
                .scheme
                .puncturing
                .depuncture(llrs, 0.0, &mut self.columns);
            verdict = verdict.beside(decode(&mut self.binary, llrs));
            if on_failure == OnFailure::Stop && !verdict.converged {
                break;
            }
            self.scheme
                .add_word(method, index, self.binary.word(), message);
        }
        verdict
    }

    /// A lone sender's soft cells. `None` unless the frame's decoding starts with min-sum.
    fn soft_cells_by_min_sum(
        &mut self,
        sender: Station,
        observation: &Observation,
    ) -> Option<Vec<SoftCell>> {
        let (scheme, symbols) = (&self.scheme, self.scheme.code().sent_bits());
        if !scheme.tries_fixed_point_first() {
            return None;
        }
        scheme.demap_for(Method::Xor, observation, &mut self.metrics);
        for llrs in self.metrics.chunks_exact_mut(symbols) {
            let columns = scheme.puncturing.depuncture(llrs, 0.0, &mut self.columns);
            let mut extrinsic = self
                .binary
                .min_sum_extrinsic(columns, SOFT_CELL_ITERATIONS)?;
            scheme.puncturing.puncture(&mut extrinsic);
            llrs.copy_from_slice(&extrinsic);
        }
        scheme.interleave(&mut self.metrics);
        Some(
            scheme
                .sender(sender)
                .labelling()
                .soft_cells(&self.metrics, symbols),
        )
    }

    fn decode_jointly(&mut self, frame: Frame, message: &mut [u8]) -> Verdict {
        let scheme = &self.scheme;
        let joint = self.joint.get_or_insert_with(|| {
            JointCascade::new(
                scheme.code().matrix(),
                scheme.graph.clone(),
                scheme.alphabet(Method::Joint),
                scheme.code().rate(),
                scheme.parameters.decoder_settings(),
            )
            .for_words_only(scheme.code().matrix())
        });
        let likelihoods = scheme
            .puncturing
            .depuncture(frame.metrics, 1.0, &mut self.columns);
        let verdict = joint.decode(likelihoods);
        for index in 0..scheme.relay.planes {
            joint.word(index, &mut self.word);
            scheme.add_word(Method::Joint, index, &self.word, message);
        }
        verdict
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
            self.decode_with_fallback(frame, message)
        } else {
            self.decode_by(method, frame, message)
        }
    }

    fn soft_cells(
        &mut self,
        observation: &Observation,
        combination: Option<&[u8]>,
    ) -> Vec<(Station, Vec<SoftCell>)> {
        let in_8_bits = (observation.lone_sender()).and_then(|sender| {
            Some(vec![(
                sender,
                self.soft_cells_by_min_sum(sender, observation)?,
            )])
        });
        in_8_bits.unwrap_or_else(|| {
            self.floating_point_turbo
                .soft_cells(observation, combination)
        })
    }

    fn give_up_early(&mut self) {
        self.binary.give_up_early();
    }

    fn decode_all(&mut self, _scheme: &dyn Scheme, queue: &mut dyn FrameQueue) {
        let scheme = self.scheme.clone();
        let mut batcher = Batcher::new(&scheme);
        let (mut metrics, mut message) = (Vec::new(), Vec::new());
        while let Some((frame, observation)) = queue.next() {
            scheme.demap(observation, &mut metrics);
            if let Some(job) = batcher.job_for(observation) {
                batcher.submit(frame, job, &metrics, queue);
            } else {
                let verdict = self.decode(observation, &metrics, &mut message);
                queue.finish(frame, &message, verdict);
            }
        }
        batcher.drain(queue);
    }
}
