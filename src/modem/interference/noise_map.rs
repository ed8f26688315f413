//! The noise on each cell of a burst, other people's signals included.
//!
//! It is a floor, plus an excess on some subcarriers (a spur), in some symbols (a wideband packet)
//! and in some tiles of both (a narrowband packet). An excess counts only if chance cannot explain
//! it, so a quiet channel pays nothing.

use crate::modem::numerology::{CARRIERS, PILOT_SPACING};
use crate::simd::vectorised;

/// One value for each used subcarrier.
pub(crate) type Levels = [f32; CARRIERS];

/// A tile is this many subcarriers wide and symbols long, so each of its lines holds a pilot.
const TILE: usize = PILOT_SPACING;
pub(crate) const GROUPS: usize = CARRIERS / TILE;

/// Standard deviations that an excess must reach. The mean of eight pilots does so by chance in
/// one symbol of two thousand.
const SIGNIFICANT: f32 = 4.5;

/// A single cell with this many times its expected energy was hit, whatever its neighbours show.
const OUTLIER: f32 = 10.0;

/// What one symbol's cells show of the noise.
#[derive(Clone, Copy)]
pub(crate) struct Residual {
    /// The energy that is left when all that is known of the signal is subtracted.
    pub(crate) energy: Levels,
    /// The part of that which the unknown rest of the signal accounts for, on average.
    pub(crate) doubt: Levels,
}

/// The mean of the exponentially distributed ones among `energies`, of which up to two thirds may
/// be far larger. There is at least one.
pub(crate) fn robust_mean(energies: &[f32]) -> f32 {
    /// Values under this many times the mean have [`KEPT_MEAN`] of it.
    const CUT: f32 = 4.0;
    const KEPT_MEAN: f32 = 0.9254;
    const LOWER_QUARTILE: f32 = 0.2877;
    let mut some: Vec<_> = energies
        .iter()
        .copied()
        .step_by(energies.len() / 256 * 2 + 1)
        .collect();
    let quarter = some.len() / 4;
    let mut mean = *some.select_nth_unstable_by(quarter, f32::total_cmp).1 / LOWER_QUARTILE;
    for _ in 0..3 {
        let (mut sums, mut counts) = ([0.0; 8], [0u32; 8]);
        let mut take = |energies: &[f32]| {
            for ((sum, count), &energy) in sums.iter_mut().zip(&mut counts).zip(energies) {
                let kept = energy <= CUT * mean;
                *sum += if kept { energy } else { 0.0 };
                *count += u32::from(kept);
            }
        };
        let (whole, rest) = energies.as_chunks::<8>();
        whole.iter().for_each(|energies| take(energies));
        take(rest);
        let (sum, count) = (sums.iter().sum::<f32>(), counts.iter().sum::<u32>());
        mean = sum / count.max(1) as f32 / KEPT_MEAN;
    }
    mean
}

/// What some cells say of an excess that they share.
#[derive(Clone, Copy, Default)]
struct Tally {
    pull: f32,
    weight: f32,
}

impl Tally {
    fn plus(self, other: Self) -> Self {
        Self {
            pull: self.pull + other.pull,
            weight: self.weight + other.weight,
        }
    }

    /// The excess, or zero if it is not significant.
    fn excess(self) -> f32 {
        if self.pull > SIGNIFICANT * self.weight.sqrt() && self.weight > 0.0 {
            self.pull / self.weight
        } else {
            0.0
        }
    }

    /// The excess that the parts have in common. If `robust`, it is that of the median part.
    fn shared(parts: impl Iterator<Item = Self> + Clone, robust: bool) -> f32 {
        let whole = parts.clone().fold(Self::default(), Self::plus);
        if !robust || whole.excess() == 0.0 {
            return whole.excess();
        }
        let mut each: Vec<_> = parts.map(|part| part.pull / part.weight).collect();
        let middle = each.len() / 2;
        let median = *each.select_nth_unstable_by(middle, f32::total_cmp).1;
        Self {
            pull: whole.pull.min(median * whole.weight),
            ..whole
        }
        .excess()
    }
}

/// The tallies of a burst, in strips one tile long.
struct Strips {
    /// For each symbol, those of its groups of subcarriers.
    across: Vec<[Tally; GROUPS]>,
    /// For each row of tiles, those of its subcarriers.
    along: Vec<[Tally; CARRIERS]>,
}

impl Strips {
    fn by_symbol(&self, robust: bool) -> Vec<f32> {
        self.across
            .iter()
            .map(|groups| Tally::shared(groups.iter().copied(), robust))
            .collect()
    }

