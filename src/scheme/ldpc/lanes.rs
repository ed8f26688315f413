//! Keeps the lanes of the batch decoders filled from a queue of frames.

use super::format::{Ldpc, Method};
use crate::decode::{Algorithm, Batch, MinSum, MinSumBatch, Rule, SumProductBatch};
use crate::modem::Observation;
use crate::scheme::{FrameQueue, Scheme, Verdict};
use crate::simd::Backend;

/// What is to be done with a frame's metrics.
#[derive(Clone, Copy)]
pub(super) struct Work {
    method: Method,
    message_bits: usize,
}

/// Which part of which frame a lane holds.
struct Part {
    slot: usize,
    first_word: usize,
}

/// A frame whose parts are in the lanes. A slot with no parts left is free.
struct Slot {
    frame: u64,
    method: Method,
    parts_left: usize,
    message: Vec<u8>,
    verdict: Verdict,
}

pub(super) struct Lanes<'a> {
    scheme: &'a Ldpc,
    /// The binary batch and the joint one, each made when it is first needed.
    batches: [Option<Box<dyn Batch<Part>>>; 2],
    /// Whether each is worth having.
    suit: [bool; 2],
    slots: Vec<Slot>,
    columns: Vec<f32>,
    word: Vec<u8>,
}

impl<'a> Lanes<'a> {
    pub(super) fn new(scheme: &'a Ldpc) -> Self {
        let suits = |method| match scheme.parameters.algorithm {
            Algorithm::SumProduct => scheme.graph.suits_batches(&scheme.alphabet(method)),
            Algorithm::MinSum => {
                let alone = MinSum::new(scheme.code().matrix(), Rule::Offset, Backend::best());
                !alone.is_some_and(|alone| alone.fills_lanes())
            }
            Algorithm::Auto => false,
        };
        Self {
            scheme,
            batches: [None, None],
            suit: [Method::Xor, scheme.joint_method()].map(suits),
            slots: Vec::new(),
            columns: Vec::new(),
            word: Vec::new(),
        }
    }

    /// `None` for a frame that is better decoded alone, or whose observation is needed again.
    pub(super) fn work_for(&self, observation: &Observation) -> Option<Work> {
        let method = self.scheme.first_method(observation);
        let alone = !self.suit[usize::from(method == Method::Joint)]
            || self.scheme.has_fallback(observation)
            || method == Method::Iterative;
        (!alone).then(|| Work {
            method,
            message_bits: self.scheme.message_bits(Ldpc::author(observation)),
        })
    }

    /// Puts a frame into the lanes, and decodes for as long as they are all taken.
    pub(super) fn admit(
        &mut self,
        frame: u64,
        work: Work,
        metrics: &[f32],
        queue: &mut dyn FrameQueue,
    ) {
        let which = usize::from(work.method == Method::Joint);
        let mut batch = (self.batches[which].take()).unwrap_or_else(|| self.batch(work.method));
        let alphabet = self.scheme.alphabet(work.method);
        let (planes, erasure) = (alphabet.planes(), alphabet.erasure());
        let parts = metrics.chunks_exact(planes * self.scheme.code().sent_bits());
        let slot = self.open_slot(frame, work, parts.len());
        for (first_word, metrics) in parts.enumerate() {
            let metrics = self
                .scheme
                .puncturing
                .depuncture(metrics, erasure, &mut self.columns);
            batch.insert(Part { slot, first_word }, metrics);
            while batch.seats().is_full() {
                self.step(&mut *batch, queue);
            }
        }
        self.batches[which] = Some(batch);
    }

    /// Finishes every frame.
    pub(super) fn drain(mut self, queue: &mut dyn FrameQueue) {
        for mut batch in std::mem::take(&mut self.batches).into_iter().flatten() {
            while !batch.seats().is_empty() {
                self.step(&mut *batch, queue);
            }
        }
    }

    fn batch(&self, method: Method) -> Box<dyn Batch<Part>> {
        let Ldpc {
            graph, parameters, ..
        } = self.scheme;
        let (schedule, limit) = (parameters.schedule, parameters.iterations);
        match parameters.algorithm {
            Algorithm::MinSum => Box::new(MinSumBatch::new(
                parameters.code.matrix(),
                limit,
                Backend::best(),
            )),
            _ => Box::new(SumProductBatch::new(
                graph.clone(),
                self.scheme.alphabet(method),
                schedule,
                limit,
            )),
        }
    }

    fn open_slot(&mut self, frame: u64, work: Work, parts: usize) -> usize {
        let free = self.slots.iter().position(|slot| slot.parts_left == 0);
        let mut message = free.map_or_else(Vec::new, |free| {
            std::mem::take(&mut self.slots[free].message)
        });
        message.clear();
        message.resize(work.message_bits, 0);
        let slot = Slot {
            frame,
            method: work.method,
            parts_left: parts,
            message,
            verdict: Verdict::NO_WORDS,
        };
        match free {
            Some(free) => self.slots[free] = slot,
            None => self.slots.push(slot),
        }
        free.unwrap_or(self.slots.len() - 1)
    }

    fn step(&mut self, batch: &mut dyn Batch<Part>, queue: &mut dyn FrameQueue) {
        batch.step(&mut |finished| {
            let slot = &mut self.slots[finished.tag.slot];
            let words = if slot.method == Method::Joint {
                self.scheme.relay.planes
            } else {
                1
            };
            for word in 0..words {
                finished.word(word, &mut self.word);
                let index = finished.tag.first_word + word;
                self.scheme
                    .add_word(slot.method, index, &self.word, &mut slot.message);
            }
            slot.verdict = slot.verdict.beside(finished.verdict);
            slot.parts_left -= 1;
            if slot.parts_left == 0 {
                queue.finish(slot.frame, &slot.message, slot.verdict);
            }
        });
    }
}
