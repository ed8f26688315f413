//! The mean and variance of every cell that was sent, from the pilots and a decoder's soft
//! decisions.
//!
//! Soft cancellation of those means gives residuals for noise estimation, and LS estimates for
//! code-aided channel estimation.

use num_complex::Complex32;

use super::estimates::{LsEstimates, Run};
use super::pattern::{BLOCK, Pattern};
use crate::modem::demap::soft_cell::SoftCell;
use crate::modem::format::layout::pilot_amplitude;
use crate::modem::header::Header;
use crate::modem::interference::noise_map::{PerCarrier, Residual};
use crate::modem::numerology::{CARRIERS, SYMBOL_VECTORS, Symbol};
use crate::simd::*;
use crate::units::Station;

/// A cell gives a channel estimate only if `|E[x]|²` exceeds this fraction of `Var[x]`. Chosen by
/// hand: the others would add time, and little information.
const MIN_MEAN_TO_VARIANCE: f32 = 0.2;

/// `E[x]` and `Var[x]` of one sender's cells, before their scrambling phases.
pub(super) struct SoftGrid {
    header: Header,
    mean: Vec<Symbol>,
    variance: Vec<PerCarrier>,
}

impl SoftGrid {
    /// Before decoding: known pilots, and data of zero mean and unit variance on the first cells of
    /// `map`.
    pub(super) fn of_pilots(header: &Header, map: &[u32]) -> Self {
        let (station, symbols) = (header.sender(), header.payload_symbols());
        let mut grid = Self {
            header: *header,
            mean: vec![[Complex32::ZERO; CARRIERS]; symbols],
            variance: vec![[0.0; CARRIERS]; symbols],
        };
        let (layout, amplitude) = (header.layout(), pilot_amplitude(station));
        for (symbol, mean) in grid.mean.iter_mut().enumerate() {
            layout
                .pilots(station, symbol)
                .for_each(|carrier| mean[carrier].re = amplitude);
        }
        let variance = grid.variance.as_flattened_mut();
        map[..header.cells()]
            .iter()
            .for_each(|&index| variance[index as usize] = 1.0);
        grid
    }

    /// Sets the mean and variance of the cell at each position of `map` in turn.
    pub(super) fn set_soft_cells(&mut self, map: &[u32], cells: &[SoftCell]) {
        for (&index, cell) in map.iter().zip(cells) {
            self.mean.as_flattened_mut()[index as usize] = cell.mean;
            self.variance.as_flattened_mut()[index as usize] = cell.variance;
        }
    }
}

/// The senders of a payload, each with its gains.
pub(super) type Senders<'a> = [(&'a SoftGrid, &'a [Symbol])];

/// Soft cancellation on vector number `index` of a symbol: `y - Σ h E[x]` and `Σ |h|² Var[x]`, summed over
/// the senders.
#[inline(always)]
fn subtract<S: Simd>(
    simd: S,
    senders: &Senders,
    received: &[Symbol],
    symbol: usize,
    index: usize,
) -> (ComplexLanes<S>, RealLanes<S>) {
    let (mut residual, mut signal_variance) = (
        ComplexLanes::load(simd, &received[symbol], index),
        RealLanes::splat(simd, 0.0),
    );
    for (grid, gains) in senders {
        if let Some(gains) = gains.get(symbol) {
            let gains = ComplexLanes::load(simd, gains, index);
            residual = residual - gains * ComplexLanes::load(simd, &grid.mean[symbol], index);
            signal_variance += gains.norm_sqr() * real_lanes(simd, &grid.variance[symbol], index);
        }
    }
    (residual, signal_variance)
}

pub(super) fn residuals(senders: &Senders, received: &[Symbol]) -> Vec<Residual> {
    let mut residuals = Vec::with_capacity(received.len());
    eight_lanes!(|simd| for symbol in 0..received.len() {
        residuals.push(Residual::ZERO);
        let Residual {
            energy,
            signal_variance,
        } = &mut residuals[symbol];
        for index in 0..SYMBOL_VECTORS {
            let (residual, variance) = subtract(simd, senders, received, symbol, index);
            store_vector(residual.norm_sqr(), energy, index * EIGHT);
            store_vector(variance, signal_variance, index * EIGHT);
        }
    });
    residuals
}

