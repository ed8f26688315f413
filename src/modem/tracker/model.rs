//! A parametric model of one sender's channel on every cell of a payload, and how it is fitted.
//!
//! ```text
//! H[n, k] = gain[n] (shape[k] + selective[n, k]) e^(j (rotation n + sfo.slope(n) k))
//! ```
//!
//! The parts are fitted one after another: SFO, CFO, common gain, static shape, and selective
//! fading.

use num_complex::Complex32;

use super::cfo::residual_rotation;
use super::estimates::{ListedResponse, LsEstimates};
use super::flat_fading;
use super::normal_equations::MatchedResiduals;
use super::pattern::BLOCK;
use super::selective_fading::SelectiveFading;
use super::sfo::Sfo;
use crate::modem::dsp::periodogram::Rotation;
use crate::modem::dsp::phasor::cis;
use crate::modem::estimation::mmse;
use crate::modem::numerology::{CARRIERS, SYMBOL_VECTORS, Symbol};
use crate::modem::ofdm::delay_domain::TAPS;
use crate::modem::ofdm::transform::phase_ramp;
use crate::simd::*;
use crate::units::Ppm;

/// When selective fading has this much power relative to the noise, a common gain that was fitted
/// without it has tracked its aliases, and the fit starts again in the other order. Chosen by hand:
/// a lower threshold spends that time on more bursts.
const SELECTIVE_THRESHOLD: f32 = 0.3;

/// Selective fading can look like an SFO. Above this one, a model with no SFO is tried as well.
/// Chosen by hand, as small enough to do no harm if it is false.
const HARMLESS_SFO: Ppm = Ppm(2.0);

/// What the training has shown of a sender's channel.
pub(super) struct Prior<'a> {
    pub(super) response: &'a Symbol,
    /// The variance of the estimation error on each of its orthonormal taps.
    pub(super) error: f32,
    /// The CFO that remains after the demodulator's correction.
    pub(super) rotation: Rotation,
    /// Symbols from the middle of the training to the payload.
    pub(super) lead: f32,
}

/// The parameters of that model.
pub(super) struct ChannelModel {
    pub(super) rotation: Rotation,
    pub(super) sfo: Sfo,
    /// The static frequency response.
    shape: Symbol,
    symbols: usize,
    /// The common gain in each symbol. It fills whole blocks.
    gain: Vec<Complex32>,
    /// The number of complex parameters that it amounts to.
    gain_parameters: f32,
    selective: SelectiveFading,
}

impl ChannelModel {
    pub(super) fn fit(prior: &Prior, estimates: &LsEstimates) -> Self {
        let sfo = Sfo::estimate(estimates, prior.rotation, prior.response, prior.lead);
        let (mut model, derotated) = Self::without_fading(prior, sfo, estimates);
        model.fit_gain(&derotated);
        model.fit_shape(&derotated, prior.error);
        model.fit_selective(&derotated);
        if model.selective.terms.is_empty()
            || model.selective.energy < SELECTIVE_THRESHOLD * estimates.count() as f32
        {
            return model;
        }
        let (model, cost) = Self::fit_selective_first(prior, sfo, estimates);
        let other = (sfo.ppm().0.abs() > HARMLESS_SFO.0)
            .then(|| Self::fit_selective_first(prior, sfo.none(), estimates));
        other
            .filter(|(_, other)| *other < cost)
            .map_or(model, |(other, _)| other)
    }

    /// A model with only the training's response, this SFO and a refined CFO, and the estimates
    /// with both offsets removed.
    fn without_fading(prior: &Prior, sfo: Sfo, estimates: &LsEstimates) -> (Self, LsEstimates) {
        let mut estimates = estimates.derotated(prior.rotation, sfo);
        let response = ListedResponse::new(&estimates.pattern, prior.response, &[]);
        let extra = residual_rotation(&flat_fading::estimate_gains(&estimates, &response));
        let model = Self {
            rotation: Rotation(prior.rotation.0 + extra.0),
            sfo,
            shape: *prior.response,
            symbols: estimates.symbols,
            gain: vec![Complex32::ONE; estimates.symbols.next_multiple_of(BLOCK)],
            gain_parameters: 0.0,
            selective: SelectiveFading::default(),
        };
        estimates.derotate(extra, None);
        (model, estimates)
    }

    /// Fits the selective fading first, which leaves only phase noise to the common gain. Also
    /// returns the model's cost: its weighted squared error plus its complexity penalty.
    fn fit_selective_first(prior: &Prior, sfo: Sfo, estimates: &LsEstimates) -> (Self, f32) {
        let (mut model, derotated) = Self::without_fading(prior, sfo, estimates);
        model.fit_selective(&derotated);
        model.fit_gain(&derotated);
        model.fit_selective(&derotated);
        let errors = derotated.squared_errors(&model.gain, &model.response(&derotated));
        let mut sums = [0.0; BLOCK];
        for (errors, run) in errors.iter().zip(&derotated.runs) {
            (0..BLOCK).for_each(|lane| sums[lane] += errors[lane] * run.weights[lane]);
        }
        let cost = sums.iter().sum::<f32>() + model.selective.cost;
        (model, cost)
    }

