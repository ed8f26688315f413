//! The tracking stage: it tracks each port, and combines the ports into observations.

use std::ops::Range;

use anyhow::Result;
use num_complex::Complex32;

use super::port::{TrackedPort, sampled_symbol, track_port};
use super::raw::RawCells;
use crate::modem::antennas::combiner::{Combining, Vector, combine, unit, values};
use crate::modem::antennas::measurements::ArrayMeasurements;
use crate::modem::antennas::ports::{JoinPorts, SplitPorts};
use crate::modem::antennas::rejection::{Direction, Whitener};
use crate::modem::demap::soft_cell::SoftDecisions;
use crate::modem::estimation::estimator::Estimated;
use crate::modem::estimation::measurements::BurstMeasurements;
use crate::modem::numerology::{CARRIERS, PILOT_SPACING, Symbol};
use crate::modem::observation::Observation;
use crate::units::{CyclesPerSample, Ppm, Snr, Station};

/// A port is left out if its linear SNRs add up to less than this, and to less than
/// [`MUCH_WEAKER`] times the other's. Its gains would be mostly error.
const USELESS_SNR: f64 = 0.15;

/// The precoder works from the first port's measurements, unless that port is this much weaker.
const MUCH_WEAKER: f64 = 0.1;

/// An interferer's direction is estimated over so many symbols. Each subcarrier has a pilot in them.
const DIRECTION_SYMBOLS: usize = PILOT_SPACING;

/// A pilot counts as hit if the ports' noise together exceeds their floors by this many times.
const HIT: f32 = 2.0;

/// The output of channel tracking: a payload's data cells, with each sender's channel gain and the
/// noise on every cell.
#[derive(Clone, Debug, PartialEq)]
pub struct Tracked {
    /// The port whose responses the senders' measurements hold.
    main: TrackedPort,
    /// That port's antenna, 0 or 1.
    main_antenna: usize,
    /// The other port, if there is one that is of use.
    other: Option<Box<TrackedPort>>,
    /// With two ports: the direction of the interference, for every [`DIRECTION_SYMBOLS`].
    directions: Vec<Option<Direction>>,
}

pub(crate) fn track(mut estimated: Estimated) -> Tracked {
    let second = estimated.take_second();
    Tracked::of_port(track_port(estimated)).with_tracked(second)
}

impl Tracked {
    /// For a tracker of your own. `gains` has each sender's channel gain on every cell of its
    /// [`payload_symbols`](crate::modem::Header::payload_symbols), and `noise_variance` is that of
    /// one cell. On a pilot, the gain is the received value divided by the one that was
    /// [sent](crate::modem::Header::pilots).
    ///
    /// The frames are demapped with these. What the link layer needs of each of the
    /// [`senders`](Self::senders), such as its SFO, is measured from the pilots as with the built-in
    /// tracker. So are the gains of a [second antenna](Estimated::second_antenna).
    pub fn new(
        mut estimated: Estimated,
        gains: Vec<Vec<Symbol>>,
        noise_variance: f32,
    ) -> Result<Self> {
        let second = estimated.take_second();
        Ok(Self::of_port(TrackedPort::new(estimated, gains, noise_variance)?).with_tracked(second))
    }

    fn of_port(main: TrackedPort) -> Self {
        Self {
            main,
            main_antenna: 0,
            other: None,
            directions: Vec::new(),
        }
    }

    fn with_tracked(self, second: Option<Estimated>) -> Self {
        match second {
            Some(second) => self.with_second(track(second)),
            None => self,
        }
    }

    /// One sender, or the two users of a collision.
    pub fn senders(&self) -> &[BurstMeasurements] {
        &self.main.senders
    }

    /// Data cells in the longest payload.
    pub fn cells(&self) -> usize {
        self.main.cells()
    }

