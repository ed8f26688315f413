//! A payload with its channel and its noise, first from the pilots and then from a decoder too.

use std::ops::Range;
use std::sync::Arc;

use anyhow::Result;
use num_complex::Complex32;

use super::model::{ChannelModel, Prior};
use super::pilots::{self, Pilots};
use super::quality;
use super::soft_grid::{self, Knowledge};
use crate::error::{bad_input, exactly};
use crate::modem::demap::soft_cell::Belief;
use crate::modem::dsp::periodogram::Rotation;
use crate::modem::estimation::csi::{Csi, Run};
use crate::modem::estimation::estimator::Estimated;
use crate::modem::estimation::measurements::BurstMeasurements;
use crate::modem::estimation::training_fit::NOISE_FLOOR;
use crate::modem::format::interleaver::cell_map;
use crate::modem::interference::noise_map::{Levels, NoiseMap, Residual, robust_mean};
use crate::modem::numerology::{CARRIERS, HEAD, PILOTS, SYMBOL, Symbol};
use crate::modem::observation::{Gains, Observation};
use crate::modem::ofdm::demodulator::Grid;
use crate::units::{CyclesPerSample, PerUser, Station, User};

/// A payload's data cells, with every sender's gain on each.
#[derive(Clone, Debug, PartialEq)]
pub struct Tracked {
    senders: Vec<BurstMeasurements>,
    payload: Grid,
    /// Where each data cell lies.
    map: Arc<[u32]>,
    /// For each sender, on as many symbols as it filled. They include the known phases.
    gains: Vec<Vec<Symbol>>,
    /// The noise where nothing else was on the air.
    floor: f32,
    /// The floor over each cell's noise. Empty if that is one throughout.
    precisions: Vec<Levels>,
}

fn prior<'a>(sender: &'a BurstMeasurements, payload: &Grid) -> Prior<'a> {
    Prior {
        response: &sender.response,
        error: sender.response_error,
        rotation: Rotation::of(CyclesPerSample(sender.offset.0 - payload.offset.0)),
        lead: (sender.header.payload_offset() - HEAD / 2) as f32 / SYMBOL as f32 + 0.5,
        symbols: sender.header.payload_symbols(),
    }
}

/// The channel in the middle of each of a few equal parts of a sender's payload.
fn csi(sender: &BurstMeasurements, model: &ChannelModel, payload: &Grid, noise: f32) -> Vec<Csi> {
    const MOST_PARTS: usize = 4;
    const LEAST_SYMBOLS: usize = 48;
    let symbols = sender.header.payload_symbols();
    let parts = (symbols / LEAST_SYMBOLS).clamp(1, MOST_PARTS);
    let run = Run {
        start: payload.start,
        position: sender.header.lead() + sender.header.payload_offset(),
        offset: payload.offset,
    };
    let error = noise * (parts * CARRIERS) as f32 / (symbols * PILOTS.len()) as f32;
    let of_part = |part| {
        let symbol = (2 * part + 1) * symbols / (2 * parts);
        Csi::new(
            run,
            symbol,
            std::array::from_fn(|place| model.at(symbol, place)),
            error,
        )
    };
    (0..parts).map(of_part).collect()
}

pub(crate) fn track(estimated: Estimated) -> Tracked {
    let mut tracked = Tracked::without_gains(estimated);
    if !tracked.payload.symbols.is_empty() {
        tracked.follow_pilots();
    }
    tracked
}

impl Tracked {
    /// For a tracker of your own: each sender's gain on every cell of its
    /// [`payload_symbols`](crate::modem::Header::payload_symbols), and the noise on a cell. A gain is
    /// a received pilot over the one that was [sent](crate::modem::Header::pilots).
    pub fn new(
        estimated: Estimated,
        mut gains: Vec<Vec<Symbol>>,
        noise_variance: f32,
    ) -> Result<Self> {
        let mut tracked = Self::without_gains(estimated);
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
        Ok(tracked)
    }

    fn without_gains(
        Estimated {
            senders,
            noise,
            payload,
        }: Estimated,
    ) -> Self {
        let header = senders[0].header;
        Self {
            map: cell_map(header.layout(), payload.symbols.len(), header.is_spread()),
            gains: vec![Vec::new(); senders.len()],
            senders,
            payload,
            floor: noise,
            precisions: Vec::new(),
        }
    }

