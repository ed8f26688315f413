//! Carries each sender's channel from its head through the payload, cell by cell.

use std::ops::Range;

use num_complex::Complex32;

use super::cfo_sfo::CfoSfo;
use super::demodulator::Grid;
use super::estimator::{BurstMeasurements, Estimated};
use super::modulator::pilot_amplitude;
use super::numerology::{CARRIERS, DATA_CARRIERS, Symbol, pilots_of, subcarrier, symbols_for};
use super::sequences::{cell_places, payload_phases};
use super::{Gains, Observation};
use crate::simd::vectorised;
use crate::units::{PerUser, Station, User};

/// Fewer pilots than this say too little about the noise to overrule the heads.
const ENOUGH_PILOTS: usize = 64;

/// A payload's data cells, with every sender's gain on each.
#[derive(Clone, Debug, PartialEq)]
pub struct Tracked {
    senders: Vec<BurstMeasurements>,
    received: Vec<Complex32>,
    /// For each sender, as many as it filled cells. They include the known rotation.
    gains: Vec<Vec<Complex32>>,
    noise: f32,
}

impl Tracked {
    /// One sender, or the two users of a collision.
    pub fn senders(&self) -> &[BurstMeasurements] {
        &self.senders
    }

    /// Data cells in the longest payload.
    pub fn cells(&self) -> usize {
        self.gains.iter().map(Vec::len).max().unwrap_or(0)
    }

    /// A run of cells, with the gains of those who filled all of it; `None` if nobody did.
    pub fn observation(&self, cells: Range<usize>) -> Option<Observation> {
        let present = self.senders.iter().zip(&self.gains);
        let mut present = present.filter_map(|(sender, gains)| {
            Some((sender.header.sender(), gains.get(cells.clone())?.to_vec()))
        });
        let gains = match (present.next()?, present.next()) {
            ((station, gains), None) => Gains::Single(station, gains),
            ((Station::User(User::A), a), Some((_, b))) | ((_, b), Some((_, a))) => {
                Gains::Pair(PerUser { a, b })
            }
        };
        Some(Observation {
            received: self.received[cells].to_vec(),
            gains,
            noise_variance: self.noise,
        })
    }
}

/// What the pilots differ by from their prediction. Unlike a head, that includes the leakage
/// between the two users.
#[derive(Default)]
struct PilotError {
    energy: f32,
    count: usize,
}

pub(crate) fn track(
    Estimated {
        mut senders,
        noise,
        payload,
    }: Estimated,
) -> Tracked {
    let mut error = PilotError::default();
    let gains = senders
        .iter_mut()
        .map(|sender| follow(sender, &payload, noise, &mut error))
        .collect();
    let mut received = Vec::with_capacity(payload.symbols.len() * DATA_CARRIERS);
    for (index, symbol) in payload.symbols.iter().enumerate() {
        received.extend(cell_places(index).iter().map(|&place| symbol[place]));
    }
    let noise = if error.count < ENOUGH_PILOTS {
        noise
    } else {
        noise.max(error.energy / error.count as f32)
    };
    Tracked {
        senders,
        received,
        gains,
        noise,
    }
}

/// The sender's gain on each of its data cells. Refines its offset and sets its clock.
fn follow(
    sender: &mut BurstMeasurements,
    grid: &Grid,
    noise: f32,
    error: &mut PilotError,
) -> Vec<Complex32> {
    let (station, cells) = (sender.header.sender(), sender.header.cells());
    let Some(symbols) = grid
        .symbols
        .get(..symbols_for(cells))
        .filter(|symbols| !symbols.is_empty())
    else {
        return Vec::new();
    };
    let drift = CfoSfo::follow(sender, grid, symbols, noise);
    sender.clock = Some(drift.sfo());
    sender.offset.0 = grid.offset.0 + drift.cfo().0;

    let sloped = |phase_slope: f32| -> Symbol {
        std::array::from_fn(|place| Complex32::cis(phase_slope * subcarrier(place) as f32))
    };
    let (first, step) = (
        sloped(drift.phase_slope(0.0)),
        sloped(drift.phase_slope(1.0) - drift.phase_slope(0.0)),
    );
    let mut response: Symbol = std::array::from_fn(|place| sender.response[place] * first[place]);
    let mut gains = Vec::with_capacity(symbols.len() * DATA_CARRIERS);
    for (index, symbol) in symbols.iter().enumerate() {
        let (common, phases) = (
            Complex32::cis(drift.phase(index)),
            payload_phases(station, index),
        );
        let mut now = [Complex32::ZERO; CARRIERS];
        vectorised(
            #[inline(always)]
            || {
                for place in 0..CARRIERS {
                    now[place] = response[place] * phases[place] * common;
                    response[place] *= step[place];
                }
            },
        );
        gains.extend(cell_places(index).iter().map(|&place| now[place]));
        for &place in pilots_of(station) {
            error.energy += (symbol[place] - now[place] * pilot_amplitude(station)).norm_sqr();
            error.count += 1;
        }
    }
    gains.truncate(cells);
    gains
}
