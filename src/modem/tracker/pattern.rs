//! Which cells have LS estimates, and how values for each subcarrier are laid out to match them.
//!
//! The cells lie on *tracks*. A track has one cell in each symbol, and its subcarrier moves by a fixed
//! stride from one symbol to the next. Each pilot makes a track. Code-aided estimation has one on every
//! subcarrier, with a stride of zero. A vector holds one track's cells in a *block* of eight symbols.

use num_complex::Complex32;

use crate::modem::format::layout::Layout;
use crate::modem::interference::noise_map::PerCarrier;
use crate::modem::numerology::{CARRIERS, SUBCARRIERS, Symbol};
use crate::simd::*;
use crate::units::Station;

/// Symbols in a block.
pub(super) const BLOCK: usize = EIGHT;

/// The tracks' subcarriers are listed so that those of any block lie side by side.
#[derive(Debug)]
pub(super) struct Pattern {
    /// The list, as subcarrier indices.
    carriers: Vec<u8>,
    /// The same as signed subcarrier numbers.
    numbers: Vec<f32>,
    /// Where each track starts in it.
    starts: Vec<usize>,
    /// How far a track moves along it in a block.
    advance: usize,
}

/// A complex value for each entry of a pattern's list: the real parts, and the imaginary parts.
pub(super) struct Listed(pub(super) [Vec<f32>; 2]);

impl Pattern {
    pub(super) fn of_pilots(layout: Layout, station: Station) -> Self {
        let firsts = layout.pilots(station, 0);
        if layout.pilot_stride == 0 {
            return Self::on_fixed(firsts);
        }
        // The stride is coprime to the number of subcarriers, so all tracks follow one cycle.
        let cycle = (0..CARRIERS + BLOCK).map(|step| (step * layout.pilot_stride % CARRIERS) as u8);
        let carriers: Vec<_> = cycle.collect();
        let start = |first| carriers.iter().position(|&own| usize::from(own) == first);
        Self::new(firsts.filter_map(start).collect(), BLOCK, carriers)
    }

    pub(super) fn of_all_cells() -> Self {
        Self::on_fixed(0..CARRIERS)
    }

    fn on_fixed(carriers: impl Iterator<Item = usize>) -> Self {
        let carriers: Vec<_> = carriers
            .flat_map(|carrier| [carrier as u8; BLOCK])
            .collect();
        Self::new((0..carriers.len()).step_by(BLOCK).collect(), 0, carriers)
    }

    fn new(starts: Vec<usize>, advance: usize, carriers: Vec<u8>) -> Self {
        let numbers = carriers
            .iter()
            .map(|&carrier| SUBCARRIERS[usize::from(carrier)])
            .collect();
        Self {
            carriers,
            numbers,
            starts,
            advance,
        }
    }

    pub(super) fn tracks(&self) -> usize {
        self.starts.len()
    }

    /// Where a track's cells in a block lie in the list.
    #[inline(always)]
    pub(super) fn position(&self, track: usize, block: usize) -> usize {
        let position = self.starts[track] + self.advance * block % CARRIERS;
        if self.advance > 0 && position >= CARRIERS {
            position - CARRIERS
        } else {
            position
        }
    }

    /// The indices of the subcarriers at a position.
    #[inline(always)]
    pub(super) fn carriers(&self, position: usize) -> &[u8] {
        &self.carriers[position..][..BLOCK]
    }

    /// Their signed numbers.
    #[inline(always)]
    pub(super) fn numbers<S: Simd>(&self, simd: S, position: usize) -> RealLanes<S> {
        load_vector(simd, &self.numbers, position)
    }

    /// A response, in the order of the list.
    pub(super) fn list(&self, response: &Symbol) -> Listed {
        let part = |of: fn(Complex32) -> f32| {
            self.carriers
                .iter()
                .map(|&carrier| of(response[usize::from(carrier)]))
                .collect()
        };
        Listed([part(|value| value.re), part(|value| value.im)])
    }

    /// A zero for each entry of the list.
    pub(super) fn zeros(&self) -> Vec<f32> {
        vec![0.0; self.carriers.len()]
    }

    /// The sum of each subcarrier's entries.
    pub(super) fn totals(&self, listed: &[f32]) -> PerCarrier {
        let mut totals = [0.0; CARRIERS];
        for (&carrier, value) in self.carriers.iter().zip(listed) {
            totals[usize::from(carrier)] += value;
        }
        totals
    }
}

impl Listed {
    #[inline(always)]
    pub(super) fn at<S: Simd>(&self, simd: S, position: usize) -> ComplexLanes<S> {
        let [re, im] = &self.0;
        ComplexLanes {
            re: load_vector(simd, re, position),
            im: load_vector(simd, im, position),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::units::User;

    #[test]
    fn the_tracks_follow_the_pilots_of_each_layout() {
        for layout in [Layout::FIRST, Layout::CURRENT] {
            for station in [Station::User(User::B), Station::Relay] {
                let pattern = Pattern::of_pilots(layout, station);
                for symbol in 0..300 {
                    let carrier = |track| {
                        pattern.carriers(pattern.position(track, symbol / BLOCK))[symbol % BLOCK]
                    };
                    let tracks = (0..pattern.tracks()).map(|track| usize::from(carrier(track)));
                    assert!(tracks.eq(layout.pilots(station, symbol)), "{symbol}");
                }
            }
        }
    }
}
