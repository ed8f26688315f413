//! The header that follows every preamble: 36 bytes, LDPC coded, as BPSK on 12 OFDM symbols.
//!
//! | Bits | Field |
//! | --- | --- |
//! | 0 to 3 | version of the air interface |
//! | 4, 5 | sender |
//! | 6 | whether the burst is staggered |
//! | 7 to 24 | data cells in the payload |
//! | 25 to 31 | coding, from which the layer above gets the MCS |
//! | 32 to 263 | *content*: the link layer's control fields |
//! | 264 to 287 | CRC, inverted if the payload is interleaved |
//!
//! A field that the modem needs is added to `Fields`, `Header::new` and an accessor here, and takes
//! a new `Version`, since the first 32 bits are full. A field of the link layer takes a new
//! `Version` too: follow the steps in `wire/codec/mod.rs`.

use num_complex::Complex32;

use super::format::layout::Layout;
use super::format::sequences::{header_phases, payload_phases, preamble};
use super::numerology::{
    CARRIERS, DATA_CARRIERS, HEADER_SYMBOLS, PILOTS, PREAMBLE_SYMBOLS, SYMBOL, Symbol,
    TRAINING_SAMPLES, TRAINING_SYMBOLS, TrainingSymbols, symbols_for,
};
use crate::bits;
use crate::code::BuiltIn;
use crate::units::{Station, User};

/// The version of everything in docs/air-interface.md.
pub const AIR_INTERFACE_VERSION: u8 = Version::CURRENT as u8;

/// The versions of the air interface that can be received.
///
/// Whatever depends on the version matches on this type with no wildcard. So a new version does
/// not compile until it has a burst layout here, and a codec in `wire/codec/`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Version {
    V1 = 1,
    V2 = 2,
    V3 = 3,
}

impl Version {
    /// The one that is sent.
    pub(crate) const CURRENT: Self = Self::V3;

    /// `None` if the number is that of no known version.
    pub(crate) const fn from_number(number: u8) -> Option<Self> {
        match number {
            1 => Some(Self::V1),
            2 => Some(Self::V2),
            3 => Some(Self::V3),
            _ => None,
        }
    }
}

const _: () = assert!(Version::from_number(AIR_INTERFACE_VERSION).is_some());

/// Bytes of a header that the modem carries for the layer above.
pub const HEADER_CONTENT: usize = 29;

/// The most data cells in one payload.
pub(crate) const MAX_CELLS: usize = (1 << 18) - 1;

pub(super) const MAX_CODING: u8 = (1 << 7) - 1;

/// Bytes of the modem's own fields.
const FIELDS: usize = 4;
const CRC_BYTES: usize = 3;
const BYTES: usize = FIELDS + HEADER_CONTENT + CRC_BYTES;

// The header's bits are its code's message, and the codeword fills its symbols.
const _: () = assert!(8 * BYTES == BuiltIn::Header.size().1);
const _: () = assert!(HEADER_SYMBOLS * DATA_CARRIERS == BuiltIn::Header.size().0);

/// The last two bytes of a user's content give the interleaver's *span*: the number of OFDM symbols
/// over which the payload's cells are interleaved.
const SPAN: std::ops::Range<usize> = BYTES - CRC_BYTES - 2..BYTES - CRC_BYTES;

/// The top bit of that field, which no span reaches, marks a precoded burst.
const PRECODED: u16 = 1 << 15;

/// What the modem itself puts in a header.
#[derive(Clone, Copy, Debug)]
pub(super) struct Fields {
    pub(super) version: u8,
    pub(super) sender: Station,
    pub(super) staggered: bool,
    pub(super) cells: usize,
    pub(super) coding: u8,
    pub(super) spread_over: Option<usize>,
    pub(super) precoded: bool,
}

/// A burst's header: its sender, its length, its coding, and the content for the layer above.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    /// As on the air, since a header of another version must still serve as training.
    bytes: [u8; BYTES],
    /// Whether the payload is interleaved.
    spread: bool,
}

impl Header {
    pub(super) fn new(fields: Fields, content: &[u8; HEADER_CONTENT]) -> Self {
        let Fields {
            version,
            sender,
            staggered,
            cells,
            coding,
            spread_over,
            precoded,
        } = fields;
        let span = spread_over.filter(|_| matches!(sender, Station::User(_)));
        let sender = match sender {
            Station::User(User::A) => 0,
            Station::User(User::B) => 1,
            Station::Relay => 2,
            Station::Destination => 3,
        };
        let fields = u32::from(version)
            | sender << 4
            | u32::from(staggered) << 6
            | (cells as u32) << 7
            | u32::from(coding) << 25;
        let mut bytes = [0; BYTES];
        bytes[..FIELDS].copy_from_slice(&fields.to_le_bytes());
        bytes[FIELDS..BYTES - CRC_BYTES].copy_from_slice(content);
        if let Some(symbols) = span {
            let flag = if precoded { PRECODED } else { 0 };
            bytes[SPAN].copy_from_slice(&(symbols as u16 | flag).to_le_bytes());
        }
        let spread = spread_over.is_some();
        let crc = crc(&bytes, spread);
        bytes[BYTES - CRC_BYTES..].copy_from_slice(&crc);
        Self { bytes, spread }
    }

    /// The header with these bits, if their CRC is right.
    pub(super) fn verify(bits: &[u8]) -> Option<Self> {
        let bytes: [u8; BYTES] = bits::pack(bits).try_into().ok()?;
        let spread = [false, true]
            .into_iter()
            .find(|&spread| bytes.ends_with(&crc(&bytes, spread)))?;
        Some(Self { bytes, spread })
    }

