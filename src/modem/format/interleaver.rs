//! Where each data cell of a payload lies in time and frequency.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, PoisonError};

use super::layout::Layout;
use crate::modem::numerology::{CARRIERS, DATA_CARRIERS};

/// For each cell in turn, `symbol * CARRIERS + place`.
///
/// Cells fill one symbol after another, unless they are `spread`. Then any run of them covers all
/// the symbols alike, so that a short hit or a fade takes a little of every frame.
pub(crate) fn cell_map(layout: Layout, symbols: usize, spread: bool) -> Arc<[u32]> {
    /// A link's bursts come in few sizes.
    const KEPT: usize = 8;
    type Made = ((Layout, usize, bool), Arc<[u32]>);
    static LATEST: Mutex<VecDeque<Made>> = Mutex::new(VecDeque::new());
    let (key, mut latest) = (
        (layout, symbols, spread),
        LATEST.lock().unwrap_or_else(PoisonError::into_inner),
    );
    let known = latest
        .iter()
        .position(|(own, _)| *own == key)
        .and_then(|place| latest.remove(place));
    let map = known.map_or_else(|| draw(layout, symbols, spread).into(), |(_, map)| map);
    latest.truncate(KEPT - 1);
    latest.push_front((key, map.clone()));
    map
}

fn draw(layout: Layout, symbols: usize, spread: bool) -> Vec<u32> {
    let places: Vec<_> = (0..symbols)
        .map(|symbol| layout.data_places(symbol))
        .collect();
    let index =
        |symbol: usize, cell: usize| (symbol * CARRIERS) as u32 + u32::from(places[symbol][cell]);
    let mut map = Vec::with_capacity(symbols * DATA_CARRIERS);
    if !spread || symbols < 2 {
        for symbol in 0..symbols {
            map.extend((0..DATA_CARRIERS).map(|cell| index(symbol, cell)));
        }
        return map;
    }
    let stride = stride(symbols);
    for cell in 0..DATA_CARRIERS {
        // An uneven start keeps one symbol from holding the same row of every circulant.
        let mut symbol = cell * cell % symbols;
        map.extend((0..symbols).map(|_| {
            let here = index(symbol, cell);
            symbol += stride;
            symbol -= if symbol >= symbols { symbols } else { 0 };
            here
        }));
    }
    map
}

/// The first number from the golden section of `symbols` on that has no factor in common with it.
fn stride(symbols: usize) -> usize {
    let is_coprime = |&stride: &usize| {
        (2..=stride).all(|factor| !stride.is_multiple_of(factor) || !symbols.is_multiple_of(factor))
    };
    (symbols * 382 / 1000..symbols)
        .filter(|&stride| stride > 0)
        .find(is_coprime)
        .unwrap_or(1)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(48))]

        #[test]
        fn spreading_uses_every_data_cell_once(symbols in 0..400usize) {
            let [mut plain, mut spread] = [false, true].map(|spread| draw(Layout::CURRENT, symbols, spread));
            plain.sort_unstable();
            spread.sort_unstable();
            prop_assert!(plain.is_sorted_by(|a, b| a < b) && plain.len() == 96 * symbols);
            prop_assert_eq!(plain, spread);
        }
    }

    /// The expected values were computed apart from this crate, from docs/air-interface.md.
    #[test]
    fn cells_lie_where_the_air_interface_says() {
        let map = cell_map(Layout::CURRENT, 288, true);
        assert_eq!(
            [0, 1, 287, 288, 5000, 27647].map(|cell| map[cell]),
            [0, 11810, 18246, 146, 24333, 28373]
        );
    }

    #[test]
    fn a_hit_of_twelve_symbols_takes_a_twenty_fourth_of_every_frame() {
        for frame in cell_map(Layout::CURRENT, 288, true).chunks(2304) {
            let hit = frame
                .iter()
                .filter(|&&index| (100..112).contains(&(index / 104)));
            assert_eq!(hit.count(), 96);
        }
    }
}
