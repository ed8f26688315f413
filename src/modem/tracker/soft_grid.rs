//! The mean and variance of every cell that was sent, from the pilots and a decoder's soft
//! decisions.
//!
//! Soft cancellation of those means gives residuals for noise estimation, and LS estimates for
//! code-aided channel estimation.

use num_complex::Complex32;

use crate::modem::demap::soft_cell::SoftCell;
use crate::modem::estimation::mmse::LsEstimate;
use crate::modem::format::layout::pilot_amplitude;
use crate::modem::header::Header;
use crate::modem::interference::noise_map::{PerCarrier, Residual};
use crate::modem::numerology::{CARRIERS, Symbol};
use crate::simd::vectorised;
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

/// Soft cancellation on one symbol: `y - Σ h E[x]` and `Σ |h|² Var[x]`, summed over the senders.
#[inline(always)]
fn subtract(senders: &Senders, symbol: usize, mut residual: Symbol) -> (Symbol, PerCarrier) {
    let mut signal_variance = [0.0; CARRIERS];
    for (grid, gains) in senders {
        let Some(gains) = gains.get(symbol) else {
            continue;
        };
        let (mean, variance) = (&grid.mean[symbol], &grid.variance[symbol]);
        for carrier in 0..CARRIERS {
            residual[carrier] -= gains[carrier] * mean[carrier];
            signal_variance[carrier] += gains[carrier].norm_sqr() * variance[carrier];
        }
    }
    (residual, signal_variance)
}

pub(super) fn residuals(senders: &Senders, received: &[Symbol]) -> Vec<Residual> {
    let mut residuals = Vec::with_capacity(received.len());
    vectorised(
        #[inline(always)]
        || {
            for (symbol, cells) in received.iter().enumerate() {
                let ((residual, signal_variance), mut energy) =
                    (subtract(senders, symbol, *cells), [0.0; CARRIERS]);
                for (energy, residual) in energy.iter_mut().zip(&residual) {
                    *energy = residual.norm_sqr();
                }
                residuals.push(Residual {
                    energy,
                    signal_variance,
                });
            }
        },
    );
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
                residuals.push(Residual {
                    energy: [0.0; CARRIERS],
                    signal_variance: [0.0; CARRIERS],
                });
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
pub(super) fn ls_estimates(
    senders: &Senders,
    own: usize,
    received: &[Symbol],
    noise: impl Fn(usize, usize) -> f32,
) -> Vec<LsEstimate> {
    let (grid, gains) = senders[own];
    let mut estimates = Vec::with_capacity(gains.len() * CARRIERS);
    for (symbol, (gains, means)) in gains.iter().zip(&grid.mean).enumerate() {
        let (residual, signal_variance) = subtract(senders, symbol, received[symbol]);
        let phases = grid.header.payload_phases(symbol);
        let known = (0..CARRIERS).filter(|&carrier| {
            means[carrier].norm_sqr() > MIN_MEAN_TO_VARIANCE * grid.variance[symbol][carrier]
        });
        estimates.extend(known.map(|carrier| LsEstimate {
            symbol: symbol as u16,
            carrier: carrier as u8,
            gain: (gains[carrier]
                + residual[carrier] * means[carrier].conj() * means[carrier].norm_sqr().recip())
                * phases[carrier].conj(),
            weight: means[carrier].norm_sqr() / (noise(symbol, carrier) + signal_variance[carrier]),
        }));
    }
    estimates
}
