//! One binary codeword: min-sum, sum-product, or one after the other.

use std::sync::Arc;

use crate::code::ParityMatrix;
use crate::decode::control::{
    Algorithm, DecoderSettings, EarlyTermination, Iterate, Verdict, equivocation,
};
use crate::decode::layout::Batch;
use crate::decode::min_sum::{MinSum, MinSumBatch, MinSumRule};
use crate::decode::sum_product::{Alphabet, Graph, SumProduct, SumProductBatch};
use crate::simd::Backend;

/// Min-sum with its correction does almost as well as sum-product, except on a frame's last errors, where
/// its messages saturate. A word counts as nearly decoded if fewer than one check in this many is
/// unsatisfied. Chosen by hand: a lower number spends floating-point iterations on more words that are lost anyway.
const NEARLY_DECODED: usize = 8;

/// LLRs with less information than the code's rate cannot be decoded, unless a demapper has made them too
/// small. So they get one iteration, and are given up if it leaves one check in this many unsatisfied.
const HOPELESS: usize = 4;

/// When min-sum is all that most words get, its window of early termination grows with the code rate,
/// up to this one.
const MAX_RATE_OF_WINDOW: f64 = 0.75;

/// A word whose only errors are in its parity leaves no more checks unsatisfied than this. Chosen by hand.
const MOST_CHECKS_OF_PARITY_ERRORS: u32 = 8;

pub(crate) struct BinaryCascade {
    checks: usize,
    rate: f64,
    gives_up_early: bool,
    settings: DecoderSettings,
    /// `None` if words go straight to sum-product.
    min_sum: Option<AnyMinSum>,
    /// Made when it is first needed.
    sum_product: Option<SumProduct>,
    ended_in_sum_product: bool,
    word: Vec<u8>,
}

/// A min-sum decoder for one word, whatever its matrix.
enum AnyMinSum {
    QuasiCyclic(MinSum),
    /// A batch with one lane in use. It always allows the settings' iterations.
    Unstructured(MinSumBatch<()>),
}

impl BinaryCascade {
    pub(crate) fn new(matrix: &ParityMatrix, settings: DecoderSettings) -> Self {
        let backend = Backend::best();
        let quasi_cyclic = |rule| MinSum::new(matrix, rule, backend).map(AnyMinSum::QuasiCyclic);
        let unstructured =
            || AnyMinSum::Unstructured(MinSumBatch::new(matrix, settings.iterations, backend));
        let min_sum = match settings.algorithm {
            Algorithm::MinSum => {
                Some(quasi_cyclic(MinSumRule::Offset).unwrap_or_else(unstructured))
            }
            other if other.tries_fixed_point_first(matrix) => quasi_cyclic(MinSumRule::Corrected),
            _ => None,
        };
        Self {
            checks: matrix.rows(),
            rate: 1.0 - matrix.rows() as f64 / matrix.columns() as f64,
            gives_up_early: false,
            settings,
            min_sum,
            sum_product: None,
            ended_in_sum_product: false,
            word: Vec::new(),
        }
    }

    /// From now on, sum-product gets only the words that min-sum has [nearly decoded](NEARLY_DECODED).
    /// And min-sum gives a [hopeless](HOPELESS) word only one iteration.
    /// That costs a few hundredths of a decibel, and makes a failure several times as cheap.
    pub(crate) fn give_up_early(&mut self) {
        self.gives_up_early = true;
    }

    /// Decodes by the settings' algorithm, with at most `limit` iterations for each attempt.
    ///
    /// `graph` gives that of the matrix. It is called at most once, when sum-product is first needed.
    pub(crate) fn decode(
        &mut self,
        llrs: &[f32],
        limit: u32,
        graph: impl FnOnce() -> Arc<Graph>,
    ) -> Verdict {
        let DecoderSettings {
            algorithm,
            schedule,
            ..
        } = self.settings;
        let window = match self.gives_up_early {
            true => EarlyTermination::BINARY_MIN_SUM.at_rate(self.rate.min(MAX_RATE_OF_WINDOW)),
            false => EarlyTermination::MEDIUM,
        };
        let first = self.decode_min_sum(llrs, limit, algorithm.early_termination(window));
        if first.converged
            || algorithm == Algorithm::MinSum
            || self.gives_up_early && self.is_far_from_decoded()
        {
            return first;
        }
        let decoder = (self.sum_product)
            .get_or_insert_with(|| SumProduct::new(graph(), Alphabet::binary(), schedule));
        decoder.start(llrs);
        let second = decoder.iterate_until_stalled(
            limit,
            algorithm.early_termination(EarlyTermination::LONGEST),
        );
        decoder.word(0, &mut self.word);
        self.ended_in_sum_product = true;
        second.after(first)
    }

