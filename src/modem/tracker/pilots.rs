//! Pilot-aided channel estimation that is robust to interference, by iteratively reweighted least
//! squares.
//!
//! The channel model is fitted to the pilots, each pilot is weighted by the inverse of the noise
//! that its symbol's errors show, and the model is fitted again. The thresholds were chosen by
//! hand.

use num_complex::Complex32;

use super::estimates::{ListedResponse, LsEstimates};
use super::flat_fading;
use super::model::{ChannelModel, Prior};
use super::pattern::{BLOCK, Pattern};
use crate::modem::format::layout::pilot_amplitude;
use crate::modem::header::Header;
use crate::modem::interference::noise_map::robust_mean;
use crate::modem::numerology::Symbol;
use crate::simd::*;

/// With fewer pilots than this, the training's estimate of the noise is kept.
const ENOUGH_PILOTS: usize = 64;

/// A symbol counts as jammed if its pilots' error power exceeds this many times the noise floor.
const JAMMED_SYMBOL: f32 = 3.0;
/// A single pilot counts as jammed if its error power exceeds this many times its symbol's noise.
const JAMMED_PILOT: f32 = 8.0;

/// The fit is repeated until the weights change by less than this factor on average.
const CONVERGED: f32 = 1.6;
const MAX_FITS: usize = 3;

/// One sender's pilots.
pub(super) struct Pilots<'a> {
    prior: Prior<'a>,
    estimates: LsEstimates,
    /// The power of a pilot as it is sent.
    power: f32,
    /// `|y - h x|²` for each pilot under the latest fit, laid out like the estimates.
    errors: Vec<[f32; BLOCK]>,
}

impl<'a> Pilots<'a> {
    /// Takes the LS estimates. The first errors are against the training's response, times an LS
    /// common gain for each symbol.
    pub(super) fn new(header: &Header, prior: Prior<'a>, symbols: &[Symbol]) -> Self {
        let (pattern, amplitude) = (
            Pattern::of_pilots(header.layout(), header.sender()),
            pilot_amplitude(header.sender()),
        );
        let phases: Vec<_> = (0..header.payload_symbols())
            .map(|symbol| header.payload_phases(symbol))
            .collect();
        let estimates = LsEstimates::new(pattern, phases.len(), |symbol, carrier| {
            symbols[symbol][carrier] * phases[symbol][carrier].conj() * amplitude.recip()
        });
        let response = ListedResponse::new(&estimates.pattern, prior.response, &[]);
        let measurements = flat_fading::estimate_gains(&estimates, &response);
        let mut gain: Vec<_> = measurements
            .iter()
            .map(|measurement| measurement.gain)
            .collect();
        gain.resize(gain.len().next_multiple_of(BLOCK), Complex32::ZERO);
        let (errors, per_symbol) = (
            estimates.squared_errors(&gain, &response),
            estimates.pattern.tracks() as f32,
        );
        let mut pilots = Self {
            prior,
            estimates,
            power: amplitude * amplitude,
            errors: Vec::new(),
        };
        // Fitting that gain used up one degree of freedom in each symbol.
        pilots.set_errors(errors, per_symbol / (per_symbol - 1.0));
        pilots
    }

    fn count(&self) -> usize {
        self.estimates.symbols * self.estimates.pattern.tracks()
    }

    /// The variance of the error in the gains of a `model` that was fitted to these pilots, relative to the
    /// noise. It is the number of parameters over the pilots' energy.
    pub(super) fn estimation_error(&self, model: &ChannelModel) -> f32 {
        model.parameters() / (self.count() as f32 * self.power)
    }

    /// From the squared errors of the estimates, which are multiplied by `factor`.
    fn set_errors(&mut self, errors: Vec<[f32; BLOCK]>, factor: f32) {
        self.errors = errors;
        (self.errors.as_flattened_mut().iter_mut()).for_each(|error| *error *= factor * self.power);
    }

    /// Appends the errors, without the lanes past the last symbol.
    fn append_errors(&self, all: &mut Vec<f32>) {
        let (symbols, tracks) = (self.estimates.symbols, self.estimates.pattern.tracks());
        let (whole, last) = self.errors.split_at(symbols / BLOCK * tracks);
        all.extend_from_slice(whole.as_flattened());
        last.iter()
            .for_each(|errors| all.extend_from_slice(&errors[..symbols % BLOCK]));
    }
}

