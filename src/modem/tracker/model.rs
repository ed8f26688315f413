//! One sender's channel on every cell of a payload.

use num_complex::Complex32;

use super::cfo::residual_rotation;
use super::flat_fading;
use super::selective_fading::SelectiveFading;
use super::sfo::Sfo;
use crate::modem::dsp::periodogram::Rotation;
use crate::modem::dsp::phasor::cis;
use crate::modem::estimation::mmse::{self, Probe, Term};
use crate::modem::numerology::{CARRIERS, Symbol, subcarrier};
use crate::modem::ofdm::delay_domain::TAPS;
use crate::simd::vectorised;
use crate::units::Ppm;

/// Once selective fading explains this share of a probe's noise, a gain that was fitted without it
/// has followed its aliases, and would only be in the way.
const SELECTIVE: f32 = 0.3;

/// Fading echoes can pass for an SFO. A smaller one than this does no harm if it is false.
const HARMLESS_SFO: Ppm = Ppm(2.0);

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

/// The channel is `gain * (shape + selective)`, turned by the CFO and the SFO.
pub(super) struct ChannelModel {
    pub(super) rotation: Rotation,
    pub(super) sfo: Sfo,
    shape: Symbol,
    /// For each symbol.
    gain: Vec<Complex32>,
    selective: SelectiveFading,
}

/// Takes a rotation out of probes that are in the order of their symbols.
fn turn_back(probes: &mut [Probe], rotation: Rotation) {
    for probes in probes.chunk_by_mut(|a, b| a.symbol == b.symbol) {
        let back = cis(-rotation.0 * f32::from(probes[0].symbol));
        probes.iter_mut().for_each(|probe| probe.gain *= back);
    }
}

impl ChannelModel {
    /// `probes` are in the order of their symbols.
    pub(super) fn fit(prior: &Prior, probes: &[Probe]) -> Self {
        let mut probes = probes.to_vec();
        turn_back(&mut probes, prior.rotation);
        let sfo = Sfo::estimate(&probes, prior.response, prior.lead);
        let (mut model, level) = Self::unfaded(prior, sfo, &probes);
        model.fit_gain(&level);
        model.fit_shape(&level, prior.error);
        model.fit_selective(&level);
        let explained = |probe: &Probe| {
            let (symbol, place) = (probe.symbol.into(), probe.place.into());
            (model.gain[symbol] * model.selective.at(symbol, place)).norm_sqr() * probe.weight
        };
        if model.selective.terms.is_empty()
            || level.iter().map(explained).sum::<f32>() < SELECTIVE * level.len() as f32
        {
            return model;
        }
        let (model, cost) = Self::fading_apart(prior, sfo, &probes);
        let other = (sfo.ppm().0.abs() > HARMLESS_SFO.0)
            .then(|| Self::fading_apart(prior, sfo.none(), &probes));
        other
            .filter(|(_, other)| *other < cost)
            .map_or(model, |(other, _)| other)
    }

    /// The head's response with an SFO and the CFO, and the probes with those two taken out.
    fn unfaded(prior: &Prior, sfo: Sfo, probes: &[Probe]) -> (Self, Vec<Probe>) {
        let mut probes = probes.to_vec();
        for probe in &mut probes {
            probe.gain *=
                cis(-sfo.slope(probe.symbol.into()) * subcarrier(probe.place.into()) as f32);
        }
        let readings = flat_fading::read(
            &probes,
            |probe| prior.response[usize::from(probe.place)],
            prior.symbols,
        );
        let extra = residual_rotation(&readings);
        let model = Self {
            rotation: Rotation(prior.rotation.0 + extra.0),
            sfo,
            shape: *prior.response,
            gain: vec![Complex32::ONE; prior.symbols],
            selective: SelectiveFading::default(),
        };
        turn_back(&mut probes, extra);
        (model, probes)
    }

    /// The model in which the common gain is left only the phase noise, and how unlikely it is.
    fn fading_apart(prior: &Prior, sfo: Sfo, probes: &[Probe]) -> (Self, f32) {
        let (mut model, level) = Self::unfaded(prior, sfo, probes);
        model.fit_selective(&level);
        model.fit_gain(&level);
        model.fit_selective(&level);
        let misfit = |probe: &Probe| {
            (probe.gain - model.level(probe.symbol.into(), probe.place.into())).norm_sqr()
                * probe.weight
        };
        let cost = level.iter().map(misfit).sum::<f32>() + model.selective.cost;
        (model, cost)
    }

    fn fit_gain(&mut self, probes: &[Probe]) {
        let expected = |probe: &Probe| {
            self.shape[usize::from(probe.place)]
                + self.selective.at(probe.symbol.into(), probe.place.into())
        };
        self.gain = flat_fading::smooth(&flat_fading::read(probes, expected, self.gain.len()));
    }

    /// The payload has more pilots than the head has cells, and the head may have lain in a fade.
    fn fit_shape(&mut self, probes: &[Probe], variance: f32) {
        let term = Term {
            course: &self.gain,
            variance,
        };
        let change = mmse::solve(&self.without_flat_part(probes), &[term])[0];
        self.shape
            .iter_mut()
            .zip(change)
            .for_each(|(shape, change)| *shape += change);
    }

    fn fit_selective(&mut self, probes: &[Probe]) {
        self.selective = SelectiveFading::fit(&self.without_flat_part(probes), &self.gain);
    }

    fn without_flat_part(&self, probes: &[Probe]) -> Vec<Probe> {
        let mut probes = probes.to_vec();
        mmse::add(&mut probes, -1.0, &self.shape, &self.gain);
        mmse::condense(probes, &self.gain)
    }

    /// About how many complex numbers have been fitted.
    pub(super) fn freedom(&self) -> usize {
        TAPS * self.selective.terms.len()
    }

    /// The channel on one cell, before the CFO and the SFO.
    #[inline]
    fn level(&self, symbol: usize, place: usize) -> Complex32 {
        self.gain[symbol] * (self.shape[place] + self.selective.at(symbol, place))
    }

    /// The channel on one cell.
    #[inline]
    pub(super) fn at(&self, symbol: usize, place: usize) -> Complex32 {
        let phase = self.rotation.0 * symbol as f32
            + self.sfo.slope(symbol as f32) * subcarrier(place) as f32;
        self.level(symbol, place) * cis(phase)
    }

    /// The channel on every cell, times each symbol's known `phases`.
    pub(super) fn gains<'a>(&self, phases: impl Fn(usize) -> &'a Symbol) -> Vec<Symbol> {
        let ramp = |slope: f32| -> Symbol {
            std::array::from_fn(|place| Complex32::cis(slope * subcarrier(place) as f32))
        };
        let (mut turn, step) = (ramp(self.sfo.slope(0.0)), ramp(self.sfo.growth));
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
                        let share = polynomial[symbol];
                        for place in 0..CARRIERS {
                            gains[place] += response[place] * share;
                        }
                    }
                    for place in 0..CARRIERS {
                        gains[place] *= turn[place] * phases[place] * common;
                        turn[place] *= step[place];
                    }
                },
            );
        }
        all
    }
}
