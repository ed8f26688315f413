//! Decodes one frame of the LDPC scheme, by one method or by several in turn.

use super::batching::Batcher;
use super::format::{Ldpc, Method};
use super::turbo::{FixedPointTurbo, FloatingPointTurbo};
use crate::decode::{BinaryCascade, EarlyTermination, Iterate, JointCascade};
use crate::modem::demap::{FixedPointDemapper, PairCosts};
use crate::modem::{Observation, SoftCell};
use crate::scheme::{FrameDecoder, FrameQueue, Scheme, Verdict};
use crate::units::{Station, User};

/// The XOR decoder's iteration limit when the joint decoder follows it. By then it has cost about
/// as much as the joint decoder needs for a frame that close to the XOR decoder's threshold.
const XOR_ITERATIONS_BEFORE_JOINT: u32 = 16;

/// A decoder that gives up early follows 8-bit iterative detection with floating point only if fewer than
/// one check in this many is unsatisfied. Chosen by hand.
const NEARLY_DECODED: usize = 40;

/// The heavier decoders are made when they are first needed.
pub(super) struct LdpcDecoder {
    pub(super) scheme: Ldpc,
    pub(super) binary: BinaryCascade,
    joint: Option<JointCascade>,
    pub(super) fixed_point_turbo: Option<FixedPointTurbo>,
    pub(super) floating_point_turbo: FloatingPointTurbo,
    gives_up_early: bool,
    /// The metrics of a fallback method.
    metrics: Vec<f32>,
    /// Metrics with the punctured columns put back.
    pub(super) columns: Vec<f32>,
    /// The joint decoder's costs, and the demapper's from which they come.
    costs: (Vec<u8>, PairCosts),
    word: Vec<u8>,
}

