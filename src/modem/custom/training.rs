//! The cells that a receiver knows.

use num_complex::Complex32;

use crate::modem::format::layout::pilot_amplitude;
use crate::modem::format::sequences;
use crate::modem::header::Header;
use crate::modem::numerology::{CARRIERS, CELL_POWER, FFT_SIZE};
use crate::modem::ofdm::transform::Ofdm;

/// The cells of one OFDM symbol: subcarriers −52 to 52, without 0.
pub type Subcarriers = [Complex32; CARRIERS];

/// The 432 samples of every burst's preamble, at full power. They have a period of 128.
pub fn preamble() -> Vec<Complex32> {
    let (mut ofdm, mut samples) = (Ofdm::default(), Vec::new());
    for symbol in sequences::preamble() {
        ofdm.modulate(symbol, &mut samples);
    }
    let scale = (CELL_POWER / FFT_SIZE as f32).sqrt();
    samples.into_iter().map(|sample| sample * scale).collect()
}

impl Header {
    /// The 3 symbols of the preamble and the 12 of this header, as they were sent. Every cell has a
    /// magnitude of one.
    pub fn training(&self) -> Vec<Subcarriers> {
        self.symbols().into()
    }

    /// The sender's pilots in a symbol of the payload: each one's index into [`Subcarriers`], and
    /// its value as it was sent.
    pub fn pilots(&self, symbol: usize) -> impl Iterator<Item = (usize, Complex32)> + use<> {
        let (phases, amplitude) = (self.payload_phases(symbol), pilot_amplitude(self.sender()));
        let carriers = self.layout().pilots(self.sender(), symbol % CARRIERS);
        carriers.map(move |carrier| (carrier, phases[carrier] * amplitude))
    }
}
