//! Fits each sender's channel to its pilots, with little weight on those that were jammed.

use num_complex::Complex32;

use super::flat_fading;
use super::model::{ChannelModel, Prior};
use crate::modem::estimation::mmse::Probe;
use crate::modem::format::layout::{pilot_amplitude, pilot_count};
use crate::modem::header::Header;
use crate::modem::interference::noise_map::robust_mean;
use crate::modem::numerology::Symbol;

/// Fewer pilots than this say too little about the noise to overrule the heads.
const ENOUGH_PILOTS: usize = 64;

/// A symbol whose pilots err by this many times the floor was jammed, and so was a single pilot
/// that errs by the second figure times its symbol's noise.
const JAMMED_SYMBOL: f32 = 3.0;
const JAMMED_PILOT: f32 = 8.0;

/// The fit is made again while it moves the weights by more than this factor on average.
const SETTLED: f32 = 1.6;
const MOST_FITS: usize = 3;

/// One sender's pilots.
pub(super) struct Pilots<'a> {
    prior: Prior<'a>,
    probes: Vec<Probe>,
    /// A pilot's, as it is sent.
    power: f32,
    /// The energy of each one's error, as it is received.
    errors: Vec<f32>,
}

impl<'a> Pilots<'a> {
    /// Their errors are at first those against the head's response and a free gain in each symbol.
    pub(super) fn new(header: &Header, prior: Prior<'a>, symbols: &[Symbol]) -> Self {
        let (station, layout) = (header.sender(), header.layout());
        let amplitude = pilot_amplitude(station);
        let mut probes = Vec::with_capacity(prior.symbols * pilot_count(station));
        for (symbol, cells) in symbols[..prior.symbols].iter().enumerate() {
            let phases = header.payload_phases(symbol);
            probes.extend(layout.pilots(station, symbol).map(|place| Probe {
                symbol: symbol as u16,
                place: place as u8,
                gain: cells[place] * phases[place].conj() * amplitude.recip(),
                weight: 1.0,
            }));
        }
        let (readings, response) = (
            flat_fading::read(
                &probes,
                |probe| prior.response[usize::from(probe.place)],
                prior.symbols,
            ),
            prior.response,
        );
        let mut pilots = Self {
            prior,
            probes,
            power: amplitude * amplitude,
            errors: Vec::new(),
        };
        pilots.compare(|symbol, place| readings[symbol].gain * response[place]);
        // That gain has taken up one pilot's worth of the error.
        let count = pilots.each_symbol() as f32;
        pilots
            .errors
            .iter_mut()
            .for_each(|error| *error *= count / (count - 1.0));
        pilots
    }

    fn each_symbol(&self) -> usize {
        self.probes.len() / self.prior.symbols
    }

    fn compare(&mut self, expected: impl Fn(usize, usize) -> Complex32) {
        let error = |probe: &Probe| {
            (probe.gain - expected(probe.symbol.into(), probe.place.into())).norm_sqr() * self.power
        };
        self.errors = self.probes.iter().map(error).collect();
    }
}

/// Each sender's channel, and the noise on the pilots that were not jammed. Unlike a head's, that
/// includes the leakage between the two users. `least` is the lowest that it may be.
pub(super) fn fit(senders: &mut [Pilots], head_noise: f32, least: f32) -> (Vec<ChannelModel>, f32) {
    let (mut models, mut floor) = (Vec::new(), head_noise);
    for fits in 0..=MOST_FITS {
        let errors: Vec<_> = senders
            .iter()
            .flat_map(|pilots| &pilots.errors)
            .copied()
            .collect();
        if errors.len() >= ENOUGH_PILOTS {
            floor = robust_mean(&errors).max(least);
        }
        if weigh(senders, floor) < SETTLED && fits > 0 || fits == MOST_FITS {
            break;
        }
        models = senders
            .iter()
            .map(|pilots| ChannelModel::fit(&pilots.prior, &pilots.probes))
            .collect();
        for (pilots, model) in senders.iter_mut().zip(&models) {
            pilots.compare(|symbol, place| model.at(symbol, place));
            // What the fit has taken from the pilots' noise, it adds to that of the data.
            let taken = (model.freedom() as f32 / pilots.probes.len() as f32).min(0.4);
            pilots
                .errors
                .iter_mut()
                .for_each(|error| *error *= (1.0 + taken) / (1.0 - taken));
        }
    }
    (models, floor)
}

/// Sets the probes' weights by their errors, and gives the mean factor by which they have moved.
fn weigh(senders: &mut [Pilots], floor: f32) -> f32 {
    let noises = symbol_noises(senders, floor);
    let (mut moved, mut count) = (0.0, 0);
    for pilots in senders {
        for (probe, &error) in pilots.probes.iter_mut().zip(&pilots.errors) {
            let noise = noises[usize::from(probe.symbol)];
            let weight = pilots.power
                / if error > JAMMED_PILOT * noise {
                    error
                } else {
                    noise
                };
            moved += (weight.max(probe.weight) / weight.min(probe.weight)).min(10.0);
            probe.weight = weight;
        }
        count += pilots.probes.len();
    }
    moved / count as f32
}

/// Each symbol's worst pilot is left out, since a narrowband signal may lie on it alone.
fn symbol_noises(senders: &[Pilots], floor: f32) -> Vec<f32> {
    /// What is then left of the sum of 4 exponential errors of mean one, and of 8.
    const LEFT: [f32; 2] = [1.917, 5.282];
    let symbols = senders.iter().map(|pilots| pilots.prior.symbols).max();
    let mut tallies = vec![(0.0, 0.0f32, 0); symbols.unwrap_or(0)];
    for pilots in senders {
        for ((sum, worst, count), errors) in tallies
            .iter_mut()
            .zip(pilots.errors.chunks(pilots.each_symbol()))
        {
            *sum += errors.iter().sum::<f32>();
            *worst = errors.iter().copied().fold(*worst, f32::max);
            *count += errors.len();
        }
    }
    let noise =
        |(sum, worst, count): (f32, f32, usize)| (sum - worst) / LEFT[usize::from(count > 4)];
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