/// What becomes of a frame's other planes once one has failed.
#[derive(Clone, Copy, PartialEq, Eq)]
enum OnFailure {
    Continue,
    /// Leaves the message unfinished if the plane has surely lost some of it.
    StopIfLost,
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
            gives_up_early: false,
            costs: Default::default(),
            metrics: Vec::new(),
            columns: Vec::new(),
            word: Vec::new(),
            scheme,
        }
    }

    fn decode_by(&mut self, method: Method, frame: Frame, message: &mut [u8]) -> Verdict {
        message.fill(0);
        match method {
            Method::Xor | Method::Separate => self.decode_binary(
                method,
                Ldpc::author(frame.observation),
                frame.metrics,
                message,
            ),
            Method::Joint => self.decode_jointly(frame.observation, Some(frame.metrics), message),
            Method::Iterative => {
                (self.floating_point_turbo).decode(frame.metrics, frame.observation, message)
            }
        }
    }

    /// The planes of an `author`'s message, by the settings' binary decoder. The message must start as zeros.
    ///
    /// A user's frame is one packet, which is lost with any plane. The relay's holds parts of several.
    fn decode_binary(
        &mut self,
        method: Method,
        author: Station,
        metrics: &[f32],
        message: &mut [u8],
    ) -> Verdict {
        let (limit, graph) = (self.scheme.parameters.iterations, self.scheme.graph.clone());
        let on_failure = match author {
            Station::User(_) if self.gives_up_early => OnFailure::StopIfLost,
            _ => OnFailure::Continue,
        };
        self.decode_planes(method, metrics, on_failure, message, |binary, llrs| {
            binary.decode(llrs, limit, || graph.clone())
        })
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
                frame.metrics,
                OnFailure::Stop,
                message,
                |binary, llrs| binary.decode(llrs, limit, || graph.clone()),
            )
        };
        if is_max_log && !verdict.converged {
            if fallback == Method::Joint {
                return self
                    .decode_jointly(frame.observation, None, message)
                    .after(verdict);
            }
            let checks = self.scheme.pair_planes() * self.scheme.code().matrix().rows();
            let is_far = |turbo: &FixedPointTurbo| {
                turbo.syndrome_weight() as usize * NEARLY_DECODED >= checks
            };
            if self.gives_up_early && self.fixed_point_turbo.as_ref().is_some_and(is_far) {
                return verdict;
            }
        }
        // Where the users' points coincide, iterative detection fails on frames whose XOR decodes.
        // So the XOR is tried again first, with exact LLRs.
        let exact_xor = is_max_log.then_some(Method::Xor);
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
            frame.metrics,
            OnFailure::Stop,
            message,
            |binary, llrs| binary.decode_min_sum(llrs, limit, EarlyTermination::SHORT),
        );
        // With QPSK, iterative detection needs 1.5 dB more than the joint decoder, so it is
        // skipped.
        if first.converged || self.scheme.joint_method() == Method::Joint {
            return first;
        }
        let turbo = FixedPointTurbo::made_once(&mut self.fixed_point_turbo, &self.scheme);
        match (turbo, self.scheme.max_log_demapper(frame.observation)) {
            (Some(turbo), Some(demapper)) => turbo.decode(&demapper, message).after(first),
            _ => first,
        }
    }

    /// Decodes each plane as a binary codeword, and XORs it into the message.
    fn decode_planes(
        &mut self,
        method: Method,
        metrics: &[f32],
        on_failure: OnFailure,
        message: &mut [u8],
        decode: impl Fn(&mut BinaryCascade, &[f32]) -> Verdict,
    ) -> Verdict {
        let mut verdict = Verdict::NO_WORDS;
        let planes = metrics.chunks_exact(self.scheme.code().sent_bits());
        for (index, llrs) in planes.enumerate() {
            let llrs = self
                .scheme
                .puncturing
                .depuncture(llrs, 0.0, &mut self.columns);
            verdict = verdict.beside(decode(&mut self.binary, llrs));
            match on_failure {
                _ if verdict.converged => {}
                OnFailure::Stop => break,
                OnFailure::StopIfLost if self.binary.has_lost_message() => break,
                _ => {}
            }
            self.scheme
                .add_word(method, index, self.binary.word(), message);
        }
        verdict
    }

    /// Without `likelihoods`, it starts from the 8-bit demapper's costs.
    fn decode_jointly(
        &mut self,
        observation: &Observation,
        likelihoods: Option<&[f32]>,
        message: &mut [u8],
    ) -> Verdict {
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
        let (puncturing, metrics, columns) =
            (&scheme.puncturing, &mut self.metrics, &mut self.columns);
        let exact = move || {
            let (metrics, columns) = (metrics, columns);
            if likelihoods.is_none() {
                scheme.demap_for(Method::Joint, observation, metrics);
            }
            puncturing.depuncture(likelihoods.unwrap_or(metrics), 1.0, columns)
        };
        let verdict = match scheme
            .max_log_demapper(observation)
            .filter(|_| likelihoods.is_none())
        {
            Some(demapper) => {
                let (costs, scratch) = &mut self.costs;
                demapper.state_costs(scratch, costs);
                joint.decode_costs(puncturing.depuncture(costs, 0, &mut self.word), exact)
            }
            None => joint.decode(exact()),
        };
        message.fill(0);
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
        self.soft_symbols(observation, combination)
    }

    fn give_up_early(&mut self) {
        self.gives_up_early = true;
        self.binary.give_up_early();
    }

    /// A lone sender's QAM gets the 8-bit demapper, whose LLRs are all that min-sum can use.
    fn decode_observation(
        &mut self,
        observation: &Observation,
        message: &mut Vec<u8>,
    ) -> Option<Verdict> {
        let suits = self.gives_up_early && self.scheme.tries_fixed_point_first();
        let demapper =
            FixedPointDemapper::of_lone_sender(suits.then(|| self.scheme.demapper(observation))?)?;
        let mut metrics = std::mem::take(&mut self.metrics);
        demapper.xor_llrs(&mut metrics);
        self.scheme.deinterleave(&mut metrics);
        let verdict = self.decode(observation, &metrics, message);
        self.metrics = metrics;
        Some(verdict)
    }

    fn decode_all(&mut self, _scheme: &dyn Scheme, queue: &mut dyn FrameQueue) {
        let scheme = self.scheme.clone();
        let mut batcher = Batcher::new(&scheme);
        let (mut metrics, mut message) = (Vec::new(), Vec::new());
        while let Some(frame) = queue.next_bpsk(&mut metrics) {
            scheme.descramble_bpsk(&mut metrics);
            let sender = Station::User(User::A);
            if let Some(job) = batcher.job(Method::Xor, sender) {
                batcher.submit(frame, job, &metrics, queue);
            } else {
                message.clear();
                message.resize(scheme.message_bits(sender), 0);
                let verdict = self.decode_binary(Method::Xor, sender, &metrics, &mut message);
                queue.finish(frame, &message, verdict);
            }
        }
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
