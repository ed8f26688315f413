//! The max-log version of the `lattice` demapper, in 8 bits, for the min-sum decoder.
//!
//! The difference of the users' gains is treated as noise. Their sum has `2q - 1` levels on each axis, of
//! which two at most stand for one value. That value's cost is the lesser of theirs:
//!
//! ```text
//! cost(level) = (distance to the level)² / (N0 + mismatch) - ln(pairs of digits that give it)
//! ```

use fearless_simd::i32x8;

use crate::code::Modulus;
use crate::modem::observation::{Gains, Observation};
use crate::simd::*;

/// Replaces `planes` with one for each value, in the order of a word's digits. A digit's least cost is zero,
/// and a nat is so many `steps`. `None` unless the users have collided, on whole vectors of cells.
pub(crate) fn lattice_costs(
    modulus: Modulus,
    observation: &Observation,
    steps: f32,
    planes: &mut Vec<i8>,
) -> Option<()> {
    let cells = observation.received.len();
    cells.is_multiple_of(2 * EIGHT).then_some(())?;
    planes.resize(2 * cells * modulus.size(), 0);
    match modulus {
        Modulus::Two => fill::<2>(observation, steps, planes),
        Modulus::Four => fill::<4>(observation, steps, planes),
        Modulus::Eight => fill::<8>(observation, steps, planes),
    }
}

fn fill<const Q: usize>(observation: &Observation, steps: f32, planes: &mut [i8]) -> Option<()> {
    let (Gains::Pair(gains), cells) = (&observation.gains, observation.received.len()) else {
        return None;
    };
    // Neighbouring levels lie this many gains apart.
    let (spacing, noise) = (
        (6.0 / (Q * Q - 1) as f32).sqrt(),
        observation.noise_variance,
    );
    let priors: [f32; Q] = std::array::from_fn(|pairs| -steps * (pairs as f32 + 1.0).ln());
    eight_lanes!(|simd| for first in (0..cells).step_by(2 * EIGHT) {
        // For each half of the cells: both axes of the matched filter's output, and the distance between levels.
        let mut halves = [[RealLanes::splat(simd, 0.0); 3]; 2];
        for (index, half) in (first / EIGHT..).zip(&mut halves) {
            let (a, b) = (
                ComplexLanes::load(simd, &gains.a, index),
                ComplexLanes::load(simd, &gains.b, index),
            );
            // The mismatch is (a - b) / 2 times the difference of two points of unit power.
            let (sum, variance) = (a + b, (a - b).norm_sqr().mul_add(0.5, noise));
            let power = sum.norm_sqr().max(1e-30);
            let scale = (RealLanes::splat(simd, steps) / variance).sqrt() / power.sqrt();
            let matched =
                ComplexLanes::load(simd, &observation.received, index).times_conjugate(sum) * scale;
            *half = [matched.re, matched.im, power * scale * (spacing / 2.0)];
        }
        for axis in 0..2 {
            let [low, high] = [
                values::<_, Q>(halves[0][axis], halves[0][2], &priors),
                values::<_, Q>(halves[1][axis], halves[1][2], &priors),
            ];
            for value in 0..Q {
                let (low, high) = low[value].saturating_narrow(high[value]).split();
                store_vector(
                    low.saturating_narrow(high),
                    planes,
                    (2 * value + axis) * cells + first,
                );
            }
        }
    });
    Some(())
}

/// Each value's cost on one axis. `priors` has the cost of being given by one pair, by two, and so on.
#[inline(always)]
fn values<S: Simd, const Q: usize>(
    x: RealLanes<S>,
    apart: RealLanes<S>,
    priors: &[f32; Q],
) -> [i32x8<S>; Q] {
    let (mut costs, mut least) = ([x; Q], RealLanes::splat(x.simd, f32::MAX));
    for (value, cost) in costs.iter_mut().enumerate() {
        let error = apart.mul_add((Q - 1 - value) as f32, x);
        *cost = error.mul_add(error, priors[value]);
        if value + 1 < Q {
            let error = apart.mul_add(-((value + 1) as f32), x);
            *cost = cost.min(error.mul_add(error, priors[Q - 2 - value]));
        }
        least = least.min(*cost);
    }
    let mut rounded = [i32x8::splat(x.simd, 0); Q];
    for (rounded, &cost) in rounded.iter_mut().zip(&costs) {
        // The limits also turn what is not a number into one.
        *rounded = (cost - least + 0.5)
            .min(f32::from(i8::MAX))
            .to_int::<i32x8<S>>()
            .max(0);
    }
    rounded
}

#[cfg(test)]
mod tests {
    use num_complex::Complex32;

    use super::*;
    use crate::modem::demap::lattice::constellation;
    use crate::testing::{noise, rng};
    use crate::units::PerUser;

    #[test]
    fn the_costs_are_those_of_a_sum_over_all_pairs_of_points() {
        let mut rng = rng(1);
        for (modulus, variance) in [
            (Modulus::Two, 0.3),
            (Modulus::Four, 0.1),
            (Modulus::Eight, 0.03),
        ] {
            let (q, points, gain) = (
                modulus.size(),
                constellation(modulus),
                Complex32::new(0.6, -0.9),
            );
            let received: Vec<_> = (0..64).map(|_| noise(&mut rng, 2.0)).collect();
            let gains = Gains::Pair(PerUser::both(vec![gain; 64]));
            let mut planes = Vec::new();
            lattice_costs(
                modulus,
                &Observation::new(received.clone(), gains, variance),
                6.0,
                &mut planes,
            )
            .unwrap();
            for (digit, y) in received.iter().cycle().take(128).enumerate() {
                let mut sums = vec![0.0; q];
                for (a, b) in (0..q * q).flat_map(|a| (0..q * q).map(move |b| (a, b))) {
                    let distance =
                        (y - gain * (points.points()[a] + points.points()[b])).norm_sqr();
                    let value = if digit < 64 { a + b } else { a / q + b / q };
                    sums[value % q] += f64::from(-distance / variance).exp();
                }
                let best = sums.iter().copied().fold(0.0, f64::max);
                for (value, sum) in sums.iter().enumerate() {
                    let (found, exact) = (
                        f64::from(planes[value * 128 + digit]),
                        (6.0 * (best / sum).ln()).min(127.0),
                    );
                    // Taking the lesser of two equal costs errs by ln 2, which is 4.2 steps.
                    assert!(
                        (-0.6..4.8).contains(&(found - exact)),
                        "{q} {digit} {value}: {found} {exact}"
                    );
                }
            }
        }
    }
}
