//! What a paper says, beside what was measured.

use std::fmt;

use serde::Serialize;

/// The values that bear a claim out.
#[derive(Clone, Copy, Debug)]
pub(super) enum Expected {
    /// A value, and how far the measurement may miss it.
    Near(f64, f64),
    Between(f64, f64),
    Above(f64),
    /// The paper gives this value under conditions that this setting does not reach.
    Elsewhere(f64),
    /// The paper gives no value.
    Nothing,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
enum Verdict {
    Holds,
    Fails,
    /// The measurement cannot decide.
    Open,
    /// There was nothing to decide.
    Extra,
}

#[derive(Debug, Serialize)]
pub(super) struct Claim {
    claim: String,
    paper: String,
    /// `None` if the curves did not get there.
    measured: Option<f64>,
    verdict: Verdict,
}

impl Claim {
    pub(super) fn new(claim: String, expected: Expected, measured: Option<f64>) -> Self {
        let judge = |low: f64, high: f64| match measured {
            Some(value) if (low..=high).contains(&value) => Verdict::Holds,
            Some(_) => Verdict::Fails,
            None => Verdict::Open,
        };
        let (paper, verdict) = match expected {
            Expected::Near(value, 0.0) => (value.to_string(), judge(value, value)),
            Expected::Near(value, miss) => (
                format!("{value} ± {miss}"),
                judge(value - miss, value + miss),
            ),
            Expected::Between(low, high) => (format!("{low} to {high}"), judge(low, high)),
            Expected::Above(low) => (format!("over {low}"), judge(low.next_up(), f64::INFINITY)),
            Expected::Elsewhere(value) => (value.to_string(), Verdict::Open),
            Expected::Nothing => (String::new(), Verdict::Extra),
        };
        Self {
            claim,
            paper,
            measured,
            verdict,
        }
    }

    /// A claim about a level that a curve never gets to, although the paper's does.
    pub(super) fn unreached(claim: String, expected: Expected) -> Self {
        Self {
            verdict: Verdict::Fails,
            ..Self::new(claim, expected, None)
        }
    }

    pub(super) fn cells(&self) -> [String; 4] {
        let measured = match self.measured {
            None => "not reached".to_owned(),
            Some(value) if value.fract() == 0.0 => value.to_string(),
            Some(value) if value.abs() < 0.005 => format!("{value:.1e}"),
            Some(value) => format!("{value:.2}"),
        };
        [
            self.claim.clone(),
            self.paper.clone(),
            measured,
            self.verdict.to_string(),
        ]
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Holds => "holds",
            Self::Fails => "does not hold",
            Self::Open => "open",
            Self::Extra => "",
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_gain_at_a_level_that_is_never_reached_does_not_hold() {
        let [_, paper, measured, verdict] =
            Claim::unreached(String::new(), Expected::Near(3.0, 0.25)).cells();
        assert_eq!(
            [paper, measured, verdict],
            ["3 ± 0.25", "not reached", "does not hold"]
        );
    }

    #[test]
    fn a_claim_holds_only_on_a_measurement_within_its_range() {
        for (expected, measured, verdict) in [
            (Expected::Near(1.4, 0.1), Some(1.31), Verdict::Holds),
            (Expected::Near(1.4, 0.1), Some(1.29), Verdict::Fails),
            (Expected::Near(1.4, 0.1), None, Verdict::Open),
            (Expected::Between(0.5, 1.0), Some(1.1), Verdict::Fails),
            (Expected::Above(0.0), Some(0.0), Verdict::Fails),
            (Expected::Elsewhere(3.0), Some(3.0), Verdict::Open),
            (Expected::Nothing, Some(3.0), Verdict::Extra),
        ] {
            assert_eq!(
                Claim::new(String::new(), expected, measured).verdict,
                verdict
            );
        }
    }
}
