//! A degree profile as a vector of edge shares (the coefficients of λ and ρ), and moves of that
//! vector which keep the code rate.

use rand::Rng;
use rand::seq::IndexedRandom;

use crate::code::{DegreeDistribution, Profile};
use crate::decode::density::Side;

/// Every bit degree up to this is offered. Above it, neighbours act alike, so steps grow.
const DENSE_DEGREES: usize = 10;
const DEGREE_STEP: f64 = 1.25;
/// Profiles are given to six decimals, as in the literature.
const UNITS: f64 = 1e6;

/// The degrees that a search may use. A point has one share for each.
pub(super) struct Space {
    /// The side and the degree that each share belongs to.
    pub(super) slots: Vec<(Side, usize)>,
    /// The slots of each side that may change.
    movable: Vec<Vec<usize>>,
    rate: f64,
}

impl Space {
    /// The profile's own degrees, more for the bits, and if `moves_checks` those next to its checks'.
    pub(super) fn around(profile: &Profile, max_degree: usize, moves_checks: bool) -> Self {
        let own = |shares: &DegreeDistribution| {
            shares.terms().iter().map(|term| term.0).collect::<Vec<_>>()
        };
        let sparse = std::iter::successors(Some(max_degree), |&d| {
            Some((d as f64 / DEGREE_STEP) as usize)
        });
        let mut bits = own(&profile.lambda);
        bits.extend(sparse.take_while(|&degree| degree > DENSE_DEGREES));
        bits.extend(2..=max_degree.min(DENSE_DEGREES));
        let mut checks = own(&profile.rho);
        if moves_checks {
            let (least, most) = (checks[0], checks[checks.len() - 1]);
            checks.extend((least - 1).max(3)..=(most + 1).min(DegreeDistribution::MAX_DEGREE));
        }
        let (mut slots, mut movable) = (Vec::new(), Vec::new());
        for (side, mut degrees) in [(Side::Bits, bits), (Side::Checks, checks)] {
            degrees.sort_unstable();
            degrees.dedup();
            if side == Side::Bits || moves_checks {
                movable.push((slots.len()..).take(degrees.len()).collect());
            }
            slots.extend(degrees.into_iter().map(|degree| (side, degree)));
        }
        Self {
            slots,
            movable,
            rate: profile.rate(),
        }
    }

    pub(super) fn point(&self, profile: &Profile) -> Vec<f64> {
        let share = |&(side, degree): &(Side, usize)| {
            let terms = [&profile.lambda, &profile.rho][side as usize].terms();
            terms
                .iter()
                .find(|term| term.0 == degree)
                .map_or(0.0, |term| term.1)
        };
        self.slots.iter().map(share).collect()
    }

    pub(super) fn profile(&self, point: &[f64]) -> Profile {
        let [lambda, rho] = [Side::Bits, Side::Checks].map(|side| {
            let own = self
                .slots
                .iter()
                .zip(point)
                .filter(|(slot, _)| slot.0 == side);
            rounded(own.map(|(slot, &share)| (slot.1, share)))
        });
        Profile { lambda, rho }
    }

    /// Shifts edges between two degrees, and between two more to restore the rate. No share changes
    /// by more than `size`. `None` if the degrees drawn allow no move.
    pub(super) fn moved(
        &self,
        point: &[f64],
        size: f64,
        random: &mut impl Rng,
    ) -> Option<Vec<f64>> {
        let mut transfer = || {
            let slots = self.movable.choose(random)?;
            let from = *slots
                .choose_weighted(random, |&slot| point[slot].sqrt())
                .ok()?;
            let to = *slots.choose(random)?;
            Some((from, to, self.excess_checks(to) - self.excess_checks(from)))
        };
        let (first, second) = (transfer()?, transfer()?);
        let mut direction = vec![0.0; point.len()];
        for ((from, to, _), amount) in [
            (first, second.2.abs()),
            (second, -first.2 * second.2.signum()),
        ] {
            direction[from] -= amount;
            direction[to] += amount;
        }
        let room = |(share, &change): (&f64, &f64)| {
            (if change < 0.0 { share.min(size) } else { size }) / change.abs()
        };
        let length = point
            .iter()
            .zip(&direction)
            .map(room)
            .fold(f64::INFINITY, f64::min);
        let changes = point.iter().zip(&direction);
        (length > 0.0 && length < 1.0 / f64::EPSILON.sqrt()).then(|| {
            changes
                .map(|(share, change)| (share + length * change).max(0.0))
                .collect()
        })
    }

    /// The checks that an edge at this degree brings, less those that the rate allows it.
    fn excess_checks(&self, slot: usize) -> f64 {
        match self.slots[slot] {
            (Side::Bits, degree) => (self.rate - 1.0) / degree as f64,
            (Side::Checks, degree) => 1.0 / degree as f64,
        }
    }
}

/// Rounds the running sum, so that the shares still add up to one.
fn rounded(terms: impl IntoIterator<Item = (usize, f64)>) -> DegreeDistribution {
    let mut total = 0.0;
    let terms = terms.into_iter().map(|(degree, share)| {
        let before = f64::round(total);
        total += share * UNITS;
        (degree, (f64::round(total) - before) / UNITS)
    });
    DegreeDistribution::new(terms).expect("moves keep the sum at one")
}

/// The profile with no bit heavier than `max_degree`, and with checks of two neighbouring degrees
/// that give `rate`. `None` if those would be out of range.
pub(super) fn refitted(profile: &Profile, max_degree: usize, rate: f64) -> Option<Profile> {
    let light = profile
        .lambda
        .terms()
        .iter()
        .copied()
        .filter(|term| term.0 < max_degree);
    let rest = 1.0 - light.clone().map(|term| term.1).sum::<f64>();
    let lambda = rounded(light.chain([(max_degree, rest.max(0.0))]));
    let checks_per_edge = (1.0 - rate) * lambda.nodes_per_edge();
    let low = checks_per_edge.recip().floor();
    if !(2.0..DegreeDistribution::MAX_DEGREE as f64).contains(&low) {
        return None;
    }
    let share = low * (checks_per_edge * (low + 1.0) - 1.0);
    let rho = rounded([(low as usize, share), (low as usize + 1, 1.0 - share)]);
    Some(Profile { lambda, rho })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(60))]

        #[test]
        fn any_walk_keeps_the_rate_and_the_greatest_degree(
            max_degree in 3..=100usize,
            rate in 0.1..0.9,
            moves_checks: bool,
            seed: u64,
        ) {
            let start = refitted(&Profile::built_in("d1").unwrap(), max_degree, rate).unwrap();
            let space = Space::around(&start, max_degree, moves_checks);
            let (mut point, mut random) = (space.point(&start), crate::testing::rng(seed));
            for _ in 0..100 {
                point = space.moved(&point, 0.1, &mut random).unwrap_or(point);
            }
            let end = space.profile(&point);
            prop_assert!((end.rate() - rate).abs() < 1e-5);
            prop_assert!(end.lambda.terms().iter().all(|term| term.0 <= max_degree));
            prop_assert!(moves_checks || end.rho == start.rho);
        }
    }
}
