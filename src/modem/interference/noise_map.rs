//! Estimates the variance of noise plus interference on each cell of a burst.
//!
//! ```text
//! variance[n, k] = floor (1 + by_subcarrier[k] + by_symbol[n] + by_tile[n / 13, k / 13])
//! ```
//!
//! The three *excesses* model a spur on one subcarrier, a wideband packet in some symbols, and a
//! narrowband packet in a tile of both. Each is zero unless a score test finds it significant, so a
//! channel without interference loses almost nothing.

use crate::modem::numerology::{CARRIERS, PILOT_SPACING};
use crate::simd::vectorised;

/// One real value for each used subcarrier.
pub(crate) type PerCarrier = [f32; CARRIERS];

/// A tile is this many subcarriers wide and symbols long, so each of its rows and columns holds a
/// pilot.
const TILE: usize = PILOT_SPACING;
/// Tiles across the band.
pub(crate) const GROUPS: usize = CARRIERS / TILE;

/// The score test's threshold, in standard deviations. With eight pilots it gives a false alarm in
/// one symbol of two thousand.
const SIGNIFICANCE: f32 = 4.5;

/// A burst's noise is taken as flat unless one of its tests passes this higher threshold. A long burst
/// has a thousand tests, so the lower one would send most clean bursts through the whole estimation.
const BURST_SIGNIFICANCE: f32 = 7.0;

/// A single cell with this many times its expected energy counts as hit, whatever its neighbours
/// show. Gaussian noise does that with a probability of `e^-10`, or 5e-5.
const OUTLIER: f32 = 10.0;

/// One symbol's cells, after the known part of the signal is subtracted.
#[derive(Clone, Copy)]
pub(crate) struct Residual {
    /// `|y - h E[x]|²`.
    pub(crate) energy: PerCarrier,
    /// `|h|² Var[x]`: the part of that energy which is expected from unknown data. Zero on a pilot.
    pub(crate) signal_variance: PerCarrier,
}

impl Residual {
    pub(crate) const ZERO: Self = Self {
        energy: [0.0; CARRIERS],
        signal_variance: [0.0; CARRIERS],
    };
}

