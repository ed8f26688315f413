//! The decoders of the LDPC scheme, one frame at a time.

use super::exact::ExactPlanes;
use super::format::{Ldpc, Method};
use super::lanes::Lanes;
use super::quick::{QuickPair, QuickWord};
use crate::decode::{Algorithm, FixedJoint, Iterate, Patience, SumProduct};
use crate::modem::{Observation, SoftCell};
use crate::scheme::{FrameDecoder, FrameQueue, Scheme, Verdict};
use crate::simd::Backend;
use crate::units::Station;

/// When the joint decoder stands behind it, the XOR decoder gives up after this many iterations.
/// By then it has cost about as much as the joint decoder needs for a frame that close.
const QUICK_ITERATIONS: u32 = 16;

/// A frame counts as nearly decoded once fewer than one check in this many fails.
const NEARLY_DECODED: usize = 40;

/// The heavier decoders are made when they are first needed.
pub(super) struct LdpcDecoder {
    scheme: Ldpc,
    quick_word: Option<QuickWord>,
    quick_pair: Option<QuickPair>,
    exact: ExactPlanes,
    fixed_joint: Option<FixedJoint>,
    joint: Option<SumProduct>,
    /// Those of a second attempt.
    metrics: Vec<f32>,
    /// Metrics with the punctured columns put back.
    columns: Vec<f32>,
    word: Vec<u8>,
}

impl LdpcDecoder {
    pub(super) fn new(scheme: Ldpc) -> Self {
        Self {
            quick_word: QuickWord::new(&scheme),
            quick_pair: None,
            exact: ExactPlanes::new(scheme.clone()),
            fixed_joint: None,
            joint: None,
            metrics: Vec::new(),
            columns: Vec::new(),
            word: Vec::new(),
            scheme,
        }
    }

    fn attempt(&mut self, method: Method, frame: Frame, message: &mut [u8]) -> Verdict {
        message.fill(0);
        let limit = self.scheme.parameters.iterations;
        match method {
            Method::Xor | Method::Separate => {
                self.planes(method, frame, false, message, |this, llrs| {
                    this.any_word(llrs, limit)
                })
            }
            Method::Joint => self.jointly(frame, message),
            Method::Iterative => {
                self.exact
                    .with_detector(frame.metrics, frame.observation, message)
            }
        }
    }

    /// From the cheapest attempt at a collision to the strongest, until one converges.
    fn in_turn(&mut self, frame: Frame, message: &mut [u8]) -> Verdict {
        let (fallback, limit) = (
            self.scheme.joint_method(),
            self.scheme.parameters.iterations,
        );
        let is_rough = self.scheme.rough_demapper(frame.observation).is_some();
        let mut verdict = match (is_rough, fallback) {
            (true, _) => self.roughly(frame, message),
            (_, Method::Joint) => self.planes(Method::Xor, frame, true, message, |this, llrs| {
                this.any_word(llrs, limit.min(QUICK_ITERATIONS))
            }),
            _ => self.planes(Method::Xor, frame, true, message, |this, llrs| {
                this.any_word(llrs, limit)
            }),
        };
        // Where the users' points coincide, a detector fails on frames whose XOR decodes.
        let again = (is_rough && fallback == Method::Iterative).then_some(Method::Xor);
        let mut metrics = std::mem::take(&mut self.metrics);
        for method in again.into_iter().chain([fallback]) {
            if verdict.converged {
                break;
            }
            self.scheme
                .demap_for(method, frame.observation, &mut metrics);
            let frame = Frame {
                metrics: &metrics,
                ..frame
            };
            verdict = self.attempt(method, frame, message).after(verdict);
        }
        self.metrics = metrics;
        verdict
    }

    /// The XOR alone and then both users, all in 8 bits.
    fn roughly(&mut self, frame: Frame, message: &mut [u8]) -> Verdict {
        let limit = self.scheme.parameters.iterations;
        let first = self.planes(Method::Xor, frame, true, message, |this, llrs| {
            this.quick_word(llrs, limit, Patience::BRIEF)
        });
        // With QPSK, decoders that see one bit each need 1.5 dB more than the joint one.
        if first.converged || self.scheme.joint_method() == Method::Joint {
            return first;
        }
        if self.quick_pair.is_none() {
            self.quick_pair = QuickPair::new(&self.scheme);
        }
        match (
            &mut self.quick_pair,
            self.scheme.rough_demapper(frame.observation),
        ) {
            (Some(pair), Some(demapper)) => {
                pair.decode(&self.scheme, &demapper, message).after(first)
            }
            _ => first,
        }
    }

