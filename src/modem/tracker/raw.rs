//! One antenna's cells as they left the FFT, for a trace. Nothing is whitened or combined.

use std::ops::Range;

use num_complex::Complex32;

use super::port::TrackedPort;
use crate::modem::numerology::{SYMBOL, Symbol};
use crate::modem::observation::Observation;
use crate::modem::ofdm::demodulator::Demodulator;
use crate::units::SampleTime;

/// A payload as one antenna received it. A *position* counts the cells of its grid, symbol after
/// symbol.
#[derive(Clone, Copy)]
pub(crate) struct RawCells<'a> {
    /// Counted from zero.
    pub(crate) antenna: usize,
    pub(super) port: &'a TrackedPort,
}

impl RawCells<'_> {
    /// A range of data cells with their gains. Its noise variance holds only where there is no
    /// interference.
    pub(crate) fn observation(&self, cells: Range<usize>) -> Option<Observation> {
        self.port.observation(cells, false)
    }

    /// The position of each of those data cells.
    pub(crate) fn positions(&self, cells: Range<usize>) -> impl Iterator<Item = usize> {
        self.port.map[cells]
            .iter()
            .map(|&position| position as usize)
    }

    /// The estimated variance of noise and interference on a cell.
    pub(crate) fn noise_variance(&self, position: usize) -> f32 {
        self.port.floor * (1.0 + self.port.excess(position))
    }

    /// The samples from which the grid was made.
    pub(crate) fn span(&self) -> Range<SampleTime> {
        let grid = &self.port.payload;
        grid.start..grid.start + (grid.symbols.len() * SYMBOL) as i64
    }

    /// The grid of other `samples` of that span, with the same timing and CFO correction.
    pub(crate) fn demodulate(
        &self,
        demodulator: &mut Demodulator,
        samples: &[Complex32],
    ) -> Vec<Symbol> {
        demodulator.payload(samples, self.port.payload.offset)
    }
}
