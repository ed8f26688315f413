//! The control trailer: control data that does not fit in the header, sent at the end of a payload.
//!
//! It is one to seven codewords of the header's LDPC code, in QPSK, under one 24-bit CRC.

use num_complex::Complex32;

use crate::bits;
use crate::code::BuiltIn;
use crate::decode::{Alphabet, Graph, Schedule, SumProduct};
use crate::modem::observation::{Gains, Observation};

const WORD_BYTES: usize = BuiltIn::Header.size().1 / 8;
const WORD_CELLS: usize = BuiltIn::Header.size().0 / 2;
const CRC_BYTES: usize = 3;
const ITERATIONS: u32 = 30;

/// A trailer's length, in codewords.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct TrailerSize(pub(crate) u8);

impl TrailerSize {
    pub(crate) const NONE: Self = Self(0);
    /// The largest for precoding feedback.
    pub(crate) const LARGEST: Self = Self(4);

    /// The largest that a header can announce.
    pub(crate) const MOST: Self = Self(7);

    /// The size of a payload of so many cells that is all trailer.
    pub(crate) fn filling(cells: usize) -> Self {
        Self((cells / WORD_CELLS).min(Self::MOST.0.into()) as u8)
    }

    /// The smallest size that holds this many bytes. It may exceed [`Self::LARGEST`].
    pub(crate) fn for_bytes(bytes: usize) -> Self {
        Self((bytes + CRC_BYTES).div_ceil(WORD_BYTES) as u8)
    }

    pub(crate) fn cells(self) -> usize {
        usize::from(self.0) * WORD_CELLS
    }
}

fn crc(content: &[u8]) -> [u8; CRC_BYTES] {
    let [low @ .., _] = crc32fast::hash(content).to_le_bytes();
    low
}

/// Encodes and maps a trailer, with its content padded by zeros. Empty content gives no cells.
pub(crate) fn cells(content: &[u8]) -> Vec<Complex32> {
    if content.is_empty() {
        return Vec::new();
    }
    let mut bytes = content.to_vec();
    bytes.resize(
        usize::from(TrailerSize::for_bytes(content.len()).0) * WORD_BYTES - CRC_BYTES,
        0,
    );
    bytes.extend(crc(&bytes));
    let (mut cells, mut word) = (Vec::new(), Vec::new());
    let level = |bit: u8| (1.0 - 2.0 * f32::from(bit)) * std::f32::consts::FRAC_1_SQRT_2;
    for message in bytes.chunks(WORD_BYTES) {
        BuiltIn::Header
            .code()
            .encode(&bits::unpack(message), &mut word);
        cells.extend(
            word.chunks(2)
                .map(|pair| Complex32::new(level(pair[0]), level(pair[1]))),
        );
    }
    cells
}

pub(crate) struct TrailerDecoder(SumProduct);

impl Default for TrailerDecoder {
    fn default() -> Self {
        let graph = Graph::new(BuiltIn::Header.code().matrix());
        Self(SumProduct::new(
            graph.into(),
            Alphabet::binary(),
            Schedule::Layered,
        ))
    }
}

impl TrailerDecoder {
    /// The content of a trailer, if its CRC is right. The QPSK LLRs are the real and imaginary
    /// parts of `2√2 y h* / N0`.
    pub(crate) fn decode(&mut self, cells: &Observation) -> Option<Vec<u8>> {
        let Gains::Single(_, gains) = &cells.gains else {
            return None;
        };
        let scale = 8f32.sqrt() / cells.noise_variance;
        let matched = cells
            .received
            .iter()
            .zip(gains)
            .map(|(cell, gain)| cell * gain.conj() * scale);
        let llrs: Vec<_> = matched.flat_map(|cell| [cell.re, cell.im]).collect();
        let (mut bytes, mut word, mut message) = (Vec::new(), Vec::new(), Vec::new());
        for llrs in llrs.chunks_exact(2 * WORD_CELLS) {
            self.0.decode(llrs, ITERATIONS);
            self.0.word(0, &mut word);
            BuiltIn::Header.code().extract(&word, &mut message);
            bytes.extend(bits::pack(&message));
        }
        let (content, check) = bytes.split_last_chunk()?;
        (crc(content) == *check).then(|| content.to_vec())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{noise, rng};
    use crate::units::Station;

    proptest! {
        #![proptest_config(crate::testing::seeded(16))]

        #[test]
        fn content_survives_noise_as_strong_as_itself_and_is_refused_in_far_more(
            content in prop::collection::vec(any::<u8>(), 1..=105),
        ) {
            let (sent, gain, mut rng) = (cells(&content), Complex32::cis(2.0), rng(1));
            prop_assert_eq!(sent.len(), 576 * (content.len() + 3).div_ceil(36));
            let mut through = |variance| {
                let received = sent.iter().map(|cell| cell * gain + noise(&mut rng, variance));
                let gains = Gains::Single(Station::Relay, vec![gain; sent.len()]);
                TrailerDecoder::default().decode(&Observation::new(received.collect(), gains, variance))
            };
            prop_assert!(through(1.0).is_some_and(|found| found.starts_with(&content)));
            prop_assert_eq!(through(5.0), None);
        }
    }
}