/// Each sender's channel, and the noise variance on the pilots that were not jammed, at least
/// `min_noise`. Unlike the training's noise, that includes the inter-carrier interference between
/// the two users.
pub(super) fn fit(
    senders: &mut [Pilots],
    training_noise: f32,
    min_noise: f32,
) -> (Vec<ChannelModel>, f32) {
    let (mut models, mut floor) = (Vec::new(), training_noise);
    for fits in 0..=MAX_FITS {
        let mut errors = Vec::new();
        (senders.iter()).for_each(|pilots| pilots.append_errors(&mut errors));
        if errors.len() >= ENOUGH_PILOTS {
            floor = robust_mean(&errors).max(min_noise);
        }
        if reweight(senders, floor) < CONVERGED && fits > 0 || fits == MAX_FITS {
            break;
        }
        models = senders
            .iter()
            .map(|pilots| ChannelModel::fit(&pilots.prior, &pilots.estimates))
            .collect();
        for (pilots, model) in senders.iter_mut().zip(&models) {
            // Fitting p parameters to N pilots lowers their error by 1 - p/N, and raises the error
            // on the data by 1 + p/N (Akaike's final prediction error).
            let fitted = (model.degrees_of_freedom() as f32 / pilots.count() as f32).min(0.4);
            pilots.set_errors(
                model.squared_errors(&pilots.estimates),
                (1.0 + fitted) / (1.0 - fitted),
            );
        }
    }
    (models, floor)
}

/// Sets each estimate's weight from the errors, and returns the mean factor by which the weights
/// changed.
fn reweight(senders: &mut [Pilots], floor: f32) -> f32 {
    let noises = symbol_noises(senders, floor);
    let moved = eight_lanes!(|simd| {
        let zero = RealLanes::splat(simd, 0.0);
        let mut moved = zero;
        for Pilots {
            estimates,
            power,
            errors,
            ..
        } in &mut *senders
        {
            let tracks = estimates.pattern.tracks();
            let blocks = (estimates.runs.chunks_exact_mut(tracks)).zip(errors.chunks_exact(tracks));
            for (block, (runs, errors)) in blocks.enumerate() {
                let is_symbol =
                    counting_from(simd, block * BLOCK).simd_lt(estimates.symbols as f32);
                let noise = real_lanes(simd, &noises[block], 0);
                for (run, errors) in runs.iter_mut().zip(errors) {
                    let (old, errors) = (run.load(simd).1, real_lanes(simd, errors, 0));
                    let new = RealLanes::splat(simd, *power)
                        / errors.simd_gt(noise * JAMMED_PILOT).select(errors, noise);
                    moved += is_symbol.select((new.max(old) / new.min(old)).min(10.0), zero);
                    run.weights = is_symbol.select(new, zero).to_array();
                }
            }
        }
        moved.reduce_sum()
    });
    moved / senders.iter().map(Pilots::count).sum::<usize>() as f32
}

/// Each symbol's noise variance: the floor, unless it is jammed. Its worst pilot is left out, since
/// a narrowband signal may have hit only that one.
fn symbol_noises(senders: &[Pilots], floor: f32) -> Vec<[f32; BLOCK]> {
    /// The mean sum of `n` unit exponentials without their largest, `n - (1 + 1/2 + … + 1/n)`, for
    /// 4 and 8.
    const TRIMMED_SUM: [f32; 2] = [1.917, 5.282];
    let symbols = senders.iter().map(|pilots| pilots.estimates.symbols).max();
    let mut noises = vec![[floor; BLOCK]; symbols.unwrap_or(0).div_ceil(BLOCK)];
    eight_lanes!(
        |simd| for (block, noises) in noises.iter_mut().enumerate() {
            let zero = RealLanes::splat(simd, 0.0);
            let [mut sum, mut worst, mut count] = [zero; 3];
            for Pilots {
                estimates, errors, ..
            } in senders
            {
                let tracks = estimates.pattern.tracks();
                for errors in errors.iter().skip(block * tracks).take(tracks) {
                    sum += real_lanes(simd, errors, 0);
                    worst = worst.max(real_lanes(simd, errors, 0));
                }
                let is_symbol =
                    counting_from(simd, block * BLOCK).simd_lt(estimates.symbols as f32);
                count += is_symbol.select(zero + tracks as f32, zero);
            }
            let noise = (sum - worst)
                / count
                    .simd_gt(4.0)
                    .select(zero + TRIMMED_SUM[1], zero + TRIMMED_SUM[0]);
            *noises = noise
                .simd_gt(JAMMED_SYMBOL * floor)
                .select(noise, zero + floor)
                .to_array();
        }
    );
    noises
}
