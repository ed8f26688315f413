//! Where a burst's pilots, data cells and gaps lie, in each version of the air interface.

use crate::modem::numerology::{
    CARRIERS, DATA_CARRIERS, LEAD_SYMBOLS, PILOT_SPACING, PILOTS, STAGGER_SYMBOLS, TAIL,
    TRAINING_SYMBOLS,
};
use crate::units::{Station, User};

/// Each symbol starts filling its cells this many data subcarriers further on. A faded subcarrier
/// would otherwise hit the same row of every circulant of the LDPC code, and so a whole chain of
/// parity bits.
const CELL_STRIDE: usize = 37;

/// The data subcarriers' indices, for each index that the lowest pilot can have. Each list is
/// stored twice in a row, so that any cyclic shift of it is a slice.
static DATA_INDICES: [[u8; 2 * DATA_CARRIERS]; PILOT_SPACING] = {
    let mut carriers = [[0; 2 * DATA_CARRIERS]; PILOT_SPACING];
    let mut first = 0;
    while first < PILOT_SPACING {
        let mut cell = 0;
        while cell < 2 * DATA_CARRIERS {
            let (group, within) = (cell / (PILOT_SPACING - 1), cell % (PILOT_SPACING - 1));
            let carrier = group * PILOT_SPACING + within + (within >= first) as usize;
            carriers[first][cell] = (carrier % CARRIERS) as u8;
            cell += 1;
        }
        first += 1;
    }
    carriers
};

/// Where the parts of a burst lie.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Layout {
    /// Symbols of lead-in before the preamble.
    pub(crate) lead: usize,
    /// Symbols for which a staggered burst pauses after its header.
    pub(crate) pause: usize,
    /// Samples of zero after the last symbol.
    pub(crate) tail: usize,
    /// Subcarriers by which the scattered pilots move from one payload symbol to the next.
    pub(crate) pilot_stride: usize,
}

impl Layout {
    /// The layout of version 1, with fixed pilots. Every version uses it for the header.
    pub(crate) const FIRST: Self = Self {
        lead: 0,
        pause: TRAINING_SYMBOLS + 1,
        tail: 0,
        pilot_stride: 0,
    };

    /// With this stride, four symbols of one user's pilots resolve every delay within the cyclic
    /// prefix.
    pub(crate) const CURRENT: Self = Self {
        lead: LEAD_SYMBOLS,
        pause: STAGGER_SYMBOLS,
        tail: TAIL,
        pilot_stride: 7,
    };

    /// The subcarrier indices of a station's pilots in a symbol. The two users have alternate
    /// pilots, so that each user's channel can be tracked alone.
    #[inline]
    pub(crate) fn pilots(self, station: Station, symbol: usize) -> impl Iterator<Item = usize> {
        let first = usize::from(station == Station::User(User::B));
        let (step, shift) = (pilot_step(station), self.pilot_stride * symbol % CARRIERS);
        (0..pilot_count(station)).map(move |pilot| {
            let carrier = PILOTS[first + pilot * step] + shift;
            if carrier < CARRIERS {
                carrier
            } else {
                carrier - CARRIERS
            }
        })
    }

    /// The subcarrier indices of a symbol's data cells, in the order in which they are filled.
    pub(crate) fn data_carriers(self, symbol: usize) -> &'static [u8] {
        let first_pilot = (PILOTS[0] + self.pilot_stride * symbol) % PILOT_SPACING;
        &DATA_INDICES[first_pilot][symbol * CELL_STRIDE % DATA_CARRIERS..][..DATA_CARRIERS]
    }
}

#[inline]
fn pilot_step(station: Station) -> usize {
    1 + usize::from(matches!(station, Station::User(_)))
}

/// The number of a station's pilots in one symbol.
#[inline]
pub(crate) fn pilot_count(station: Station) -> usize {
    PILOTS.len() / pilot_step(station)
}

/// The amplitude of a station's pilots. A user has half of the pilots, at twice the power.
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
                let data = layout
                    .data_carriers(symbol)
                    .iter()
                    .map(|&carrier| carrier.into());
                let mut carriers: Vec<_> = pilots.into_iter().flatten().chain(data).collect();
                carriers.sort_unstable();
                assert!(carriers.into_iter().eq(0..104), "symbol {symbol}");
            }
        }
        assert_eq!(Layout::FIRST.data_carriers(3)[..2], [16, 17]);
    }

    #[test]
    fn a_users_pilots_visit_every_subcarrier_in_26_symbols() {
        let pilots = |symbol| Layout::CURRENT.pilots(Station::User(User::B), symbol);
        let mut carriers: Vec<_> = (5..31).flat_map(pilots).collect();
        carriers.sort_unstable();
        assert!(carriers.into_iter().eq(0..104));
    }
}
