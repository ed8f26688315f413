//! The OFDM modulator: from a burst's data cells to its samples.

use num_complex::Complex32;

use super::precoder::Precoder;
use super::response::Response;
use super::transform::{Mixer, Ofdm};
use crate::modem::format::interleaver::cell_map;
use crate::modem::format::layout::pilot_amplitude;
use crate::modem::format::sequences::preamble_period;
use crate::modem::format::trailer;
use crate::modem::header::{
    AIR_INTERFACE_VERSION, Fields, HEADER_CONTENT, Header, MAX_CELLS, MAX_CODING,
};
use crate::modem::numerology::{CARRIERS, CELL_POWER, FFT_SIZE, Symbol};
use crate::simd::vectorised;
use crate::units::{CyclesPerSample, Decibels, SampleTime, Station};

/// The clipping level, as a fraction of full scale.
const PEAK: f32 = 0.95;

/// A burst to be sent. Each stage of the transmitter converts its payload: from message bits to
/// constellation labels, and from those to data cells.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Burst<P> {
    /// Who sends it.
    pub sender: Station,
    /// When its first sample leaves.
    pub start: SampleTime,
    /// Seven bits for the header that tell how the payload is coded.
    pub coding: u8,
    /// What its header carries for the layer above.
    pub content: [u8; HEADER_CONTENT],
    /// Whether it pauses between its header and its payload, while the other user sends its own
    /// preamble and header. See [`STAGGER`](crate::modem::STAGGER).
    pub staggered: bool,
    /// CFO pre-compensation: the frequency shift that makes it arrive on the receiver's carrier.
    #[doc(alias = "CFO")]
    pub offset: CyclesPerSample,
    /// How far below full power it is sent.
    pub backoff: Decibels,
    /// The least number of symbols that its cells are interleaved over, or `None` for no
    /// interleaving. Colliding users must agree on it, so a user's header carries it in the
    /// content's last two bytes.
    pub(crate) spread_over: Option<usize>,
    /// Only a user whose cells are interleaved may have one.
    pub(crate) precoder: Option<Box<Precoder>>,
    /// The content of the control trailer that follows the payload's cells, or empty for none.
    pub(crate) trailer: Vec<u8>,
    /// Message bits, labels or data cells.
    pub payload: P,
}

impl<P> Burst<P> {
    /// A burst at full power on the radio's own carrier, with no pause and a header of zeros.
    pub fn new(sender: Station, start: SampleTime, payload: P) -> Self {
        Self {
            sender,
            start,
            coding: 0,
            content: [0; HEADER_CONTENT],
            staggered: false,
            offset: CyclesPerSample(0.0),
            backoff: Decibels(0.0),
            spread_over: None,
            precoder: None,
            trailer: Vec::new(),
            payload,
        }
    }

    /// The same burst with its payload converted.
    pub fn map<Q>(self, convert: impl FnOnce(P) -> Q) -> Burst<Q> {
        let Self {
            sender,
            start,
            coding,
            content,
            staggered,
            offset,
            backoff,
            spread_over,
            precoder,
            trailer,
            payload,
        } = self;
        Burst {
            sender,
            start,
            coding,
            content,
            staggered,
            offset,
            backoff,
            spread_over,
            precoder,
            trailer,
            payload: convert(payload),
        }
    }
}

/// Baseband samples with a timestamp: a burst to be sent, or a piece of the received stream.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Waveform {
    /// The time of the first sample.
    pub start: SampleTime,
    /// The samples, with full scale at one.
    pub samples: Vec<Complex32>,
    /// In a received stream, the same times on the second antenna, if there is one.
    pub(crate) second: Option<Vec<Complex32>>,
}

impl Waveform {
    /// A waveform whose first sample is at `start`.
    pub fn new(start: SampleTime, samples: Vec<Complex32>) -> Self {
        Self {
            start,
            samples,
            second: None,
        }
    }

    /// Adds what a second antenna has received at the same times.
    ///
    /// # Errors
    ///
    /// [`Error::WrongLength`](crate::Error::WrongLength) unless it has as many samples as the first.
    pub fn with_second_antenna(self, samples: Vec<Complex32>) -> Result<Self, crate::Error> {
        crate::Error::check_length("samples", samples.len(), self.samples.len(), "samples")?;
        Ok(Self {
            second: Some(samples),
            ..self
        })
    }

    /// Each antenna's samples. A second antenna is left out if `samples` has changed its length.
    pub fn antennas(&self) -> impl Iterator<Item = &[Complex32]> {
        let second = self
            .second
            .as_deref()
            .filter(|it| it.len() == self.samples.len());
        std::iter::once(&self.samples[..]).chain(second)
    }
}

