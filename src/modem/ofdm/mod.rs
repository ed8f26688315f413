//! OFDM: from cells to samples and back, and channels as an OFDM receiver sees them.
//!
//! The `modulator` turns a `Burst` into a `Waveform`, through a `precoder` if the burst has one.
//! The `demodulator` turns a `Capture` into `Spectra`. Both use `transform`, which has the FFT, the
//! cyclic prefix and the mixer. `response` is arithmetic on a frequency response, and
//! `delay_domain` relates one to its multipath delays.

pub(super) mod delay_domain;
pub(super) mod demodulator;
pub(super) mod modulator;
pub(super) mod precoder;
pub(super) mod response;
pub(super) mod transform;
