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
use super::flat_fading;
use super::selective_fading::SelectiveFading;
use super::sfo::Sfo;
use crate::modem::dsp::periodogram::Rotation;
use crate::modem::dsp::phasor::cis;
use crate::modem::estimation::mmse::{self, BasisTerm, LsEstimate};
use crate::modem::numerology::{CARRIERS, Symbol, subcarrier};
use crate::modem::ofdm::delay_domain::TAPS;
use crate::simd::vectorised;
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
    /// Symbols in the payload.
    pub(super) symbols: usize,
}

/// The parameters of that model.
pub(super) struct ChannelModel {
    pub(super) rotation: Rotation,
    pub(super) sfo: Sfo,
    /// The static frequency response.
    shape: Symbol,
    /// The common gain in each symbol.
    gain: Vec<Complex32>,
    selective: SelectiveFading,
}

/// Removes a CFO from estimates that are sorted by symbol.
fn derotate(estimates: &mut [LsEstimate], rotation: Rotation) {
    for estimates in estimates.chunk_by_mut(|a, b| a.symbol == b.symbol) {
        let derotator = cis(-rotation.0 * f32::from(estimates[0].symbol));
        estimates
            .iter_mut()
            .for_each(|estimate| estimate.gain *= derotator);
    }
}

impl ChannelModel {
    /// `estimates` must be sorted by symbol.
    pub(super) fn fit(prior: &Prior, estimates: &[LsEstimate]) -> Self {
        let mut estimates = estimates.to_vec();
        derotate(&mut estimates, prior.rotation);
        let sfo = Sfo::estimate(&estimates, prior.response, prior.lead);
        let (mut model, derotated) = Self::without_fading(prior, sfo, &estimates);
        model.fit_gain(&derotated);
        model.fit_shape(&derotated, prior.error);
        model.fit_selective(&derotated);
        let explained = |estimate: &LsEstimate| {
            let (symbol, carrier) = (estimate.symbol.into(), estimate.carrier.into());
            (model.gain[symbol] * model.selective.at(symbol, carrier)).norm_sqr() * estimate.weight
        };
        if model.selective.terms.is_empty()
            || derotated.iter().map(explained).sum::<f32>()
                < SELECTIVE_THRESHOLD * derotated.len() as f32
        {
            return model;
        }
        let (model, cost) = Self::fit_selective_first(prior, sfo, &estimates);
        let other = (sfo.ppm().0.abs() > HARMLESS_SFO.0)
            .then(|| Self::fit_selective_first(prior, sfo.none(), &estimates));
        other
            .filter(|(_, other)| *other < cost)
            .map_or(model, |(other, _)| other)
    }

    /// A model with only the training's response, this SFO and a refined CFO, and the estimates
    /// with both offsets removed.
    fn without_fading(
        prior: &Prior,
        sfo: Sfo,
        estimates: &[LsEstimate],
    ) -> (Self, Vec<LsEstimate>) {
        let mut estimates = estimates.to_vec();
        for estimate in &mut estimates {
            estimate.gain *= cis(
                -sfo.slope(estimate.symbol.into()) * subcarrier(estimate.carrier.into()) as f32
            );
        }
        let measurements = flat_fading::estimate_gains(
            &estimates,
            |estimate| prior.response[usize::from(estimate.carrier)],
            prior.symbols,
        );
        let extra = residual_rotation(&measurements);
        let model = Self {
            rotation: Rotation(prior.rotation.0 + extra.0),
            sfo,
            shape: *prior.response,
            gain: vec![Complex32::ONE; prior.symbols],
            selective: SelectiveFading::default(),
        };
        derotate(&mut estimates, extra);
        (model, estimates)
    }

