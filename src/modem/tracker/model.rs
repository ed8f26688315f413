//! One sender's channel on every cell of a payload.

use num_complex::Complex32;

use super::cfo::residual_rotation;
use super::flat_fading;
use super::phasor::cis;
use super::selective_fading::SelectiveFading;
use super::sfo::Sfo;
use crate::modem::numerology::{CARRIERS, Symbol, subcarrier};
use crate::modem::periodogram::Rotation;
use crate::modem::regression::{self, Probe, Term};
use crate::simd::vectorised;

/// What a sender's head has shown.
pub(super) struct Prior<'a> {
    pub(super) response: &'a Symbol,
    /// The variance of its error in each of its dimensions.
    pub(super) error: f32,
    pub(super) rotation: Rotation,
    /// Symbols from the head's middle to the payload.
    pub(super) lead: f32,
    /// In the payload.
    pub(super) symbols: usize,
}

/// The channel is `gain * shape + selective`, turned by the CFO and the SFO.
pub(super) struct ChannelModel {
    pub(super) rotation: Rotation,
    pub(super) sfo: Sfo,
    shape: Symbol,
    /// For each symbol.
    gain: Vec<Complex32>,
    selective: SelectiveFading,
}

/// The probes with a phase taken out of each, which is a function of its symbol and subcarrier.
fn turned_back(probes: &[Probe], phase: impl Fn(f32, f32) -> f32) -> Vec<Probe> {
    let turn = |probe: &Probe| Probe {
        gain: probe.gain
            * cis(-phase(
                probe.symbol.into(),
                subcarrier(probe.place.into()) as f32,
            )),
        ..*probe
    };
    probes.iter().map(turn).collect()
}

impl ChannelModel {
    /// `probes` are in the order of their symbols.
    pub(super) fn fit(prior: &Prior, probes: &[Probe]) -> Self {
        let probes = turned_back(probes, |symbol, _| prior.rotation.0 * symbol);
        let sfo = Sfo::estimate(&probes, prior.response, prior.lead);
        let probes = turned_back(&probes, |symbol, subcarrier| sfo.slope(symbol) * subcarrier);
        let extra = residual_rotation(&flat_fading::read(&probes, prior.response, prior.symbols));
        let probes = turned_back(&probes, |symbol, _| extra.0 * symbol);
        let mut model = Self {
            rotation: Rotation(prior.rotation.0 + extra.0),
            sfo,
            shape: *prior.response,
            gain: Vec::new(),
            selective: SelectiveFading::default(),
        };
        model.fit_gain(&probes, prior.symbols);
        model.fit_shape(&probes, prior.error);
        model.selective = SelectiveFading::fit(&model.without_flat_part(&probes), prior.symbols);
        if !model.selective.0.is_empty() {
            // Each part was noise to the other.
            model.fit_gain(&probes, prior.symbols);
            model.selective =
                SelectiveFading::fit(&model.without_flat_part(&probes), prior.symbols);
        }
        model
    }

    fn fit_gain(&mut self, probes: &[Probe], symbols: usize) {
        let mut probes = probes.to_vec();
        self.selective.subtract_from(&mut probes);
        self.gain = flat_fading::smooth(&flat_fading::read(&probes, &self.shape, symbols));
    }

    /// The payload has more pilots than the head has cells, and the head may have lain in a fade.
    fn fit_shape(&mut self, probes: &[Probe], variance: f32) {
        let term = Term {
            course: &self.gain,
            variance,
        };
        let change = regression::solve(&self.without_flat_part(probes), &[term])[0];
        self.shape
            .iter_mut()
            .zip(change)
            .for_each(|(shape, change)| *shape += change);
    }

    fn without_flat_part(&self, probes: &[Probe]) -> Vec<Probe> {
        let mut probes = probes.to_vec();
        regression::add(&mut probes, -1.0, &self.shape, &self.gain);
        probes
    }

    /// The channel on one cell.
    pub(super) fn at(&self, symbol: usize, place: usize) -> Complex32 {
        let selective = self
            .selective
            .0
            .iter()
            .map(|(course, response)| response[place] * course[symbol].re);
        let phase = self.rotation.0 * symbol as f32
            + self.sfo.slope(symbol as f32) * subcarrier(place) as f32;
        (self.gain[symbol] * self.shape[place] + selective.sum::<Complex32>()) * cis(phase)
    }

    /// The channel on every cell, times each symbol's known `phases`.
    pub(super) fn gains<'a>(&self, phases: impl Fn(usize) -> &'a Symbol) -> Vec<Symbol> {
        let ramp = |slope: f32| -> Symbol {
            std::array::from_fn(|place| Complex32::cis(slope * subcarrier(place) as f32))
        };
        let (mut turn, step) = (ramp(self.sfo.slope(0.0)), ramp(self.sfo.growth));
        let mut gains = vec![[Complex32::ZERO; CARRIERS]; self.gain.len()];
        for (symbol, gains) in gains.iter_mut().enumerate() {
            let (common, phases) = (cis(self.rotation.0 * symbol as f32), phases(symbol));
            let flat = self.gain[symbol] * common;
            vectorised(
                #[inline(always)]
                || {
                    for (gain, shape) in gains.iter_mut().zip(&self.shape) {
                        *gain = shape * flat;
                    }
                    for (course, response) in &self.selective.0 {
                        let share = common * course[symbol].re;
                        for (gain, response) in gains.iter_mut().zip(response) {
                            *gain += response * share;
                        }
                    }
                    for place in 0..CARRIERS {
                        gains[place] *= turn[place] * phases[place];
                        turn[place] *= step[place];
                    }
                },
            );
        }
        gains
    }
}
