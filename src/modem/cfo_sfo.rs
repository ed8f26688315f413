//! One sender's CFO (carrier frequency offset) and SFO (sampling frequency offset) during a
//! payload, from its own pilots.

use std::f32::consts::{PI, TAU};

use num_complex::Complex32;

use super::demodulator::Grid;
use super::estimator::BurstMeasurements;
use super::modulator::pilot_amplitude;
use super::numerology::{FFT_SIZE, HEAD, PILOTS, SYMBOL, Symbol, pilots_of, subcarrier};
use super::sequences::payload_phases;
use crate::units::{CyclesPerSample, Ppm};

/// Symbols whose pilots are summed. At -3 dB a block still gives the phase to 0.13 radians.
const BLOCK: usize = 8;

/// The spread of sample-clock errors that is assumed before any pilot is seen.
const SFO_SPREAD: Ppm = Ppm(50.0);

/// The random walk of the phase that is allowed for, in square radians per block.
const PHASE_NOISE: f32 = 1e-4;

/// The slope, in radians per subcarrier and symbol, that a clock error of 1 ppm causes.
const SLOPE_PER_PPM: f32 = TAU * 1e-6 * SYMBOL as f32 / FFT_SIZE as f32;

/// A block's pilots, each times the conjugate of what the head predicts for it.
struct Block {
    /// In symbols from the payload's start.
    centre: f32,
    symbols: f32,
    sums: [Complex32; PILOTS.len()],
}

/// A subcarrier's phase is `phase(symbol) + subcarrier * phase slope(symbol)`.
pub(super) struct CfoSfo {
    /// Symbols from the middle of the head, where the response was measured, to the payload.
    lead: f32,
    /// Radians per subcarrier and symbol.
    slope: f32,
    /// Radians per symbol.
    rate: f32,
    /// What that rate leaves over, at the centre of each block.
    wander: Vec<f32>,
}

impl CfoSfo {
    /// `symbols` is the sender's part of `grid`, and not empty.
    pub(super) fn follow(
        sender: &BurstMeasurements,
        grid: &Grid,
        symbols: &[Symbol],
        noise: f32,
    ) -> Self {
        let station = sender.header.sender();
        let rate = TAU * (sender.offset.0 - grid.offset.0) as f32 * SYMBOL as f32;
        let blocks = sum_blocks(sender, symbols, rate);
        // Each pilot's subcarrier, and the weight of its phase in one symbol.
        let pilots: Vec<(f32, f32)> = pilots_of(station)
            .iter()
            .map(|&place| {
                let snr = (sender.response[place] * pilot_amplitude(station)).norm_sqr() / noise;
                (subcarrier(place) as f32, 2.0 * snr)
            })
            .collect();
        let lead = (sender.header.payload_offset() - HEAD / 2) as f32 / SYMBOL as f32 + 0.5;
        let mut drift = Self {
            lead,
            slope: 0.0,
            rate,
            wander: Vec::new(),
        };
        drift.fit_slope(&blocks, &pilots, noise);
        drift.fit_phase(&blocks, &pilots);
        drift
    }

    /// The phase slope grows past any linear fit, so each block corrects the slope found so far.
    fn fit_slope(&mut self, blocks: &[Block], pilots: &[(f32, f32)], noise: f32) {
        let weight: f32 = pilots.iter().map(|(_, weight)| weight).sum();
        let middle = pilots.iter().map(|(at, weight)| at * weight).sum::<f32>() / weight;
        let leverage: f32 = pilots
            .iter()
            .map(|(at, weight)| (at - middle).powi(2) * weight)
            .sum();
        let mut information = (SFO_SPREAD.0 as f32 * SLOPE_PER_PPM).powi(-2);
        for block in blocks {
            let level = self.levelled(block, pilots);
            let back = Complex32::cis(-level.iter().sum::<Complex32>().arg());
            let torque: f32 = level
                .iter()
                .zip(pilots)
                .map(|(sum, (at, _))| (at - middle) * (sum * back).im)
                .sum();
            let age = self.lead + block.centre;
            information += age * age * leverage * block.symbols;
            self.slope += age * 2.0 * torque / noise / information;
        }
    }

    fn levelled(&self, block: &Block, pilots: &[(f32, f32)]) -> [Complex32; PILOTS.len()] {
        let mut sums = block.sums;
        for (sum, (at, _)) in sums.iter_mut().zip(pilots) {
            *sum *= Complex32::cis(-at * self.phase_slope(block.centre));
        }
        sums
    }