    /// Whether min-sum has left so many checks unsatisfied that sum-product would fail too.
    fn is_far_from_decoded(&self) -> bool {
        matches!(&self.min_sum, Some(AnyMinSum::QuasiCyclic(decoder))
            if decoder.syndrome_weight() as usize * NEARLY_DECODED >= self.checks)
    }

    /// Whether the word that was last decoded has so many errors that some must be in its message.
    pub(crate) fn has_lost_message(&self) -> bool {
        let weight = match (&self.min_sum, &self.sum_product) {
            (_, Some(decoder)) if self.ended_in_sum_product => decoder.syndrome_weight(),
            (Some(AnyMinSum::QuasiCyclic(decoder)), _) => decoder.syndrome_weight(),
            _ => 0,
        };
        weight > MOST_CHECKS_OF_PARITY_ERRORS
    }

    /// The extrinsic LLRs after at most `limit` iterations of min-sum, as `posterior - prior`. `None`
    /// if the cascade has no such decoder for one word.
    pub(crate) fn min_sum_extrinsic(&mut self, llrs: &[f32], limit: u32) -> Option<Vec<f32>> {
        let Some(AnyMinSum::QuasiCyclic(decoder)) = &mut self.min_sum else {
            return None;
        };
        decoder.start(llrs);
        decoder.iterate(limit);
        Some(decoder.extrinsic_llrs())
    }

    /// The first stage alone. It fails at once if the cascade has no min-sum decoder.
    pub(crate) fn decode_min_sum(
        &mut self,
        llrs: &[f32],
        limit: u32,
        early_termination: EarlyTermination,
    ) -> Verdict {
        let mut verdict = Verdict::UNTRIED;
        self.ended_in_sum_product = false;
        match &mut self.min_sum {
            None => {}
            Some(AnyMinSum::QuasiCyclic(decoder)) => {
                decoder.start(llrs);
                let mut remaining = limit.max(1);
                if self.gives_up_early && f64::from(equivocation(llrs)) > 1.0 - self.rate {
                    verdict = decoder.iterate(1);
                    let is_hopeless = decoder.syndrome_weight() as usize * HOPELESS >= self.checks;
                    remaining = if verdict.converged || is_hopeless {
                        0
                    } else {
                        remaining - 1
                    };
                }
                if remaining > 0 {
                    verdict = decoder
                        .iterate_until_stalled(remaining, early_termination)
                        .after(verdict);
                }
                decoder.word(&mut self.word);
            }
            Some(AnyMinSum::Unstructured(batch)) => {
                batch.insert((), llrs);
                while !batch.occupancy().is_empty() {
                    batch.step(&mut |finished| {
                        finished.word(0, &mut self.word);
                        verdict = finished.verdict;
                    });
                }
            }
        }
        verdict
    }

    /// A decoder with a word in each lane, if that is faster than one word at a time.
    pub(crate) fn batch<T: Send + 'static>(
        matrix: &ParityMatrix,
        graph: &Arc<Graph>,
        settings: DecoderSettings,
    ) -> Option<Box<dyn Batch<T> + Send>> {
        let (limit, backend) = (settings.iterations, Backend::best());
        match settings.algorithm {
            Algorithm::SumProduct if graph.suits_batches(&Alphabet::binary()) => Some(Box::new(
                SumProductBatch::new(graph.clone(), Alphabet::binary(), settings.schedule, limit),
            )),
            Algorithm::MinSum
                if !MinSum::new(matrix, MinSumRule::Offset, backend)
                    .is_some_and(|it| it.fills_lanes()) =>
            {
                Some(Box::new(MinSumBatch::new(matrix, limit, backend)))
            }
            _ => None,
        }
    }

    /// The hard decisions, one bit in each byte.
    pub(crate) fn word(&self) -> &[u8] {
        &self.word
    }

    /// The posterior LLRs of the word that was last decoded, from these channel `llrs`.
    pub(crate) fn posterior_llrs(&self, llrs: &[f32]) -> Vec<f32> {
        match (&self.min_sum, &self.sum_product) {
            (_, Some(decoder)) if self.ended_in_sum_product => {
                let mut posteriors = vec![0.0; llrs.len()];
                decoder.extrinsic(&mut posteriors);
                for (posterior, llr) in posteriors.iter_mut().zip(llrs) {
                    *posterior += llr;
                }
                posteriors
            }
            (Some(AnyMinSum::QuasiCyclic(decoder)), _) => decoder.posterior_llrs(),
            (Some(AnyMinSum::Unstructured(batch)), _) => batch.first_lane_llrs(),
            (None, _) => llrs.to_vec(),
        }
    }
}
