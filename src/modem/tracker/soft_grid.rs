//! What a receiver knows of the cells that were sent: their pilots, and whatever a decoder believes.

use num_complex::Complex32;

use crate::modem::demap::soft_cell::SoftCell;
use crate::modem::estimation::mmse::Probe;
use crate::modem::format::layout::pilot_amplitude;
use crate::modem::header::Header;
use crate::modem::interference::noise_map::{Levels, Residual};
use crate::modem::numerology::{CARRIERS, Symbol};
use crate::simd::vectorised;
use crate::units::Station;

/// A cell of which less than this share of its energy is known is not worth a probe.
const LEAST_KNOWN: f32 = 0.2;

/// One sender's cells, before their known phases.
pub(super) struct Knowledge {
    header: Header,
    mean: Vec<Symbol>,
    variance: Vec<Levels>,
}

impl Knowledge {
    /// The pilots, and data of unit energy on the first cells of `map`.
    pub(super) fn of_pilots(header: &Header, map: &[u32]) -> Self {
        let (station, symbols) = (header.sender(), header.payload_symbols());
        let mut knowledge = Self {
            header: *header,
            mean: vec![[Complex32::ZERO; CARRIERS]; symbols],
            variance: vec![[0.0; CARRIERS]; symbols],
        };
        let (layout, amplitude) = (header.layout(), pilot_amplitude(station));
        for (symbol, mean) in knowledge.mean.iter_mut().enumerate() {
            layout
                .pilots(station, symbol)
                .for_each(|place| mean[place].re = amplitude);
        }
        let variance = knowledge.variance.as_flattened_mut();
        map[..header.cells()]
            .iter()
            .for_each(|&index| variance[index as usize] = 1.0);
        knowledge
    }

    /// Takes a belief about each cell of `map` in turn.
    pub(super) fn believe(&mut self, map: &[u32], cells: &[SoftCell]) {
        for (&index, cell) in map.iter().zip(cells) {
            self.mean.as_flattened_mut()[index as usize] = cell.mean;
            self.variance.as_flattened_mut()[index as usize] = cell.variance;
        }
    }
}

/// The senders of a payload, each with its gains.
pub(super) type Senders<'a> = [(&'a Knowledge, &'a [Symbol])];

/// A symbol less all that is known of it, and the mean energy of the signal that is not.
#[inline(always)]
fn subtract(senders: &Senders, symbol: usize, mut left: Symbol) -> (Symbol, Levels) {
    let mut doubt = [0.0; CARRIERS];
    for (knowledge, gains) in senders {
        let Some(gains) = gains.get(symbol) else {
            continue;
        };
        let (mean, variance) = (&knowledge.mean[symbol], &knowledge.variance[symbol]);
        for place in 0..CARRIERS {
            left[place] -= gains[place] * mean[place];
            doubt[place] += gains[place].norm_sqr() * variance[place];
        }
    }
    (left, doubt)
}

pub(super) fn residuals(senders: &Senders, received: &[Symbol]) -> Vec<Residual> {
    let mut residuals = Vec::with_capacity(received.len());
    vectorised(
        #[inline(always)]
        || {
            for (symbol, cells) in received.iter().enumerate() {
                let ((left, doubt), mut energy) =
                    (subtract(senders, symbol, *cells), [0.0; CARRIERS]);
                for (energy, left) in energy.iter_mut().zip(&left) {
                    *energy = left.norm_sqr();
                }
                residuals.push(Residual { energy, doubt });
            }
        },
    );
    residuals
}

/// The [`residuals`] of [`Knowledge::of_pilots`], which every burst needs, without making that.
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
                    doubt: [0.0; CARRIERS],
                });
                let Residual { energy, doubt } = &mut residuals[symbol];
                for place in 0..CARRIERS {
                    energy[place] = cells[place].norm_sqr();
                }
                for (header, gains) in senders {
                    let Some(gains) = gains.get(symbol) else {
                        continue;
                    };
                    for place in 0..CARRIERS {
                        doubt[place] += gains[place].norm_sqr();
                    }
                    let amplitude = pilot_amplitude(header.sender());
                    for place in header.layout().pilots(header.sender(), symbol) {
                        energy[place] = (cells[place] - gains[place] * amplitude).norm_sqr();
                    }
                }
                for place in senders[0].0.layout().pilots(Station::Relay, symbol) {
                    doubt[place] = 0.0;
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
        let (symbol, place) = (index as usize / CARRIERS, index as usize % CARRIERS);
        let present = senders.iter().filter(|(header, _)| cell < header.cells());
        residuals[symbol].doubt[place] =
            present.fold(0.0, |sum, (_, gains)| sum + gains[symbol][place].norm_sqr());
    }
    residuals
}

/// The channel of sender number `own`, as each cell shows it once the other is subtracted.
pub(super) fn probes(
    senders: &Senders,
    own: usize,
    received: &[Symbol],
    noise: impl Fn(usize, usize) -> f32,
) -> Vec<Probe> {
    let (knowledge, gains) = senders[own];
    let mut probes = Vec::new();
    for (symbol, (gains, means)) in gains.iter().zip(&knowledge.mean).enumerate() {
        let (left, doubt) = subtract(senders, symbol, received[symbol]);
        let phases = knowledge.header.payload_phases(symbol);
        let known = (0..CARRIERS).filter(|&place| {
            means[place].norm_sqr() > LEAST_KNOWN * knowledge.variance[symbol][place]
        });
        probes.extend(known.map(|place| Probe {
            symbol: symbol as u16,
            place: place as u8,
            gain: (gains[place] + left[place] / means[place]) * phases[place].conj(),
            weight: means[place].norm_sqr() / (noise(symbol, place) + doubt[place]),
        }));
    }
    probes
}
