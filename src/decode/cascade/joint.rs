//! Several codewords jointly: sum-product in fixed point where that exists, and in floating point.

use std::cell::LazyCell;
use std::sync::Arc;

use super::xor_finisher::XorFinisher;
use crate::code::ParityMatrix;
use crate::decode::control::{DecoderSettings, EarlyTermination, Iterate, Verdict};
use crate::decode::fixed_joint::FixedJoint;
use crate::decode::sum_product::{Alphabet, Graph, SumProduct};
use crate::simd::Backend;

/// The fixed-point decoder does almost as well as the floating-point one, except on a frame's last few errors.
/// So it hands over only if fewer than one check in this many is unsatisfied. Chosen by hand: a
/// lower number spends floating-point iterations on more frames that are lost anyway.
const NEARLY_DECODED: usize = 40;

/// The built-in codes decode while the likelihoods leave this many bits unknown for each check, or more. A
/// frame that fails with fewer has met more noise than the demapper was told of.
const SURELY_DECODABLE: f32 = 0.7;

/// Eight bits cannot overrule such likelihoods, so they get a second try as if the noise were twice as strong.
const LOWERED_TRUST: f32 = 0.5;

pub(crate) struct JointCascade {
    graph: Arc<Graph>,
    alphabet: Alphabet,
    settings: DecoderSettings,
    early_termination: EarlyTermination,
    checks: usize,
    fixed_point: Option<FixedJoint>,
    finisher: Option<XorFinisher>,
    /// Made when it is first needed.
    floating_point: Option<SumProduct>,
    ended_in_floating_point: bool,
}

impl JointCascade {
    /// `graph` is that of the `matrix`. The code's `rate` sets the window of early termination.
    pub(crate) fn new(
        matrix: &ParityMatrix,
        graph: Arc<Graph>,
        alphabet: Alphabet,
        rate: f64,
        settings: DecoderSettings,
    ) -> Self {
        let algorithm = settings.algorithm;
        let has_fixed_point =
            algorithm.tries_fixed_point_first(matrix) && alphabet == Alphabet::xor_of_labels(2, 2);
        Self {
            graph,
            alphabet,
            settings,
            early_termination: algorithm.early_termination(EarlyTermination::LONG.at_rate(rate)),
            checks: matrix.rows(),
            fixed_point: has_fixed_point
                .then(|| FixedJoint::new(matrix, Backend::best()))
                .flatten(),
            finisher: None,
            floating_point: None,
            ended_in_floating_point: false,
        }
    }

    /// Lets binary min-sum end a frame early, for a caller that needs the words but no posteriors.
    pub(crate) fn for_words_only(mut self, matrix: &ParityMatrix) -> Self {
        self.finisher = self
            .fixed_point
            .as_ref()
            .and_then(|_| XorFinisher::new(matrix));
        self
    }

    /// Takes a plane of positive likelihoods for each state.
    pub(crate) fn decode(&mut self, likelihoods: &[f32]) -> Verdict {
        self.run(|decoder| decoder.start(likelihoods, 1.0), || likelihoods)
    }

    /// The same, if the fixed-point decoder can start from planes of 8-bit `costs`. The `likelihoods` are
    /// then seldom needed.
    pub(crate) fn decode_costs<'a>(
        &mut self,
        costs: &[u8],
        likelihoods: impl FnOnce() -> &'a [f32],
    ) -> Verdict {
        self.run(|decoder| decoder.start_from_costs(costs), likelihoods)
    }

    fn run<'a>(
        &mut self,
        start: impl FnOnce(&mut FixedJoint),
        likelihoods: impl FnOnce() -> &'a [f32],
    ) -> Verdict {
        let (limit, likelihoods) = (self.settings.iterations, LazyCell::new(likelihoods));
        self.ended_in_floating_point = false;
        let (mut first, mut is_far) = self.try_fixed_point(start);
        if is_far && is_overconfident(*likelihoods, self.checks) {
            let second;
            (second, is_far) =
                self.try_fixed_point(|decoder| decoder.start(*likelihoods, LOWERED_TRUST));
            first = second.after(first);
        }
        if first.converged || is_far {
            return first;
        }
        let decoder = self.floating_point.get_or_insert_with(|| {
            SumProduct::new(
                self.graph.clone(),
                self.alphabet.clone(),
                self.settings.schedule,
            )
        });
        decoder.start(*likelihoods);
        self.ended_in_floating_point = true;
        decoder
            .iterate_until_stalled(limit, self.early_termination)
            .after(first)
    }

    /// Also says whether the frame is left far from decoded. Without a fixed-point decoder, it is not.
    fn try_fixed_point(&mut self, start: impl FnOnce(&mut FixedJoint)) -> (Verdict, bool) {
        let Some(decoder) = &mut self.fixed_point else {
            return (Verdict::UNTRIED, false);
        };
        start(decoder);
        let (limit, early_termination) = (self.settings.iterations, self.early_termination);
        let verdict = match &mut self.finisher {
            Some(finisher) => {
                (finisher.follow(decoder)).iterate_until_stalled(limit, early_termination)
            }
            None => decoder.iterate_until_stalled(limit, early_termination),
        };
        let is_far = !verdict.converged
            && decoder.syndrome_weight() as usize * NEARLY_DECODED >= self.checks;
        (verdict, is_far)
    }

    /// Replaces `word` with wanted word number `index` of the frame that was last decoded.
    pub(crate) fn word(&self, index: usize, word: &mut Vec<u8>) {
        if let Some(finished) = self.finisher.as_ref().and_then(|it| it.word(index)) {
            return finished.clone_into(word);
        }
        match (&self.fixed_point, &self.floating_point) {
            (_, Some(decoder)) if self.ended_in_floating_point => decoder.word(index, word),
            (Some(decoder), _) => decoder.word(index, word),
            (None, _) => unreachable!("a frame has been decoded"),
        }
    }

    /// The posterior of each state of a column of that frame, on any scale.
    pub(crate) fn posterior(&self, column: usize) -> Vec<f64> {
        match (&self.fixed_point, &self.floating_point) {
            (_, Some(decoder)) if self.ended_in_floating_point => decoder.posterior(column),
            (Some(decoder), _) => decoder.posterior(column),
            (None, _) => unreachable!("a frame has been decoded"),
        }
    }
}

/// Whether the likelihoods of a QPSK pair claim that it is [surely decodable](SURELY_DECODABLE), by the
/// entropy of a sample of the columns.
fn is_overconfident(likelihoods: &[f32], checks: usize) -> bool {
    const BITS: usize = 4;
    /// A prime, so that each place in a circulant has its turn.
    const STRIDE: usize = 7;
    let columns = likelihoods.len() >> BITS;
    let entropy = |column: usize| {
        let states = likelihoods[column..].iter().step_by(columns);
        let total: f32 = states.clone().sum();
        let likely = states
            .map(|likelihood| likelihood / total)
            .filter(|&probability| probability > 1e-3);
        likely
            .map(|probability| -probability * probability.log2())
            .sum::<f32>()
    };
    let sample = (0..columns).step_by(STRIDE).map(entropy);
    let unknown_bits = sample.clone().sum::<f32>() / sample.len() as f32 * columns as f32;
    unknown_bits < SURELY_DECODABLE * (BITS * checks) as f32
}