    /// A range of data cells, deinterleaved, with the gains of each sender whose payload covers the
    /// whole range. `None` if no sender's does.
    ///
    /// The noise is whitened: a cell with interference is scaled down together with its gains, so
    /// that one noise variance holds for all. Two antennas' cells are combined.
    pub fn observation(&self, cells: Range<usize>) -> Option<Observation> {
        let Some(other) = &self.other else {
            return self.main.observation(cells, true);
        };
        let [mut first, mut second] = [
            self.main.observation(cells.clone(), false)?,
            other.observation(cells.clone(), false)?,
        ];
        let interfered = if self.has_flat_noise(other) {
            &[][..]
        } else {
            &self.main.map[cells]
        };
        let whiteners: Vec<_> = (interfered.iter().enumerate())
            .filter_map(|(cell, &index)| Some((cell, self.whitener(other, index as usize)?)))
            .collect();
        let scale = (self.main.floor / other.floor).sqrt();
        let both = values(&mut first).into_iter().zip(values(&mut second));
        for (first, second) in both.filter(|(first, _)| !first.is_empty()) {
            second.iter_mut().for_each(|value| *value *= scale);
            for &(cell, whitener) in &whiteners {
                [first[cell], second[cell]] = whitener.apply([first[cell], second[cell]]);
            }
        }
        let is_aligned = self
            .senders()
            .iter()
            .all(|sender| sender.header.is_precoded());
        Some(combine(
            [first, second],
            if is_aligned {
                Combining::Aligned
            } else {
                Combining::Separable
            },
        ))
    }