    fn by_subcarrier(&self, robust: bool) -> Levels {
        std::array::from_fn(|place| Tally::shared(self.along.iter().map(|row| row[place]), robust))
    }

    fn by_tile(&self) -> Vec<[f32; GROUPS]> {
        let tiles = |row: &[Tally; CARRIERS]| {
            std::array::from_fn(|group| {
                Tally::shared(row[group * TILE..][..TILE].iter().copied(), false)
            })
        };
        self.along.iter().map(tiles).collect()
    }
}

#[inline(always)]
fn grouped<const ANYHOW: bool>(levels: &Levels) -> [f32; GROUPS] {
    let mut sums = [0.0; GROUPS];
    for step in 0..TILE {
        for (group, sum) in sums.iter_mut().enumerate() {
            *sum += levels[if ANYHOW {
                step * GROUPS + group
            } else {
                group * TILE + step
            }];
        }
    }
    sums
}

/// Each excess is in units of the floor.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct NoiseMap {
    pub(crate) floor: f32,
    pub(crate) by_subcarrier: Levels,
    pub(crate) by_symbol: Vec<f32>,
    by_tile: Vec<[f32; GROUPS]>,
}

impl NoiseMap {
    pub(crate) fn flat(floor: f32, symbols: usize) -> Self {
        Self {
            floor,
            by_subcarrier: [0.0; CARRIERS],
            by_symbol: vec![0.0; symbols],
            by_tile: vec![[0.0; GROUPS]; symbols.div_ceil(TILE)],
        }
    }

    /// Each kind of excess is estimated in turn, given the others. Medians go first, so that a line
    /// is not blamed for one that crosses it.
    pub(crate) fn estimate(floor: f32, residuals: &[Residual]) -> Self {
        let mut map = Self::flat(floor, residuals.len());
        let strips = map.tally::<true>(residuals);
        let plain = Self {
            floor,
            by_subcarrier: strips.by_subcarrier(false),
            by_symbol: strips.by_symbol(false),
            by_tile: strips.by_tile(),
        };
        if plain.is_flat() {
            return plain;
        }
        map.by_symbol = map.strips(residuals).by_symbol(true);
        map.by_subcarrier = map.strips(residuals).by_subcarrier(true);
        map.by_tile = map.strips(residuals).by_tile();
        map.by_symbol.fill(0.0);
        map.by_symbol = map.strips(residuals).by_symbol(false);
        map.by_subcarrier.fill(0.0);
        map.by_subcarrier = map.strips(residuals).by_subcarrier(false);
        map
    }

    pub(crate) fn is_flat(&self) -> bool {
        let excesses = [
            &self.by_subcarrier[..],
            &self.by_symbol,
            self.by_tile.as_flattened(),
        ];
        excesses
            .iter()
            .all(|kind| kind.iter().all(|&excess| excess == 0.0))
    }

    /// The excess on each group of subcarriers in a symbol.
    pub(crate) fn by_group(&self, symbol: usize) -> &[f32; GROUPS] {
        &self.by_tile[symbol / TILE]
    }

    /// The noise on a symbol's cells, in units of the floor.
    #[inline(always)]
    fn expected(&self, symbol: usize) -> Levels {
        let mut levels = self.by_subcarrier;
        for (group, tile) in levels
            .as_chunks_mut::<TILE>()
            .0
            .iter_mut()
            .zip(self.by_group(symbol))
        {
            let shared = 1.0 + self.by_symbol[symbol] + tile;
            group.iter_mut().for_each(|level| *level += shared);
        }
        levels
    }

    /// For each cell, the floor over its noise.
    pub(crate) fn precisions(&self, residuals: &[Residual]) -> Vec<Levels> {
        let (unit, mut precisions) = (self.floor.recip(), Vec::with_capacity(residuals.len()));
        vectorised(
            #[inline(always)]
            || {
                for (symbol, residual) in residuals.iter().enumerate() {
                    let mut levels = self.expected(symbol);
                    for ((level, energy), doubt) in
                        levels.iter_mut().zip(&residual.energy).zip(&residual.doubt)
                    {
                        let hit = energy * unit > OUTLIER * (doubt * unit + *level);
                        *level = 1.0 / if hit { energy * unit } else { *level };
                    }
                    precisions.push(levels);
                }
            },
        );
        precisions
    }

    fn strips(&self, residuals: &[Residual]) -> Strips {
        self.tally::<false>(residuals)
    }

