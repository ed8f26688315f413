//! What differs between the versions of the air interface, as data for the one receiver.

use crate::modem::numerology::{
    CARRIERS, DATA_CARRIERS, HEAD_SYMBOLS, LEAD_SYMBOLS, PILOT_SPACING, PILOTS, STAGGER_SYMBOLS,
    TAIL,
};
use crate::units::{Station, User};

/// Each symbol starts its cells this many data carriers further on. A faded carrier would
/// otherwise hit the same row of every circulant, and so a whole chain of parity bits.
const CELL_STRIDE: usize = 37;

/// The data carriers for each place of the first pilot, twice over.
static DATA_PLACES: [[u8; 2 * DATA_CARRIERS]; PILOT_SPACING] = {
    let mut places = [[0; 2 * DATA_CARRIERS]; PILOT_SPACING];
    let mut first = 0;
    while first < PILOT_SPACING {
        let mut cell = 0;
        while cell < 2 * DATA_CARRIERS {
            let (group, within) = (cell / (PILOT_SPACING - 1), cell % (PILOT_SPACING - 1));
            let place = group * PILOT_SPACING + within + (within >= first) as usize;
            places[first][cell] = (place % CARRIERS) as u8;
            cell += 1;
        }
        first += 1;
    }
    places
};

/// Where the parts of a burst lie.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Layout {
    /// Symbols before the preamble.
    pub(crate) lead: usize,
    /// Symbols for which a staggered burst pauses.
    pub(crate) pause: usize,
    /// Zeros after the last symbol.
    pub(crate) tail: usize,
    /// Places by which the pilots move with each symbol of the payload.
    pilot_stride: usize,
}

impl Layout {
    /// That of version 1, and of the head in any.
    pub(crate) const FIRST: Self = Self {
        lead: 0,
        pause: HEAD_SYMBOLS + 1,
        tail: 0,
        pilot_stride: 0,
    };

    /// With this stride, four symbols of one user's pilots tell all echoes in the prefix apart.
    pub(crate) const CURRENT: Self = Self {
        lead: LEAD_SYMBOLS,
        pause: STAGGER_SYMBOLS,
        tail: TAIL,
        pilot_stride: 7,
    };

    /// The places of a station's pilots in a symbol. The users take turns, so that each is tracked
    /// alone.
    #[inline]
    pub(crate) fn pilots(self, station: Station, symbol: usize) -> impl Iterator<Item = usize> {
        let first = usize::from(station == Station::User(User::B));
        let (step, shift) = (pilot_step(station), self.pilot_stride * symbol % CARRIERS);
        (0..pilot_count(station)).map(move |pilot| {
            let place = PILOTS[first + pilot * step] + shift;
            if place < CARRIERS {
                place
            } else {
                place - CARRIERS
            }
        })
    }

    /// The places of a symbol's data cells, in the order in which they are filled.
    pub(crate) fn data_places(self, symbol: usize) -> &'static [u8] {
        let first_pilot = (PILOTS[0] + self.pilot_stride * symbol) % PILOT_SPACING;
        &DATA_PLACES[first_pilot][symbol * CELL_STRIDE % DATA_CARRIERS..][..DATA_CARRIERS]
    }
}

#[inline]
fn pilot_step(station: Station) -> usize {
    1 + usize::from(matches!(station, Station::User(_)))
}

/// A station's pilots in one symbol.
#[inline]
pub(crate) fn pilot_count(station: Station) -> usize {
    PILOTS.len() / pilot_step(station)
}

/// The amplitude of a station's pilots. A user has half of them, at twice the power.
pub(crate) fn pilot_amplitude(station: Station) -> f32 {
    (PILOTS.len() as f32 / pilot_count(station) as f32).sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pilots_and_data_share_out_every_symbol() {
        for layout in [Layout::FIRST, Layout::CURRENT] {
            for symbol in 0..200 {
                let pilots = User::BOTH.map(|user| layout.pilots(Station::User(user), symbol));
                let data = layout.data_places(symbol).iter().map(|&place| place.into());
                let mut places: Vec<_> = pilots.into_iter().flatten().chain(data).collect();
                places.sort_unstable();
                assert!(places.into_iter().eq(0..104), "symbol {symbol}");
            }
        }
        assert_eq!(Layout::FIRST.data_places(3)[..2], [16, 17]);
    }

    #[test]
    fn a_users_pilots_visit_every_subcarrier_in_26_symbols() {
        let pilots = |symbol| Layout::CURRENT.pilots(Station::User(User::B), symbol);
        let mut places: Vec<_> = (5..31).flat_map(pilots).collect();
        places.sort_unstable();
        assert!(places.into_iter().eq(0..104));
    }
}
