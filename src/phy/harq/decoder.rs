//! Decodes a frame from its soft values and the further parity that has come for it.

use std::sync::Arc;

use crate::bits;
use crate::decode::{BinaryCascade, Graph, Verdict};
use crate::phy::format::{HarqCode, PacketBits};
use crate::wire::{Increment, STEP_BITS};

/// The LLR of a parity bit that has arrived, and so is certain.
const CERTAIN: f32 = 30.0;

/// The further parity that has arrived for one frame.
#[derive(Clone, Debug, Default)]
pub(super) struct ReceivedParity {
    /// For each step, the bits of each codeword in turn. Empty for a step that is missing.
    steps: Vec<Vec<u8>>,
}

impl ReceivedParity {
    pub(super) fn add(&mut self, code: &HarqCode, increment: &Increment) {
        let steps = increment.bytes.chunks_exact(code.codewords * STEP_BITS / 8);
        for (number, bytes) in (usize::from(increment.first)..).zip(steps) {
            let number = number % usize::from(code.steps);
            self.steps
                .resize(self.steps.len().max(number + 1), Vec::new());
            self.steps[number] = bits::unpack(bytes);
        }
    }

    /// The number of steps that have arrived.
    pub(super) fn count(&self) -> u8 {
        self.steps.iter().filter(|bits| !bits.is_empty()).count() as u8
    }

    /// Appends one codeword's LLRs, which are zero where a step is missing.
    fn append_llrs(&self, codeword: usize, llrs: &mut Vec<f32>) {
        for step in &self.steps {
            match step.get(codeword * STEP_BITS..(codeword + 1) * STEP_BITS) {
                Some(bits) => llrs.extend(
                    bits.iter()
                        .map(|&bit| if bit == 0 { CERTAIN } else { -CERTAIN }),
                ),
                None => llrs.extend([0.0; STEP_BITS]),
            }
        }
    }
}

/// The decoder of the matrix that was used last. The frames of a burst mostly need the same one.
#[derive(Default)]
pub(super) struct CombiningDecoder(Option<(Arc<HarqCode>, usize, BinaryCascade)>);

impl CombiningDecoder {
    /// The frame's message, if every codeword converges. `metrics` are the LLRs of its codewords.
    pub(super) fn decode(
        &mut self,
        code: &Arc<HarqCode>,
        metrics: &[f32],
        parity: &ReceivedParity,
    ) -> (Option<PacketBits>, Verdict) {
        let matrix = code.family.matrix(parity.steps.len() * STEP_BITS);
        let columns = matrix.columns();
        self.0
            .take_if(|(own, width, _)| !Arc::ptr_eq(own, code) || *width != columns);
        let (_, _, cascade) = self.0.get_or_insert_with(|| {
            let mut cascade = BinaryCascade::new(matrix, code.settings);
            cascade.give_up_early();
            (code.clone(), columns, cascade)
        });
        let (plain, mut verdict) = (code.family.code(), Verdict::NO_WORDS);
        let (mut message, mut part, mut llrs) = (Vec::new(), Vec::new(), Vec::new());
        for (codeword, channel) in metrics.chunks_exact(plain.sent_bits()).enumerate() {
            channel.clone_into(&mut llrs);
            parity.append_llrs(codeword, &mut llrs);
            llrs.resize(columns, 0.0);
            let graph = || Arc::new(Graph::new(matrix));
            verdict = verdict.beside(cascade.decode(&llrs, code.settings.iterations, graph));
            if !verdict.converged {
                return (None, verdict);
            }
            plain.extract(cascade.word(), &mut part);
            message.extend_from_slice(&part);
        }
        (Some(message), verdict)
    }
}