    /// A cell's weight is the inverse of its energy's variance, so pilots count most.
    ///
    /// Most bursts need only the `FIRST` look. Its map is flat, and it needs only the sum of a
    /// symbol's groups, so it takes their subcarriers as they lie in the vectors.
    fn tally<const FIRST: bool>(&self, residuals: &[Residual]) -> Strips {
        let unit = self.floor.recip();
        let mut strips = Strips {
            across: Vec::with_capacity(residuals.len()),
            along: Vec::new(),
        };
        for (row, residuals) in residuals.chunks(TILE).enumerate() {
            let [mut pulls, mut weights] = [[0.0; CARRIERS]; 2];
            vectorised(
                #[inline(always)]
                || {
                    for (symbol, residual) in (row * TILE..).zip(residuals) {
                        let (mut pull, mut weight) = (
                            [0.0; CARRIERS],
                            if FIRST {
                                [1.0; CARRIERS]
                            } else {
                                self.expected(symbol)
                            },
                        );
                        for place in 0..CARRIERS {
                            let expected = weight[place] + residual.doubt[place] * unit;
                            weight[place] = 1.0 / (expected * expected);
                            pull[place] =
                                weight[place] * (residual.energy[place] * unit - expected);
                            pulls[place] += pull[place];
                            weights[place] += weight[place];
                        }
                        let (pull, weight) = (grouped::<FIRST>(&pull), grouped::<FIRST>(&weight));
                        strips.across.push(std::array::from_fn(|group| Tally {
                            pull: pull[group],
                            weight: weight[group],
                        }));
                    }
                },
            );
            strips.along.push(std::array::from_fn(|place| Tally {
                pull: pulls[place],
                weight: weights[place],
            }));
        }
        strips
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::modem::format::layout::Layout;
    use crate::testing::{noise, rng};
    use crate::units::Station;

    /// Unknown data 20 dB over a floor of one, with pilots, and this excess.
    fn residuals(excess: impl Fn(usize, usize) -> f32) -> Vec<Residual> {
        let mut rng = rng(1);
        let residual = |symbol| {
            let mut doubt = [100.0; CARRIERS];
            Layout::CURRENT
                .pilots(Station::Relay, symbol)
                .for_each(|place| doubt[place] = 0.0);
            let energy = |place: usize| {
                noise(&mut rng, 1.0 + doubt[place] + excess(symbol, place)).norm_sqr()
            };
            Residual {
                energy: std::array::from_fn(energy),
                doubt,
            }
        };
        (0..286).map(residual).collect()
    }

    #[test]
    fn plain_noise_leaves_nearly_every_cell_at_the_floor() {
        let residuals = residuals(|_, _| 0.0);
        let precisions = NoiseMap::estimate(1.0, &residuals).precisions(&residuals);
        let doubted = precisions
            .as_flattened()
            .iter()
            .filter(|&&precision| precision < 1.0);
        assert!(doubted.count() < 286 * 104 / 50);
    }

    #[test]
    fn a_spur_and_both_kinds_of_packet_are_each_found_where_they_are() {
        let excess = |symbol, place| match (symbol, place) {
            (40..45, _) => 1000.0,
            (130..169, 26..39) => 8000.0,
            (_, 70) => 30.0,
            _ => 0.0,
        };
        let residuals = residuals(excess);
        let precisions = NoiseMap::estimate(1.0, &residuals).precisions(&residuals);
        let wrong = |&(symbol, place): &(usize, usize)| {
            !(0.25..4.0).contains(&(precisions[symbol][place] * (1.0 + excess(symbol, place))))
        };
        let cells = (0..286).flat_map(|symbol| (0..104).map(move |place| (symbol, place)));
        let (hit, clean): (Vec<_>, Vec<_>) =
            cells.partition(|&(symbol, place)| excess(symbol, place) > 0.0);
        assert!(hit.into_iter().filter(wrong).count() < 30);
        assert!(clean.into_iter().filter(wrong).count() < 300);
    }

    #[test]
    fn the_robust_mean_ignores_half_of_the_values_if_they_are_far_larger() {
        let mut rng = rng(1);
        for jammed in [1.0, 1000.0] {
            let energy =
                |index: usize| noise(&mut rng, if index < 2000 { jammed } else { 1.0 }).norm_sqr();
            let mean = robust_mean(&(0..4000).map(energy).collect::<Vec<_>>());
            assert!((mean - 1.0).abs() < 0.08, "{mean}");
        }
    }
}
