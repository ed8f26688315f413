//! Iterates between the multi-user detector and the graphs of a [`Plan`].

use std::sync::Arc;

use anyhow::Result;

use super::{Part, Plan};
use crate::code::marc::{CheckMatrix, MarcCode};
use crate::code::{Circulant, ParityMatrix};
use crate::decode::{Alphabet, Graph, Iterate, Schedule, SumProduct};
use crate::scheme::Verdict;
use crate::simd::*;

/// The LLR of a parity that the relay has sent, and the most that the detector takes of a prior.
const CERTAIN: f32 = 30.0;

/// Keeps the detector's sums normal where both of their likelihoods are zero.
const LEAST_LIKELIHOOD: f32 = 1e-30;

/// A plan's graphs, which its receivers share.
pub(super) struct Wiring {
    plan: Plan,
    graphs: Vec<(CheckMatrix, Arc<Graph>)>,
    length: usize,
}

impl Wiring {
    pub(super) fn new(code: &MarcCode, plan: Plan) -> Result<Arc<Self>> {
        let graph = |part: &Part| {
            let matrix = code.matrix(part.checks);
            let graph = Graph::new(&whole_matrix(&matrix, part)?);
            Ok((matrix, Arc::new(graph)))
        };
        Ok(Arc::new(Self {
            graphs: plan.parts.iter().map(graph).collect::<Result<_>>()?,
            length: code.profile().length(),
            plan,
        }))
    }
}

/// Columns for each of the part's words, and then one for each parity that may not be zero.
fn whole_matrix(matrix: &CheckMatrix, part: &Part) -> Result<ParityMatrix> {
    let (one, mut whole) = (&matrix.circulants, matrix.circulants.clone());
    if part.slots.len() == 2 {
        whole
            .blocks
            .extend(one.blocks.iter().map(|&block| Circulant {
                column: block.column + one.block_columns,
                ..block
            }));
        whole.block_columns *= 2;
    }
    if part.checks.relayed {
        let first = whole.block_columns;
        whole
            .blocks
            .extend((0..one.block_rows).map(|row| Circulant {
                row,
                column: first + row,
                shift: 0,
            }));
        whole.block_columns += one.block_rows;
    }
    ParityMatrix::from_circulants(whole)
}

/// The working memory for one part.
struct Stage {
    decoder: SumProduct,
    input: Vec<f32>,
    /// The extrinsic LLRs from its checks, laid out as the input is.
    extrinsic: Vec<f32>,
}

/// Decodes collisions by one plan.
pub(crate) struct Receiver {
    wiring: Arc<Wiring>,
    stages: Vec<Stage>,
    limit: u32,
    /// The detector's prior LLRs for one word: the graphs' extrinsic LLRs.
    feedback: Vec<f32>,
}

impl Receiver {
    pub(super) fn new(wiring: Arc<Wiring>, schedule: Schedule, limit: u32) -> Self {
        let stage = |(_, graph): &(_, Arc<Graph>)| Stage {
            decoder: SumProduct::new(graph.clone(), Alphabet::binary(), schedule),
            input: Vec::new(),
            extrinsic: Vec::new(),
        };
        Self {
            stages: wiring.graphs.iter().map(stage).collect(),
            feedback: vec![0.0; wiring.length],
            limit,
            wiring,
        }
    }

    /// Replaces `pairs` with the sources' bits, A's in bit 0 and B's in bit 1. Where the plan
    /// decodes only their XOR, only that is meaningful.
    ///
    /// `likelihoods` has a plane for each pair. A plan without the relay ignores `relay_message`.
    pub(crate) fn decode(
        &mut self,
        likelihoods: &[f32],
        relay_message: &[u8],
        pairs: &mut Vec<u8>,
    ) -> Verdict {
        self.start(relay_message);
        let mut verdict = Verdict::UNTRIED;
        while !verdict.converged && verdict.iterations < self.limit {
            verdict.converged = true;
            for index in 0..self.stages.len() {
                verdict.converged &= self.update(index, likelihoods, verdict.iterations == 0);
            }
            verdict.iterations += 1;
        }
        self.decide(pairs);
        verdict
    }