    /// Fits the selective fading first, which leaves only phase noise to the common gain. Also
    /// returns the model's cost: its weighted squared error plus its complexity penalty.
    fn fit_selective_first(prior: &Prior, sfo: Sfo, estimates: &[LsEstimate]) -> (Self, f32) {
        let (mut model, derotated) = Self::without_fading(prior, sfo, estimates);
        model.fit_selective(&derotated);
        model.fit_gain(&derotated);
        model.fit_selective(&derotated);
        let squared_error = |estimate: &LsEstimate| {
            (estimate.gain - model.fading_at(estimate.symbol.into(), estimate.carrier.into()))
                .norm_sqr()
                * estimate.weight
        };
        let cost = derotated.iter().map(squared_error).sum::<f32>() + model.selective.cost;
        (model, cost)
    }

    fn fit_gain(&mut self, estimates: &[LsEstimate]) {
        let expected = |estimate: &LsEstimate| {
            self.shape[usize::from(estimate.carrier)]
                + self
                    .selective
                    .at(estimate.symbol.into(), estimate.carrier.into())
        };
        self.gain = flat_fading::smooth(&flat_fading::estimate_gains(
            estimates,
            expected,
            self.gain.len(),
        ));
    }

    /// Refines the training's response by MMSE. A long payload has more pilots than the training
    /// has cells, and the training may have been in a fade.
    fn fit_shape(&mut self, estimates: &[LsEstimate], variance: f32) {
        let term = BasisTerm {
            basis: &self.gain,
            variance,
        };
        let change = mmse::solve(&self.without_flat_part(estimates), &[term])[0];
        self.shape
            .iter_mut()
            .zip(change)
            .for_each(|(shape, change)| *shape += change);
    }

    fn fit_selective(&mut self, estimates: &[LsEstimate]) {
        self.selective = SelectiveFading::fit(&self.without_flat_part(estimates), &self.gain);
    }

    fn without_flat_part(&self, estimates: &[LsEstimate]) -> Vec<LsEstimate> {
        let mut estimates = estimates.to_vec();
        mmse::add(&mut estimates, -1.0, &self.shape, &self.gain);
        mmse::merge_in_time(estimates, &self.gain)
    }

    /// The number of complex parameters in the selective fading.
    pub(super) fn degrees_of_freedom(&self) -> usize {
        TAPS * self.selective.terms.len()
    }

    /// The channel on one cell, without the CFO and the SFO.
    #[inline]
    fn fading_at(&self, symbol: usize, carrier: usize) -> Complex32 {
        self.gain[symbol] * (self.shape[carrier] + self.selective.at(symbol, carrier))
    }

    /// The channel on one cell.
    #[inline]
    pub(super) fn at(&self, symbol: usize, carrier: usize) -> Complex32 {
        let phase = self.rotation.0 * symbol as f32
            + self.sfo.slope(symbol as f32) * subcarrier(carrier) as f32;
        self.fading_at(symbol, carrier) * cis(phase)
    }

    /// The channel on every cell, times each symbol's scrambling `phases`.
    pub(super) fn gains<'a>(&self, phases: impl Fn(usize) -> &'a Symbol) -> Vec<Symbol> {
        let ramp = |slope: f32| -> Symbol {
            std::array::from_fn(|carrier| Complex32::cis(slope * subcarrier(carrier) as f32))
        };
        let (mut sfo_phasors, step) = (ramp(self.sfo.slope(0.0)), ramp(self.sfo.growth));
        let mut all = Vec::with_capacity(self.gain.len());
        for symbol in 0..self.gain.len() {
            all.push(self.shape);
            let gains = &mut all[symbol];
            let (common, phases) = (
                self.gain[symbol] * cis(self.rotation.0 * symbol as f32),
                phases(symbol),
            );
            vectorised(
                #[inline(always)]
                || {
                    for (polynomial, response) in &self.selective.terms {
                        let basis = polynomial[symbol];
                        for carrier in 0..CARRIERS {
                            gains[carrier] += response[carrier] * basis;
                        }
                    }
                    for carrier in 0..CARRIERS {
                        gains[carrier] *= sfo_phasors[carrier] * phases[carrier] * common;
                        sfo_phasors[carrier] *= step[carrier];
                    }
                },
            );
        }
        all
    }
}
