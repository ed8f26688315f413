//! A word over Z_q: min-sum, sum-product, or one after the other.

use std::sync::Arc;

use crate::code::ModularCode;
use crate::decode::control::{Algorithm, EarlyTermination, Iterate, Verdict};
use crate::decode::modular::{ModularMinSum, ModularSumProduct};

/// A word counts as hopeless if min-sum leaves more unsatisfied checks than this share of a random
/// word's. Tuned on cables from 9 to 13 dB: at 0.55 the link loses up to 3% of its goodput.
const HOPELESS: f32 = 0.7;

/// Each decoder is made when it is first needed.
pub(crate) struct ModularCascade {
    code: Arc<ModularCode>,
    algorithm: Algorithm,
    limit: u32,
    gives_up_early: bool,
    min_sum: Option<ModularMinSum>,
    sum_product: Option<ModularSumProduct>,
    ended_in_sum_product: bool,
}

impl ModularCascade {
    /// Each attempt gets at most `limit` iterations.
    pub(crate) fn new(code: Arc<ModularCode>, algorithm: Algorithm, limit: u32) -> Self {
        Self {
            code,
            algorithm,
            limit,
            gives_up_early: false,
            min_sum: None,
            sum_product: None,
            ended_in_sum_product: false,
        }
    }

    /// From now on, sum-product is not tried on a word that min-sum leaves [`HOPELESS`].
    pub(crate) fn give_up_early(&mut self) {
        self.gives_up_early = true;
    }

    /// Takes a plane of positive likelihoods for each value. Min-sum reads `likelihoods`, and
    /// sum-product what `for_sum_product` returns, which may be a costlier and better version.
    pub(crate) fn decode<'a>(
        &mut self,
        likelihoods: &[f32],
        for_sum_product: impl FnOnce() -> &'a [f32],
    ) -> Verdict {
        self.run(|decoder| decoder.start(likelihoods), for_sum_product)
    }

    /// The steps in one nat of the costs that [`Self::decode_costs`] takes.
    pub(crate) const STEPS_PER_NAT: f32 = ModularMinSum::STEPS_PER_NAT;

    /// The same, with planes of 8-bit costs for min-sum.
    pub(crate) fn decode_costs<'a>(
        &mut self,
        costs: &[i8],
        for_sum_product: impl FnOnce() -> &'a [f32],
    ) -> Verdict {
        self.run(|decoder| decoder.start_from_costs(costs), for_sum_product)
    }

    fn run<'a>(
        &mut self,
        start: impl FnOnce(&mut ModularMinSum),
        for_sum_product: impl FnOnce() -> &'a [f32],
    ) -> Verdict {
        let (algorithm, mut first) = (self.algorithm, Verdict::UNTRIED);
        self.ended_in_sum_product = false;
        if algorithm != Algorithm::SumProduct {
            let decoder =
                (self.min_sum).get_or_insert_with(|| ModularMinSum::new(self.code.clone()));
            start(decoder);
            let early_termination = algorithm.early_termination(EarlyTermination::SHORT);
            first = decoder.iterate_until_stalled(self.limit, early_termination);
            let (q, checks) = (self.code.modulus().size() as f32, self.code.checks() as f32);
            let is_hopeless =
                || decoder.syndrome_weight() as f32 > HOPELESS * checks * (q - 1.0) / q;
            if first.converged
                || algorithm == Algorithm::MinSum
                || self.gives_up_early && is_hopeless()
            {
                return first;
            }
        }
        let decoder =
            (self.sum_product).get_or_insert_with(|| ModularSumProduct::new(self.code.clone()));
        decoder.start(for_sum_product());
        self.ended_in_sum_product = true;
        let early_termination = algorithm.early_termination(EarlyTermination::LONG);
        decoder
            .iterate_until_stalled(self.limit, early_termination)
            .after(first)
    }

    /// The hard decisions on the word that was last decoded.
    pub(crate) fn word(&self) -> &[u8] {
        match (&self.min_sum, &self.sum_product) {
            (_, Some(decoder)) if self.ended_in_sum_product => decoder.word(),
            (Some(decoder), _) => decoder.word(),
            (None, _) => unreachable!("a word has been decoded"),
        }
    }

    /// The posterior of each value of a digit of that word, on any scale.
    pub(crate) fn posterior(&self, digit: usize) -> Vec<f64> {
        match (&self.min_sum, &self.sum_product) {
            (_, Some(decoder)) if self.ended_in_sum_product => decoder.posterior(digit),
            (Some(decoder), _) => decoder.posterior(digit),
            (None, _) => unreachable!("a word has been decoded"),
        }
    }
}