    fn start(&mut self, relay_message: &[u8]) {
        let Wiring { plan, graphs, .. } = &*self.wiring;
        for ((stage, part), (matrix, _)) in self.stages.iter_mut().zip(&plan.parts).zip(graphs) {
            stage
                .input
                .resize(part.slots.len() * self.wiring.length, 0.0);
            if part.checks.relayed {
                let llr = |parity| if parity == 0 { CERTAIN } else { -CERTAIN };
                stage.input.extend(matrix.syndrome(relay_message).map(llr));
            }
            stage.extrinsic.clear();
            stage.extrinsic.resize(stage.input.len(), 0.0);
        }
    }

    /// Runs one iteration of a part on the latest extrinsic LLRs of the others, and says whether its checks hold.
    fn update(&mut self, index: usize, likelihoods: &[f32], is_first: bool) -> bool {
        let has_new_input = is_first || self.stages.len() > 1;
        if has_new_input {
            self.gather(index, likelihoods);
        }
        let Stage {
            decoder,
            input,
            extrinsic,
        } = &mut self.stages[index];
        match (is_first, has_new_input) {
            (true, _) => decoder.start(input),
            (false, true) => decoder.revise(input),
            (false, false) => {}
        }
        let outcome = decoder.iterate(1);
        decoder.extrinsic(extrinsic);
        outcome.converged
    }

    /// A part's input is the detector's output, plus the other parts' extrinsic LLRs.
    fn gather(&mut self, index: usize, likelihoods: &[f32]) {
        let Wiring { plan, length, .. } = &*self.wiring;
        let mut input = std::mem::take(&mut self.stages[index].input);
        for (&slot, llrs) in plan.parts[index]
            .slots
            .iter()
            .zip(input.chunks_mut(*length))
        {
            self.feedback.fill(0.0);
            let parts = || plan.parts.iter().zip(&self.stages);
            for (part, stage) in parts().filter(|(part, _)| part.feeds_detector) {
                add_extrinsic(&mut self.feedback, part, stage, 1 - slot);
            }
            let plane =
                |own, other| &likelihoods[plan.pair(slot, own, other) * length..][..*length];
            Backend::best().run(Detect {
                planes: [0, 1].map(|own| [0, 1].map(|other| plane(own, other))),
                priors: &self.feedback,
                llrs,
            });
            for (_, (part, stage)) in parts().enumerate().filter(|(other, _)| *other != index) {
                add_extrinsic(llrs, part, stage, slot);
            }
        }
        self.stages[index].input = input;
    }

    /// The first part is on the first word, and the second, if there is one, on the second.
    fn decide(&self, pairs: &mut Vec<u8>) {
        let mut words = [(); 2].map(|()| vec![0; self.wiring.length]);
        for (stage, word) in self.stages.iter().zip(&mut words) {
            stage.decoder.word(0, word);
        }
        let table =
            [0, 1].map(|own| [0, 1].map(|other| self.wiring.plan.pair(0, own, other) as u8));
        let bits = words[0].iter().zip(&words[1]).take(self.wiring.length);
        pairs.clear();
        pairs.extend(bits.map(|(&own, &other)| table[usize::from(own)][usize::from(other)]));
    }
}

fn add_extrinsic(sums: &mut [f32], part: &Part, stage: &Stage, slot: usize) {
    if let Some(place) = part.slots.iter().position(|&own| own == slot) {
        let extrinsic = &stage.extrinsic[place * sums.len()..];
        for (sum, llr) in sums.iter_mut().zip(extrinsic) {
            *sum += llr;
        }
    }
}

/// The soft-input soft-output multi-user detector: the LLR of one word's bit x, given the prior LLR L
/// of the other word's bit, is ln Σ p(y | x = 0, x') P(x') - ln Σ p(y | x = 1, x') P(x'), with
/// P(x' = 0) / P(x' = 1) = exp(L). This is equation 4 of Li et al.
struct Detect<'a> {
    /// Likelihoods, by the word's bit and then by the other's.
    planes: [[&'a [f32]; 2]; 2],
    priors: &'a [f32],
    llrs: &'a mut [f32],
}

impl Kernel for Detect<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        for start in (0..self.llrs.len()).step_by(LANES) {
            let prior = load(simd, &padded(self.priors, start));
            let odds = exp(prior.max(-CERTAIN).min(CERTAIN));
            let mut logs = [odds; 2];
            for (log, [zero, one]) in logs.iter_mut().zip(self.planes) {
                let one = load(simd, &padded(one, start)) + LEAST_LIKELIHOOD;
                *log = ln(load(simd, &padded(zero, start)).mul_add(odds, one));
            }
            store_clipped(logs[0] - logs[1], self.llrs, start);
        }
    }
}
