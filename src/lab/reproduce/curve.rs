//! Reads figures off a measured curve. Fields go by their names in the JSON of `pnc ber`.

use std::path::PathBuf;

use serde_json::Value;

/// A point without errors counts as below a rate only if that rate would have given this many.
const TELLING_ERRORS: f64 = 30.0;
/// The parabola of [`Curve::optimum`] goes through the points within this factor of the lowest.
/// Chosen by hand: a wider fit averages out more noise, but follows a lopsided curve less closely.
const FIT_FACTOR: f64 = 1.5;

pub(super) struct Curve {
    pub(super) label: String,
    pub(super) file: PathBuf,
    /// The field that was swept.
    pub(super) axis: &'static str,
    pub(super) results: Value,
}

struct Point {
    position: f64,
    rate: f64,
    frames: f64,
}

impl Curve {
    fn points(&self, field: &str) -> Vec<Point> {
        let all = self.results["points"].as_array().into_iter().flatten();
        let points = all.filter_map(|point| {
            Some(Point {
                position: point[self.axis].as_f64()?,
                rate: point[field].as_f64()?,
                frames: point["frames"].as_f64()?,
            })
        });
        let mut points: Vec<_> = points.collect();
        points.sort_by(|a, b| a.position.total_cmp(&b.position));
        points
    }

    /// Where an error rate last falls through `target`, on a line between the logarithms of the
    /// points on either side. If the later one has no errors it is the answer, and errs high.
    pub(super) fn crossing(&self, field: &str, target: f64) -> Option<f64> {
        let points = self.points(field);
        let last_above = points.iter().rposition(|point| point.rate > target)?;
        let (above, below) = (&points[last_above], points.get(last_above + 1)?);
        if below.rate == 0.0 {
            let bits = self.results["bits_per_frame"]
                .as_f64()
                .filter(|_| field.ends_with("ber"));
            let trials = below.frames * bits.unwrap_or(1.0);
            return (trials * target >= TELLING_ERRORS).then_some(below.position);
        }
        let share = (above.rate / target).ln() / (above.rate / below.rate).ln();
        Some(above.position + share * (below.position - above.position))
    }

    /// The error rate at `position`, on a line between the logarithms of the points on either side.
    pub(super) fn rate_at(&self, field: &str, position: f64) -> Option<f64> {
        let points = self.points(field);
        let [before, after] = (points.array_windows())
            .find(|[before, after]| (before.position..=after.position).contains(&position))?;
        let share = (position - before.position) / (after.position - before.position);
        Some(before.rate.powf(1.0 - share) * after.rate.powf(share)).filter(|&rate| rate > 0.0)
    }

    /// The power ratio at which an error rate is least: the vertex of a least-squares parabola
    /// through the points near the lowest one, with both axes logarithmic.
    ///
    /// `None` if one of those points has no errors, or if they do not enclose a minimum.
    pub(super) fn optimum(&self, field: &str) -> Option<f64> {
        let points = self.points(field);
        let lowest = points.iter().min_by(|a, b| a.rate.total_cmp(&b.rate))?;
        let near: Vec<_> = (points.iter())
            .map(|point| ((point.position / lowest.position).ln(), point.rate.ln()))
            .filter(|(x, _)| x.abs() <= FIT_FACTOR.ln())
            .collect();
        let vertex = vertex_of_parabola(&near)?;
        let span = near.first()?.0..=near.last()?.0;
        span.contains(&vertex)
            .then(|| lowest.position * vertex.exp())
    }

    /// Where the sweep ends, if the error rate is still above `target` there.
    pub(super) fn end_above(&self, field: &str, target: f64) -> Option<f64> {
        let end = self.points(field).pop();
        Some(end.filter(|end| end.rate > target)?.position)
    }

    /// The least gain over a curve that is still above `target` where its sweep ends.
    pub(super) fn least_gain_over(&self, other: &Self, field: &str, target: f64) -> Option<f64> {
        Some(other.end_above(field, target)? - self.crossing(field, target)?)
    }