    /// Decodes each plane alone. If `hasty`, the first failure leaves the message unfinished.
    fn planes(
        &mut self,
        method: Method,
        frame: Frame,
        hasty: bool,
        message: &mut [u8],
        decode: impl Fn(&mut Self, &[f32]) -> Verdict,
    ) -> Verdict {
        let (mut verdict, mut columns) = (Verdict::NO_WORDS, std::mem::take(&mut self.columns));
        let planes = frame.metrics.chunks_exact(self.scheme.code().sent_bits());
        for (index, llrs) in planes.enumerate() {
            let llrs = self.scheme.puncturing.depuncture(llrs, 0.0, &mut columns);
            verdict = verdict.beside(decode(self, llrs));
            if hasty && !verdict.converged {
                break;
            }
            self.scheme.add_word(method, index, &self.word, message);
        }
        self.columns = columns;
        verdict
    }

    /// Decodes into `word`, by the scheme's algorithm.
    fn any_word(&mut self, llrs: &[f32], limit: u32) -> Verdict {
        let algorithm = self.scheme.parameters.algorithm;
        let first = self.quick_word(llrs, limit, algorithm.patience(Patience::MODERATE));
        if first.converged || algorithm == Algorithm::MinSum {
            return first;
        }
        let decoder = self.exact.first();
        decoder.start(llrs);
        let second = decoder.persist(limit, algorithm.patience(Patience::LONGEST));
        decoder.word(0, &mut self.word);
        second.after(first)
    }

    fn quick_word(&mut self, llrs: &[f32], limit: u32, patience: Patience) -> Verdict {
        let decode =
            |decoder: &mut QuickWord| decoder.decode(llrs, limit, patience, &mut self.word);
        self.quick_word.as_mut().map_or(Verdict::UNTRIED, decode)
    }

    /// The decoder in 16 bits is as good as the exact one, except at the last few errors of a frame.
    fn jointly(&mut self, frame: Frame, message: &mut [u8]) -> Verdict {
        let (scheme, matrix) = (&self.scheme, self.scheme.code().matrix());
        if self.fixed_joint.is_none()
            && scheme.starts_quickly()
            && (scheme.relay.planes, scheme.pair_planes()) == (2, 4)
        {
            self.fixed_joint = FixedJoint::new(matrix, Backend::best());
        }
        let Some(decoder) = &mut self.fixed_joint else {
            return self.exactly_jointly(frame, message);
        };
        decoder.start(
            scheme
                .puncturing
                .depuncture(frame.metrics, 1.0, &mut self.columns),
        );
        let verdict = decoder.persist(
            scheme.parameters.iterations,
            Patience::LONG.at_rate(scheme.code().rate()),
        );
        if !verdict.converged && decoder.failing() as usize * NEARLY_DECODED < matrix.rows() {
            return self.exactly_jointly(frame, message).after(verdict);
        }
        for index in 0..scheme.relay.planes {
            decoder.word(index, &mut self.word);
            scheme.add_word(Method::Joint, index, &self.word, message);
        }
        verdict
    }

    fn exactly_jointly(&mut self, frame: Frame, message: &mut [u8]) -> Verdict {
        let (scheme, parameters) = (&self.scheme, &self.scheme.parameters);
        let joint = || {
            SumProduct::new(
                scheme.graph.clone(),
                scheme.alphabet(Method::Joint),
                parameters.schedule,
            )
        };
        let decoder = self.joint.get_or_insert_with(joint);
        decoder.start(
            scheme
                .puncturing
                .depuncture(frame.metrics, 1.0, &mut self.columns),
        );
        let verdict = decoder.persist(
            parameters.iterations,
            parameters
                .algorithm
                .patience(Patience::LONG.at_rate(scheme.code().rate())),
        );
        for index in 0..scheme.relay.planes {
            decoder.word(index, &mut self.word);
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
            self.in_turn(frame, message)
        } else {
            self.attempt(method, frame, message)
        }
    }

    fn soft_cells(
        &mut self,
        observation: &Observation,
        combination: Option<&[u8]>,
    ) -> Vec<(Station, Vec<SoftCell>)> {
        self.exact.soft_cells(observation, combination)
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
