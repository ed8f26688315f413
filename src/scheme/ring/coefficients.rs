//! Which combination `a + β b` the relay decodes. Scaling both coefficients changes no decision,
//! so A's is always one.

use num_complex::Complex32;
use serde::{Deserialize, Serialize};

use crate::code::Field;
use crate::units::PerUser;

/// How the relay chooses the coefficients of its combination of two ring-coded messages.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Coefficients {
    /// Always (1,1): the plain sum
    Fixed,
    /// From the channel's gains, by the search of Sun, Chen and Yuan
    Paper,
    /// The combination that the decoder is surest of
    Best,
    /// Decodes both messages in full, then adds them
    Complete,
    /// With --code none in `ber`: mixes the two axes by the 2 x 2 matrix of greatest least distance
    Matrix,
}

/// Section IV of the paper, for a coded symbol, whose message digit lies on the real axis.
pub(super) fn by_papers_search(field: Field, gains: PerUser<Complex32>) -> u8 {
    let reach = field.size() as i32 - 1;
    let [real, imaginary] = closest_points(gains, reach, reach);
    // Equations 13 and 14. The parity's coefficients are free, and can cancel any difference
    // unless the parities agree.
    let is_in_group = |beta: u8| {
        field.reduce(imaginary.a) != 0
            || field.reduce(imaginary.b) != 0
            || merges(field, real, beta)
    };
    // Equations 16 and 17.
    let parts = [gains.map(|gain| gain.re), gains.map(|gain| gain.im)];
    let differences = parts.map(|gains| closest_points(gains.map(Complex32::from), reach, 0)[0]);
    let candidates = (differences.into_iter()).flat_map(|difference| merging(field, difference));
    candidates
        .into_iter()
        .find(|&beta| is_in_group(beta))
        .unwrap_or(1)
}

/// Without a code, each axis carries a digit, and gets the combination that merges the two
/// closest points.
pub(super) fn by_closest_points(field: Field, gains: PerUser<Complex32>, axis: usize) -> u8 {
    let reach = field.size() as i32 - 1;
    merging(field, closest_points(gains, reach, reach)[axis]).unwrap_or(1)
}

fn merges(field: Field, difference: PerUser<i32>, beta: u8) -> bool {
    field.reduce(difference.a + i32::from(beta) * difference.b) == 0
}

fn merging(field: Field, difference: PerUser<i32>) -> Option<u8> {
    field.units().find(|&beta| merges(field, difference, beta))
}

/// Equation 11: how the users' digits differ, on the real and on the imaginary axis, between the
/// two closest points of the collision. For each difference of B's, A's best is found by rounding.
fn closest_points(gains: PerUser<Complex32>, real: i32, imaginary: i32) -> [PerUser<i32>; 2] {
    let ratio = -gains.b / gains.a;
    let point = |re: i32, im: i32| Complex32::new(re as f32, im as f32);
    let with_best_a = |(re, im)| {
        let ideal = ratio * point(re, im);
        let nearest = |value: f32, reach: i32| (value.round() as i32).clamp(-reach, reach);
        let a = match (re, im) {
            (0, 0) => (1, 0),
            _ => (nearest(ideal.re, real), nearest(ideal.im, imaginary)),
        };
        let distance = (gains.a * point(a.0, a.1) + gains.b * point(re, im)).norm_sqr();
        (
            distance,
            [PerUser { a: a.0, b: re }, PerUser { a: a.1, b: im }],
        )
    };
    // A difference and its negative are alike, so half of them are enough.
    let of_b = (0..=real).flat_map(|re| (-imaginary..=imaginary).map(move |im| (re, im)));
    let closest = of_b.map(with_best_a).min_by(|x, y| x.0.total_cmp(&y.0));
    closest.expect("zero is among the differences").1
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{noise, rng};

    #[test]
    fn rounding_finds_the_closest_points_that_trying_all_does() {
        let mut rng = rng(1);
        for _ in 0..100 {
            let gains = PerUser::from_fn(|_| noise(&mut rng, 1.0));
            let distance = |[a_re, a_im, b_re, b_im]: [i32; 4]| {
                let point = |re, im| Complex32::new(re as f32, im as f32);
                (gains.a * point(a_re, a_im) + gains.b * point(b_re, b_im)).norm()
            };
            let all = (0..625).map(|index| [1, 5, 25, 125].map(|place| index / place % 5 - 2));
            let least = all
                .filter(|&steps| steps != [0; 4])
                .map(distance)
                .fold(9.0, f32::min);
            let [re, im] = closest_points(gains, 2, 2);
            assert!((distance([re.a, im.a, re.b, im.b]) - least).abs() < 1e-5);
        }
    }

    /// With hB = 2 hA the relay sees a + 2b itself, and with hB = -hA it sees a - b.
    #[test]
    fn the_coefficient_follows_gains_in_a_whole_ratio() {
        for (ratio, beta) in [(1.0, 1), (2.0, 2), (-1.0, 4), (0.5, 3)] {
            let a = Complex32::new(0.5, 0.25);
            let gains = PerUser { a, b: a * ratio };
            assert_eq!(by_papers_search(Field::ALL[1], gains), beta, "{ratio}");
        }
    }
}
