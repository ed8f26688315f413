//! CSI (channel state information) with the phase and the delay that it really had.

use crate::modem::numerology::{FFT_SIZE, SYMBOL, Symbol};
use crate::modem::ofdm::response::Response;
use crate::modem::ofdm::transform::{BACKOFF, WINDOW_START};
use crate::units::{CyclesPerSample, SampleTime};

/// The channel during one symbol, against the receiver's own carrier and clock.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Csi {
    /// When the symbol would have started, if the response had no delay.
    pub(crate) time: SampleTime,
    /// Samples from the burst's first to the symbol, as it was sent.
    pub(crate) position: usize,
    /// Its phase is that of [`Self::MIDDLE`] samples after `time`.
    pub(crate) response: Response,
    /// The variance of the response's error in each of its dimensions.
    pub(crate) error: f32,
}

/// Symbols that were demodulated together.
#[derive(Clone, Copy)]
pub(in crate::modem) struct Run {
    pub(in crate::modem) start: SampleTime,
    /// The first one's place in its burst.
    pub(in crate::modem) position: usize,
    /// By how much they were mixed down, from `start` on.
    pub(in crate::modem) offset: CyclesPerSample,
}

impl Csi {
    /// From a symbol's start to the middle of its window.
    pub(crate) const MIDDLE: f64 = WINDOW_START as f64 + (FFT_SIZE - 1) as f64 / 2.0;

    /// Undoes what the demodulator did to one symbol of a run.
    pub(in crate::modem) fn new(run: Run, symbol: usize, seen: Symbol, error: f32) -> Self {
        let into = symbol * SYMBOL;
        let mixed = run.offset.0 * (into as f64 + Self::MIDDLE);
        Self {
            time: run.start + into as i64,
            position: run.position + into,
            response: Response(seen).turned(mixed).delayed(-(BACKOFF as f64)),
            error,
        }
    }
}
