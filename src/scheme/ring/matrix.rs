//! Linear PNC without a code, where the combination mixes the two axes of a symbol.
//!
//! Each user's symbol is a vector of two digits, and the relay decodes `w = a + M b` over Z_q. This
//! is equation 12 of Sun, Chen and Yuan, once for each digit of `w`. `M` must be invertible, so that
//! A can solve for `b`. A second invertible matrix in front of `a` would only rename the values of `w`.

use num_complex::Complex32;

use crate::code::Field;
use crate::units::PerUser;

/// The digits on the real and on the imaginary axis of a symbol.
pub(super) type Digits = [u8; 2];

/// A 2 x 2 matrix over Z_q, by rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Matrix(pub(super) [Digits; 2]);

impl Matrix {
    pub(super) const IDENTITY: Self = Self([[1, 0], [0, 1]]);

    /// Every invertible matrix: the group GL(2, q).
    pub(super) fn all_invertible(field: Field) -> Vec<Self> {
        let q = field.size() as u8;
        let rows = || (0..q).flat_map(move |left| (0..q).map(move |right| [left, right]));
        let all = rows().flat_map(|top| rows().map(move |bottom| Self([top, bottom])));
        all.filter(|matrix| matrix.determinant(field) != 0)
            .collect()
    }

    fn determinant(self, field: Field) -> u8 {
        let [[a, b], [c, d]] = self.0.map(|row| row.map(i32::from));
        field.reduce(a * d - b * c)
    }

    /// `a + M b`.
    pub(super) fn combine(self, field: Field, a: Digits, b: Digits) -> Digits {
        [0, 1].map(|row| field.add_scaled(a[row], 1, field.dot(&self.0[row], &b)))
    }

    /// A's digits from the combination and B's: `w - M b`.
    pub(super) fn solve_for_a(self, field: Field, combination: Digits, b: Digits) -> Digits {
        self.combine(field, combination, b.map(|digit| field.negative(digit)))
    }

    /// B's digits from the combination and A's: `M⁻¹ (w - a)`, by Cramer's rule.
    pub(super) fn solve_for_b(self, field: Field, combination: Digits, a: Digits) -> Digits {
        let rest = Self::IDENTITY.solve_for_a(field, combination, a);
        let [[m00, m01], [m10, m11]] = self.0;
        let adjugate = [[m11, field.negative(m01)], [field.negative(m10), m00]];
        adjugate.map(|row| field.divide(field.dot(&row, &rest), self.determinant(field)))
    }

    /// Of the `candidates`, one that maximises the least distance between two points of the
    /// collision that have different combinations.
    ///
    /// Two points whose digits differ by (Δa, Δb) have the same combination if `Δa + M Δb = 0`
    /// (equation 13). The differences are taken from the shortest up, and each keeps only the
    /// candidates that satisfy this. The first that none satisfies is the least distance.
    pub(super) fn of_greatest_least_distance(
        field: Field,
        gains: PerUser<Complex32>,
        candidates: &[Self],
    ) -> Self {
        let mut best = candidates.to_vec();
        for (_, difference) in short_differences(field, gains) {
            let merges =
                |matrix: &Self| matrix.combine(field, difference.a, difference.b) == [0, 0];
            if !best.iter().any(merges) {
                break;
            }
            best.retain(merges);
        }
        best[0]
    }
}

