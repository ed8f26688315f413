//! The preamble, and the pseudo-random phase sequences that scramble every cell.
//!
//! Rotating each cell by a known phase keeps the peak-to-average power ratio low whatever the data.
//! It also keeps two colliding users from staying at a relative phase where their points coincide.

use std::f64::consts::TAU;
use std::sync::LazyLock;

use num_complex::Complex32;

use crate::modem::numerology::{FFT_SIZE, PREAMBLE_SYMBOLS, PREFIX, Symbol, subcarrier};
use crate::units::{Station, User};

/// Symbols after which a table repeats. It is prime, so that successive frames start at different
/// rows.
const PERIOD: usize = 61;

/// The phase tables for the preamble and header, A's payload, B's payload and the relay's payload.
static TABLES: LazyLock<[Vec<Symbol>; 4]> = LazyLock::new(|| {
    // Marsaglia's xorshift32, written out so that no dependency's update can change it.
    let mut state: u32 = 0x504e_4331;
    let mut phase = |_| {
        state ^= state << 13;
        state ^= state >> 17;
        state ^= state << 5;
        phasor_of(f64::from(state >> 24) / 256.0)
    };
    std::array::from_fn(|_| {
        (0..PERIOD)
            .map(|_| std::array::from_fn(&mut phase))
            .collect()
    })
});

static PREAMBLE: LazyLock<[Symbol; PREAMBLE_SYMBOLS]> = LazyLock::new(|| {
    // Each symbol is cyclically shifted by one more prefix, so that the three symbols with their
    // prefixes form one periodic waveform.
    std::array::from_fn(|symbol| {
        let shift = (PREFIX * (symbol + 1)) as f64 / FFT_SIZE as f64;
        std::array::from_fn(|carrier| {
            preamble_period()[carrier] * phasor_of(shift * f64::from(subcarrier(carrier)))
        })
    })
});

fn phasor_of(cycles: f64) -> Complex32 {
    let (sin, cos) = (TAU * cycles).sin_cos();
    Complex32::new(cos as f32, sin as f32)
}

/// The spectrum of the waveform that the preamble repeats.
pub(crate) fn preamble_period() -> &'static Symbol {
    &TABLES[0][0]
}

/// The preamble, as ordinary symbols.
pub(crate) fn preamble() -> &'static [Symbol; PREAMBLE_SYMBOLS] {
    &PREAMBLE
}

/// The phases of a header's symbol.
pub(crate) fn header_phases(symbol: usize) -> &'static Symbol {
    &TABLES[0][1 + symbol]
}

/// The phases of a payload's symbol.
pub(crate) fn payload_phases(sender: Station, symbol: usize) -> &'static Symbol {
    let table = match sender {
        Station::User(User::A) => 1,
        Station::User(User::B) => 2,
        Station::Relay | Station::Destination => 3,
    };
    &TABLES[table][symbol % PERIOD]
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The expected values were computed apart from this crate, from docs/air-interface.md.
    #[test]
    fn the_phases_are_those_of_air_interface_version_one() {
        let step = |phasor: Complex32| {
            (f64::from(phasor.arg()) / TAU * 256.0)
                .round()
                .rem_euclid(256.0)
        };
        assert_eq!(
            [0, 1, 2, 3].map(|carrier| step(preamble_period()[carrier])),
            [157.0, 175.0, 43.0, 223.0]
        );
        assert_eq!(step(payload_phases(Station::Relay, 60 + 61)[103]), 255.0);
    }
}
