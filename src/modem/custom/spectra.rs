//! For a demodulator of one's own.

use anyhow::Result;

use super::training::Subcarriers;
use crate::error::exactly;
use crate::modem::capture::Capture;
use crate::modem::capture::Training;
use crate::modem::header::Header;
use crate::modem::numerology::{SYMBOL, TRAINING_SYMBOLS};
use crate::modem::ofdm::demodulator::Grid;
use crate::modem::ofdm::demodulator::Spectra;
use crate::units::CyclesPerSample;

impl Spectra {
    /// For a demodulator of your own. `heads` has the 15 symbols of each sender's preamble and
    /// header, and `payload` the payload's symbols.
    ///
    /// A symbol is 144 samples, and its FFT must take the 128 from sample 9 on. Before that, mix
    /// each of [`Capture::heads`] down by its own CFO, and the payload by `offset`, each with a
    /// phase of zero at its first sample.
    pub fn new(
        capture: &Capture,
        heads: &[Vec<Subcarriers>],
        payload: Vec<Subcarriers>,
        offset: CyclesPerSample,
    ) -> Result<Self> {
        exactly("heads", heads.len(), capture.trainings.len(), "entries")?;
        exactly(
            "payload",
            payload.len(),
            capture.payload.len().div_ceil(SYMBOL),
            "symbols",
        )?;
        let training = |(found, symbols): (&Training<_>, &Vec<Subcarriers>)| {
            exactly(
                "an entry of heads",
                symbols.len(),
                TRAINING_SYMBOLS,
                "symbols",
            )?;
            Ok(found.with(Box::new(std::array::from_fn(|symbol| symbols[symbol]))))
        };
        Ok(Self {
            trainings: capture
                .trainings
                .iter()
                .zip(heads)
                .map(training)
                .collect::<Result<_>>()?,
            payload: Grid {
                start: capture.payload_start,
                offset,
                symbols: payload,
            },
            second: None,
        })
    }

    /// For each sender, its decoded header, and the received symbols of its preamble and header.
    /// [`Header::training`] gives the symbols that were sent.
    #[doc(alias = "training")]
    pub fn heads(&self) -> impl Iterator<Item = (&Header, &[Subcarriers])> {
        self.trainings
            .iter()
            .map(|training| (&training.header, &training.signal[..]))
    }
}