/// The differences (Δa, Δb) modulo q, with their squared distances `|hA Δa + hB Δb|²`, in
/// ascending order (equation 11).
///
/// No matrix merges two points that differ in one user alone, so only distances below
/// `min(|hA|, |hB|)` matter. For those, Δa is one of the four lattice points around `-hB Δb / hA`.
fn short_differences(field: Field, gains: PerUser<Complex32>) -> Vec<(f32, PerUser<Digits>)> {
    let reach = field.size() as i32 - 1;
    let bound = gains.a.norm_sqr().min(gains.b.norm_sqr());
    let point = |[re, im]: [i32; 2]| Complex32::new(re as f32, im as f32);
    let around = |value: f32| {
        let below = value.floor().clamp(-reach as f32, (reach - 1) as f32) as i32;
        [below, below + 1]
    };
    let mut differences = Vec::new();
    // A difference and its negative are alike, so half of them are enough.
    for b in (0..=reach).flat_map(|re| (-reach..=reach).map(move |im| [re, im])) {
        let ideal = -gains.b * point(b) / gains.a;
        for re in around(ideal.re) {
            for a in around(ideal.im).map(|im| [re, im]) {
                let distance = (gains.a * point(a) + gains.b * point(b)).norm_sqr();
                if b != [0, 0] && distance < bound {
                    let reduced = |steps: [i32; 2]| steps.map(|step| field.reduce(step));
                    differences.push((distance, PerUser { a, b }.map(reduced)));
                }
            }
        }
    }
    differences.sort_by(|x, y| x.0.total_cmp(&y.0));
    differences
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{noise, rng};

    fn all_pairs(field: Field) -> Vec<PerUser<Digits>> {
        let pair = |number| {
            let digits: Vec<_> = field.digits(number, 4).collect();
            PerUser::from_fn(|user| [0, 1].map(|axis| digits[2 * user as usize + axis]))
        };
        (0..field.size().pow(4) as u64).map(pair).collect()
    }

    /// GL(2, q) has (q² - 1)(q² - q) elements.
    #[test]
    fn the_invertible_matrices_are_as_many_as_the_general_linear_group_has() {
        let counts = Field::ALL.map(|field| Matrix::all_invertible(field).len());
        assert_eq!(counts, [48, 480, 2016]);
    }

    #[test]
    fn each_user_solves_every_combination_for_the_others_digits() {
        let field = Field::ALL[1];
        for matrix in Matrix::all_invertible(field).into_iter().step_by(7) {
            for PerUser { a, b } in all_pairs(field) {
                let combination = matrix.combine(field, a, b);
                assert_eq!(matrix.solve_for_a(field, combination, b), a);
                assert_eq!(matrix.solve_for_b(field, combination, a), b);
            }
        }
    }

    #[test]
    fn no_matrix_has_a_greater_least_distance_than_the_chosen_one() {
        let (field, mut rng) = (Field::ALL[0], rng(1));
        let candidates = Matrix::all_invertible(field);
        for _ in 0..40 {
            let gains = PerUser::from_fn(|_| noise(&mut rng, 1.0));
            let least_distance = |matrix: &Matrix| {
                let point = |[re, im]: Digits| Complex32::new(re.into(), im.into());
                let received = |PerUser { a, b }| {
                    let signal = gains.a * point(a) + gains.b * point(b);
                    (signal, matrix.combine(field, a, b))
                };
                let points: Vec<_> = all_pairs(field).into_iter().map(received).collect();
                let pairs = (points.iter()).flat_map(|x| points.iter().map(move |y| (x, y)));
                let distances = pairs
                    .filter(|(x, y)| x.1 != y.1)
                    .map(|(x, y)| (x.0 - y.0).norm());
                distances.fold(f32::MAX, f32::min)
            };
            let greatest = candidates.iter().map(least_distance).fold(0.0, f32::max);
            let chosen = Matrix::of_greatest_least_distance(field, gains, &candidates);
            assert!(
                (least_distance(&chosen) - greatest).abs() < 1e-5,
                "{gains:?}"
            );
        }
    }

    /// With hB = j hA the relay sees a + jb, and multiplying by j is a quarter turn.
    #[test]
    fn gains_in_quadrature_get_the_matrix_of_a_quarter_turn() {
        let field = Field::ALL[1];
        let gains = PerUser {
            a: Complex32::ONE,
            b: Complex32::I,
        };
        let chosen =
            Matrix::of_greatest_least_distance(field, gains, &Matrix::all_invertible(field));
        assert_eq!(chosen, Matrix([[0, 4], [1, 0]]));
    }
}
