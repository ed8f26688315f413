//! Least-squares (LS) channel estimates `y / x` on the cells of a `pattern`, and their errors under a model.

use std::sync::Arc;

use num_complex::Complex32;

use super::pattern::{BLOCK, Listed, Pattern};
use super::sfo::Sfo;
use crate::modem::dsp::periodogram::Rotation;
use crate::modem::numerology::Symbol;
use crate::simd::*;

/// One track's estimates in one block.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Run {
    pub(super) gains: Parts,
    /// The inverse of each one's error variance. It is zero where there is no estimate.
    pub(super) weights: [f32; BLOCK],
}

impl Run {
    #[inline(always)]
    pub(super) fn new<S: Simd>(gains: ComplexLanes<S>, weights: RealLanes<S>) -> Self {
        Self {
            gains: gains.to_parts(),
            weights: weights.to_array(),
        }
    }

    /// The gains and the weights.
    #[inline(always)]
    pub(super) fn load<S: Simd>(&self, simd: S) -> (ComplexLanes<S>, RealLanes<S>) {
        (
            ComplexLanes::from_parts(simd, &self.gains),
            RealLanes::load_array_ref(simd, &self.weights),
        )
    }
}

/// One sender's estimates in one payload.
#[derive(Clone, Debug)]
pub(super) struct LsEstimates {
    pub(super) pattern: Arc<Pattern>,
    pub(super) symbols: usize,
    /// By block, and then by track.
    pub(super) runs: Vec<Run>,
}

impl LsEstimates {
    /// `estimate` takes a symbol and a subcarrier index. Every weight is one.
    pub(super) fn new(
        pattern: Pattern,
        symbols: usize,
        estimate: impl Fn(usize, usize) -> Complex32,
    ) -> Self {
        let mut runs = vec![Run::default(); symbols.div_ceil(BLOCK) * pattern.tracks()];
        for (block, runs) in runs.chunks_exact_mut(pattern.tracks()).enumerate() {
            for (track, run) in runs.iter_mut().enumerate() {
                let cells =
                    (block * BLOCK..symbols).zip(pattern.carriers(pattern.position(track, block)));
                for (lane, (symbol, &carrier)) in cells.enumerate() {
                    let gain = estimate(symbol, carrier.into());
                    (run.gains[0][lane], run.gains[1][lane], run.weights[lane]) =
                        (gain.re, gain.im, 1.0);
                }
            }
        }
        Self {
            pattern: pattern.into(),
            symbols,
            runs,
        }
    }

    /// Each block's number, and its runs.
    #[inline(always)]
    pub(super) fn blocks(&self) -> impl Iterator<Item = (usize, &[Run])> {
        self.runs.chunks_exact(self.pattern.tracks()).enumerate()
    }

    /// The cells that have an estimate.
    pub(super) fn count(&self) -> usize {
        let in_run = |run: &Run| {
            run.weights
                .iter()
                .map(|&weight| u32::from(weight > 0.0))
                .sum::<u32>()
        };
        self.runs.iter().map(in_run).sum::<u32>() as usize
    }

    /// The same with a CFO and an SFO removed.
    pub(super) fn derotated(&self, rotation: Rotation, sfo: Sfo) -> Self {
        let mut copy = self.clone();
        copy.derotate(rotation, Some(sfo));
        copy
    }

    /// Removes a CFO, and any SFO.
    pub(super) fn derotate(&mut self, rotation: Rotation, sfo: Option<Sfo>) {
        let pattern = &*self.pattern;
        eight_lanes!(|simd| for (block, runs) in
            self.runs.chunks_exact_mut(pattern.tracks()).enumerate()
        {
            let symbols = counting_from(simd, block * BLOCK);
            let common = ComplexLanes::cis(symbols * rotation.0);
            for (track, run) in runs.iter_mut().enumerate() {
                let numbers = pattern.numbers(simd, pattern.position(track, block));
                let phasors = match sfo {
                    Some(sfo) => common * ComplexLanes::cis(sfo.slopes(symbols) * numbers),
                    None => common,
                };
                run.gains = run.load(simd).0.times_conjugate(phasors).to_parts();
            }
        });
    }

    /// `|g - gain[n] H[n, k]|²` for each estimate `g`, and zero where there is none. `gain` fills whole blocks.
    pub(super) fn squared_errors(
        &self,
        gain: &[Complex32],
        response: &ListedResponse,
    ) -> Vec<[f32; BLOCK]> {
        let mut errors = Vec::with_capacity(self.runs.len());
        eight_lanes!(|simd| for (block, runs) in self.blocks() {
            let common = ComplexLanes::load(simd, gain, block);
            for (track, run) in runs.iter().enumerate() {
                let ((gains, weights), position) =
                    (run.load(simd), self.pattern.position(track, block));
                let error = (gains - common * response.at(simd, block, position)).norm_sqr();
                errors.push(weights.simd_gt(0.0).select(error, weights).to_array());
            }
        });
        errors
    }
}

/// The response `H[n, k] = shape[k] + Σ_t P_t[n] H_t[k]`, laid out for one pattern.
pub(super) struct ListedResponse<'a> {
    shape: Listed,
    terms: Vec<(&'a [f32], Listed)>,
}

impl<'a> ListedResponse<'a> {
    /// Each term is a polynomial `P_t`, which fills whole blocks, and its `H_t`.
    pub(super) fn new(pattern: &Pattern, shape: &Symbol, terms: &'a [(Vec<f32>, Symbol)]) -> Self {
        let terms = terms
            .iter()
            .map(|(polynomial, response)| (&polynomial[..], pattern.list(response)));
        Self {
            shape: pattern.list(shape),
            terms: terms.collect(),
        }
    }

    #[inline(always)]
    pub(super) fn at<S: Simd>(&self, simd: S, block: usize, position: usize) -> ComplexLanes<S> {
        let mut sum = self.shape.at(simd, position);
        for (polynomial, response) in &self.terms {
            sum += response.at(simd, position) * real_lanes(simd, polynomial, block);
        }
        sum
    }
}
