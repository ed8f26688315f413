//! Demaps and decodes the header: BPSK, under an LDPC code and a CRC.
//!
//! The preamble gives the channel up to a common gain, and the header's pilots give that gain and
//! the residual CFO. Each cell's LLR is then `4 Re(y h*) / N0`, with its own estimate of `N0`.

use num_complex::Complex32;

use crate::code::BuiltIn;
use crate::decode::{
    Alphabet, EarlyTermination, Graph, Iterate, MinSum, MinSumRule, Schedule, SumProduct,
};
use crate::modem::dsp::periodogram::{Rotation, periodogram_peak};
use crate::modem::format::layout::Layout;
use crate::modem::format::sequences::header_phases;
use crate::modem::header::Header;
use crate::modem::interference::noise_map::{NoiseMap, PerCarrier, Residual};
use crate::modem::numerology::{CARRIERS, DATA_CARRIERS, HEADER_SYMBOLS, PILOTS, Symbol};
use crate::simd::Backend;

/// Limits on sum-product and on min-sum. Chosen by hand: a header that needs more than 30
/// iterations rarely decodes at all.
const ITERATIONS: u32 = 30;
const MIN_SUM_ITERATIONS: u32 = 6;

/// The threshold on the pilots' correlation power, relative to its mean on noise. A header at -3 dB
/// SNR gives about 25, and a wrong timing passes once in thirty times.
const PILOT_THRESHOLD: f32 = 5.0;

/// Under this correlation, sum-product is tried only if min-sum leaves less than that share of the checks
/// unsatisfied. Wrong timings give 5 to 7 and a share of 0.32 to 0.47, and would waste its time.
const CLEAR_PILOTS: f32 = 8.0;
const UNDECODED_SHARE: f32 = 0.32;

/// At least this fraction of the received power is taken as noise, to allow for the error of the
/// channel estimate. Chosen by hand.
const MIN_NOISE_FRACTION: f32 = 0.05;

pub(crate) type HeaderSymbols = [Symbol; HEADER_SYMBOLS];

pub(crate) struct HeaderDecoder {
    /// Min-sum decodes most headers, and sum-product is tried when it fails.
    min_sum: MinSum,
    decoder: SumProduct,
    llrs: Vec<f32>,
    word: Vec<u8>,
    message: Vec<u8>,
}

impl Default for HeaderDecoder {
    fn default() -> Self {
        let code = BuiltIn::Header.code();
        let graph = Graph::new(code.matrix());
        Self {
            min_sum: MinSum::new(code.matrix(), MinSumRule::Corrected, Backend::best())
                .expect("a code of circulants"),
            decoder: SumProduct::new(graph.into(), Alphabet::binary(), Schedule::Layered),
            word: Vec::new(),
            llrs: Vec::new(),
            message: Vec::new(),
        }
    }
}

impl HeaderDecoder {
    /// The header, if these symbols hold one, and the residual CFO. Each port comes with its
    /// channel, up to a common gain. The LLRs of the ports whose pilots match are added.
    pub(crate) fn decode(
        &mut self,
        ports: &[(HeaderSymbols, &Symbol)],
    ) -> Option<(Header, Rotation)> {
        self.llrs.clear();
        let scores = ports
            .iter()
            .map(|port| (port, pilot_correlation(&port.0, port.1)));
        let present: Vec<_> = scores
            .filter(|&(_, score)| score > PILOT_THRESHOLD)
            .collect();
        let measured =
            (present.iter()).map(|((symbols, response), _)| self.add_llrs(symbols, response));
        let (rotation, _) = measured.max_by(|a, b| a.1.total_cmp(&b.1))?;
        let has_clear_pilots = present.iter().any(|&(_, score)| score > CLEAR_PILOTS);
        Some((self.decode_llrs(has_clear_pilots)?, rotation))
    }

    /// Adds one port's LLRs. Returns its residual CFO, and the signal's share of its power.
    fn add_llrs(&mut self, symbols: &HeaderSymbols, response: &Symbol) -> (Rotation, f32) {
        let (floor, precisions) = precisions(symbols);
        let (rotation, gain) = fit_pilots(symbols, response, &precisions);
        let expected = |index: usize| {
            let (common, phases) = (
                gain * Complex32::cis(rotation.0 * index as f32),
                header_phases(index),
            );
            move |carrier: usize| common * response[carrier] * phases[carrier]
        };
        // A cell's noise variance is its estimated total power minus the signal's.
        let signal = gain.norm_sqr() * response.iter().map(Complex32::norm_sqr).sum::<f32>()
            / CARRIERS as f32;
        let signal_part = signal.min((1.0 - MIN_NOISE_FRACTION) * floor);
        self.llrs.resize(HEADER_SYMBOLS * DATA_CARRIERS, 0.0);
        for (index, llrs) in self.llrs.chunks_mut(DATA_CARRIERS).enumerate() {
            let (expected, carriers) = (expected(index), Layout::FIRST.data_carriers(index));
            for (llr, carrier) in llrs
                .iter_mut()
                .zip(carriers.iter().map(|&it| usize::from(it)))
            {
                *llr += 4.0 * (symbols[index][carrier] * expected(carrier).conj()).re
                    / (floor / precisions[index][carrier] - signal_part);
            }
        }
        (rotation, signal / floor)
    }

