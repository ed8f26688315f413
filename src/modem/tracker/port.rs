//! Tracking on one port: a payload's channel and noise on every cell, estimated from the pilots, and
//! on request again with a decoder's help.

use std::ops::Range;
use std::sync::Arc;

use anyhow::Result;
use num_complex::Complex32;

use super::model::{ChannelModel, Prior};
use super::pilots::{self, Pilots};
use super::quality;
use super::soft_grid::{self, SoftGrid};
use crate::error::{bad_input, exactly};
use crate::modem::demap::soft_cell::SoftDecisions;
use crate::modem::dsp::periodogram::Rotation;
use crate::modem::estimation::csi::{Csi, Demodulation};
use crate::modem::estimation::estimator::Estimated;
use crate::modem::estimation::measurements::BurstMeasurements;
use crate::modem::estimation::training_fit::NOISE_FLOOR;
use crate::modem::format::interleaver::cell_map;
use crate::modem::format::layout::pilot_amplitude;
use crate::modem::interference::noise_map::{NoiseMap, PerCarrier, Residual, robust_mean};
use crate::modem::numerology::{CARRIERS, PILOTS, SYMBOL, Symbol, TRAINING_SAMPLES};
use crate::modem::observation::{Gains, Observation};
use crate::modem::ofdm::demodulator::Grid;
use crate::units::{CyclesPerSample, PerUser, Station, User};

/// One port's payload, with each sender's channel gain and the noise on every cell.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct TrackedPort {
    pub(super) senders: Vec<BurstMeasurements>,
    pub(super) payload: Grid,
    /// The interleaver: the position of each data cell in the payload's grid.
    pub(super) map: Arc<[u32]>,
    /// Each sender's gains, over the symbols that it filled. They include the scrambling phases.
    pub(super) gains: Vec<Vec<Symbol>>,
    /// The noise variance on cells without interference.
    pub(super) floor: f32,
    /// The error that the pilots are expected to leave in the senders' gains together, relative to that floor.
    /// It is infinite if that is not known.
    pub(super) estimation_error: f32,
    /// The floor divided by each cell's noise variance. Empty if that is one everywhere.
    precisions: Vec<PerCarrier>,
}

fn prior<'a>(sender: &'a BurstMeasurements, payload: &Grid) -> Prior<'a> {
    Prior {
        response: &sender.response,
        error: sender.response_error,
        rotation: Rotation::of(CyclesPerSample(sender.offset.0 - payload.offset.0)),
        lead: (sender.header.payload_offset() - TRAINING_SAMPLES / 2) as f32 / SYMBOL as f32 + 0.5,
    }
}

/// The channel in the middle of each of a few equal parts of a sender's payload.
fn csi(sender: &BurstMeasurements, model: &ChannelModel, payload: &Grid, noise: f32) -> Vec<Csi> {
    /// Both were chosen by hand: more parts show more of the phase's movement, but each is noisier.
    const MAX_PARTS: usize = 4;
    const MIN_SYMBOLS: usize = 48;
    let symbols = sender.header.payload_symbols();
    let parts = (symbols / MIN_SYMBOLS).clamp(1, MAX_PARTS);
    let demodulation = Demodulation {
        start: payload.start,
        position: sender.header.lead() + sender.header.payload_offset(),
        offset: payload.offset,
    };
    let error = noise * (parts * CARRIERS) as f32 / (symbols * PILOTS.len()) as f32;
    let of_part = |part| {
        let symbol = (2 * part + 1) * symbols / (2 * parts);
        Csi::new(demodulation, symbol, model.at(symbol), error)
    };
    (0..parts).map(of_part).collect()
}

/// The symbol in which a subcarrier is measured for link adaptation. The times are spread evenly
/// over a payload of so many `symbols`, since 43 is coprime to 104.
pub(super) fn sampled_symbol(carrier: usize, symbols: usize) -> usize {
    carrier * 43 % CARRIERS * symbols / CARRIERS
}

pub(super) fn track_port(estimated: Estimated) -> TrackedPort {
    let mut tracked = TrackedPort::without_gains(estimated);
    if !tracked.payload.symbols.is_empty() {
        tracked.track_pilots();
    }
    tracked
}

