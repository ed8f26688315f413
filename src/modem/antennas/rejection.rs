//! Interference rejection combining (IRC): whitens the noise across the two ports.
//!
//! An interferer comes from one direction `v`, so in units of the noise floor a cell that it hits
//! has the covariance
//!
//! ```text
//! R = I + P ((1 − λ) v vᴴ + λ v⊥ v⊥ᴴ)
//! ```
//!
//! `P` is its power on that cell, from the ports' noise maps. `v` and the leak `λ` come from the
//! errors on the pilots that were hit. Scaling the components along `v` and `v⊥` by their noise
//! keeps the signal in `v⊥`, where weighting each port alone would erase the whole cell.

use num_complex::Complex32;

use super::combiner::{Vector, inner, perpendicular, unit};

/// The fewest pilots from which a direction is estimated.
const ENOUGH_PILOTS: usize = 4;

/// The least leak, which allows for an interferer that is not quite alike on all cells. Chosen by
/// hand.
const MIN_LEAK: f32 = 0.003;

/// Where the interference in some symbols comes from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::modem) struct Direction {
    along: Vector,
    /// `λ`: the share of its power that lies across that direction. One half means no direction.
    leak: f32,
}

impl Direction {
    /// The principal eigenvector of the errors' sample covariance. `errors` are in units of each
    /// port's noise floor.
    pub(in crate::modem) fn estimate(errors: &[Vector]) -> Option<Self> {
        if errors.len() < ENOUGH_PILOTS {
            return None;
        }
        let count = errors.len() as f32;
        let mean = |row: usize, column: usize| {
            errors
                .iter()
                .map(|e| e[row] * e[column].conj())
                .sum::<Complex32>()
                / count
        };
        let (first, second, cross) = (mean(0, 0).re, mean(1, 1).re, mean(0, 1));
        let radius = ((first - second) / 2.0).hypot(cross.norm());
        let [large, small] = [radius, -radius].map(|offset| first.midpoint(second) + offset);
        let along = match first > second {
            true => [(large - second).into(), cross.conj()],
            false => [cross, (large - first).into()],
        };
        // Fitting the direction lowers the smaller eigenvalue, and its error leaks on other cells.
        let across = (small * (count + 1.0) / (count - 1.0) - 1.0).max(0.0);
        let leak = (across / (large - 1.0 + across)).clamp(MIN_LEAK, 0.5);
        (large > 2.0).then_some(Self {
            along: unit(along),
            leak,
        })
    }
}

/// The whitening of one cell.
#[derive(Clone, Copy)]
pub(in crate::modem) struct Whitener([Vector; 2]);

impl Whitener {
    /// For a cell whose ports have so much noise beyond their floors, in units of those.
    pub(in crate::modem) fn new(excess: [f32; 2], direction: Option<Direction>) -> Self {
        let scaled = |row: Vector, excess: f32| row.map(|value| value / (1.0 + excess).sqrt());
        let first_port = [Complex32::ONE, Complex32::ZERO];
        let power = excess[0] + excess[1];
        let (along, excess) = direction.map_or((first_port, excess), |it| {
            (
                it.along,
                [1.0 - it.leak, it.leak].map(|share| share * power),
            )
        });
        Self([
            scaled(along, excess[0]),
            scaled(perpendicular(along), excess[1]),
        ])
    }

    pub(in crate::modem) fn apply(self, values: Vector) -> Vector {
        self.0.map(|row| inner(row, values))
    }
}

#[cfg(test)]
mod tests {
    use rand::Rng;
    use rand_distr::StandardNormal;

    use super::*;
    use crate::testing::rng;

    #[test]
    fn an_interferer_from_one_direction_is_brought_down_to_the_noise_and_spares_the_other() {
        let mut rng = rng(1);
        let mut normal = || {
            Complex32::new(rng.sample(StandardNormal), rng.sample(StandardNormal)) * 0.5f32.sqrt()
        };
        let from = [Complex32::from(10.0), Complex32::from_polar(10.0, 1.0)];
        let mut cell = || {
            let interferer = normal();
            from.map(|gain| gain * interferer + normal())
        };
        let pilots: Vec<_> = (0..16).map(|_| cell()).collect();
        let whitener = Whitener::new([100.0; 2], Direction::estimate(&pilots));
        let power = |values: Vector| values[0].norm_sqr() + values[1].norm_sqr();
        let left = (0..2000)
            .map(|_| power(whitener.apply(cell())))
            .sum::<f32>()
            / 4000.0;
        assert!((0.7..1.2).contains(&left), "{left}");
        let across = perpendicular(unit(from));
        assert!(power(whitener.apply(across)) > 0.5);
        assert!(power(Whitener::new([100.0; 2], None).apply(across)) < 0.01);
    }

    #[test]
    fn a_few_pilots_give_no_direction() {
        assert_eq!(Direction::estimate(&[[Complex32::from(9.0); 2]; 3]), None);
    }
}
