//! Keeps the lanes of the batch decoders filled from a queue of frames.

use super::format::{Ldpc, Method};
use crate::decode::{Algorithm, Batch, BinaryCascade, SumProductBatch};
use crate::modem::Observation;
use crate::scheme::{FrameQueue, Scheme, Verdict};
use crate::units::Station;

/// How a frame's metrics are to be decoded.
#[derive(Clone, Copy)]
pub(super) struct Job {
    method: Method,
    message_bits: usize,
}

/// Which codewords of which frame a lane holds.
struct LaneTag {
    /// An index into the pending frames.
    slot: usize,
    first_word: usize,
}

type Lanes = Box<dyn Batch<LaneTag> + Send>;

/// A frame that is being decoded, in one lane or several. Its slot is free once no lane is left.
struct PendingFrame {
    frame: u64,
    method: Method,
    lanes_left: usize,
    message: Vec<u8>,
    verdict: Verdict,
}

pub(super) struct Batcher<'a> {
    scheme: &'a Ldpc,
    /// The binary batch and the joint one, each made when it is first needed. It is `None` if
    /// decoding one frame at a time is faster.
    batches: [Option<Option<Lanes>>; 2],
    pending: Vec<PendingFrame>,
    columns: Vec<f32>,
    word: Vec<u8>,
}

impl<'a> Batcher<'a> {
    pub(super) fn new(scheme: &'a Ldpc) -> Self {
        Self {
            scheme,
            batches: [None, None],
            pending: Vec::new(),
            columns: Vec::new(),
            word: Vec::new(),
        }
    }

    /// `None` for a frame that is better decoded alone, or whose observation is needed again.
    pub(super) fn job_for(&mut self, observation: &Observation) -> Option<Job> {
        let method = self.scheme.first_method(observation);
        let is_needed_again = self.scheme.has_fallback(observation) || method == Method::Iterative;
        (!is_needed_again).then(|| self.job(method, Ldpc::author(observation)))?
    }

    /// `None` if a frame with this `author`'s message is better decoded alone.
    pub(super) fn job(&mut self, method: Method, author: Station) -> Option<Job> {
        let scheme = self.scheme;
        let batch = self.batches[usize::from(method == Method::Joint)]
            .get_or_insert_with(|| Self::batch(scheme, method));
        batch.is_some().then(|| Job {
            method,
            message_bits: scheme.message_bits(author),
        })
    }

    /// Puts a frame into the lanes, and decodes for as long as they are all taken.
    pub(super) fn submit(
        &mut self,
        frame: u64,
        job: Job,
        metrics: &[f32],
        queue: &mut dyn FrameQueue,
    ) {
        let which = usize::from(job.method == Method::Joint);
        let mut batch = (self.batches[which].take().flatten()).expect("a job has a batch");
        let alphabet = self.scheme.alphabet(job.method);
        let (planes, erasure) = (alphabet.planes(), alphabet.erasure());
        let inputs = metrics.chunks_exact(planes * self.scheme.code().sent_bits());
        let slot = self.add_pending(frame, job, inputs.len());
        for (first_word, metrics) in inputs.enumerate() {
            let metrics = self
                .scheme
                .puncturing
                .depuncture(metrics, erasure, &mut self.columns);
            batch.insert(LaneTag { slot, first_word }, metrics);
            while batch.occupancy().is_full() {
                self.step(&mut *batch, queue);
            }
        }
        self.batches[which] = Some(Some(batch));
    }

    /// Finishes every frame.
    pub(super) fn drain(mut self, queue: &mut dyn FrameQueue) {
        for mut batch in std::mem::take(&mut self.batches)
            .into_iter()
            .flatten()
            .flatten()
        {
            while !batch.occupancy().is_empty() {
                self.step(&mut *batch, queue);
            }
        }
    }

    fn batch(scheme: &Ldpc, method: Method) -> Option<Lanes> {
        let (graph, settings, alphabet) = (
            &scheme.graph,
            scheme.parameters.decoder_settings(),
            scheme.alphabet(method),
        );
        if method != Method::Joint {
            return BinaryCascade::batch(scheme.code().matrix(), graph, settings);
        }
        (settings.algorithm == Algorithm::SumProduct && graph.suits_batches(&alphabet)).then(|| {
            Box::new(SumProductBatch::new(
                graph.clone(),
                alphabet,
                settings.schedule,
                settings.iterations,
            )) as _
        })
    }

    fn add_pending(&mut self, frame: u64, job: Job, inputs: usize) -> usize {
        let free = self.pending.iter().position(|slot| slot.lanes_left == 0);
        let mut message = free.map_or_else(Vec::new, |free| {
            std::mem::take(&mut self.pending[free].message)
        });
        message.clear();
        message.resize(job.message_bits, 0);
        let slot = PendingFrame {
            frame,
            method: job.method,
            lanes_left: inputs,
            message,
            verdict: Verdict::NO_WORDS,
        };
        match free {
            Some(free) => self.pending[free] = slot,
            None => self.pending.push(slot),
        }
        free.unwrap_or(self.pending.len() - 1)
    }

    fn step(&mut self, batch: &mut dyn Batch<LaneTag>, queue: &mut dyn FrameQueue) {
        batch.step(&mut |finished| {
            let slot = &mut self.pending[finished.tag.slot];
            let words = if slot.method == Method::Joint {
                self.scheme.relay.planes
            } else {
                1
            };
            for word in 0..words {
                finished.start_of_word(word, self.scheme.message_columns(), &mut self.word);
                let index = finished.tag.first_word + word;
                self.scheme
                    .add_word(slot.method, index, &self.word, &mut slot.message);
            }
            slot.verdict = slot.verdict.beside(finished.verdict);
            slot.lanes_left -= 1;
            if slot.lanes_left == 0 {
                queue.finish(slot.frame, &slot.message, slot.verdict);
            }
        });
    }
}
