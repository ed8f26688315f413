//! The time-frequency interleaver: where each data cell of a payload lies.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, PoisonError};

use super::layout::Layout;
use crate::modem::numerology::{CARRIERS, DATA_CARRIERS};

/// For each data cell in turn, its position `symbol * CARRIERS + carrier` in the payload.
///
/// Without `spread`, cells fill one symbol after another. With it, consecutive cells go to symbols
/// far apart, so that a pulse of interference or a fade costs every frame a little, and no frame
/// much.
pub(crate) fn cell_map(layout: Layout, symbols: usize, spread: bool) -> Arc<[u32]> {
    /// A link's bursts come in few sizes, so a small cache of the latest maps serves nearly all.
    const CACHE_SIZE: usize = 8;
    type Entry = ((Layout, usize, bool), Arc<[u32]>);
    static CACHE: Mutex<VecDeque<Entry>> = Mutex::new(VecDeque::new());
    let (key, mut cache) = (
        (layout, symbols, spread),
        CACHE.lock().unwrap_or_else(PoisonError::into_inner),
    );
    let cached = cache
        .iter()
        .position(|(entry_key, _)| *entry_key == key)
        .and_then(|position| cache.remove(position));
    let map = cached.map_or_else(|| build(layout, symbols, spread).into(), |(_, map)| map);
    cache.truncate(CACHE_SIZE - 1);
    cache.push_front((key, map.clone()));
    map
}

fn build(layout: Layout, symbols: usize, spread: bool) -> Vec<u32> {
    let carriers: Vec<_> = (0..symbols)
        .map(|symbol| layout.data_carriers(symbol))
        .collect();
    let index =
        |symbol: usize, cell: usize| (symbol * CARRIERS) as u32 + u32::from(carriers[symbol][cell]);
    let mut map = Vec::with_capacity(symbols * DATA_CARRIERS);
    if !spread || symbols < 2 {
        for symbol in 0..symbols {
            map.extend((0..DATA_CARRIERS).map(|cell| index(symbol, cell)));
        }
        return map;
    }
    let stride = stride(symbols);
    for cell in 0..DATA_CARRIERS {
        // The quadratic offset keeps one symbol from holding the same row of every circulant.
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

/// The first number from `0.382 * symbols` on (the golden section) that is coprime to `symbols`.
/// Stepping by it visits every symbol once, and any few steps spread evenly.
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
            let [mut plain, mut spread] = [false, true].map(|spread| build(Layout::CURRENT, symbols, spread));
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
