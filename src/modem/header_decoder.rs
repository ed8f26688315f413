//! Reads headers from received heads.

use num_complex::Complex32;

use super::fit::Fit;
use super::header::{Header, training};
use super::numerology::{HeadSymbols, PREAMBLE_SYMBOLS};
use super::sequences::{cell_places, header_phases};
use crate::code::BuiltIn;
use crate::decode::{Alphabet, Graph, Schedule, SumProduct};

/// A header that needs more than this is all but lost, and false detections pay the full count.
const ITERATIONS: u32 = 30;

pub(super) struct HeaderDecoder {
    decoder: SumProduct,
    training: Box<HeadSymbols>,
    ratios: Vec<f32>,
    word: Vec<u8>,
    message: Vec<u8>,
}

impl Default for HeaderDecoder {
    fn default() -> Self {
        let graph = Graph::new(BuiltIn::Header.code().matrix());
        Self {
            decoder: SumProduct::new(graph.into(), Alphabet::binary(), Schedule::Layered),
            word: Vec::new(),
            training: Box::new(training()),
            ratios: Vec::new(),
            message: Vec::new(),
        }
    }
}

impl HeaderDecoder {
    /// The header, if it decodes, and the channel as the preamble and the pilots show it.
    pub(super) fn decode(&mut self, head: &HeadSymbols) -> Option<(Header, Fit)> {
        let fit = Fit::new(head, &self.training);
        self.ratios.clear();
        for (index, symbol) in head[PREAMBLE_SYMBOLS..].iter().enumerate() {
            let common = Complex32::from_polar(
                4.0 / fit.noise,
                fit.drift * (PREAMBLE_SYMBOLS + index) as f32,
            );
            self.ratios.extend(cell_places(index).iter().map(|&place| {
                (symbol[place]
                    * (common * fit.response[place] * header_phases(index)[place]).conj())
                .re
            }));
        }
        if !self.decoder.decode(&self.ratios, ITERATIONS).converged {
            return None;
        }
        self.decoder.word(0, &mut self.word);
        BuiltIn::Header
            .code()
            .extract(&self.word, &mut self.message);
        Some((Header::verify(&self.message)?, fit))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::modem::{HEADER_CONTENT, MAX_CELLS};
    use crate::units::{Station, User};

    proptest! {
        #![proptest_config(crate::testing::seeded(32))]

        #[test]
        fn a_header_survives_its_own_symbols(
            sender in prop::sample::select(&[Station::User(User::A), Station::User(User::B), Station::Relay, Station::Destination][..]),
            staggered: bool,
            cells in 0..=MAX_CELLS,
            coding in 0..128u8,
            content: [u8; HEADER_CONTENT],
        ) {
            let symbols = Header::new(sender, staggered, cells, coding, &content).symbols();
            let (header, _) = HeaderDecoder::default().decode(&symbols).unwrap();
            prop_assert_eq!((header.sender(), header.cells()), (sender, cells));
            prop_assert_eq!((header.coding(), header.content()), (coding, content));
            prop_assert_eq!(header.payload_offset(), if staggered { 31 * 144 } else { 15 * 144 });
        }
    }
}
