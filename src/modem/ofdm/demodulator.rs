//! From a capture's samples to its subcarriers.

use super::transform::{Mixer, Ofdm};
use crate::modem::capture::{Capture, Head};
use crate::modem::numerology::{HeadSymbols, SYMBOL, Symbol};
use crate::units::{CyclesPerSample, SampleTime};

/// A payload's symbols, all taken with one timing and one carrier.
#[derive(Clone, Debug, PartialEq)]
pub(in crate::modem) struct Grid {
    pub(in crate::modem) start: SampleTime,
    pub(in crate::modem) offset: CyclesPerSample,
    pub(in crate::modem) symbols: Vec<Symbol>,
}

/// The subcarriers of one burst, or of two that collided.
#[derive(Clone, Debug, PartialEq)]
pub struct Spectra {
    /// Each head with its own timing and carrier.
    pub(in crate::modem) heads: Vec<Head<Box<HeadSymbols>>>,
    pub(in crate::modem) payload: Grid,
}

impl Spectra {
    /// The payload's symbols: the 104 used subcarriers of each, lowest frequency first.
    pub fn symbols(&self) -> impl Iterator<Item = &[num_complex::Complex32]> {
        self.payload.symbols.iter().map(|symbol| &symbol[..])
    }
}

#[derive(Default)]
pub(crate) struct Demodulator {
    ofdm: Ofdm,
}

impl Demodulator {
    pub(crate) fn demodulate(&mut self, capture: &Capture) -> Spectra {
        let heads = capture.heads.iter().map(|head| {
            let mixer = Mixer::down(head.offset);
            head.with(Box::new(std::array::from_fn(|index| {
                self.ofdm.demodulate(&head.signal, index, &mixer)
            })))
        });
        let heads: Vec<_> = heads.collect();
        // Two carriers cannot both be undone. Their mean leaves each the least leakage.
        let offset = CyclesPerSample(
            heads.iter().map(|head| head.offset.0).sum::<f64>() / heads.len() as f64,
        );
        let mixer = Mixer::down(offset);
        let symbols = (0..capture.payload.len().div_ceil(SYMBOL))
            .map(|index| self.ofdm.demodulate(&capture.payload, index, &mixer))
            .collect();
        Spectra {
            heads,
            payload: Grid {
                start: capture.payload_start,
                offset,
                symbols,
            },
        }
    }
}