    /// Fits a line to the blocks' phases, and smooths what it leaves over.
    fn fit_phase(&mut self, blocks: &[Block], pilots: &[(f32, f32)]) {
        let mut phases: Vec<f32> = Vec::with_capacity(blocks.len());
        for block in blocks {
            let phase = self.levelled(block, pilots).iter().sum::<Complex32>().arg();
            let last = phases.last().copied().unwrap_or(phase);
            phases.push(last + (phase - last + PI).rem_euclid(TAU) - PI);
        }

        let symbols: f32 = blocks.iter().map(|block| block.symbols).sum();
        let middle = (symbols - 1.0) / 2.0;
        let arm = |block: &Block| block.symbols * (block.centre - middle);
        let moment: f32 = blocks
            .iter()
            .zip(&phases)
            .map(|(block, phase)| arm(block) * phase)
            .sum();
        let inertia: f32 = blocks
            .iter()
            .map(|block| arm(block) * (block.centre - middle))
            .sum();
        // The head has already measured the rate as well as this many symbols of pilots would.
        const HEAD_WORTH: f32 = 32.0;
        let extra_rate = moment / (inertia + HEAD_WORTH.powi(3) / 12.0);
        self.rate += extra_rate;

        let weight: f32 = pilots.iter().map(|(_, weight)| weight).sum();
        let left = blocks.iter().zip(&phases).map(|(block, phase)| {
            (
                phase - extra_rate * block.centre,
                1.0 / (weight * block.symbols),
            )
        });
        self.wander = smooth_walk(left);
    }

    /// The phase at subcarrier zero.
    pub(super) fn phase(&self, symbol: usize) -> f32 {
        let last = self.wander.len() - 1;
        let position = ((symbol as f32 + 0.5) / BLOCK as f32 - 0.5).clamp(0.0, last as f32);
        let (before, after) = (
            self.wander[position as usize],
            self.wander[last.min(position as usize + 1)],
        );
        self.rate * symbol as f32 + before + (after - before) * position.fract()
    }

    /// Radians per subcarrier.
    pub(super) fn phase_slope(&self, symbol: f32) -> f32 {
        self.slope * (self.lead + symbol)
    }

    /// The sender's sample clock against the receiver's.
    pub(super) fn sfo(&self) -> Ppm {
        Ppm(f64::from(self.slope / SLOPE_PER_PPM))
    }

    /// The sender's carrier against the one that the grid was taken with.
    pub(super) fn cfo(&self) -> CyclesPerSample {
        CyclesPerSample(f64::from(self.rate / TAU) / SYMBOL as f64)
    }
}

fn sum_blocks(sender: &BurstMeasurements, symbols: &[Symbol], rate: f32) -> Vec<Block> {
    let station = sender.header.sender();
    let sum_block = |(block, symbols): (usize, &[Symbol])| {
        let first = block * BLOCK;
        let mut sums = [Complex32::ZERO; PILOTS.len()];
        for (index, symbol) in (first..).zip(symbols) {
            let common = Complex32::from_polar(pilot_amplitude(station), rate * index as f32);
            let phases = payload_phases(station, index);
            for (sum, &place) in sums.iter_mut().zip(pilots_of(station)) {
                *sum += symbol[place] * (common * phases[place] * sender.response[place]).conj();
            }
        }
        let symbols = symbols.len() as f32;
        Block {
            centre: first as f32 + (symbols - 1.0) / 2.0,
            symbols,
            sums,
        }
    };
    symbols.chunks(BLOCK).enumerate().map(sum_block).collect()
}

/// The Rauch-Tung-Striebel smoother of a random walk, from measurements and their variances.
fn smooth_walk(measurements: impl Iterator<Item = (f32, f32)>) -> Vec<f32> {
    let (mut values, mut variances): (Vec<f32>, Vec<f32>) = Default::default();
    for (measured, variance) in measurements {
        let (value, prior) = values
            .last()
            .zip(variances.last())
            .map_or((measured, f32::INFINITY), |(&value, variance)| {
                (value, variance + PHASE_NOISE)
            });
        let gain = 1.0 / (1.0 + variance / prior);
        values.push(value + gain * (measured - value));
        variances.push(gain * variance);
    }
    for at in (1..values.len()).rev() {
        let gain = variances[at - 1] / (variances[at - 1] + PHASE_NOISE);
        values[at - 1] += gain * (values[at] - values[at - 1]);
    }
    values
}