    fn fields(&self) -> u32 {
        u32::from_le_bytes(std::array::from_fn(|index| self.bytes[index]))
    }

    /// The sender's version of the air interface.
    pub fn version(&self) -> u8 {
        self.bytes[0] & 0xf
    }

    /// The same, if it is one that can be received.
    pub(crate) fn known_version(&self) -> Option<Version> {
        Version::from_number(self.version())
    }

    /// Who sent the burst.
    pub fn sender(&self) -> Station {
        match self.fields() >> 4 & 3 {
            0 => Station::User(User::A),
            1 => Station::User(User::B),
            2 => Station::Relay,
            _ => Station::Destination,
        }
    }

    /// Data cells in the payload; none if the burst is of an unknown version.
    pub fn cells(&self) -> usize {
        if self.known_version().is_some() {
            (self.fields() >> 7) as usize & MAX_CELLS
        } else {
            0
        }
    }

    /// Seven bits that tell the layer above how the payload is coded.
    pub fn coding(&self) -> u8 {
        (self.fields() >> 25) as u8
    }

    /// The bytes of the layer above.
    pub fn content(&self) -> [u8; HEADER_CONTENT] {
        std::array::from_fn(|index| self.bytes[FIELDS + index])
    }

    /// Whether the payload's cells are interleaved over all of its symbols.
    pub(crate) fn is_spread(&self) -> bool {
        self.spread
    }

    pub(super) fn layout(&self) -> Layout {
        match self.known_version() {
            Some(Version::V2 | Version::V3) => Layout::CURRENT,
            // Of an unknown version only the preamble and header are read, which all share.
            Some(Version::V1) | None => Layout::FIRST,
        }
    }

    /// OFDM symbols in the payload. A user's may be more than its cells fill, to match the other's.
    pub fn payload_symbols(&self) -> usize {
        let filled = symbols_for(self.cells());
        match self.span_field().filter(|_| filled > 0) {
            Some(field) => usize::from(field & !PRECODED).clamp(filled, symbols_for(MAX_CELLS)),
            None => filled,
        }
    }

    fn span_field(&self) -> Option<u16> {
        (self.spread && matches!(self.sender(), Station::User(_)))
            .then(|| u16::from_le_bytes([self.bytes[SPAN.start], self.bytes[SPAN.start + 1]]))
    }

    /// Whether a user has pre-equalised the burst, so as to arrive in phase with the other.
    pub(crate) fn is_precoded(&self) -> bool {
        self.span_field().is_some_and(|field| field & PRECODED != 0)
    }

    /// The scrambling phases of a payload symbol. Precoded users must stay in phase with each other,
    /// so both take A's.
    pub(super) fn payload_phases(&self, symbol: usize) -> &'static Symbol {
        let owner = if self.is_precoded() {
            Station::User(User::A)
        } else {
            self.sender()
        };
        payload_phases(owner, symbol)
    }

    /// Samples in the lead-in.
    pub(super) fn lead(&self) -> usize {
        self.layout().lead * SYMBOL
    }

    /// Samples from the preamble's start to the payload.
    pub(super) fn payload_offset(&self) -> usize {
        let staggered = self.fields() >> 6 & 1 == 1;
        TRAINING_SAMPLES + usize::from(staggered) * self.layout().pause * SYMBOL
    }

    /// Samples from the preamble's start to the payload's end.
    pub(super) fn payload_end(&self) -> usize {
        self.payload_offset() + self.payload_symbols() * SYMBOL
    }

    /// Samples in the whole burst, from its lead-in to its tail.
    pub fn burst_samples(&self) -> usize {
        self.lead() + self.payload_end() + self.layout().tail
    }

    /// The training symbols as they were sent: the preamble, and this header encoded and mapped.
    pub(super) fn symbols(&self) -> TrainingSymbols {
        let mut word = Vec::new();
        BuiltIn::Header
            .code()
            .encode(&bits::unpack(&self.bytes), &mut word);
        let mut symbols = training();
        for (index, bits) in word.chunks(DATA_CARRIERS).enumerate() {
            for (&carrier, &bit) in Layout::FIRST.data_carriers(index).iter().zip(bits) {
                let carrier = usize::from(carrier);
                symbols[PREAMBLE_SYMBOLS + index][carrier] =
                    header_phases(index)[carrier] * (1.0 - 2.0 * f32::from(bit));
            }
        }
        symbols
    }
}

/// The low 24 bits of the CRC-32. Inverting it signals an interleaved payload, for which the fields
/// have no bit.
fn crc(bytes: &[u8; BYTES], inverted: bool) -> [u8; CRC_BYTES] {
    let [low @ .., _] = crc32fast::hash(&bytes[..BYTES - CRC_BYTES]).to_le_bytes();
    if inverted { low.map(|byte| !byte) } else { low }
}

/// The preamble and the header's pilots, with zeros on the header's data cells.
fn training() -> TrainingSymbols {
    let mut symbols = [[Complex32::ZERO; CARRIERS]; TRAINING_SYMBOLS];
    symbols[..PREAMBLE_SYMBOLS].copy_from_slice(preamble());
    for (index, symbol) in symbols[PREAMBLE_SYMBOLS..].iter_mut().enumerate() {
        for carrier in PILOTS {
            symbol[carrier] = header_phases(index)[carrier];
        }
    }
    symbols
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_all_zero_word_is_not_a_header() {
        assert_eq!(Header::verify(&[0; 8 * BYTES]), None);
    }
}