/// Assembles lead-in, preamble, header, pilots and data, and turns them into samples.
#[derive(Default)]
pub(crate) struct Modulator {
    ofdm: Ofdm,
}

impl Modulator {
    pub(crate) fn modulate(&mut self, burst: &Burst<Vec<Complex32>>) -> anyhow::Result<Waveform> {
        self.modulate_as(AIR_INTERFACE_VERSION, burst)
    }

    pub(crate) fn modulate_as(
        &mut self,
        version: u8,
        burst: &Burst<Vec<Complex32>>,
    ) -> anyhow::Result<Waveform> {
        let trailer = trailer::cells(&burst.trailer);
        let cells = burst.payload.len() + trailer.len();
        anyhow::ensure!(
            cells <= MAX_CELLS,
            "a burst has {cells} data cells, but at most {MAX_CELLS} fit"
        );
        anyhow::ensure!(
            burst.coding <= MAX_CODING,
            "a burst's coding is {}, but must be at most {MAX_CODING}",
            burst.coding
        );
        let fields = Fields {
            version,
            sender: burst.sender,
            staggered: burst.staggered,
            cells,
            coding: burst.coding,
            spread_over: burst.spread_over,
            precoded: burst.precoder.is_some(),
        };
        let header = Header::new(fields, &burst.content);
        let mut samples = Vec::with_capacity(header.burst_samples());
        let precoded_symbol = |symbol: &Symbol, position: usize| match &burst.precoder {
            Some(precoder) => precoder.at(position).times(&Response(*symbol)).0,
            None => *symbol,
        };
        let period = self.ofdm.period(&precoded_symbol(preamble_period(), 0));
        samples.extend(
            (1..=header.lead())
                .rev()
                .map(|early| period[early.wrapping_neg() % FFT_SIZE]),
        );
        for symbol in &header.symbols() {
            self.ofdm
                .modulate(&precoded_symbol(symbol, samples.len()), &mut samples);
        }
        samples.resize(header.lead() + header.payload_offset(), Complex32::ZERO);
        for symbol in &payload(&header, burst.payload.iter().chain(&trailer)) {
            self.ofdm
                .modulate(&precoded_symbol(symbol, samples.len()), &mut samples);
        }
        samples.resize(header.burst_samples(), Complex32::ZERO);

        let scale = (CELL_POWER / FFT_SIZE as f32).sqrt() / burst.backoff.amplitude() as f32;
        scale_and_clip(&mut samples, scale);
        Mixer::up(burst.offset).mix(0, &mut samples);
        Ok(Waveform {
            second: None,
            start: burst.start,
            samples,
        })
    }
}

/// The payload's symbols: interleaved data cells and pilots, rotated by the scrambling phases.
fn payload<'a>(header: &Header, cells: impl Iterator<Item = &'a Complex32>) -> Vec<Symbol> {
    let (sender, layout) = (header.sender(), header.layout());
    let mut symbols = vec![[Complex32::ZERO; CARRIERS]; header.payload_symbols()];
    for (index, &cell) in cell_map(layout, symbols.len(), header.is_spread())
        .iter()
        .zip(cells)
    {
        symbols.as_flattened_mut()[*index as usize] = cell;
    }
    let amplitude = pilot_amplitude(sender);
    for (index, symbol) in symbols.iter_mut().enumerate() {
        layout
            .pilots(sender, index)
            .for_each(|carrier| symbol[carrier].re = amplitude);
        let phases = header.payload_phases(index);
        vectorised(
            #[inline(always)]
            || {
                symbol
                    .iter_mut()
                    .zip(phases)
                    .for_each(|(cell, phase)| *cell *= phase)
            },
        );
    }
    symbols
}

fn scale_and_clip(samples: &mut [Complex32], scale: f32) {
    let exceeds_peak = |sample: &Complex32| sample.norm_sqr() > PEAK * PEAK;
    for chunk in samples.chunks_mut(FFT_SIZE) {
        // Clipping is rare, and its square root would keep this loop from vectorising.
        let clips = vectorised(
            #[inline(always)]
            || {
                chunk.iter_mut().for_each(|sample| *sample *= scale);
                chunk
                    .iter()
                    .fold(false, |clips, sample| clips | exceeds_peak(sample))
            },
        );
        if clips {
            for sample in chunk.iter_mut().filter(|sample| exceeds_peak(sample)) {
                *sample *= PEAK / sample.norm();
            }
        }
    }
}
