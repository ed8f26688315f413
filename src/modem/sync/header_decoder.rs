//! Reads headers from received heads.

use num_complex::Complex32;

use crate::code::BuiltIn;
use crate::decode::{Alphabet, Graph, Iterate, MinSum, Patience, Rule, Schedule, SumProduct};
use crate::modem::dsp::periodogram::{Rotation, strongest_rotation};
use crate::modem::format::layout::Layout;
use crate::modem::format::sequences::header_phases;
use crate::modem::header::Header;
use crate::modem::interference::noise_map::{Levels, NoiseMap, Residual};
use crate::modem::numerology::{CARRIERS, HEADER_SYMBOLS, PILOTS, Symbol};
use crate::simd::Backend;

/// A header that needs more than this is all but lost.
const ITERATIONS: u32 = 30;
const QUICK_ITERATIONS: u32 = 6;

/// The power of the pilots' sum over what chance gives it. A header at -3 dB has about 25, and a
/// wrong timing passes once in thirty times.
const LEAST_MATCH: f32 = 5.0;

/// The noise is taken to be at least this share of the signal, since the channel is rough.
const LEAST_NOISE: f32 = 0.05;

pub(crate) type HeaderSymbols = [Symbol; HEADER_SYMBOLS];

pub(crate) struct HeaderDecoder {
    /// It reads most headers, and leaves the rest to the other.
    quick: MinSum,
    decoder: SumProduct,
    ratios: Vec<f32>,
    word: Vec<u8>,
    message: Vec<u8>,
}

impl Default for HeaderDecoder {
    fn default() -> Self {
        let code = BuiltIn::Header.code();
        let graph = Graph::new(code.matrix());
        Self {
            quick: MinSum::new(code.matrix(), Rule::Corrected, Backend::best())
                .expect("a code of circulants"),
            decoder: SumProduct::new(graph.into(), Alphabet::binary(), Schedule::Layered),
            word: Vec::new(),
            ratios: Vec::new(),
            message: Vec::new(),
        }
    }
}

impl HeaderDecoder {
    /// The header, if these symbols hold one, and what is left of the CFO. `response` is the
    /// channel up to a common gain.
    pub(crate) fn decode(
        &mut self,
        symbols: &HeaderSymbols,
        response: &Symbol,
    ) -> Option<(Header, Rotation)> {
        if !pilots_match(symbols, response) {
            return None;
        }
        let (floor, precisions) = precisions(symbols);
        let (rotation, gain) = fit_pilots(symbols, response, &precisions);
        let expected = |index: usize| {
            let (common, phases) = (
                gain * Complex32::cis(rotation.0 * index as f32),
                header_phases(index),
            );
            move |place: usize| common * response[place] * phases[place]
        };
        // All that is not signal is noise.
        let signal = gain.norm_sqr() * response.iter().map(Complex32::norm_sqr).sum::<f32>()
            / CARRIERS as f32;
        let discount = signal.min((1.0 - LEAST_NOISE) * floor);
        self.ratios.clear();
        for (index, (symbol, precisions)) in symbols.iter().zip(&precisions).enumerate() {
            let (expected, places) = (expected(index), Layout::FIRST.data_places(index));
            self.ratios
                .extend(places.iter().map(|&place| usize::from(place)).map(|place| {
                    4.0 * (symbol[place] * expected(place).conj()).re
                        / (floor / precisions[place] - discount)
                }));
        }
        // A hit may leave parity bits unknown, so the CRC has the last word.
        self.quick.start(&self.ratios);
        if self.quick.iterate(QUICK_ITERATIONS).converged {
            self.quick.word(&mut self.word);
        } else {
            self.decoder.start(&self.ratios);
            self.decoder.persist(ITERATIONS, Patience::LONG);
            self.decoder.word(0, &mut self.word);
        }
        BuiltIn::Header
            .code()
            .extract(&self.word, &mut self.message);
        Some((Header::verify(&self.message)?, rotation))
    }
}

/// Each pilot of a symbol, with its place, times the conjugate of what it should be.
fn matched_pilots(
    index: usize,
    symbol: &Symbol,
    response: &Symbol,
) -> [(usize, Complex32); PILOTS.len()] {
    PILOTS.map(|place| {
        (
            place,
            symbol[place] * (response[place] * header_phases(index)[place]).conj(),
        )
    })
}