    fn decode_llrs(&mut self, has_clear_pilots: bool) -> Option<Header> {
        // Interference may leave some parity checks unsatisfied, so only the CRC decides.
        self.min_sum.start(&self.llrs);
        if self.min_sum.iterate(MIN_SUM_ITERATIONS).converged {
            self.min_sum.word(&mut self.word);
        } else {
            let checks = BuiltIn::Header.code().matrix().rows() as f32;
            if !has_clear_pilots
                && self.min_sum.syndrome_weight() as f32 >= UNDECODED_SHARE * checks
            {
                return None;
            }
            self.decoder.start(&self.llrs);
            self.decoder
                .iterate_until_stalled(ITERATIONS, EarlyTermination::LONG);
            self.decoder.word(0, &mut self.word);
        }
        BuiltIn::Header
            .code()
            .extract(&self.word, &mut self.message);
        Header::verify(&self.message)
    }
}

/// Each pilot's subcarrier index, and `y (h x)*`: the received pilot times the conjugate of the
/// expected one.
fn matched_pilots(
    index: usize,
    symbol: &Symbol,
    response: &Symbol,
) -> [(usize, Complex32); PILOTS.len()] {
    PILOTS.map(|carrier| {
        (
            carrier,
            symbol[carrier] * (response[carrier] * header_phases(index)[carrier]).conj(),
        )
    })
}

/// A cheap test for whether a header is there at all: the pilots' correlation power at the best
/// CFO, relative to its mean on noise.
/// Each received pilot is normalised, so that jammed ones cannot outweigh the rest.
fn pilot_correlation(symbols: &HeaderSymbols, response: &Symbol) -> f32 {
    let phasor = |index: usize| -> Complex32 {
        let pilots = matched_pilots(index, &symbols[index], response).into_iter();
        pilots
            .map(|(carrier, pilot)| pilot / symbols[index][carrier].norm_sqr().sqrt().max(1e-18))
            .sum()
    };
    let (_, sum) = periodogram_peak(&std::array::from_fn::<_, HEADER_SYMBOLS, _>(phasor));
    let noise_level = HEADER_SYMBOLS as f32
        * PILOTS
            .map(|carrier| response[carrier].norm_sqr())
            .iter()
            .sum::<f32>();
    sum.norm_sqr() / noise_level
}

/// The power of a cell without interference, and that divided by each cell's estimated power. Both
/// include the signal, which is not known yet.
fn precisions(symbols: &HeaderSymbols) -> (f32, Vec<PerCarrier>) {
    let cells = symbols.each_ref().map(|symbol| Residual {
        energy: symbol.map(|cell| cell.norm_sqr()),
        signal_variance: [0.0; CARRIERS],
    });
    // The floor comes from the third weakest symbol, with its cells clipped against narrowband
    // interference.
    let mut levels = cells.each_ref().map(|symbol| {
        // Positive floats are ordered as their bits are.
        let median = f32::from_bits(
            *symbol
                .energy
                .map(f32::to_bits)
                .select_nth_unstable(CARRIERS / 2)
                .1,
        );
        symbol
            .energy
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

/// The residual CFO, and the weighted LS estimate of the gain on `response` in the first symbol.
fn fit_pilots(
    symbols: &HeaderSymbols,
    response: &Symbol,
    precisions: &[PerCarrier],
) -> (Rotation, Complex32) {
    let (mut phasors, mut weight) = ([Complex32::ZERO; HEADER_SYMBOLS], 0.0);
    for (index, phasor) in phasors.iter_mut().enumerate() {
        for (carrier, pilot) in matched_pilots(index, &symbols[index], response) {
            *phasor += pilot * precisions[index][carrier];
            weight += response[carrier].norm_sqr() * precisions[index][carrier];
        }
    }
    let (rotation, sum) = periodogram_peak(&phasors);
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
                .decode(&[(*symbols, &[Complex32::I; CARRIERS])])?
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
        for (symbols, carriers, power) in [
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
                symbol[carriers.clone()]
                    .iter_mut()
                    .for_each(|cell| *cell += noise(&mut rng, power));
            }
            assert_eq!(decode(&received), Some(header), "{symbols:?}, {carriers:?}");
        }
    }
}