    /// The cells of each antenna that is of use. Those that the senders' responses belong to are first.
    pub(crate) fn raw_cells(&self) -> impl Iterator<Item = RawCells<'_>> {
        let ports = std::iter::once(&self.main).chain(self.other.as_deref());
        ports
            .zip([self.main_antenna, 1 - self.main_antenna])
            .map(|(port, antenna)| RawCells { antenna, port })
    }

    /// The expected error in a cell's gains, relative to its noise, on the worse port. It is infinite if there
    /// is interference, or the gains are not the built-in tracker's.
    pub(crate) fn estimation_error(&self) -> f32 {
        let error = |port: &TrackedPort| {
            if port.has_flat_noise() {
                port.estimation_error
            } else {
                f32::INFINITY
            }
        };
        (self.other.as_deref())
            .map_or(0.0, error)
            .max(error(&self.main))
    }

    /// Code-aided channel estimation: estimates the channel and the noise again, with a decoder's
    /// soft decisions as further pilots.
    pub(crate) fn refine(&mut self, decisions: &[SoftDecisions]) {
        self.main.refine(decisions);
        if let Some(other) = &mut self.other {
            other.refine(decisions);
        }
        self.find_directions();
    }

    /// Whether neither port has a cell with interference.
    fn has_flat_noise(&self, other: &TrackedPort) -> bool {
        self.main.has_flat_noise() && other.has_flat_noise()
    }

    /// The whitening of a cell of the grid. `None` if it has no interference.
    fn whitener(&self, other: &TrackedPort, index: usize) -> Option<Whitener> {
        let excess = [self.main.excess(index), other.excess(index)];
        let direction = || self.directions[index / CARRIERS / DIRECTION_SYMBOLS];
        (excess != [0.0; 2]).then(|| Whitener::new(excess, direction()))
    }

    fn find_directions(&mut self) {
        let Some(other) = &self.other else { return };
        if self.has_flat_noise(other) {
            return self.directions.clear();
        }
        let (ports, layout) = ([&self.main, other], self.senders()[0].header.layout());
        let symbols = self.main.payload.symbols.len();
        let direction = |first: usize| {
            let pilots = (first..symbols.min(first + DIRECTION_SYMBOLS)).flat_map(|symbol| {
                layout
                    .pilots(Station::Relay, symbol)
                    .map(move |carrier| (symbol, carrier))
            });
            let hit = pilots.filter(|(symbol, carrier)| {
                ports
                    .iter()
                    .map(|port| port.excess(symbol * CARRIERS + carrier))
                    .sum::<f32>()
                    > HIT
            });
            let errors = hit.map(|(symbol, carrier)| {
                ports.map(|port| port.pilot_error(symbol, carrier) / port.floor.sqrt())
            });
            Direction::estimate(&errors.collect::<Vec<_>>())
        };
        self.directions = (0..symbols)
            .step_by(DIRECTION_SYMBOLS)
            .map(direction)
            .collect();
    }

    /// A sender's whitened signature on one of the cells that are measured, in units of the noise.
    /// Without a payload it is that of the training.
    fn signature(&self, sender: usize, carrier: usize) -> Vector {
        let Some(other) = &self.other else {
            return [
                self.main.senders[sender].cell_snrs[carrier].sqrt().into(),
                Complex32::ZERO,
            ];
        };
        let symbols = self.main.gains[sender].len();
        let symbol = sampled_symbol(carrier, symbols);
        let signature = [&self.main, other].map(|port| {
            let gains = port.gains[sender]
                .get(symbol)
                .unwrap_or(&port.senders[sender].response);
            gains[carrier] / port.floor.sqrt()
        });
        let whitener = self
            .whitener(other, symbol * CARRIERS + carrier)
            .filter(|_| symbols > 0);
        whitener.map_or(signature, |whitener| whitener.apply(signature))
    }

    /// Adds what both antennas have measured of a sender, given each one's own measurements.
    fn merge(&mut self, sender: usize, ports: [&BurstMeasurements; 2]) {
        let signatures: [Vector; CARRIERS] =
            std::array::from_fn(|carrier| self.signature(sender, carrier));
        let snrs = ports.map(|port| port.snr.noise_variance().recip());
        let (total, merged) = (snrs[0] + snrs[1], &mut self.main.senders[sender]);
        merged.array = Some(ArrayMeasurements {
            snrs: ports.map(|port| port.snr),
            combining_gain: (total * merged.snr.noise_variance()) as f32,
            cell_snrs: Box::new(
                signatures.map(|[first, second]| first.norm_sqr() + second.norm_sqr()),
            ),
            signatures: Box::new(signatures.map(unit)),
        });
        if self.other.is_some() {
            let mean = |values: [f64; 2]| (values[0] * snrs[0] + values[1] * snrs[1]) / total;
            merged.snr = Snr::from_linear(total / 2.0);
            merged.arrival = ports[usize::from(snrs[1] > snrs[0])].arrival;
            merged.offset = CyclesPerSample(mean(ports.map(|port| port.offset.0)));
            merged.clock = (ports[0].clock.zip(ports[1].clock))
                .map(|(first, second)| Ppm(mean([first.0, second.0])));
        }
    }
}

impl JoinPorts for Tracked {
    fn with_second(self, second: Self) -> Self {
        let senders = [self.main.senders.clone(), second.main.senders.clone()];
        let snrs = senders.each_ref().map(|senders| {
            senders
                .iter()
                .map(|it| it.snr.noise_variance().recip())
                .sum::<f64>()
        });
        let is_much_weaker = |port: usize| snrs[port] < MUCH_WEAKER * snrs[1 - port];
        let is_useless = |port| is_much_weaker(port) && snrs[port] < USELESS_SNR;
        let (main, other) = if is_much_weaker(0) {
            (second.main, self.main)
        } else {
            (self.main, second.main)
        };
        let other = (!is_useless(0) && !is_useless(1)).then(|| Box::new(other));
        let mut joined = Self {
            main,
            main_antenna: is_much_weaker(0).into(),
            other,
            directions: Vec::new(),
        };
        joined.find_directions();
        for (sender, (first, second)) in senders[0].iter().zip(&senders[1]).enumerate() {
            joined.merge(sender, [first, second]);
        }
        joined
    }
}
