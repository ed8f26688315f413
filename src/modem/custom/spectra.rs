//! For a demodulator of one's own.

use anyhow::Result;

use super::training::Subcarriers;
use crate::error::exactly;
use crate::modem::capture::Capture;
use crate::modem::capture::Head;
use crate::modem::header::Header;
use crate::modem::numerology::{HEAD_SYMBOLS, SYMBOL};
use crate::modem::ofdm::demodulator::Grid;
use crate::modem::ofdm::demodulator::Spectra;
use crate::units::CyclesPerSample;

impl Spectra {
    /// From the 15 symbols of each of a capture's heads, and from those of its payload.
    ///
    /// A symbol is 144 samples, and its transform takes the 128 from number 9 on. Each head is first
    /// mixed down by its own offset, and the payload by `offset`, from a phase of zero at their
    /// first samples.
    pub fn new(
        capture: &Capture,
        heads: &[Vec<Subcarriers>],
        payload: Vec<Subcarriers>,
        offset: CyclesPerSample,
    ) -> Result<Self> {
        exactly("heads", heads.len(), capture.heads.len(), "entries")?;
        exactly(
            "payload",
            payload.len(),
            capture.payload.len().div_ceil(SYMBOL),
            "symbols",
        )?;
        let head = |(found, symbols): (&Head<_>, &Vec<Subcarriers>)| {
            exactly("an entry of heads", symbols.len(), HEAD_SYMBOLS, "symbols")?;
            Ok(found.with(Box::new(std::array::from_fn(|symbol| symbols[symbol]))))
        };
        Ok(Self {
            heads: capture
                .heads
                .iter()
                .zip(heads)
                .map(head)
                .collect::<Result<_>>()?,
            payload: Grid {
                start: capture.payload_start,
                offset,
                symbols: payload,
            },
        })
    }

    /// Each sender's header, and its head as it arrived. [`Header::training`] is what was sent.
    pub fn heads(&self) -> impl Iterator<Item = (&Header, &[Subcarriers])> {
        self.heads
            .iter()
            .map(|head| (&head.header, &head.signal[..]))
    }
}
