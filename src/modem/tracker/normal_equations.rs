//! From LS estimates to the sums that `mmse` takes, for basis functions `gain[n] P[n]` with a real `P`.

use num_complex::Complex32;

use super::estimates::{LsEstimates, Run};
use super::pattern::BLOCK;
use crate::modem::estimation::mmse::Term;
use crate::modem::interference::noise_map::PerCarrier;
use crate::modem::numerology::{CARRIERS, Symbol};
use crate::simd::*;

/// What is left of some estimates `g` once a flat part is subtracted, through the filter that is matched
/// to the common gain.
///
/// Estimates on all cells are then summed over each block, which saves time. At 1 MS/s, a Doppler
/// shift of 30 Hz rotates a path by 0.1 radians in half a block.
pub(super) struct MatchedResiduals {
    /// `w (g - gain[n] shape[k]) gain*[n]`, with the weights `w |gain[n]|²`.
    sums: LsEstimates,
    /// The symbols that were summed into one lane.
    symbols_per_lane: usize,
}

impl MatchedResiduals {
    /// `gain` fills whole blocks.
    pub(super) fn new(estimates: &LsEstimates, gain: &[Complex32], shape: &Symbol) -> Self {
        let pattern = estimates.pattern.clone();
        let (tracks, shape) = (pattern.tracks(), pattern.list(shape));
        let symbols_per_lane = if tracks == CARRIERS { BLOCK } else { 1 };
        let mut sums =
            vec![Run::default(); estimates.symbols.div_ceil(BLOCK * symbols_per_lane) * tracks];
        eight_lanes!(|simd| for (block, runs) in estimates.blocks() {
            let common = ComplexLanes::load(simd, gain, block);
            let sums = &mut sums[block / symbols_per_lane * tracks..];
            for (track, (run, sum)) in runs.iter().zip(sums).enumerate() {
                let (gains, weights) = run.load(simd);
                let residuals = gains - common * shape.at(simd, pattern.position(track, block));
                let (matched, weights) = (
                    residuals.times_conjugate(common) * weights,
                    weights * common.norm_sqr(),
                );
                if symbols_per_lane == 1 {
                    *sum = Run::new(matched, weights);
                } else {
                    let (lane, total) = (block % BLOCK, matched.sum());
                    (sum.gains[0][lane], sum.gains[1][lane]) = (total.re, total.im);
                    sum.weights[lane] = weights.reduce_sum();
                }
            }
        });
        let sums = LsEstimates {
            pattern,
            symbols: estimates.symbols,
            runs: sums,
        };
        Self {
            sums,
            symbols_per_lane,
        }
    }

    pub(super) fn symbols(&self) -> usize {
        self.sums.symbols
    }

    /// The term of one `polynomial`, which follows the `earlier` ones. Each has a value for every symbol.
    pub(super) fn term<'a>(
        &self,
        polynomial: &[f32],
        earlier: impl Iterator<Item = &'a [f32]>,
        variance: f32,
    ) -> Term {
        let own = self.in_lanes(polynomial);
        let gram = |other: &[f32]| {
            let products: Vec<_> = other
                .iter()
                .zip(&own)
                .map(|(other, own)| other * own)
                .collect();
            self.by_subcarrier(&products, |run| &run.weights)
        };
        let [re, im] = [0, 1].map(|part| self.by_subcarrier(&own, |run| &run.gains[part]));
        Term {
            correlation: std::array::from_fn(|carrier| Complex32::new(re[carrier], im[carrier])),
            gram: earlier
                .map(|other| gram(&self.in_lanes(other)))
                .chain([gram(&own)])
                .collect(),
            variance,
        }
    }

    /// A polynomial's mean over the symbols of each lane, in whole vectors.
    fn in_lanes(&self, polynomial: &[f32]) -> Vec<f32> {
        let (values, mean) = (&polynomial[..self.symbols()], |values: &[f32]| {
            values.iter().sum::<f32>() / values.len() as f32
        });
        let mut lanes = match self.symbols_per_lane {
            1 => values.to_vec(),
            symbols => values.chunks(symbols).map(mean).collect(),
        };
        lanes.resize(lanes.len().next_multiple_of(BLOCK), 0.0);
        lanes
    }

    /// The sum over time of one field of the runs, times `factors`.
    fn by_subcarrier(&self, factors: &[f32], field: impl Fn(&Run) -> &[f32; BLOCK]) -> PerCarrier {
        let pattern = &*self.sums.pattern;
        let mut totals = pattern.zeros();
        eight_lanes!(|simd| for (block, runs) in self.sums.blocks() {
            let factors = real_lanes(simd, factors, block);
            for (track, run) in runs.iter().enumerate() {
                let position = pattern.position(track, block);
                let before: RealLanes<_> = load_vector(simd, &totals, position);
                store_vector(
                    real_lanes(simd, field(run), 0).mul_add(factors, before),
                    &mut totals,
                    position,
                );
            }
        });
        pattern.totals(&totals)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::modem::estimation::mmse::solve;
    use crate::modem::format::layout::Layout;
    use crate::modem::ofdm::transform::delay_response;
    use crate::modem::tracker::pattern::Pattern;
    use crate::units::{Station, User};

    #[test]
    fn a_still_echo_and_a_growing_one_are_told_apart_although_some_symbols_are_jammed() {
        let (still, growing) = (delay_response(3.0), delay_response(11.0));
        let ramp: Vec<_> = (0..100).map(|symbol| symbol as f32 / 50.0 - 1.0).collect();
        let jam = |symbol| {
            if (20..35).contains(&symbol) {
                100.0
            } else {
                0.0
            }
        };
        for pattern in [
            Pattern::of_pilots(Layout::CURRENT, Station::User(User::A)),
            Pattern::of_all_cells(),
        ] {
            let tracks = pattern.tracks();
            let mut estimates = LsEstimates::new(pattern, 100, |symbol, carrier| {
                still[carrier] + growing[carrier] * ramp[symbol] + jam(symbol)
            });
            for (index, run) in estimates.runs.iter_mut().enumerate() {
                for (symbol, weight) in (index / tracks * BLOCK..).zip(&mut run.weights) {
                    *weight /= 1e-4 + jam(symbol) * jam(symbol);
                }
            }
            let matched = MatchedResiduals::new(
                &estimates,
                &[Complex32::ONE; 104],
                &[Complex32::ZERO; CARRIERS],
            );
            let terms = [
                matched.term(&[1.0; 100], [].into_iter(), 100.0),
                matched.term(&ramp, [&[1.0; 100][..]].into_iter(), 100.0),
            ];
            for (found, truth) in solve(&terms).iter().zip([still, growing]) {
                let is_near =
                    |(found, truth): (&Complex32, Complex32)| (found - truth).norm() < 0.02;
                assert!(found.iter().zip(truth).all(is_near), "{tracks}");
            }
        }
    }
}