impl TrackedPort {
    /// With gains from outside; see [`Tracked::new`](super::Tracked::new).
    pub(super) fn new(
        estimated: Estimated,
        mut gains: Vec<Vec<Symbol>>,
        noise_variance: f32,
    ) -> Result<Self> {
        let mut tracked = track_port(estimated);
        exactly("gains", gains.len(), tracked.senders.len(), "entries")?;
        if !(noise_variance.is_normal() && noise_variance > 0.0) {
            return Err(bad_input!(
                "noise_variance is {noise_variance}, but must be above 0 and finite"
            ));
        }
        for (number, (gains, sender)) in gains.iter_mut().zip(&tracked.senders).enumerate() {
            let symbols = sender
                .header
                .payload_symbols()
                .min(tracked.payload.symbols.len());
            exactly(&format!("gains[{number}]"), gains.len(), symbols, "symbols")?;
            for (symbol, gains) in gains.iter_mut().enumerate() {
                let phases = sender.header.payload_phases(symbol);
                gains
                    .iter_mut()
                    .zip(phases)
                    .for_each(|(gain, phase)| *gain *= phase);
            }
        }
        (tracked.gains, tracked.floor) = (gains, noise_variance);
        tracked.estimation_error = f32::INFINITY;
        tracked.precisions.clear();
        Ok(tracked)
    }

    fn without_gains(
        Estimated {
            senders,
            noise,
            payload,
            ..
        }: Estimated,
    ) -> Self {
        let header = senders[0].header;
        Self {
            map: cell_map(header.layout(), payload.symbols.len(), header.is_spread()),
            gains: vec![Vec::new(); senders.len()],
            senders,
            payload,
            floor: noise,
            estimation_error: f32::INFINITY,
            precisions: Vec::new(),
        }
    }

    /// Data cells in the longest payload.
    pub(super) fn cells(&self) -> usize {
        let cells = self.senders.iter().map(|sender| sender.header.cells());
        cells.max().unwrap_or(0).min(self.map.len())
    }

    /// Whether no cell has interference.
    pub(super) fn has_flat_noise(&self) -> bool {
        self.precisions.is_empty()
    }

    /// The noise on a cell of the grid beyond the floor, in units of the floor.
    pub(super) fn excess(&self, index: usize) -> f32 {
        let precision = self.precisions.as_flattened().get(index);
        precision.map_or(0.0, |precision| precision.max(1e-9).recip() - 1.0)
    }

    /// What is left of a pilot's cell once the pilot is subtracted.
    pub(super) fn pilot_error(&self, symbol: usize, carrier: usize) -> Complex32 {
        let pilots = self
            .senders
            .iter()
            .zip(&self.gains)
            .filter_map(|(sender, gains)| {
                let (station, gains) = (sender.header.sender(), gains.get(symbol)?);
                let mut own = sender.header.layout().pilots(station, symbol);
                own.any(|pilot| pilot == carrier)
                    .then(|| gains[carrier] * pilot_amplitude(station))
            });
        self.payload.symbols[symbol][carrier] - pilots.sum::<Complex32>()
    }

    /// A range of data cells, deinterleaved, with the gains of each sender whose payload covers the
    /// whole range. `None` if no sender's does. Their noise variance is given as the floor. If they
    /// are to be `whitened`, cells with more noise are scaled down to that, gains included.
    pub(super) fn observation(&self, cells: Range<usize>, whitened: bool) -> Option<Observation> {
        let map = self.map.get(cells.clone())?;
        let precisions = self.precisions.as_flattened();
        let scales = (whitened && !precisions.is_empty()).then(|| {
            map.iter()
                .map(|&index| precisions[index as usize].sqrt())
                .collect::<Vec<_>>()
        });
        let gather = |grid: &[Symbol]| {
            let grid = grid.as_flattened();
            let mut values: Vec<Complex32> =
                map.iter().map(|&index| grid[index as usize]).collect();
            if let Some(scales) = &scales {
                values
                    .iter_mut()
                    .zip(scales)
                    .for_each(|(value, scale)| *value *= scale);
            }
            values
        };
        let present = self.senders.iter().zip(&self.gains);
        let mut present = present
            .filter(|(sender, _)| cells.end <= sender.header.cells())
            .map(|(sender, gains)| (sender.header.sender(), gather(gains)));
        let gains = match (present.next()?, present.next()) {
            ((station, gains), None) => Gains::Single(station, gains),
            ((Station::User(User::A), a), Some((_, b))) | ((_, b), Some((_, a))) => {
                Gains::Pair(PerUser { a, b })
            }
        };
        Some(Observation::new(
            gather(&self.payload.symbols),
            gains,
            self.floor,
        ))
    }