    /// One sender, or the two users of a collision.
    pub fn senders(&self) -> &[BurstMeasurements] {
        &self.senders
    }

    /// Data cells in the longest payload.
    pub fn cells(&self) -> usize {
        let cells = self.senders.iter().map(|sender| sender.header.cells());
        cells.max().unwrap_or(0).min(self.map.len())
    }

    /// A run of cells, with the gains of those who filled all of it; `None` if nobody did.
    ///
    /// A cell with more noise than the others is scaled down with its gains, so that one variance
    /// holds for all.
    pub fn observation(&self, cells: Range<usize>) -> Option<Observation> {
        let map = self.map.get(cells.clone())?;
        let precisions = self.precisions.as_flattened();
        let scales = (!precisions.is_empty()).then(|| {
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

    /// Estimates the channel and the noise again, with what is believed of some cells.
    pub(crate) fn refine(&mut self, beliefs: &[Belief]) {
        let mut known = self.pilots();
        for belief in beliefs {
            let own = self
                .senders
                .iter()
                .position(|sender| sender.header.sender() == belief.sender);
            if let Some(own) = own {
                let map = &self.map[..self.senders[own].header.cells()];
                known[own].believe(&map[belief.first..], &belief.cells);
            }
        }
        let residuals = self.residuals(&known);
        self.map_noise(&residuals);
        for own in 0..self.senders.len() {
            let noise = |symbol: usize, place: usize| {
                self.floor / self.precisions.get(symbol).map_or(1.0, |row| row[place])
            };
            let probes =
                soft_grid::probes(&self.with_gains(&known), own, &self.payload.symbols, noise);
            let model = ChannelModel::fit(&prior(&self.senders[own], &self.payload), &probes);
            self.adopt(own, &model);
        }
        let residuals = self.residuals(&known);
        let cells = residuals
            .iter()
            .flat_map(|residual| residual.energy.into_iter().zip(residual.doubt));
        let clear: Vec<_> = cells
            .filter(|&(_, doubt)| doubt < 0.05 * self.floor)
            .map(|(energy, _)| energy)
            .collect();
        if clear.len() >= CARRIERS {
            self.floor = robust_mean(&clear).max(self.least_noise());
        }
        self.map_noise(&residuals);
    }

    fn follow_pilots(&mut self) {
        let pilots = |sender| {
            let prior = prior(sender, &self.payload);
            Pilots::new(&sender.header, prior, &self.payload.symbols)
        };
        let mut pilots: Vec<_> = self.senders.iter().map(pilots).collect();
        let (models, floor) = pilots::fit(&mut pilots, self.floor, self.least_noise());
        self.floor = floor;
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
            // Each subcarrier once, at times that are spread evenly over the payload.
            for place in 0..CARRIERS {
                let symbol = place * 43 % CARRIERS * gains.len() / CARRIERS;
                let precision = self.precisions.get(symbol).map_or(1.0, |row| row[place]);
                sender.cell_snrs[place] = gains[symbol][place].norm_sqr() * precision / floor;
                sender.cell_noise[place] = floor / precision.max(1e-9);
            }
        }
    }

    fn least_noise(&self) -> f32 {
        let powers = self.senders.iter().map(BurstMeasurements::cell_power);
        (NOISE_FLOOR * powers.sum::<f32>()).max(1e-30)
    }

    fn adopt(&mut self, own: usize, model: &ChannelModel) {
        let sender = &mut self.senders[own];
        sender.clock = Some(model.sfo.ppm());
        sender.offset.0 = self.payload.offset.0 + model.rotation.cfo().0;
        self.gains[own] = model.gains(|symbol| sender.header.payload_phases(symbol));
    }

    fn pilots(&self) -> Vec<Knowledge> {
        self.senders
            .iter()
            .map(|sender| Knowledge::of_pilots(&sender.header, &self.map))
            .collect()
    }

    fn with_gains<'a>(&'a self, known: &'a [Knowledge]) -> Vec<(&'a Knowledge, &'a [Symbol])> {
        known
            .iter()
            .zip(self.gains.iter().map(Vec::as_slice))
            .collect()
    }

    fn residuals(&self, known: &[Knowledge]) -> Vec<Residual> {
        soft_grid::residuals(&self.with_gains(known), &self.payload.symbols)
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
