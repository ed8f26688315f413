//! Channel state information (CSI) for precoding: a channel estimate with its absolute phase and
//! delay.

use crate::modem::numerology::{FFT_SIZE, SYMBOL, Symbol};
use crate::modem::ofdm::response::Response;
use crate::modem::ofdm::transform::{BACKOFF, WINDOW_START};
use crate::units::{CyclesPerSample, SampleTime};

/// The channel during one symbol, relative to the receiver's own carrier and sample clock.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Csi {
    /// When the symbol would have started, if the response had no delay.
    pub(crate) time: SampleTime,
    /// Samples from the start of the burst to this symbol, as it was sent.
    pub(crate) position: usize,
    /// Its phase is that of [`Self::MIDDLE`] samples after `time`.
    pub(crate) response: Response,
    /// The variance of the estimation error on each of the response's orthonormal taps.
    pub(crate) error: f32,
}

/// The timing and the CFO correction with which some consecutive symbols were demodulated.
#[derive(Clone, Copy)]
pub(in crate::modem) struct Demodulation {
    pub(in crate::modem) start: SampleTime,
    /// Samples from the start of the burst to the first of them.
    pub(in crate::modem) position: usize,
    /// The frequency by which they were mixed down, with a phase of zero at `start`.
    pub(in crate::modem) offset: CyclesPerSample,
}

impl Csi {
    /// Samples from a symbol's start to the middle of its FFT window.
    pub(crate) const MIDDLE: f64 = WINDOW_START as f64 + (FFT_SIZE - 1) as f64 / 2.0;

    /// From the estimate for one symbol, with the demodulator's mixing and early FFT window undone.
    pub(in crate::modem) fn new(
        demodulation: Demodulation,
        symbol: usize,
        estimate: Symbol,
        error: f32,
    ) -> Self {
        let elapsed = symbol * SYMBOL;
        let mixer_phase = demodulation.offset.0 * (elapsed as f64 + Self::MIDDLE);
        Self {
            time: demodulation.start + elapsed as i64,
            position: demodulation.position + elapsed,
            response: Response(estimate)
                .turned(mixer_phase)
                .delayed(-(BACKOFF as f64)),
            error,
        }
    }
}