    /// Code-aided channel estimation: estimates the channel and the noise again, with a decoder's
    /// soft decisions as further pilots.
    pub(super) fn refine(&mut self, decisions: &[SoftDecisions]) {
        let mut grids = self.pilots();
        for decided in decisions {
            let own = self
                .senders
                .iter()
                .position(|sender| sender.header.sender() == decided.sender);
            if let Some(own) = own {
                let map = &self.map[..self.senders[own].header.cells()];
                grids[own].set_soft_cells(&map[decided.first..], &decided.cells);
            }
        }
        let residuals = self.residuals(&grids);
        self.map_noise(&residuals);
        for own in 0..self.senders.len() {
            let (senders, received) = (self.with_gains(&grids), &self.payload.symbols);
            let estimates =
                soft_grid::ls_estimates(&senders, own, received, self.floor, &self.precisions);
            let model = ChannelModel::fit(&prior(&self.senders[own], &self.payload), &estimates);
            self.adopt(own, &model);
        }
        let residuals = self.residuals(&grids);
        // The floor comes from the cells whose data is known well enough to add under 5% to it.
        let mut noise_only = Vec::new();
        for Residual {
            energy,
            signal_variance,
        } in &residuals
        {
            // Written without a branch, which could not be predicted.
            let (mut kept, mut count) = ([0.0; CARRIERS], 0);
            for (&energy, &variance) in energy.iter().zip(signal_variance) {
                kept[count] = energy;
                count += usize::from(variance < 0.05 * self.floor);
            }
            noise_only.extend_from_slice(&kept[..count]);
        }
        if noise_only.len() >= CARRIERS {
            self.floor = robust_mean(&noise_only).max(self.min_noise());
        }
        self.map_noise(&residuals);
    }

    fn track_pilots(&mut self) {
        let pilots = |sender| {
            let prior = prior(sender, &self.payload);
            Pilots::new(&sender.header, prior, &self.payload.symbols)
        };
        let mut pilots: Vec<_> = self.senders.iter().map(pilots).collect();
        let (models, floor) = pilots::fit(&mut pilots, self.floor, self.min_noise());
        self.floor = floor;
        let errors = pilots
            .iter()
            .zip(&models)
            .map(|(pilots, model)| pilots.estimation_error(model));
        self.estimation_error = errors.sum();
        for (own, model) in models.iter().enumerate() {
            self.adopt(own, model);
        }
        let senders = self.senders.iter().zip(&self.gains);
        let senders: Vec<_> = senders
            .map(|(sender, gains)| (&sender.header, &gains[..]))
            .collect();
        let residuals = soft_grid::pilot_residuals(&senders, &self.map, &self.payload.symbols);
        let noise = self.map_noise(&residuals);
        for ((sender, gains), model) in self.senders.iter_mut().zip(&self.gains).zip(&models) {
            sender.csi = csi(sender, model, &self.payload, floor);
            sender.quality = Some(quality::measure(gains, &noise, &residuals));
            for carrier in 0..CARRIERS {
                let symbol = sampled_symbol(carrier, gains.len());
                let precision = self.precisions.get(symbol).map_or(1.0, |row| row[carrier]);
                sender.cell_snrs[carrier] = gains[symbol][carrier].norm_sqr() * precision / floor;
                sender.cell_noise[carrier] = floor / precision.max(1e-9);
            }
        }
    }

    fn min_noise(&self) -> f32 {
        let powers = self.senders.iter().map(BurstMeasurements::cell_power);
        (NOISE_FLOOR * powers.sum::<f32>()).max(1e-30)
    }

    fn adopt(&mut self, own: usize, model: &ChannelModel) {
        let sender = &mut self.senders[own];
        sender.clock = Some(model.sfo.ppm());
        sender.offset.0 = self.payload.offset.0 + model.rotation.cfo().0;
        self.gains[own] = model.gains(|symbol| sender.header.payload_phases(symbol));
    }

    fn pilots(&self) -> Vec<SoftGrid> {
        self.senders
            .iter()
            .map(|sender| SoftGrid::of_pilots(&sender.header, &self.map))
            .collect()
    }

    fn with_gains<'a>(&'a self, grids: &'a [SoftGrid]) -> Vec<(&'a SoftGrid, &'a [Symbol])> {
        grids
            .iter()
            .zip(self.gains.iter().map(Vec::as_slice))
            .collect()
    }

    fn residuals(&self, grids: &[SoftGrid]) -> Vec<Residual> {
        soft_grid::residuals(&self.with_gains(grids), &self.payload.symbols)
    }

    fn map_noise(&mut self, residuals: &[Residual]) -> NoiseMap {
        let noise = NoiseMap::estimate(self.floor, residuals);
        self.precisions = if noise.is_flat() {
            Vec::new()
        } else {
            noise.precisions(residuals)
        };
        noise
    }
}