    /// The shape and the selective fading, on the cells of some estimates.
    fn response(&self, estimates: &LsEstimates) -> ListedResponse<'_> {
        ListedResponse::new(&estimates.pattern, &self.shape, &self.selective.terms)
    }

    fn fit_gain(&mut self, estimates: &LsEstimates) {
        let (smoothed, parameters) = flat_fading::smooth(&flat_fading::estimate_gains(
            estimates,
            &self.response(estimates),
        ));
        self.gain[..self.symbols].copy_from_slice(&smoothed);
        self.gain_parameters = parameters;
    }

    /// Refines the training's response by MMSE. A long payload has more pilots than the training
    /// has cells, and the training may have been in a fade.
    fn fit_shape(&mut self, estimates: &LsEstimates, variance: f32) {
        let residuals = MatchedResiduals::new(estimates, &self.gain, &self.shape);
        let term = residuals.term(&vec![1.0; self.symbols], std::iter::empty(), variance);
        for (shape, change) in self.shape.iter_mut().zip(&mmse::solve(&[term])[0]) {
            *shape += change;
        }
    }

    fn fit_selective(&mut self, estimates: &LsEstimates) {
        self.selective =
            SelectiveFading::fit(&MatchedResiduals::new(estimates, &self.gain, &self.shape));
    }

    /// The number of complex parameters in the selective fading.
    pub(super) fn degrees_of_freedom(&self) -> usize {
        TAPS * self.selective.terms.len()
    }

    /// The same in the whole model.
    pub(super) fn parameters(&self) -> f32 {
        self.gain_parameters + (TAPS + self.degrees_of_freedom()) as f32
    }

    /// See [`LsEstimates::squared_errors`].
    pub(super) fn squared_errors(&self, estimates: &LsEstimates) -> Vec<[f32; BLOCK]> {
        (estimates.derotated(self.rotation, self.sfo))
            .squared_errors(&self.gain, &self.response(estimates))
    }

    /// The common gain with the CFO.
    #[inline(always)]
    fn common(&self, symbol: usize) -> Complex32 {
        self.gain[symbol] * cis(self.rotation.0 * symbol as f32)
    }

    /// The channel in one symbol.
    pub(super) fn at(&self, symbol: usize) -> Symbol {
        let (mut channel, ramp) = (self.shape, phase_ramp(self.sfo.slope(symbol as f32)));
        for (polynomial, response) in &self.selective.terms {
            (0..CARRIERS)
                .for_each(|carrier| channel[carrier] += response[carrier] * polynomial[symbol]);
        }
        let common = self.common(symbol);
        (0..CARRIERS).for_each(|carrier| channel[carrier] *= ramp[carrier] * common);
        channel
    }

    /// The channel on every cell, times each symbol's scrambling `phases`.
    pub(super) fn gains<'a>(&self, phases: impl Fn(usize) -> &'a Symbol) -> Vec<Symbol> {
        let mut all = Vec::with_capacity(self.symbols);
        eight_lanes!(|simd| {
            let [shape, mut ramp, step] = [
                self.shape,
                phase_ramp(self.sfo.slope(0.0)),
                phase_ramp(self.sfo.growth),
            ]
            .map(|symbol| in_lanes(simd, &symbol));
            let terms = self.selective.terms.iter();
            let terms: Vec<_> = terms
                .map(|(polynomial, response)| (polynomial, in_lanes(simd, response)))
                .collect();
            for symbol in 0..self.symbols {
                let (common, phases) = (
                    ComplexLanes::splat(simd, self.common(symbol)),
                    phases(symbol),
                );
                all.push([Complex32::ZERO; CARRIERS]);
                let gains = &mut all[symbol];
                for index in 0..SYMBOL_VECTORS {
                    let mut response = shape[index];
                    for (polynomial, term) in &terms {
                        response += term[index] * RealLanes::splat(simd, polynomial[symbol]);
                    }
                    (response * ramp[index] * (ComplexLanes::load(simd, phases, index) * common))
                        .store(gains, index);
                    ramp[index] = ramp[index] * step[index];
                }
            }
        });
        all
    }
}

#[inline(always)]
fn in_lanes<S: Simd>(simd: S, symbol: &Symbol) -> [ComplexLanes<S>; SYMBOL_VECTORS] {
    let mut vectors = [ComplexLanes::zero(simd); SYMBOL_VECTORS];
    for (index, vector) in vectors.iter_mut().enumerate() {
        *vector = ComplexLanes::load(simd, symbol, index);
    }
    vectors
}
