//! For a synchroniser of one's own, which finds each preamble's time and carrier offset.

use anyhow::{Context, Result};
use num_complex::Complex32;

use crate::error::bad_input;
use crate::modem::capture::Capture;
use crate::modem::capture::Head;
use crate::modem::format::sequences;
use crate::modem::header::Header;
use crate::modem::numerology::{HEAD, HeadSymbols, PREAMBLE_SYMBOLS};
use crate::modem::ofdm::delay_domain::short_part;
use crate::modem::ofdm::modulator::Waveform;
use crate::modem::ofdm::transform::{BACKOFF, Mixer, Ofdm};
use crate::modem::sync::header_decoder::HeaderDecoder;
use crate::units::{CyclesPerSample, SampleTime};

/// The samples of whole symbols, but for the last few, which no window takes in.
fn symbols(stream: &Waveform, start: SampleTime, length: usize) -> Result<&[Complex32]> {
    let first = start
        .0
        .checked_sub(stream.start.0)
        .and_then(|first| usize::try_from(first).ok());
    let samples = first.and_then(|first| {
        stream
            .samples
            .get(first..)?
            .get(..length.saturating_sub(BACKOFF))
    });
    samples.ok_or_else(|| {
        bad_input!(
            "stream lacks some of the {length} samples from time {} on",
            start.0
        )
    })
}

impl Header {
    /// Decodes the header after the [`preamble`](crate::modem::preamble) that starts at a time, and
    /// lies `offset` above the carrier. `None` if there is none. `stream` must hold the head's 2160 samples.
    pub fn read(
        stream: &Waveform,
        preamble: SampleTime,
        offset: CyclesPerSample,
    ) -> Result<Option<Self>> {
        let (samples, mixer, mut ofdm) = (
            symbols(stream, preamble, HEAD)?,
            Mixer::down(offset),
            Ofdm::default(),
        );
        let head: HeadSymbols =
            std::array::from_fn(|symbol| ofdm.demodulate(samples, symbol, &mixer));
        let response = std::array::from_fn(|place| {
            let known = sequences::preamble().iter().zip(&head);
            known
                .map(|(sent, received)| received[place] * sent[place].conj())
                .sum()
        });
        let header = std::array::from_fn(|symbol| head[PREAMBLE_SYMBOLS + symbol]);
        Ok(HeaderDecoder::default()
            .decode(&header, &short_part(&response))
            .map(|(header, _)| header))
    }
}

impl Capture {
    /// Cuts one burst out of a stream, or two that collide. Each is given as for [`Header::read`],
    /// and `stream` must reach to their end.
    pub fn cut(stream: &Waveform, preambles: &[(SampleTime, CyclesPerSample)]) -> Result<Self> {
        let mut heads = (0..).zip(preambles).map(|(number, &(start, offset))| {
            let header = Header::read(stream, start, offset)?;
            anyhow::Ok(Head {
                header: header
                    .with_context(|| format!("no header decodes at preambles[{number}]"))?,
                start,
                offset,
                signal: symbols(stream, start, HEAD)?.to_vec(),
            })
        });
        let mut capture = Self::new(
            heads
                .next()
                .ok_or_else(|| bad_input!("preambles is empty"))??,
        );
        for head in heads {
            if capture.join(head?).is_err() {
                return Err(bad_input!(
                    "preambles must be those of one burst, or of two whose payloads start together"
                ));
            }
        }
        if capture.payload_samples() > 0 {
            capture.payload =
                symbols(stream, capture.payload_start, capture.payload_samples())?.to_vec();
        }
        Ok(capture)
    }

    /// Each head's samples from its preamble on, and its carrier offset.
    pub fn heads(&self) -> impl Iterator<Item = (&[Complex32], CyclesPerSample)> {
        self.heads
            .iter()
            .map(|head| (&head.signal[..], head.offset))
    }

    /// The payload's samples. Like a head's, they lack the last 7 of the last symbol.
    pub fn payload(&self) -> &[Complex32] {
        &self.payload
    }
}
