//! Pilot-aided channel estimation that is robust to interference, by iteratively reweighted least
//! squares.
//!
//! The channel model is fitted to the pilots, each pilot is weighted by the inverse of the noise
//! that its symbol's errors show, and the model is fitted again. The thresholds were chosen by
//! hand.

use num_complex::Complex32;

use super::flat_fading;
use super::model::{ChannelModel, Prior};
use crate::modem::estimation::mmse::LsEstimate;
use crate::modem::format::layout::{pilot_amplitude, pilot_count};
use crate::modem::header::Header;
use crate::modem::interference::noise_map::robust_mean;
use crate::modem::numerology::Symbol;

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
    estimates: Vec<LsEstimate>,
    /// The power of a pilot as it is sent.
    power: f32,
    /// `|y - h x|²` for each pilot, under the latest fit.
    errors: Vec<f32>,
}

impl<'a> Pilots<'a> {
    /// Takes the LS estimates. The first errors are against the training's response, times an LS
    /// common gain for each symbol.
    pub(super) fn new(header: &Header, prior: Prior<'a>, symbols: &[Symbol]) -> Self {
        let (station, layout) = (header.sender(), header.layout());
        let amplitude = pilot_amplitude(station);
        let mut estimates = Vec::with_capacity(prior.symbols * pilot_count(station));
        for (symbol, cells) in symbols[..prior.symbols].iter().enumerate() {
            let phases = header.payload_phases(symbol);
            estimates.extend(layout.pilots(station, symbol).map(|carrier| LsEstimate {
                symbol: symbol as u16,
                carrier: carrier as u8,
                gain: cells[carrier] * phases[carrier].conj() * amplitude.recip(),
                weight: 1.0,
            }));
        }
        let (measurements, response) = (
            flat_fading::estimate_gains(
                &estimates,
                |estimate| prior.response[usize::from(estimate.carrier)],
                prior.symbols,
            ),
            prior.response,
        );
        let mut pilots = Self {
            prior,
            estimates,
            power: amplitude * amplitude,
            errors: Vec::new(),
        };
        pilots.measure_errors(|symbol, carrier| measurements[symbol].gain * response[carrier]);
        // Fitting that gain used up one degree of freedom in each symbol.
        let count = pilots.per_symbol() as f32;
        pilots
            .errors
            .iter_mut()
            .for_each(|error| *error *= count / (count - 1.0));
        pilots
    }

    fn per_symbol(&self) -> usize {
        self.estimates.len() / self.prior.symbols
    }

    fn measure_errors(&mut self, expected: impl Fn(usize, usize) -> Complex32) {
        let error = |estimate: &LsEstimate| {
            (estimate.gain - expected(estimate.symbol.into(), estimate.carrier.into())).norm_sqr()
                * self.power
        };
        self.errors = self.estimates.iter().map(error).collect();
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
        let errors: Vec<_> = senders
            .iter()
            .flat_map(|pilots| &pilots.errors)
            .copied()
            .collect();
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
            pilots.measure_errors(|symbol, carrier| model.at(symbol, carrier));
            // Fitting p parameters to N pilots lowers their error by 1 - p/N, and raises the error
            // on the data by 1 + p/N (Akaike's final prediction error).
            let fitted_fraction =
                (model.degrees_of_freedom() as f32 / pilots.estimates.len() as f32).min(0.4);
            pilots
                .errors
                .iter_mut()
                .for_each(|error| *error *= (1.0 + fitted_fraction) / (1.0 - fitted_fraction));
        }
    }
    (models, floor)
}

/// Sets each estimate's weight from the errors, and returns the mean factor by which the weights
/// changed.
fn reweight(senders: &mut [Pilots], floor: f32) -> f32 {
    let noises = symbol_noises(senders, floor);
    let (mut moved, mut count) = (0.0, 0);
    for pilots in senders {
        for (estimate, &error) in pilots.estimates.iter_mut().zip(&pilots.errors) {
            let noise = noises[usize::from(estimate.symbol)];
            let weight = pilots.power
                / if error > JAMMED_PILOT * noise {
                    error
                } else {
                    noise
                };
            moved += (weight.max(estimate.weight) / weight.min(estimate.weight)).min(10.0);
            estimate.weight = weight;
        }
        count += pilots.estimates.len();
    }
    moved / count as f32
}

/// Each symbol's noise variance: the floor, unless it is jammed. Its worst pilot is left out, since
/// a narrowband signal may have hit only that one.
fn symbol_noises(senders: &[Pilots], floor: f32) -> Vec<f32> {
    /// The mean sum of `n` unit exponentials without their largest, `n - (1 + 1/2 + … + 1/n)`, for
    /// 4 and 8.
    const TRIMMED_SUM: [f32; 2] = [1.917, 5.282];
    let symbols = senders.iter().map(|pilots| pilots.prior.symbols).max();
    let mut tallies = vec![(0.0, 0.0f32, 0); symbols.unwrap_or(0)];
    for pilots in senders {
        for ((sum, worst, count), errors) in tallies
            .iter_mut()
            .zip(pilots.errors.chunks(pilots.per_symbol()))
        {
            *sum += errors.iter().sum::<f32>();
            *worst = errors.iter().copied().fold(*worst, f32::max);
            *count += errors.len();
        }
    }
    let noise = |(sum, worst, count): (f32, f32, usize)| {
        (sum - worst) / TRIMMED_SUM[usize::from(count > 4)]
    };
    tallies
        .into_iter()
        .map(noise)
        .map(|noise| {
            if noise > JAMMED_SYMBOL * floor {
                noise
            } else {
                floor
            }
        })
        .collect()
}
