//! The coded header that follows every preamble.

use num_complex::Complex32;

use super::numerology::{
    CARRIERS, DATA_CARRIERS, HEAD, HEAD_SYMBOLS, HEADER_SYMBOLS, HeadSymbols, PILOTS,
    PREAMBLE_SYMBOLS, STAGGER_SYMBOLS, SYMBOL,
};
use super::sequences::{cell_places, header_phases, preamble};
use crate::bits;
use crate::code::BuiltIn;
use crate::units::{Station, User};

/// The version of everything in docs/air-interface.md.
pub const AIR_INTERFACE_VERSION: u8 = 1;

/// Bytes of a header that the modem carries for the layer above.
pub const HEADER_CONTENT: usize = 29;

/// The most data cells in one payload.
pub(crate) const MAX_CELLS: usize = (1 << 18) - 1;

pub(super) const MAX_CODING: u8 = (1 << 7) - 1;

const FIELDS: usize = 4;
const CRC_BYTES: usize = 3;
const BYTES: usize = FIELDS + HEADER_CONTENT + CRC_BYTES;

// The header's bits are its code's message, and the codeword fills its symbols.
const _: () = assert!(8 * BYTES == BuiltIn::Header.size().1);
const _: () = assert!(HEADER_SYMBOLS * DATA_CARRIERS == BuiltIn::Header.size().0);

/// What a burst says about itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    /// As on the air, since a header of another version must still serve as training.
    bytes: [u8; BYTES],
}

impl Header {
    pub(super) fn new(
        sender: Station,
        staggered: bool,
        cells: usize,
        coding: u8,
        content: &[u8; HEADER_CONTENT],
    ) -> Self {
        let sender = match sender {
            Station::User(User::A) => 0,
            Station::User(User::B) => 1,
            Station::Relay => 2,
            Station::Destination => 3,
        };
        let fields = u32::from(AIR_INTERFACE_VERSION)
            | sender << 4
            | u32::from(staggered) << 6
            | (cells as u32) << 7
            | u32::from(coding) << 25;
        let mut bytes = [0; BYTES];
        bytes[..FIELDS].copy_from_slice(&fields.to_le_bytes());
        bytes[FIELDS..BYTES - CRC_BYTES].copy_from_slice(content);
        let check = crc(&bytes);
        bytes[BYTES - CRC_BYTES..].copy_from_slice(&check);
        Self { bytes }
    }

    /// The header with these bits, if their CRC is right.
    pub(super) fn verify(bits: &[u8]) -> Option<Self> {
        let bytes: [u8; BYTES] = bits::pack(bits).try_into().ok()?;
        bytes.ends_with(&crc(&bytes)).then_some(Self { bytes })
    }

    fn fields(&self) -> u32 {
        u32::from_le_bytes(std::array::from_fn(|index| self.bytes[index]))
    }

    /// The sender's version of the air interface.
    pub fn version(&self) -> u8 {
        self.bytes[0] & 0xf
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

    /// Data cells in the payload; none if the burst is of another version.
    pub fn cells(&self) -> usize {
        if self.version() == AIR_INTERFACE_VERSION {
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

    /// Samples from the burst's start to its payload.
    pub(crate) fn payload_offset(&self) -> usize {
        let staggered = self.fields() >> 6 & 1 == 1;
        HEAD + if staggered {
            STAGGER_SYMBOLS * SYMBOL
        } else {
            0
        }
    }

    /// Samples in the whole burst.
    pub fn burst_samples(&self) -> usize {
        self.payload_offset() + super::numerology::symbols_for(self.cells()) * SYMBOL
    }

    /// Every cell of the head that carries this header.
    pub(super) fn symbols(&self) -> HeadSymbols {
        let mut word = Vec::new();
        BuiltIn::Header
            .code()
            .encode(&bits::unpack(&self.bytes), &mut word);
        let mut symbols = training();
        for (index, bits) in word.chunks(DATA_CARRIERS).enumerate() {
            for (&place, &bit) in cell_places(index).iter().zip(bits) {
                symbols[PREAMBLE_SYMBOLS + index][place] =
                    header_phases(index)[place] * (1.0 - 2.0 * f32::from(bit));
            }
        }
        symbols
    }
}

fn crc(bytes: &[u8; BYTES]) -> [u8; CRC_BYTES] {
    let [low @ .., _] = crc32fast::hash(&bytes[..BYTES - CRC_BYTES]).to_le_bytes();
    low
}

/// The cells that every head shares, and zeros elsewhere.
pub(super) fn training() -> HeadSymbols {
    let mut symbols = [[Complex32::ZERO; CARRIERS]; HEAD_SYMBOLS];
    symbols[..PREAMBLE_SYMBOLS].copy_from_slice(preamble());
    for (index, symbol) in symbols[PREAMBLE_SYMBOLS..].iter_mut().enumerate() {
        for place in PILOTS {
            symbol[place] = header_phases(index)[place];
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