    /// How much sooner than the other curve this one falls through `target`.
    pub(super) fn gain_over(&self, other: &Self, field: &str, target: f64) -> Option<f64> {
        Some(other.crossing(field, target)? - self.crossing(field, target)?)
    }
}

/// Where the least-squares parabola through the points (x, y) has its minimum, if it has one.
///
/// With u = x - mean(x), the fit is `y = a + b u + c (u² - k u - m)`. Its three terms are orthogonal
/// for `k = mean(u³) / mean(u²)` and `m = mean(u²)`, so each coefficient is one projection.
fn vertex_of_parabola(points: &[(f64, f64)]) -> Option<f64> {
    let count = points.len() as f64;
    let centre = points.iter().map(|point| point.0).sum::<f64>() / count;
    let mean = |term: &dyn Fn(f64, f64) -> f64| {
        points
            .iter()
            .map(|&(x, y)| term(x - centre, y))
            .sum::<f64>()
            / count
    };
    let m = mean(&|u, _| u * u);
    let k = mean(&|u, _| u.powi(3)) / m;
    let square = |u: f64| u * u - k * u - m;
    let b = mean(&|u, y| u * y) / m;
    let c = mean(&|u, y| square(u) * y) / mean(&|u, _| square(u).powi(2));
    (points.len() >= 3 && c.is_finite() && c > 0.0).then(|| centre + (k - b / c) / 2.0)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn curve(rates: &[f64]) -> Curve {
        let point = |(level, ber)| json!({ "snr_db": level, "ber": ber, "frames": 1000 });
        let points: Vec<_> = rates.iter().enumerate().rev().map(point).collect();
        Curve {
            label: String::new(),
            file: PathBuf::new(),
            axis: "snr_db",
            results: json!({ "points": points, "bits_per_frame": 1000 }),
        }
    }

    #[test]
    fn a_crossing_is_interpolated_in_the_logarithm_and_never_extrapolated() {
        let falling = curve(&[1e-1, 1e-2, 1e-6]);
        assert!((falling.crossing("ber", 1e-3).unwrap() - 1.25).abs() < 1e-9);
        assert_eq!(falling.crossing("ber", 0.5), None);
        assert_eq!(falling.crossing("ber", 1e-7), None);
    }

    #[test]
    fn a_curve_that_never_gets_there_bounds_the_gain_by_its_end() {
        let (falling, flat) = (curve(&[1e-2, 1e-4]), curve(&[0.3; 5]));
        let least = falling.least_gain_over(&flat, "ber", 1e-3).unwrap();
        assert!((least - 3.5).abs() < 1e-9);
        assert_eq!(falling.least_gain_over(&falling, "ber", 1e-3), None);
    }

    #[test]
    fn a_rate_between_two_points_is_their_geometric_mean() {
        let falling = curve(&[1e-1, 1e-3, 0.0]);
        assert!((falling.rate_at("ber", 0.5).unwrap() - 1e-2).abs() < 1e-12);
        assert_eq!(
            [1.5, 2.5].map(|level| falling.rate_at("ber", level)),
            [None; 2]
        );
    }

    #[test]
    fn the_optimum_lies_between_the_points_and_is_open_at_an_end_or_without_errors() {
        let valley = |best: f64| -> Vec<_> {
            let rate = |ratio: i32| 1e-4 * (f64::from(ratio) / best).ln().powi(2).exp();
            (0..12).map(rate).collect()
        };
        assert!((curve(&valley(6.3)).optimum("ber").unwrap() - 6.3).abs() < 1e-9);
        assert_eq!(curve(&valley(15.0)).optimum("ber"), None);
        let mut rates = valley(6.3);
        rates[7] = 0.0;
        assert_eq!(curve(&rates).optimum("ber"), None);
    }

    #[test]
    fn a_point_without_errors_counts_only_if_it_had_enough_bits() {
        let cliff = curve(&[1e-1, 0.0]);
        assert_eq!(cliff.crossing("ber", 1e-4), Some(1.0));
        assert_eq!(cliff.crossing("ber", 1e-6), None);
    }
}
