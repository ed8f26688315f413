//! For a synchroniser of one's own, which finds each preamble's time and carrier offset.

use anyhow::{Context, Result};
use num_complex::Complex32;

use crate::error::bad_input;
use crate::modem::capture::Capture;
use crate::modem::capture::Training;
use crate::modem::format::sequences;
use crate::modem::header::Header;
use crate::modem::numerology::{PREAMBLE_SYMBOLS, TRAINING_SAMPLES, TrainingSymbols};
use crate::modem::ofdm::delay_domain::project_on_prefix;
use crate::modem::ofdm::modulator::Waveform;
use crate::modem::ofdm::transform::{BACKOFF, Mixer, Ofdm};
use crate::modem::sync::header_decoder::HeaderDecoder;
use crate::units::{CyclesPerSample, SampleTime};

/// The samples of whole symbols, without the last few, which lie after the last FFT window.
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
    /// Decodes the header that follows a [`preamble`](crate::modem::preamble), given the time at
    /// which the preamble starts and its CFO, `offset`. `None` if no header decodes there.
    ///
    /// `stream` must hold the 2160 samples of the preamble and header.
    pub fn read(
        stream: &Waveform,
        preamble: SampleTime,
        offset: CyclesPerSample,
    ) -> Result<Option<Self>> {
        let (samples, mixer, mut ofdm) = (
            symbols(stream, preamble, TRAINING_SAMPLES)?,
            Mixer::down(offset),
            Ofdm::default(),
        );
        let training: TrainingSymbols =
            std::array::from_fn(|symbol| ofdm.demodulate(samples, symbol, &mixer));
        let response = std::array::from_fn(|carrier| {
            let known = sequences::preamble().iter().zip(&training);
            known
                .map(|(sent, received)| received[carrier] * sent[carrier].conj())
                .sum()
        });
        let header = std::array::from_fn(|symbol| training[PREAMBLE_SYMBOLS + symbol]);
        Ok(HeaderDecoder::default()
            .decode(&[(header, &project_on_prefix(&response))])
            .map(|(header, _)| header))
    }
}

impl Capture {
    /// Cuts one burst, or two that collide, out of a stream. `preambles` has each one's start and
    /// CFO, as for [`Header::read`]. `stream` must reach to the end of the payload.
    pub fn cut(stream: &Waveform, preambles: &[(SampleTime, CyclesPerSample)]) -> Result<Self> {
        let mut trainings = (0..).zip(preambles).map(|(number, &(start, offset))| {
            let header = Header::read(stream, start, offset)?;
            anyhow::Ok(Training {
                header: header
                    .with_context(|| format!("no header decodes at preambles[{number}]"))?,
                start,
                offset,
                signal: symbols(stream, start, TRAINING_SAMPLES)?.to_vec(),
            })
        });
        let mut capture = Self::new(
            trainings
                .next()
                .ok_or_else(|| bad_input!("preambles is empty"))??,
        );
        for training in trainings {
            if capture.join(training?).is_err() {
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

    /// For each sender, the samples of its preamble and header, and its CFO.
    #[doc(alias = "training")]
    pub fn heads(&self) -> impl Iterator<Item = (&[Complex32], CyclesPerSample)> {
        self.trainings
            .iter()
            .map(|training| (&training.signal[..], training.offset))
    }

    /// The payload's samples. Like those of [`Self::heads`], they lack the last 7, which lie after
    /// the last FFT window.
    pub fn payload(&self) -> &[Complex32] {
        &self.payload
    }
}
