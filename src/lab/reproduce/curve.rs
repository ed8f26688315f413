//! Reads figures off a measured curve. Fields go by their names in the JSON of `pnc ber`.

use std::path::PathBuf;

use serde_json::Value;

/// A point without errors counts as below a rate only if that rate would have given this many.
const TELLING_ERRORS: f64 = 30.0;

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

    /// Where an error rate is least. `None` if that is not settled, as two points had no errors.
    pub(super) fn optimum(&self, field: &str) -> Option<f64> {
        let points = self.points(field);
        let spotless = points.iter().filter(|point| point.rate == 0.0).count();
        let best = points.iter().min_by(|a, b| a.rate.total_cmp(&b.rate))?;
        (spotless < 2).then_some(best.position)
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
    fn two_points_without_errors_leave_the_optimum_open() {
        assert_eq!(curve(&[0.1, 0.01, 0.0, 0.2]).optimum("ber"), Some(2.0));
        assert_eq!(curve(&[0.1, 0.0, 0.0, 0.2]).optimum("ber"), None);
    }

    #[test]
    fn a_point_without_errors_counts_only_if_it_had_enough_bits() {
        let cliff = curve(&[1e-1, 0.0]);
        assert_eq!(cliff.crossing("ber", 1e-4), Some(1.0));
        assert_eq!(cliff.crossing("ber", 1e-6), None);
    }
}
