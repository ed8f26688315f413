//! The OFDM demodulator: CFO correction, removal of the cyclic prefix, and the FFT.

use num_complex::Complex32;

use super::transform::{Mixer, Ofdm};
use crate::modem::capture::{Capture, Training};
use crate::modem::numerology::{CARRIERS, SYMBOL, Symbol, TrainingSymbols};
use crate::units::{CyclesPerSample, SampleTime};

/// A payload's resource grid. All its symbols are demodulated with one timing and one CFO
/// correction.
#[derive(Clone, Debug, PartialEq)]
pub(in crate::modem) struct Grid {
    pub(in crate::modem) start: SampleTime,
    pub(in crate::modem) offset: CyclesPerSample,
    pub(in crate::modem) symbols: Vec<Symbol>,
}

/// The output of the FFT: the OFDM symbols of one burst, or of two that collided.
#[derive(Clone, Debug, PartialEq)]
#[doc(alias = "ResourceGrid")]
pub struct Spectra {
    /// Each sender's preamble and header, demodulated with that sender's own timing and CFO.
    pub(in crate::modem) trainings: Vec<Training<Box<TrainingSymbols>>>,
    pub(in crate::modem) payload: Grid,
    pub(in crate::modem) second: Option<Box<Self>>,
}

impl Spectra {
    /// The payload's symbols: the 104 used subcarriers of each, lowest frequency first.
    pub fn symbols(&self) -> impl Iterator<Item = &[Complex32]> {
        self.payload.symbols.iter().map(|symbol| &symbol[..])
    }
}

#[derive(Default)]
pub(crate) struct Demodulator {
    ofdm: Ofdm,
}

impl Demodulator {
    pub(crate) fn demodulate(&mut self, capture: &Capture) -> Spectra {
        let trainings = capture.trainings.iter().map(|training| {
            let mixer = Mixer::down(training.offset);
            training.with(Box::new(std::array::from_fn(|index| {
                self.ofdm.demodulate(&training.signal, index, &mixer)
            })))
        });
        let trainings: Vec<_> = trainings.collect();
        // Two users' CFOs cannot both be corrected. Correcting their mean leaves the least
        // inter-carrier interference.
        let offset = CyclesPerSample(
            trainings
                .iter()
                .map(|training| training.offset.0)
                .sum::<f64>()
                / trainings.len() as f64,
        );
        let symbols = self.payload(&capture.payload, offset);
        Spectra {
            trainings,
            payload: Grid {
                start: capture.payload_start,
                offset,
                symbols,
            },
            second: (capture.second.as_ref()).map(|second| Box::new(self.demodulate(second))),
        }
    }

    /// The symbols of a payload's samples, which are mixed down by `offset` first.
    pub(in crate::modem) fn payload(
        &mut self,
        samples: &[Complex32],
        offset: CyclesPerSample,
    ) -> Vec<Symbol> {
        let mixer = Mixer::down(offset);
        let count = samples.len().div_ceil(SYMBOL);
        let mut symbols = Vec::with_capacity(count);
        for index in 0..count {
            symbols.push([Complex32::ZERO; CARRIERS]);
            (self.ofdm).demodulate_into(&mut symbols[index], samples, index, &mixer);
        }
        symbols
    }
}