/// The mean of exponentially distributed `energies`, of which up to two thirds may be far larger
/// outliers. It starts from the lower quartile, and then iterates a trimmed mean. `energies` must
/// not be empty.
pub(crate) fn robust_mean(energies: &[f32]) -> f32 {
    /// Values above this many times the mean are left out.
    const TRIM: f32 = 4.0;
    /// The mean of a unit exponential below 4: `(1 - 5 e^-4) / (1 - e^-4)`.
    const KEPT_MEAN: f32 = 0.9254;
    /// The lower quartile of a unit exponential: `-ln(3/4)`.
    const LOWER_QUARTILE: f32 = 0.2877;
    // Positive floats are ordered as their bits are.
    let subsample = energies.iter().step_by(energies.len() / 256 * 2 + 1);
    let mut subsample: Vec<_> = subsample.map(|energy| energy.to_bits()).collect();
    let quarter = subsample.len() / 4;
    let mut mean = f32::from_bits(*subsample.select_nth_unstable(quarter).1) / LOWER_QUARTILE;
    for _ in 0..3 {
        let (mut sums, mut counts) = ([0.0; 8], [0u32; 8]);
        let mut take = |energies: &[f32]| {
            for ((sum, count), &energy) in sums.iter_mut().zip(&mut counts).zip(energies) {
                let kept = energy <= TRIM * mean;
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

/// A score test for an excess that some cells share. A cell's energy `e` is taken as exponential,
/// with a mean of `m` if there is no excess.
#[derive(Clone, Copy, Default)]
struct ScoreTest {
    /// `Σ (e - m) / m²`.
    score: f32,
    /// The Fisher information `Σ 1 / m²`, which is the variance of the score.
    weight: f32,
}

impl ScoreTest {
    fn plus(self, other: Self) -> Self {
        Self {
            score: self.score + other.score,
            weight: self.weight + other.weight,
        }
    }

    fn total(parts: impl Iterator<Item = Self>) -> Self {
        parts.fold(Self::default(), Self::plus)
    }

    /// Whether the score is more than so many standard deviations.
    fn exceeds(self, deviations: f32) -> bool {
        self.score > deviations * self.weight.sqrt() && self.weight > 0.0
    }

    /// The estimate `score / weight`, or zero if the score is not significant.
    fn excess(self) -> f32 {
        if self.exceeds(SIGNIFICANCE) {
            self.score / self.weight
        } else {
            0.0
        }
    }

    /// The excess that the parts have in common. If `robust`, it is at most that of the median
    /// part.
    fn shared(parts: impl Iterator<Item = Self> + Clone, robust: bool) -> f32 {
        let whole = Self::total(parts.clone());
        if !robust || whole.excess() == 0.0 {
            return whole.excess();
        }
        let mut each: Vec<_> = parts.map(|part| part.score / part.weight).collect();
        let middle = each.len() / 2;
        let median = *each.select_nth_unstable_by(middle, f32::total_cmp).1;
        Self {
            score: whole.score.min(median * whole.weight),
            ..whole
        }
        .excess()
    }
}

/// A burst's tests, each over one row or column of one tile.
struct ScoreTests {
    /// For each symbol, a test for each group of subcarriers.
    per_symbol: Vec<[ScoreTest; GROUPS]>,
    /// For each row of tiles, a test for each subcarrier.
    per_tile_row: Vec<[ScoreTest; CARRIERS]>,
}

impl ScoreTests {
    /// Whether any symbol, subcarrier or tile is beyond the [`BURST_SIGNIFICANCE`].
    fn show_interference(&self) -> bool {
        let symbols = self
            .per_symbol
            .iter()
            .map(|groups| ScoreTest::total(groups.iter().copied()));
        let subcarriers = (0..CARRIERS)
            .map(|carrier| ScoreTest::total(self.per_tile_row.iter().map(|row| row[carrier])));
        let tiles = (self.per_tile_row.iter().flat_map(|row| row.chunks(TILE)))
            .map(|tile| ScoreTest::total(tile.iter().copied()));
        symbols
            .chain(subcarriers)
            .chain(tiles)
            .any(|test| test.exceeds(BURST_SIGNIFICANCE))
    }

    fn by_symbol(&self, robust: bool) -> Vec<f32> {
        self.per_symbol
            .iter()
            .map(|groups| ScoreTest::shared(groups.iter().copied(), robust))
            .collect()
    }

    fn by_subcarrier(&self, robust: bool) -> PerCarrier {
        std::array::from_fn(|carrier| {
            ScoreTest::shared(self.per_tile_row.iter().map(|row| row[carrier]), robust)
        })
    }

    fn by_tile(&self) -> Vec<[f32; GROUPS]> {
        let tiles = |row: &[ScoreTest; CARRIERS]| {
            std::array::from_fn(|group| {
                ScoreTest::shared(row[group * TILE..][..TILE].iter().copied(), false)
            })
        };
        self.per_tile_row.iter().map(tiles).collect()
    }
}

/// The sum over each group of subcarriers. With `ANY_ORDER` the groups are interleaved instead of
/// contiguous, which vectorises better and gives the same total.
#[inline(always)]
fn grouped<const ANY_ORDER: bool>(levels: &PerCarrier) -> [f32; GROUPS] {
    let mut sums = [0.0; GROUPS];
    for step in 0..TILE {
        for (group, sum) in sums.iter_mut().enumerate() {
            *sum += levels[if ANY_ORDER {
                step * GROUPS + group
            } else {
                group * TILE + step
            }];
        }
    }
    sums
}

/// The noise floor, and the three kinds of excess in units of that floor.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct NoiseMap {
    pub(crate) floor: f32,
    pub(crate) by_subcarrier: PerCarrier,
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

    /// Estimates each kind of excess in turn, given the others. The first round uses medians, so
    /// that a jammed symbol does not raise the estimate of every subcarrier that crosses it, or the
    /// reverse.
    pub(crate) fn estimate(floor: f32, residuals: &[Residual]) -> Self {
        let mut map = Self::flat(floor, residuals.len());
        if !map.gather_tests::<true>(residuals).show_interference() {
            return map;
        }
        map.by_symbol = map.score_tests(residuals).by_symbol(true);
        map.by_subcarrier = map.score_tests(residuals).by_subcarrier(true);
        map.by_tile = map.score_tests(residuals).by_tile();
        map.by_symbol.fill(0.0);
        map.by_symbol = map.score_tests(residuals).by_symbol(false);
        map.by_subcarrier.fill(0.0);
        map.by_subcarrier = map.score_tests(residuals).by_subcarrier(false);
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
    fn expected(&self, symbol: usize) -> PerCarrier {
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

    /// Each cell's weight: the floor divided by its noise variance, so one where there is no
    /// interference.
    pub(crate) fn precisions(&self, residuals: &[Residual]) -> Vec<PerCarrier> {
        let (inverse_floor, mut precisions) =
            (self.floor.recip(), Vec::with_capacity(residuals.len()));
        vectorised(
            #[inline(always)]
            || {
                for (symbol, residual) in residuals.iter().enumerate() {
                    let mut levels = self.expected(symbol);
                    for ((level, energy), signal_variance) in levels
                        .iter_mut()
                        .zip(&residual.energy)
                        .zip(&residual.signal_variance)
                    {
                        let is_hit = energy * inverse_floor
                            > OUTLIER * (signal_variance * inverse_floor + *level);
                        *level = 1.0
                            / if is_hit {
                                energy * inverse_floor
                            } else {
                                *level
                            };
                    }
                    precisions.push(levels);
                }
            },
        );
        precisions
    }

    fn score_tests(&self, residuals: &[Residual]) -> ScoreTests {
        self.gather_tests::<false>(residuals)
    }

    /// Gathers the tests against this map. A cell's weight is the inverse of its energy's variance,
    /// so pilots count most.
    ///
    /// `FIRST` is the fast first pass, which is all that most bursts need. It takes the map to be
    /// flat, and only the total over a symbol's groups is meaningful.
    fn gather_tests<const FIRST: bool>(&self, residuals: &[Residual]) -> ScoreTests {
        let inverse_floor = self.floor.recip();
        let mut score_tests = ScoreTests {
            per_symbol: Vec::with_capacity(residuals.len()),
            per_tile_row: Vec::new(),
        };
        for (row, residuals) in residuals.chunks(TILE).enumerate() {
            let [mut scores, mut weights] = [[0.0; CARRIERS]; 2];
            vectorised(
                #[inline(always)]
                || {
                    for (symbol, residual) in (row * TILE..).zip(residuals) {
                        let (mut score, mut weight) = (
                            [0.0; CARRIERS],
                            if FIRST {
                                [1.0; CARRIERS]
                            } else {
                                self.expected(symbol)
                            },
                        );
                        for carrier in 0..CARRIERS {
                            let expected =
                                weight[carrier] + residual.signal_variance[carrier] * inverse_floor;
                            weight[carrier] = 1.0 / (expected * expected);
                            score[carrier] = weight[carrier]
                                * (residual.energy[carrier] * inverse_floor - expected);
                            scores[carrier] += score[carrier];
                            weights[carrier] += weight[carrier];
                        }
                        let (score, weight) = (grouped::<FIRST>(&score), grouped::<FIRST>(&weight));
                        score_tests
                            .per_symbol
                            .push(std::array::from_fn(|group| ScoreTest {
                                score: score[group],
                                weight: weight[group],
                            }));
                    }
                },
            );
            score_tests
                .per_tile_row
                .push(std::array::from_fn(|carrier| ScoreTest {
                    score: scores[carrier],
                    weight: weights[carrier],
                }));
        }
        score_tests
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
            let mut signal_variance = [100.0; CARRIERS];
            Layout::CURRENT
                .pilots(Station::Relay, symbol)
                .for_each(|carrier| signal_variance[carrier] = 0.0);
            let energy = |carrier: usize| {
                noise(
                    &mut rng,
                    1.0 + signal_variance[carrier] + excess(symbol, carrier),
                )
                .norm_sqr()
            };
            Residual {
                energy: std::array::from_fn(energy),
                signal_variance,
            }
        };
        (0..286).map(residual).collect()
    }

    #[test]
    fn plain_noise_leaves_nearly_every_cell_at_the_floor() {
        let residuals = residuals(|_, _| 0.0);
        let precisions = NoiseMap::estimate(1.0, &residuals).precisions(&residuals);
        let downweighted = precisions
            .as_flattened()
            .iter()
            .filter(|&&precision| precision < 1.0);
        assert!(downweighted.count() < 286 * 104 / 50);
    }

    #[test]
    fn a_spur_and_both_kinds_of_packet_are_each_found_where_they_are() {
        let excess = |symbol, carrier| match (symbol, carrier) {
            (40..45, _) => 1000.0,
            (130..169, 26..39) => 8000.0,
            (_, 70) => 30.0,
            _ => 0.0,
        };
        let residuals = residuals(excess);
        let precisions = NoiseMap::estimate(1.0, &residuals).precisions(&residuals);
        let wrong = |&(symbol, carrier): &(usize, usize)| {
            !(0.25..4.0).contains(&(precisions[symbol][carrier] * (1.0 + excess(symbol, carrier))))
        };
        let cells = (0..286).flat_map(|symbol| (0..104).map(move |carrier| (symbol, carrier)));
        let (is_hit, clean): (Vec<_>, Vec<_>) =
            cells.partition(|&(symbol, carrier)| excess(symbol, carrier) > 0.0);
        assert!(is_hit.into_iter().filter(wrong).count() < 30);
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

    #[test]
    fn a_clean_burst_has_flat_noise() {
        assert!(NoiseMap::estimate(1.0, &residuals(|_, _| 0.0)).is_flat());
    }
}
