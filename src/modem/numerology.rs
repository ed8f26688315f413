//! The sizes of the OFDM waveform. All of them are part of the air interface.

use num_complex::Complex32;

use crate::units::CyclesPerSample;

pub(crate) const FFT_SIZE: usize = 128;
pub(crate) const PREFIX: usize = 16;
/// Samples in one symbol.
pub(crate) const SYMBOL: usize = FFT_SIZE + PREFIX;

/// Subcarriers -52 to 52 are used, except for DC.
const EDGE: i32 = 52;
pub(crate) const CARRIERS: usize = 2 * EDGE as usize;
pub(crate) const DATA_CARRIERS: usize = CARRIERS - PILOTS.len();

/// One symbol's used subcarriers, lowest frequency first.
pub(crate) type Symbol = [Complex32; CARRIERS];

/// Subcarriers -46, -33, -20, -7, 7, 20, 33 and 46, as places in a [`Symbol`]. A head has its pilots
/// there, and so does the first symbol of a payload.
pub(crate) const PILOTS: [usize; 8] = [6, 19, 32, 45, 58, 71, 84, 97];

pub(super) const PILOT_SPACING: usize = CARRIERS / PILOTS.len();

/// The other places.
pub(crate) const DATA: [usize; DATA_CARRIERS] = {
    let mut data = [0; DATA_CARRIERS];
    let (mut place, mut pilots) = (0, 0);
    while place < CARRIERS {
        if pilots < PILOTS.len() && PILOTS[pilots] == place {
            pilots += 1;
        } else {
            data[place - pilots] = place;
        }
        place += 1;
    }
    data
};

/// The preamble lasts as long as this many symbols, and holds as many whole periods.
pub(crate) const PREAMBLE_SYMBOLS: usize = 3;
pub(crate) const HEADER_SYMBOLS: usize = 12;
/// A burst's *head* is its preamble and its header.
pub(crate) const HEAD_SYMBOLS: usize = PREAMBLE_SYMBOLS + HEADER_SYMBOLS;
/// Samples in a head.
pub(crate) const HEAD: usize = HEAD_SYMBOLS * SYMBOL;

/// A head's symbols, preamble first.
pub(crate) type HeadSymbols = [Symbol; HEAD_SYMBOLS];

/// The *lead-in* is more of the preamble's waveform before it, for a transmitter to settle in.
pub(crate) const LEAD_SYMBOLS: usize = 2;

/// Zeros that end a burst, and push its last samples through a radio's interpolator.
pub(crate) const TAIL: usize = 48;

/// What a burst takes of the timeline besides its payload. One symbol is for the tail, and for a gap
/// that keeps it from touching the next.
pub(crate) const OVERHEAD_SYMBOLS: usize = LEAD_SYMBOLS + HEAD_SYMBOLS + 1;

/// In a collision, B starts this many symbols after A, which pauses for as long after its head.
pub(crate) const STAGGER_SYMBOLS: usize = OVERHEAD_SYMBOLS;

/// Samples for which a staggered burst pauses after its head. In a collision, B starts this long
/// after A.
pub const STAGGER: i64 = (STAGGER_SYMBOLS * SYMBOL) as i64;

/// A burst's mean power, of full scale. Peaks have 13.5 dB of room under the clipping level.
pub(crate) const BURST_POWER: f32 = 0.04;
/// The mean power on a data subcarrier, after a unitary transform.
pub(crate) const CELL_POWER: f32 = BURST_POWER * FFT_SIZE as f32 / CARRIERS as f32;

/// The receiver tries carrier offsets of up to this many subcarriers either way.
pub(crate) const MAX_CARRIER_SHIFT: i32 = 16;
pub(crate) const MAX_CARRIER_OFFSET: CyclesPerSample =
    CyclesPerSample(MAX_CARRIER_SHIFT as f64 / FFT_SIZE as f64);

/// The signed number of the subcarrier at a place in a [`Symbol`].
pub(crate) const fn subcarrier(place: usize) -> i32 {
    let from_centre = place as i32 - EDGE;
    if from_centre < 0 {
        from_centre
    } else {
        from_centre + 1
    }
}

/// The transform's bin for a signed subcarrier.
pub(crate) const fn bin(subcarrier: i32) -> usize {
    subcarrier.rem_euclid(FFT_SIZE as i32) as usize
}

/// The data subcarriers, in cycles per sample.
pub(crate) fn data_frequencies() -> [f32; DATA_CARRIERS] {
    DATA.map(|place| subcarrier(place) as f32 / FFT_SIZE as f32)
}

/// Symbols that hold this many data cells.
pub(crate) const fn symbols_for(cells: usize) -> usize {
    cells.div_ceil(DATA_CARRIERS)
}