/// The [`residuals`] of [`SoftGrid::of_pilots`], without building the grid. Every burst needs
/// these.
pub(super) fn pilot_residuals(
    senders: &[(&Header, &[Symbol])],
    map: &[u32],
    received: &[Symbol],
) -> Vec<Residual> {
    let mut residuals = Vec::with_capacity(received.len());
    vectorised(
        #[inline(always)]
        || {
            for (symbol, cells) in received.iter().enumerate() {
                residuals.push(Residual::ZERO);
                let Residual {
                    energy,
                    signal_variance,
                } = &mut residuals[symbol];
                for carrier in 0..CARRIERS {
                    energy[carrier] = cells[carrier].norm_sqr();
                }
                for (header, gains) in senders {
                    let Some(gains) = gains.get(symbol) else {
                        continue;
                    };
                    for carrier in 0..CARRIERS {
                        signal_variance[carrier] += gains[carrier].norm_sqr();
                    }
                    let amplitude = pilot_amplitude(header.sender());
                    for carrier in header.layout().pilots(header.sender(), symbol) {
                        energy[carrier] = (cells[carrier] - gains[carrier] * amplitude).norm_sqr();
                    }
                }
                for carrier in senders[0].0.layout().pilots(Station::Relay, symbol) {
                    signal_variance[carrier] = 0.0;
                }
            }
        },
    );
    let shared = senders
        .iter()
        .map(|(header, _)| header.cells())
        .min()
        .unwrap_or(0);
    for (cell, &index) in map.iter().enumerate().skip(shared) {
        let (symbol, carrier) = (index as usize / CARRIERS, index as usize % CARRIERS);
        let present = senders.iter().filter(|(header, _)| cell < header.cells());
        residuals[symbol].signal_variance[carrier] = present.fold(0.0, |sum, (_, gains)| {
            sum + gains[symbol][carrier].norm_sqr()
        });
    }
    residuals
}

/// Soft LS estimates of the channel of sender number `own`: `(y - h' E[x']) / E[x]`, where the
/// primes mark the other sender. The variance of the unknown data counts as noise in their weights.
///
/// A cell's noise variance is the `floor` divided by its precision, or the floor if there are no `precisions`.
pub(super) fn ls_estimates(
    senders: &Senders,
    own: usize,
    received: &[Symbol],
    floor: f32,
    precisions: &[PerCarrier],
) -> LsEstimates {
    let (grid, gains) = senders[own];
    let mut runs = Vec::with_capacity(gains.len().div_ceil(BLOCK) * CARRIERS);
    eight_lanes!(|simd| for first in (0..gains.len()).step_by(BLOCK) {
        let zero = RealLanes::splat(simd, 0.0);
        for index in 0..SYMBOL_VECTORS {
            // The lanes are subcarriers here, and become symbols by a transposition.
            let [mut re, mut im, mut weights] = [[zero; BLOCK]; 3];
            for (lane, symbol) in (first..gains.len()).take(BLOCK).enumerate() {
                let (residual, signal_variance) = subtract(simd, senders, received, symbol, index);
                let mean = ComplexLanes::load(simd, &grid.mean[symbol], index);
                let (power, variance) = (
                    mean.norm_sqr(),
                    real_lanes(simd, &grid.variance[symbol], index),
                );
                let is_known = power.simd_gt(variance * MIN_MEAN_TO_VARIANCE);
                let correction =
                    residual.times_conjugate(mean) * is_known.select((zero + 1.0) / power, zero);
                let phases = ComplexLanes::load(simd, grid.header.payload_phases(symbol), index);
                let estimate = (ComplexLanes::load(simd, &gains[symbol], index) + correction)
                    .times_conjugate(phases);
                let noise = match precisions.get(symbol) {
                    Some(precisions) => (zero + floor) / real_lanes(simd, precisions, index),
                    None => zero + floor,
                };
                (re[lane], im[lane]) = (estimate.re, estimate.im);
                weights[lane] = is_known.select(power / (noise + signal_variance), zero);
            }
            let (re, im, weights) = (transposed(re), transposed(im), transposed(weights));
            for track in 0..EIGHT {
                runs.push(Run::new(
                    ComplexLanes {
                        re: re[track],
                        im: im[track],
                    },
                    weights[track],
                ));
            }
        }
    });
    LsEstimates {
        pattern: Pattern::of_all_cells().into(),
        symbols: gains.len(),
        runs,
    }
}