/// Only the pilots' phases count, so that those which were jammed cannot outweigh the rest.
fn pilots_match(symbols: &HeaderSymbols, response: &Symbol) -> bool {
    let phasor = |index: usize| -> Complex32 {
        let pilots = matched_pilots(index, &symbols[index], response).into_iter();
        pilots
            .map(|(place, pilot)| pilot / symbols[index][place].norm_sqr().sqrt().max(1e-18))
            .sum()
    };
    let (_, sum) = strongest_rotation(&std::array::from_fn::<_, HEADER_SYMBOLS, _>(phasor));
    let chance = HEADER_SYMBOLS as f32
        * PILOTS
            .map(|place| response[place].norm_sqr())
            .iter()
            .sum::<f32>();
    sum.norm_sqr() > LEAST_MATCH * chance
}

/// The energy of a cell that was not jammed, and that over each cell's. The signal counts as noise.
fn precisions(symbols: &HeaderSymbols) -> (f32, Vec<Levels>) {
    let cells = symbols.each_ref().map(|symbol| Residual {
        energy: symbol.map(|cell| cell.norm_sqr()),
        doubt: [0.0; CARRIERS],
    });
    // The third quietest symbol, less the cells that a narrowband signal may have taken.
    let mut levels = cells.each_ref().map(|symbol| {
        let mut energies = symbol.energy;
        let median = *energies
            .select_nth_unstable_by(CARRIERS / 2, f32::total_cmp)
            .1;
        energies
            .iter()
            .map(|energy| energy.min(6.0 * median))
            .sum::<f32>()
            / CARRIERS as f32
    });
    let floor = levels
        .select_nth_unstable_by(2, f32::total_cmp)
        .1
        .max(1e-30)
        * 1.1;
    (floor, NoiseMap::estimate(floor, &cells).precisions(&cells))
}

/// The rotation from symbol to symbol, and the gain on `response` in the first.
fn fit_pilots(
    symbols: &HeaderSymbols,
    response: &Symbol,
    precisions: &[Levels],
) -> (Rotation, Complex32) {
    let (mut phasors, mut weight) = ([Complex32::ZERO; HEADER_SYMBOLS], 0.0);
    for (index, phasor) in phasors.iter_mut().enumerate() {
        for (place, pilot) in matched_pilots(index, &symbols[index], response) {
            *phasor += pilot * precisions[index][place];
            weight += response[place].norm_sqr() * precisions[index][place];
        }
    }
    let (rotation, sum) = strongest_rotation(&phasors);
    (rotation, sum / weight)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::modem::header::Fields;
    use crate::modem::{HEADER_CONTENT, MAX_CELLS};
    use crate::testing::{noise, rng};
    use crate::units::{Station, User};

    fn symbols_of(header: &Header) -> HeaderSymbols {
        *header.symbols().last_chunk().unwrap()
    }

    fn decode(symbols: &HeaderSymbols) -> Option<Header> {
        Some(
            HeaderDecoder::default()
                .decode(symbols, &[Complex32::I; CARRIERS])?
                .0,
        )
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(32))]

        #[test]
        fn a_header_survives_its_own_symbols(
            sender in prop::sample::select(&[Station::User(User::A), Station::User(User::B), Station::Relay, Station::Destination][..]),
            (staggered, spread) in any::<(bool, bool)>(),
            cells in 0..=MAX_CELLS,
            coding in 0..128u8,
            content: [u8; HEADER_CONTENT],
        ) {
            let fields = Fields { version: 2, sender, staggered, cells, coding, spread_over: spread.then_some(0), precoded: false };
            let header = decode(&symbols_of(&Header::new(fields, &content))).unwrap();
            prop_assert_eq!((header.sender(), header.cells(), header.is_spread()), (sender, cells, spread));
            prop_assert_eq!((header.coding(), &header.content()[..27]), (coding, &content[..27]));
            prop_assert!(spread || header.content() == content);
            prop_assert_eq!(header.payload_offset(), if staggered { 33 * 144 } else { 15 * 144 });
        }
    }

    #[test]
    fn a_header_outlives_a_hit_on_half_of_its_symbols_or_on_a_band() {
        let fields = Fields {
            precoded: false,
            version: 2,
            sender: Station::Relay,
            staggered: false,
            cells: 9,
            coding: 1,
            spread_over: None,
        };
        let (header, mut rng) = (Header::new(fields, &[0x5a; HEADER_CONTENT]), rng(1));
        for (symbols, places, power) in [
            (0..6, 0..104, 10.0),
            (3..9, 0..104, 100.0),
            (6..12, 0..104, 10.0),
            (0..12, 40..60, 100.0),
        ] {
            let mut received = symbols_of(&header);
            received
                .as_flattened_mut()
                .iter_mut()
                .for_each(|cell| *cell += noise(&mut rng, 0.1));
            for symbol in &mut received[symbols.clone()] {
                symbol[places.clone()]
                    .iter_mut()
                    .for_each(|cell| *cell += noise(&mut rng, power));
            }
            assert_eq!(decode(&received), Some(header), "{symbols:?}, {places:?}");
        }
    }
}
