//! The OFDM numerology: the sizes of the waveform. All of them are part of the air interface.

use num_complex::Complex32;

use crate::units::CyclesPerSample;

pub(crate) const FFT_SIZE: usize = 128;
/// Samples in the cyclic prefix.
pub(crate) const PREFIX: usize = 16;
/// Samples in one OFDM symbol, with its cyclic prefix.
pub(crate) const SYMBOL: usize = FFT_SIZE + PREFIX;

/// Subcarriers -52 to 52 are used, except for DC.
const EDGE: i32 = 52;
/// The number of used subcarriers, pilots included.
pub(crate) const CARRIERS: usize = 2 * EDGE as usize;
pub(crate) const DATA_CARRIERS: usize = CARRIERS - PILOTS.len();

/// The vectors of eight lanes in one symbol.
pub(crate) const SYMBOL_VECTORS: usize = CARRIERS / crate::simd::EIGHT;

/// The cells of one OFDM symbol, by subcarrier index: lowest frequency first.
pub(crate) type Symbol = [Complex32; CARRIERS];

/// The indices of subcarriers -46, -33, -20, -7, 7, 20, 33 and 46. The header has its pilots there,
/// and so does the first symbol of a payload.
pub(crate) const PILOTS: [usize; 8] = [6, 19, 32, 45, 58, 71, 84, 97];

pub(super) const PILOT_SPACING: usize = CARRIERS / PILOTS.len();

/// The indices of the other subcarriers.
pub(crate) const DATA: [usize; DATA_CARRIERS] = {
    let mut data = [0; DATA_CARRIERS];
    let (mut carrier, mut pilots) = (0, 0);
    while carrier < CARRIERS {
        if pilots < PILOTS.len() && PILOTS[pilots] == carrier {
            pilots += 1;
        } else {
            data[carrier - pilots] = carrier;
        }
        carrier += 1;
    }
    data
};

/// The preamble lasts as long as this many symbols, and holds as many whole periods.
pub(crate) const PREAMBLE_SYMBOLS: usize = 3;
pub(crate) const HEADER_SYMBOLS: usize = 12;
/// A burst's *training* is its preamble and its header, whose cells are known once it is decoded.
pub(crate) const TRAINING_SYMBOLS: usize = PREAMBLE_SYMBOLS + HEADER_SYMBOLS;
/// Samples in the preamble and header.
pub(crate) const TRAINING_SAMPLES: usize = TRAINING_SYMBOLS * SYMBOL;

/// The symbols of the preamble, and then of the header.
pub(crate) type TrainingSymbols = [Symbol; TRAINING_SYMBOLS];

/// The *lead-in* extends the preamble's waveform backwards, to give a transmitter time to settle.
pub(crate) const LEAD_SYMBOLS: usize = 2;

/// Zeros that end a burst, and push its last samples through a radio's interpolator.
pub(crate) const TAIL: usize = 48;

/// A burst's airtime besides its payload. The extra symbol holds the tail and a guard gap before
/// the next burst.
pub(crate) const OVERHEAD_SYMBOLS: usize = LEAD_SYMBOLS + TRAINING_SYMBOLS + 1;

/// In a collision, B starts this many symbols after A, and A pauses for as long after its header.
pub(crate) const STAGGER_SYMBOLS: usize = OVERHEAD_SYMBOLS;

/// Samples for which a staggered burst pauses between its header and its payload. In a collision, B
/// starts this long after A, so that only their payloads overlap.
pub const STAGGER: i64 = (STAGGER_SYMBOLS * SYMBOL) as i64;

/// A burst's mean power, relative to full scale: 13.5 dB under the clipping level.
pub(crate) const BURST_POWER: f32 = 0.04;
/// The mean power on a data subcarrier, after a unitary transform.
pub(crate) const CELL_POWER: f32 = BURST_POWER * FFT_SIZE as f32 / CARRIERS as f32;

/// The range of the search for the integer CFO, in subcarriers either way.
pub(crate) const MAX_CARRIER_SHIFT: i32 = 16;
pub(crate) const MAX_CARRIER_OFFSET: CyclesPerSample =
    CyclesPerSample(MAX_CARRIER_SHIFT as f64 / FFT_SIZE as f64);

/// The signed subcarrier number, from -52 to 52, of an index into a [`Symbol`].
pub(crate) const fn subcarrier(carrier: usize) -> i32 {
    let from_centre = carrier as i32 - EDGE;
    if from_centre < 0 {
        from_centre
    } else {
        from_centre + 1
    }
}

/// The same for every index, as floats.
pub(crate) const SUBCARRIERS: [f32; CARRIERS] = {
    let (mut numbers, mut carrier) = ([0.0; CARRIERS], 0);
    while carrier < CARRIERS {
        numbers[carrier] = subcarrier(carrier) as f32;
        carrier += 1;
    }
    numbers
};

/// The FFT bin of a signed subcarrier number.
pub(crate) const fn bin(subcarrier: i32) -> usize {
    subcarrier.rem_euclid(FFT_SIZE as i32) as usize
}

/// The data subcarriers, in cycles per sample.
pub(crate) fn data_frequencies() -> [f32; DATA_CARRIERS] {
    DATA.map(|carrier| subcarrier(carrier) as f32 / FFT_SIZE as f32)
}

/// Symbols that hold this many data cells.
pub(crate) const fn symbols_for(cells: usize) -> usize {
    cells.div_ceil(DATA_CARRIERS)
}
